"""Descending the likelihood, with some shots held out to choose among sizes of the state.

Two fits are compared by a paired test: each held-out shot gives the difference of its
log-probabilities under the two, and the sum of those is set against its standard error.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from eigenkit import InputError, Measurements
from eigenkit.plugin import Array, Likelihood, PurifiedState, Tolerance, minimise

_SET_ASIDE = 0.15  # of the shots
_CHECK_EVERY = 4  # evaluations
_PATIENCE = 4  # checks
# L-BFGS stops at a gain below the larger of these.
_SETTLED_NATS = 0.5
_SETTLED_NATS_A_PARAMETER = 0.002


@dataclass(frozen=True)
class Trained:
    """A state, and how well it predicts the shots set aside."""

    state: PurifiedState
    loss: float  # on the shots set aside
    logs: Array  # of the probability of each of their records
    converged: bool = True


class _Hopeless(Exception):
    """Ends a descent that has stopped gaining on the shots set aside."""


class Trainer:
    """Fits states to `train`, and judges them on the other shots.

    Exact probabilities have no noise to fit, so they are judged on themselves.
    """

    def __init__(self, data: Measurements, max_iterations: int, rng: np.random.Generator) -> None:
        self._all = self.train = self._aside = data
        if not data.exact:
            try:
                self.train, self._aside = data.split(_SET_ASIDE, int(rng.integers(2**32)))
            except InputError as error:
                raise InputError(f"lpdo has too few shots to set some aside: {error}") from None
        self.shots = self.train.effective_shots
        self._judge = Likelihood(self._aside)
        self._max_iterations = max_iterations
        self.evaluations = 0

    def judged(self, state: PurifiedState) -> Trained:
        """The state as it is, with its score on the shots set aside."""
        probabilities = state.probabilities(self._aside)
        loss, _ = self._judge(probabilities)
        least = 1e-12 * 0.5**state.n_qubits  # as in the likelihood
        return Trained(state, loss, np.log(probabilities + least))

    def is_better(self, new: Trained, old: Trained) -> bool:
        """By more than a nat and a standard error, on the shots set aside."""
        gain = old.loss - new.loss
        aside = self._aside
        if aside.exact:
            return gain * self.shots > 1
        deviations = new.logs - old.logs - gain
        standard_error = float(np.sqrt(aside.counts @ deviations**2))
        return bool(gain * aside.shots > max(1.0, standard_error))

    def fit(self, start: PurifiedState) -> Trained:
        """Fitted to the training shots."""
        return self._descend(start, self.train)

    def improvement(self, start: PurifiedState | None, rival: Trained) -> Trained | None:
        """The fit from `start` if it beats `rival`. It is given up once it makes no headway."""
        if start is None:
            return None
        lowest = np.inf
        stale = 0

        def watch(state: PurifiedState) -> None:
            nonlocal lowest, stale
            now = self.judged(state)
            is_promising = now.loss < lowest or self.is_better(now, rival)
            stale = 0 if is_promising else stale + 1
            lowest = min(lowest, now.loss)
            if stale >= _PATIENCE:
                raise _Hopeless

        try:
            trained = self._descend(start, self.train, watch)
        except _Hopeless:
            return None
        return trained if self.is_better(trained, rival) else None

    def finished(self, state: PurifiedState) -> Trained:
        """Fitted to all the shots. Stopping early would predict a little better, but bias p1."""
        return self._descend(state, self._all)

    def _descend(
        self,
        start: PurifiedState,
        data: Measurements,
        watch: Callable[[PurifiedState], None] | None = None,
    ) -> Trained:
        """L-BFGS on `data`. `watch` is shown the best state so far every few evaluations."""
        start = start.truncated()
        likelihood = Likelihood(data)
        lowest = np.inf

        def objective(parameters: Array) -> tuple[float, Array]:
            nonlocal lowest
            state = start.with_parameters(parameters)
            probabilities, pullback = state.differentiate(data)
            value, slope = likelihood(probabilities)
            self.evaluations += 1
            if watch and value < lowest and self.evaluations % _CHECK_EVERY == 0:
                watch(state)
            lowest = min(lowest, value)
            return value, pullback(slope)

        nats = max(_SETTLED_NATS, _SETTLED_NATS_A_PARAMETER * start.n_parameters)
        tolerance = Tolerance(nats / self.shots)
        found = minimise(objective, start.parameters, tolerance, self._max_iterations)
        state = start.with_parameters(found.point).truncated()
        return replace(self.judged(state), converged=found.converged)
