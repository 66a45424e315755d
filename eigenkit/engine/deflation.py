"""Posing the pure-state problems of the refined scheme, and refining a mixture."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import cast

import numpy as np

from ..arrays import Array
from ..optimisation.joint import Fit, WeightObjective, descend
from ..optimisation.lbfgs import Tolerance
from ..optimisation.likelihood import Likelihood
from ..plugin.contracts import DifferentiableEstimator, PureStateEstimator
from ..plugin.problem import Problem
from ..states import Mixture, PureState, VariationalState
from .outcome import checked_state

_MAX_SWEEPS = 40  # a guard for a black box that never settles
# A descent that closes less of the gap to its goal than this, in a window, will not reach it.
_HOPELESS = 0.25


@dataclass(frozen=True)
class Deflation:
    """The moves of the refined scheme for one backend on one data set."""

    backend: PureStateEstimator
    likelihood: Likelihood
    rng: np.random.Generator

    def tolerance(self, n_parameters: int, final: bool = False) -> Tolerance:
        """How closely to minimise: well inside the shot noise, or relative to what is left."""
        data = self.likelihood.data
        if data.exact:
            return Tolerance(1e-13, 0.003 if final else 0.02, self.likelihood.saturated, window=5)
        # Shot noise moves the optimum by about half a nat per parameter.
        nats = 0.01 + 0.0005 * n_parameters if final else 0.1 + 0.005 * n_parameters
        return Tolerance(nats / data.shots)

    def room_for(self, mixture: Mixture) -> tuple[Mixture, float]:
        """The weight to try a new component at, and the mixture that gives that weight up."""
        if not mixture.states:
            return mixture, 0.8
        weight = float(np.clip(mixture.floor / 2, mixture.weights.min() / 8, 0.4))
        from_floor = min(weight, mixture.floor / 2)
        shrink = 1 - (weight - from_floor) / mixture.weights.sum()
        return mixture.with_states(mixture.states, mixture.weights * shrink), weight

    def new_problem(self, mixture: Mixture) -> Problem:
        """One more state, beside everything in `mixture`."""
        data = self.likelihood.data
        (held, weight) = self.room_for(mixture)
        residual = cache(lambda: -self.likelihood(mixture.probabilities(data))[1])
        problem = self._problem(
            mixture, lambda: held.probabilities(data) - weight * data.outcomes.white, weight
        )
        return replace(problem, held=mixture.states, _residual=residual)

    def refit_problem(self, mixture: Mixture, index: int) -> Problem:
        """Component `index` again, with the others held, and with them the errors it suffers."""
        data = self.likelihood.data
        state = mixture.states[index]
        weight = mixture.weights[index] * mixture.spared
        problem = self._problem(
            mixture,
            lambda: mixture.probabilities(data) - weight * state.probabilities(data),
            weight,
            state,
        )
        return replace(problem, held=mixture.states[:index] + mixture.states[index + 1 :])

    def _problem(
        self,
        mixture: Mixture,
        rest: Callable[[], Array],
        weight: float,
        warm_start: PureState | None = None,
    ) -> Problem:
        """A state of this weight, free of noise, beside the probabilities that `rest` gives."""
        data = self.likelihood.data
        background = cache(lambda: np.maximum(rest(), 0))

        def loss(probabilities: Array) -> tuple[float, Array]:
            value, slope = self.likelihood(background() + weight * probabilities)
            return value, weight * slope

        def deflate() -> Array:
            # Each count is shared among the parts of the model in proportion to their
            # probabilities. Unlike subtraction, this cannot go negative on sparse counts.
            own = weight * (warm_start.probabilities(data) if warm_start else data.outcomes.white)
            return data.counts * own / (background() + own + 1e-300)

        size = self.backend.count_parameters(mixture.states) // max(len(mixture), 1)
        return Problem(
            data,
            loss,
            self.rng,
            "refined",
            deflate,
            self.tolerance(size),
            warm_start=warm_start,
        )

    def with_new_components(self, mixture: Mixture, most: int) -> Mixture:
        problem = self.new_problem(mixture)
        if isinstance(self.backend, DifferentiableEstimator):
            proposed = list(self.backend.propose_components(problem, most))
            new = [checked_state(self.backend, state, mixture.n_qubits) for state in proposed]
        else:
            new = [checked_state(self.backend, self.backend.fit(problem), mixture.n_qubits)]
        held, weight = self.room_for(mixture)
        return held.with_states(
            [*held.states, *new], [*held.weights, *[weight / len(new)] * len(new)]
        )

    def in_own_ansatz(self, vectors: Mixture) -> Mixture:
        """A mixture of any states, with each replaced by the nearest that the backend finds."""
        backend = self.backend
        states: list[PureState] = []
        for index, wanted in enumerate(vectors.states):
            problem = self.refit_problem(vectors, index)
            problem = replace(problem, warm_start=None, held=tuple(states))
            if isinstance(backend, DifferentiableEstimator):
                found: PureState | Array = backend.approximate(wanted.to_dense(), problem)
            else:
                found = backend.fit(problem)
            states.append(checked_state(backend, found, vectors.n_qubits))
        return vectors.with_states(states)

    def with_resized_components(self, mixture: Mixture, larger: bool) -> Mixture | None:
        """None when no component has a roomier ansatz, or a smaller one, to go to."""
        backend = self.backend
        if not isinstance(backend, DifferentiableEstimator):
            return None
        old = cast(tuple[VariationalState, ...], mixture.states)
        new = [backend.enlarge(s, self.rng) if larger else backend.shrink(s) for s in old]
        if not any(new):
            return None
        return mixture.with_states([a or b for a, b in zip(new, old, strict=True)])

    def with_split_component(self, mixture: Mixture) -> Mixture | None:
        """The heaviest component that has two branches, with no coherence between them."""
        if not isinstance(self.backend, DifferentiableEstimator):
            return None
        for index in np.argsort(-mixture.weights):
            if pair := self.backend.split_component(cast(VariationalState, mixture.states[index])):
                states = list(mixture.states)
                weights = list(mixture.weights)
                first, second = pair.weights * weights[index]
                states[index] = pair.states[0]
                weights[index] = first
                return mixture.with_states([*states, pair.states[1]], [*weights, second])
        return None

    def refine(self, mixture: Mixture, final: bool = False, goal: float | None = None) -> Fit:
        """All components and weights, from where they are.

        With a `goal`, the loss above which the fit is of no use, it gives up once it is too slow
        to get there.
        """
        tolerance = self.tolerance(self.backend.count_parameters(mixture.states), final)
        if goal is not None and not self.likelihood.data.exact:
            tolerance = replace(tolerance, relative=_HOPELESS, least=goal)
        if isinstance(self.backend, DifferentiableEstimator):
            iterations = self.backend.max_iterations * (4 if final else 1)
            return self.backend.refine_mixture(mixture, self.likelihood, tolerance, iterations)
        return self._refine_in_turn(mixture, tolerance)

    def reweigh(self, mixture: Mixture) -> Fit:
        return descend(WeightObjective(mixture, self.likelihood), self.tolerance(0, True), 200)

    def _refine_in_turn(self, mixture: Mixture, tolerance: Tolerance) -> Fit:
        """Refit one component at a time, keeping only what improves the likelihood."""
        fit = self.reweigh(mixture)
        for _ in range(_MAX_SWEEPS):
            before = fit.loss
            for index in range(len(mixture)):
                fit = self._refit(fit, index)
            if before - fit.loss < tolerance.at(fit.loss) / 4:
                return fit
        return replace(fit, converged=False)

    def _refit(self, fit: Fit, index: int) -> Fit:
        mixture = fit.mixture
        shared = self.refit_problem(mixture, index)
        for problem in (self._subtracted(shared, mixture, index), shared):
            states = list(mixture.states)
            states[index] = checked_state(self.backend, self.backend.fit(problem), mixture.n_qubits)
            trial = self.reweigh(mixture.with_states(states))
            if trial.loss < fit.loss:
                return trial
        return fit

    def _subtracted(self, problem: Problem, mixture: Mixture, index: int) -> Problem:
        """The same problem with the others' statistics subtracted: a longer but noisier step."""
        data = self.likelihood.data

        def deflate() -> Array:
            model = mixture.probabilities(data)
            own = (
                mixture.weights[index] * mixture.spared * mixture.states[index].probabilities(data)
            )
            return np.maximum(data.counts - data.totals[data.setting_index] * (model - own), 0)

        return replace(problem, _deflate=deflate)
