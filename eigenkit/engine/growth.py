"""The search over models: every move is fitted, and the best for its price is taken."""

from collections.abc import Sequence
from dataclasses import replace

from ..errors import TooLargeError, progress
from ..plugin.joint import Fit
from ..states import Mixture
from .criterion import EXACT_DIVERGENCE
from .moves import Move, Search
from .outcome import Step

# On exact data, leading eigenvalues that move less than this in two steps have converged.
_SETTLED = 3e-4
_MAX_STEPS = 100  # only a guard: fits take under twenty


class Growth:
    def __init__(self, search: Search, moves: Sequence[type[Move]]) -> None:
        self.search, self.criterion = search, search.criterion
        self._moves, likelihood = [kind(search) for kind in moves], self.criterion.likelihood
        self._data = likelihood.data
        white = Mixture([], [], self._data.n_qubits)
        self.best = Fit(white, likelihood(self._data.outcomes.white)[0])
        self.steps: list[Step] = []
        #: How many components gained clearly more than fitting noise would.
        self.detected = 0

    def run(self, patience: int, rank: int | None) -> str:
        """Grow until a stopping rule holds, and say which."""
        current, failures, settled = self.best, 0, 0
        resting: set[Move] = set()  # they failed, and wait for the model to change
        while len(self.steps) < _MAX_STEPS and (trials := self._trials(current, resting)):
            move = max(
                trials,
                key=lambda move: move.merit(trials[move], current) * move.trust(current.mixture),
            )
            if self.best.mixture.states and move.merit(trials[move], self.best) <= 0:
                move = next((m for m in self._moves[::-1] if m.may_lead_on and m in trials), move)
                self.record(move.action, trials[move], current, kept=False)
                current, failures = trials[move], failures + 1
                resting = set(self._moves) - {move}
                # A channel already holds the faint tail that a further step would look for.
                is_open = move.may_lead_on and current.mixture.channel is None
                if failures >= patience or not is_open:
                    break
                continue
            trial, is_resized = trials[move], len(trials[move].mixture) != len(current.mixture)
            if move.is_evidence and self.criterion.is_detected(trial, self.best):
                self.detected = len(trial.mixture) if is_resized else max(self.detected, 1)
            self.detected = min(self.detected, len(trial.mixture))
            if self._data.exact and not move.is_exhaustive:
                settled = settled + 1 if self._has_settled(trial.mixture, rank) else 0
            if is_resized or failures:
                resting = set()
            elif move.is_exhaustive:
                resting.add(move)
            else:  # the same components have grown, which only an exhaustive move can profit by
                resting = {other for other in resting if not other.is_exhaustive}
            self.record(move.action, trial, current)
            self.steps = [replace(step, kept=True) for step in self.steps]
            current, failures = trial, 0
            if self._data.exact and self.criterion.divergence(trial) < EXACT_DIVERGENCE:
                return "the model reproduces the probabilities"
            if settled >= 2:
                return "the leading eigenvalues have converged"
        return self._why_no_more()

    def record(self, action: str, trial: Fit, base: Fit, kept: bool = True) -> None:
        size, before = len(trial.mixture), len(base.mixture)
        weight = trial.mixture.weights[before if size > before else 0 :].sum()
        self.steps.append(Step(action, size, float(weight), -trial.loss, kept))
        progress.info("%s: %d components, log-likelihood per shot %.6f", action, size, -trial.loss)
        self.best = trial if kept else self.best

    def _trials(self, fit: Fit, resting: set[Move]) -> dict[Move, Fit]:
        """The refined models that one more step could lead to. Moves that fail go to rest."""
        trials, lead, is_waiting = {}, 0.0, False
        for move in self._moves:
            if move in resting or (is_waiting and move.is_exhaustive):
                continue
            trust = move.trust(fit.mixture)
            if trial := self._attempt(move, fit, lead / trust):
                trials[move], merit = trial, move.merit(trial, fit)
                if merit <= 0 and not lead:  # one given up for another's lead has not failed
                    resting.add(move)
                if merit * trust > lead:
                    lead, is_waiting = merit * trust, move.goes_first
        return trials

    def _attempt(self, move: Move, fit: Fit, lead: float) -> Fit | None:
        try:
            return move.attempt(fit, lead)
        except TooLargeError as error:
            if not fit.mixture.states:
                raise
            self.search.obstacles[move.action] = f"the step {move.action!r} was not tried: {error}"
            return None

    def _why_no_more(self) -> str:
        if len(self.steps) >= _MAX_STEPS:
            return f"the limit of {_MAX_STEPS} steps was reached"
        if len(self.best.mixture) >= self.search.limit:
            return f"the model reached its limit of {self.search.limit} components"
        if self._data.exact:
            return "a larger model comes no closer to the probabilities"
        return "a larger model gains no more likelihood than fitting noise would"

    def _has_settled(self, mixture: Mixture, rank: int | None) -> bool:
        if not rank or len(self.best.mixture) <= rank:
            return False
        old, new = self.best.mixture.spectrum(rank)[0], mixture.spectrum(rank)[0]
        return len(old) == len(new) and abs(old - new).max() < _SETTLED
