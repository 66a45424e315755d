"""The likelihood as a function of all the components, weights and noise of a mixture.

An objective lays the free parameters of a model out as one real vector, a point, and gives the loss
and its gradient there. `descend` minimises any of them:

- `MixtureObjective` frees the parameters of the components' ansatz, the weights and the channel.
- `WeightObjective` frees only the weights and the channel.
- `FactorObjective`, in `factor.py`, frees every amplitude of every component.
"""

from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import NamedTuple, Protocol, cast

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
    """A family of mixtures, as a function of a real vector."""

    #: The point of the mixture that it was built from.
    start: Array

    def __call__(self, point: Array) -> tuple[float, Array]:
        """The loss at a point, and its gradient."""

    def mixture(self, point: Array) -> Mixture:
        """The model at a point."""


@dataclass(frozen=True)
class Fit:
    """A refined model, as `DifferentiableEstimator.refine_mixture` returns it.

    Args:
        mixture: the model, with its components, weights and channel.
        loss: its negative log-likelihood per shot in nats, as `Likelihood` gives it.
        converged: False if the optimiser ran out of iterations.
    """

    mixture: Mixture
    loss: float
    converged: bool = True


def descend(objective: JointObjective, tolerance: Tolerance, max_iterations: int) -> Fit:
    """Minimise an objective by L-BFGS, from its own start."""
    found = minimise(objective, objective.start, tolerance, max_iterations)
    return Fit(objective.mixture(found.point), found.value, found.converged)


class Weights:
    """The weights of k components and then the floor, as w_i = r_i**2 / sum(r**2).

    They are non-negative and sum to 1 for any k + 1 real roots r. A floor that is held keeps its
    value, and the components share the rest in the same way.
    """

    def __init__(self, mixture: Mixture, holds_floor: bool) -> None:
        weights = np.maximum(np.append(mixture.weights, mixture.floor), LEAST_START_WEIGHT)
        self.start = np.sqrt(weights)
        self._held = np.zeros(len(weights))
        if holds_floor:  # a root of zero has no gradient, so it stays there
            self.start[-1] = 0
            self._held[-1] = mixture.floor
        self._free_total = 1 - self._held[-1]

    def at(self, roots: Array) -> Array:
        """(k + 1,) the weights for these roots."""
        return roots**2 * (self._free_total / (roots @ roots)) + self._held

    def pull(self, roots: Array, by_weights: Array) -> Array:
        """From the gradient by the weights to that by the roots."""
        norm = roots @ roots
        mean_slope = by_weights @ roots**2 / norm
        return roots * (by_weights - mean_slope) * (2 * self._free_total / norm)


class _Gradients(NamedTuple):
    """A mixture's loss, and its gradients by each state's parameters, the weights and the noise."""

    loss: float
    by_states: list[Array]
    by_weights: Array
    by_channel: Array


class MixtureObjective:
    """The loss by the parameters of variational components, the weights and the channel.

    A point holds each component's scaled parameters, then the roots of `Weights`, and then the
    channel's parameters.
    """

    def __init__(self, mixture: Mixture, likelihood: Likelihood) -> None:
        self._likelihood = likelihood
        self._weights = Weights(mixture, likelihood.holds_noise)
        self._noise = NoiseBlock(mixture.channel, likelihood.holds_noise)
        self._states = cast(tuple[VariationalState, ...], mixture.states)
        self.goes_by_vectors = mixture.goes_by_vectors(likelihood.data)

        # A light component moves the loss little, so its parameters take longer steps: the
        # curvature goes as weight**2 where components overlap, as weight where they do not.
        exponent = -0.75 if self.goes_by_vectors else -0.5
        self._scales = (mixture.weights + 0.01) ** exponent
        blocks = [
            state.parameters / scale
            for state, scale in zip(self._states, self._scales, strict=True)
        ]
        edges = [0, *accumulate(map(len, blocks))]
        self._blocks = [slice(*ends) for ends in pairwise(edges)]
        self.n_state_parameters = edges[-1]
        self.start = np.concatenate([*blocks, self._weights.start, self._noise.start])

    def __call__(self, point: Array) -> tuple[float, Array]:
        states, roots, channel = self._unpack(point)
        evaluate = self._through_vectors if self.goes_by_vectors else self._through_records
        found = evaluate(states, self._weights.at(roots), channel)
        by_blocks = [
            scale * gradient for scale, gradient in zip(self._scales, found.by_states, strict=True)
        ]
        by_roots = self._weights.pull(roots, found.by_weights)
        by_noise = self._noise.pull(channel, found.by_channel)
        return found.loss, np.concatenate([*by_blocks, by_roots, by_noise])

    def mixture(self, point: Array) -> Mixture:
        states, roots, channel = self._unpack(point)
        return Mixture(states, self._weights.at(roots)[:-1], channel=channel)

    def _unpack(self, point: Array) -> tuple[list[VariationalState], Array, Channel | None]:
        """The components, the roots of the weights, and the channel."""
        point, channel = self._noise.split(point)
        states = [
            state.with_parameters(scale * point[block])
            for state, scale, block in zip(self._states, self._scales, self._blocks, strict=True)
        ]
        return states, point[self.n_state_parameters :], channel

    def _through_vectors(
        self, states: list[VariationalState], weights: Array, channel: Channel | None
    ) -> _Gradients:
        """One pass over the data for all components, as the columns sqrt(w_k) v_k of a factor."""
        differentiated = [state.differentiate_unit_vector() for state in states]
        vectors, pullbacks = zip(*differentiated, strict=True)
        roots = np.sqrt(weights[:-1]) + 1e-100
        floor = weights[-1]
        found = self._likelihood.of_model(np.array(vectors).T * roots, floor, channel)

        # With G the gradient by the state before the channel, dL/dw_k = <v_k|G|v_k> and
        # dL/dv_k = 2 w_k G v_k. The columns of `images` are G v_k.
        images = found.half_by_factor / roots
        by_weights = [
            np.vdot(vector, image).real for vector, image in zip(vectors, images.T, strict=True)
        ]
        by_vectors = (2 * weights[:-1] * images).T
        by_states = [pull(slope) for pull, slope in zip(pullbacks, by_vectors, strict=True)]
        return _Gradients(
            found.loss, by_states, np.array([*by_weights, found.by_floor]), found.by_channel
        )

    def _through_records(
        self, states: list[VariationalState], weights: Array, channel: Channel | None
    ) -> _Gradients:
        """Each component gives its own probabilities, so no vector of 2**n amplitudes is built."""
        data = self._likelihood.data
        observed = [_observed(state, channel, data) for state in states]
        probabilities, pullbacks = zip(*observed, strict=True)
        table = np.array([*probabilities, data.outcomes.white])  # (k + 1, records)
        loss, slope = self._likelihood(weights @ table)

        pulled = [
            pull(weight * slope) for pull, weight in zip(pullbacks, weights[:-1], strict=True)
        ]
        by_states = [by_state for by_state, _ in pulled]
        by_channel = np.sum([by_channel for _, by_channel in pulled], axis=0)
        return _Gradients(loss, by_states, table @ slope, by_channel)


def _observed(
    state: VariationalState, channel: Channel | None, data: Measurements
) -> observation.Observed[Array]:
    """The records' probabilities, and their pull-back to the state and to the channel."""
    if channel is not None:
        return cast(ChainState, state).observed_through(channel, data)
    probabilities, pullback = state.differentiate(data)
    return probabilities, lambda slope: (pullback(slope), np.zeros(0))


class WeightObjective:
    """The loss by the weights and the channel, with the states fixed.

    With no channel the probabilities of each state are computed once. Under a channel they move
    too, so a `MixtureObjective` serves, with the states' part of its point held.
    """

    def __init__(self, mixture: Mixture, likelihood: Likelihood) -> None:
        data = likelihood.data
        self._states = mixture.states
        self._likelihood = likelihood
        self._joint: MixtureObjective | None = None
        if mixture.channel is None:
            probabilities = [state.probabilities(data) for state in self._states]
            self._table = np.array([*probabilities, data.outcomes.white])  # (k + 1, records)
            self._weights = Weights(mixture, likelihood.holds_noise)
            self.start = self._weights.start
        else:
            self._joint = MixtureObjective(_with_variational_states(mixture, data), likelihood)
            self._fixed, self.start = np.split(self._joint.start, [self._joint.n_state_parameters])

    def __call__(self, point: Array) -> tuple[float, Array]:
        if self._joint is not None:
            loss, gradient = self._joint(np.append(self._fixed, point))
            return loss, gradient[len(self._fixed) :]
        loss, slope = self._likelihood(self._weights.at(point) @ self._table)
        return loss, self._weights.pull(point, self._table @ slope)

    def mixture(self, point: Array) -> Mixture:
        if self._joint is not None:
            return self._joint.mixture(np.append(self._fixed, point)).with_states(self._states)
        return Mixture(self._states, self._weights.at(point)[:-1])


def _with_variational_states(mixture: Mixture, data: Measurements) -> Mixture:
    """The same model, with each component as a plain vector or as an MPS."""
    if mixture.goes_by_vectors(data):
        return mixture.with_states([DenseState(state.to_dense()) for state in mixture.states])
    return mixture.with_states([MPSState.from_state(state) for state in mixture.states])
