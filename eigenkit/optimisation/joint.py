"""The likelihood as a function of all the components and weights of a mixture."""

from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Protocol, cast

import numpy as np

from ..arrays import Array
from ..data.measurements import Measurements
from ..noise.channel import Channel
from ..noise.fitted import NoiseBlock
from ..states import ChainState, DenseState, Mixture, MPSState, VariationalState, observation
from .lbfgs import Tolerance, minimise
from .likelihood import Likelihood

# A weight is the square of a parameter, so at exactly zero it could never grow again.
LEAST_START_WEIGHT = 1e-7


class JointObjective(Protocol):
    start: Array

    def __call__(self, point: Array) -> tuple[float, Array]: ...

    def mixture(self, point: Array) -> Mixture: ...


@dataclass(frozen=True)
class Fit:
    mixture: Mixture
    loss: float
    converged: bool = True


def descend(objective: JointObjective, tolerance: Tolerance, max_iterations: int) -> Fit:
    found = minimise(objective, objective.start, tolerance, max_iterations)
    return Fit(objective.mixture(found.point), found.value, found.converged)


class Weights:
    """Weights on the simplex, the floor last, as normalised squares of free parameters."""

    def __init__(self, mixture: Mixture, holds_floor: bool) -> None:
        weights = np.maximum(np.append(mixture.weights, mixture.floor), LEAST_START_WEIGHT)
        self.start = np.sqrt(weights)
        self._held = np.zeros(len(weights))
        if holds_floor:  # a root of zero has no gradient, so it stays there
            self.start[-1] = 0
            self._held[-1] = mixture.floor

    def at(self, roots: Array) -> Array:
        return roots**2 * ((1 - self._held[-1]) / (roots @ roots)) + self._held

    def pull(self, roots: Array, slope: Array) -> Array:
        norm = roots @ roots
        return roots * (slope - slope @ roots**2 / norm) * (2 * (1 - self._held[-1]) / norm)


class MixtureObjective:
    """The weights, the channel and the parameters of variational components together."""

    def __init__(self, mixture: Mixture, likelihood: Likelihood) -> None:
        self._likelihood = likelihood
        self._weights = Weights(mixture, likelihood.holds_noise)
        self._noise = NoiseBlock(mixture.channel, likelihood.holds_noise)
        self._states = cast(tuple[VariationalState, ...], mixture.states)
        self.goes_by_vectors = mixture.goes_by_vectors(likelihood.data)
        # A light component moves the loss little, so its parameters take longer steps: the
        # curvature goes as weight**2 where components overlap, as weight where they do not.
        self._scales = (mixture.weights + 0.01) ** (-0.75 if self.goes_by_vectors else -0.5)
        blocks = [state.parameters / s for state, s in zip(self._states, self._scales, strict=True)]
        self._edges = list(accumulate(map(len, blocks)))
        self.start = np.concatenate([*blocks, self._weights.start, self._noise.start])

    def _unpack(self, point: Array) -> tuple[list[VariationalState], Array, Channel | None]:
        point, channel = self._noise.split(point)
        *blocks, roots = [point[a:b] for a, b in pairwise([0, *self._edges, None])]
        triples = zip(self._states, self._scales, blocks, strict=True)
        return [state.with_parameters(s * block) for state, s, block in triples], roots, channel

    def mixture(self, point: Array) -> Mixture:
        states, roots, channel = self._unpack(point)
        return Mixture(states, self._weights.at(roots)[:-1], channel=channel)

    def __call__(self, point: Array) -> tuple[float, Array]:
        states, roots, channel = self._unpack(point)
        evaluate = self._through_vectors if self.goes_by_vectors else self._through_records
        loss, gradients, by_weight, by_channel = evaluate(states, self._weights.at(roots), channel)
        scaled = [scale * gradient for scale, gradient in zip(self._scales, gradients, strict=True)]
        rest = self._weights.pull(roots, by_weight), self._noise.pull(channel, by_channel)
        return loss, np.concatenate([*scaled, *rest])

    def _through_vectors(
        self, states: list[VariationalState], weights: Array, channel: Channel | None
    ) -> tuple[float, list[Array], Array, Array]:
        vectors, pullbacks = zip(
            *(state.differentiate_unit_vector() for state in states), strict=True
        )
        roots = np.sqrt(weights[:-1]) + 1e-100
        columns = np.array(vectors).T
        found = self._likelihood.of_model(columns * roots, weights[-1], channel)
        loss, images, by_floor, by_channel = found
        images = images / roots
        by_weight = np.array(
            [
                *(np.vdot(v, image).real for v, image in zip(vectors, images.T, strict=True)),
                by_floor,
            ]
        )
        by_vector = (2 * weights[:-1] * images).T
        gradients = [pull(v) for pull, v in zip(pullbacks, by_vector, strict=True)]
        return loss, gradients, by_weight, by_channel

    def _through_records(
        self, states: list[VariationalState], weights: Array, channel: Channel | None
    ) -> tuple[float, list[Array], Array, Array]:
        data = self._likelihood.data
        columns, pullbacks = zip(*(_observed(s, channel, data) for s in states), strict=True)
        table = np.array([*columns, data.outcomes.white])
        loss, slope = self._likelihood(weights @ table)
        pulled = [pull(w * slope) for pull, w in zip(pullbacks, weights[:-1], strict=True)]
        return loss, [p[0] for p in pulled], table @ slope, np.sum([p[1] for p in pulled], axis=0)


def _observed(
    state: VariationalState, channel: Channel | None, data: Measurements
) -> observation.Observed[Array]:
    if channel is not None:
        return cast(ChainState, state).observed_through(channel, data)
    values, pullback = state.differentiate(data)
    return values, lambda slope: (pullback(slope), np.zeros(0))


class WeightObjective:
    """The weights and the channel, with the states fixed."""

    def __init__(self, mixture: Mixture, likelihood: Likelihood) -> None:
        data = likelihood.data
        self._states = mixture.states
        self._likelihood = likelihood
        if mixture.channel is None:
            self._joint = None
            self._columns = np.array(
                [*(s.probabilities(data) for s in self._states), data.outcomes.white]
            )
            self._weights = Weights(mixture, likelihood.holds_noise)
            self.start = self._weights.start
            return
        # Under a channel the states' probabilities move too, so the joint objective serves.
        by_vectors = mixture.goes_by_vectors(data)
        plain = [
            DenseState(s.to_dense()) if by_vectors else MPSState.from_state(s) for s in self._states
        ]
        self._joint = MixtureObjective(mixture.with_states(plain), likelihood)
        self._fixed, self.start = np.split(self._joint.start, self._joint._edges[-1:])

    def __call__(self, point: Array) -> tuple[float, Array]:
        if self._joint is not None:
            loss, gradient = self._joint(np.append(self._fixed, point))
            return loss, gradient[len(self._fixed) :]
        loss, slope = self._likelihood(self._weights.at(point) @ self._columns)
        return loss, self._weights.pull(point, self._columns @ slope)

    def mixture(self, point: Array) -> Mixture:
        if self._joint is not None:
            return self._joint.mixture(np.append(self._fixed, point)).with_states(self._states)
        return Mixture(self._states, self._weights.at(point)[:-1])
