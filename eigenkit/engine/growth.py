"""One path of the search over models: greedy forward selection by penalised likelihood.

Each round fits every move that applies to the current model, and takes the one with the highest
merit, which is its gain in log-likelihood less the penalty on its parameters. The path ends when no
move has a positive merit, or when a fit of exact data has converged. Two things refine that:

- Looking ahead. A rejected step may be built on, since two faint components can pay where one does
  not. They are then kept or dropped together.
- Resting. A move that has failed is not tried again until the model has changed in a way that could
  help it; see `_wake_moves`.

Moves are known here only by the flags that `Move` describes. They are tried in the order given, so
one that grows the ansatz, such as a wider bond, must come before those that wait for it. `paths.py`
decides which paths are followed, and which of them wins.
"""

from collections.abc import Sequence
from dataclasses import replace

from ..errors import TooLargeError, progress
from ..findings import of_search
from ..optimisation.joint import Fit
from ..states import Mixture
from .criterion import EXACT_DIVERGENCE
from .moves import Move, Search
from .outcome import Step

# On exact data, leading eigenvalues that move less than this in two steps have converged.
_SETTLED = 3e-4
_MAX_STEPS = 100  # only a guard: fits take under twenty

#: The refined model that each move led to.
Trials = dict[type[Move], Fit]


class Growth:
    """A path through the models, from the maximally mixed state on.

    Args:
        search: what the moves share, such as the criterion and the limit on components.
        moves: the kinds of move, in the order in which they are tried.
        patience: how many rejected steps in a row end the path.
        rank: how many eigenvalues the user asked for. On exact data those must converge.

    Attributes:
        accepted: the models that it passed through, of which `best` is the last.
        steps: every step of this path, accepted or not.
        detected: how many components gained clearly more than fitting noise would.
        stop_reason: None while the path goes on.
    """

    def __init__(
        self, search: Search, moves: Sequence[type[Move]], patience: int, rank: int | None
    ) -> None:
        self.search = search
        self.criterion = search.criterion
        self.moves = {kind: kind(search) for kind in moves}
        self._patience = patience
        self._rank = rank
        likelihood = self.criterion.likelihood
        self._data = likelihood.data

        white = Mixture([], [], self._data.n_qubits)
        self.accepted = [Fit(white, likelihood(self._data.outcomes.white)[0])]
        self.steps: list[Step] = []
        self.detected = 0
        self.stop_reason: str | None = None
        # The model that the next round extends: `best`, or a rejected step beyond it.
        self._current = self.best
        self._failures = 0  # rejected steps in a row
        self._settled = 0  # steps in a row that left the leading eigenvalues as they were
        self._resting: set[type[Move]] = set()  # they failed, and wait for the model to change

    @property
    def best(self) -> Fit:
        return self.accepted[-1]

    def branch(self) -> "Growth":
        """A second path, which shares this one's steps so far and has its own patience."""
        search = replace(self.search, obstacles=dict(self.search.obstacles))
        other = Growth(search, list(self.moves), self._patience, self._rank)
        other.accepted = list(self.accepted)
        other.steps = list(self.steps)
        other.detected = self.detected
        other._current = self._current
        other._resting = set(self._resting)
        return other

    def restarted_at(self, start: Fit) -> "Growth":
        """A new path, whose first step is a model that was found in another way."""
        search = replace(self.search, obstacles={}, channel_trial=None)
        other = Growth(search, list(self.moves), self._patience, self._rank)
        if self.criterion.is_detected(start, other.best):
            other.detected = len(start.mixture)
        other.record("restart", start, other.best)
        other._stop_if_converged()
        return other

    def run(self) -> None:
        """Grow until a stopping rule holds."""
        while self.stop_reason is None:
            self.advance(self.trials())

    def trials(self, kinds: Sequence[type[Move]] | None = None, lead: float = 0.0) -> Trials:
        """Fit each of these moves, or of all, to the current model.

        A fit is given up once it cannot reach `lead`, the highest merit so far.
        """
        trials: Trials = {}
        is_ansatz_growing = False
        for kind in self.moves if kinds is None else kinds:
            if kind not in self.moves or kind in self._resting:
                continue
            if is_ansatz_growing and kind.waits_for_ansatz:
                continue
            lead_to_beat = 0.0 if kind.grows_ansatz else lead
            trial = self._attempt(self.moves[kind], self._current, lead_to_beat)
            if trial is None:
                continue
            trials[kind] = trial
            merit = self.merit(kind, trial)
            if merit <= 0 and not lead_to_beat:  # one given up for another's lead has not failed
                self._resting.add(kind)
            if merit > 0 and kind.grows_ansatz:
                is_ansatz_growing = True
            lead = max(lead, merit)
        return trials

    def merit(self, kind: type[Move], trial: Fit) -> float:
        """That of a trial over the current model."""
        return self.moves[kind].merit(trial, self._current)

    def lead_of(self, trials: Trials) -> float:
        """The highest merit among the trials, or 0 if none is positive."""
        return max([0.0, *(self.merit(kind, trial) for kind, trial in trials.items())])

    def advance(self, trials: Trials) -> None:
        """Take the best of the trials, or stop."""
        if not trials:
            self.stop_reason = self._why_no_more()
            return
        kind = max(trials, key=lambda kind: self.merit(kind, trials[kind]))
        is_first = not self.best.mixture.states
        if is_first or self.moves[kind].merit(trials[kind], self.best) > 0:
            self._accept(kind, trials[kind])
        else:
            # Nothing pays, so the step to record is one that the next round may build on.
            leading_on = [each for each in self.moves if each.may_lead_on and each in trials]
            kind = leading_on[-1] if leading_on else kind
            self._reject(kind, trials[kind])
        if self.stop_reason is None and len(self.steps) >= _MAX_STEPS:
            self.stop_reason = f"the limit of {_MAX_STEPS} steps was reached"

    def record(self, action: str, trial: Fit, base: Fit, kept: bool = True) -> None:
        """Add a step. Its weight is that of the new components, or of all if there are none."""
        size = len(trial.mixture)
        first_new = len(base.mixture) if size > len(base.mixture) else 0
        weight = float(trial.mixture.weights[first_new:].sum())
        self.steps.append(Step(action, size, weight, -trial.loss, kept))
        progress.info("%s: %d components, log-likelihood per shot %.6f", action, size, -trial.loss)
        self._current = trial
        if kept:
            self.accepted.append(trial)

    def _accept(self, kind: type[Move], trial: Fit) -> None:
        size = len(trial.mixture)
        is_resized = size != len(self._current.mixture)
        if kind.is_evidence and self.criterion.is_detected(trial, self.best):
            self.detected = size if is_resized else max(self.detected, 1)
        if not self.detected and self.criterion.is_detected(trial, self.accepted[0]):
            self.detected = 1  # no one step was clear, but the whole model is
        self.detected = min(self.detected, size)
        if self._data.exact and not kind.is_exhaustive:
            self._settled = self._settled + 1 if self._has_settled(trial.mixture) else 0

        self._wake_moves(kind, is_resized)
        self.record(kind.action, trial, self._current)
        # The rejected steps that led here are now part of the model.
        self.steps = [replace(step, kept=True) for step in self.steps]
        self._failures = 0
        self._stop_if_converged()

    def _wake_moves(self, accepted: type[Move], is_resized: bool) -> None:
        """End the rest of each move that the step now being accepted may have helped."""
        if is_resized or self._failures:
            # With other components, any move may pay.
            self._resting = set()
        elif accepted.is_exhaustive:
            # It changed the noise, and has nothing left to take.
            self._resting.add(accepted)
            is_first_channel = self._current.mixture.channel is None
            if is_first_channel:  # with the noise explained, a roomier ansatz may now pay
                self._resting = {kind for kind in self._resting if not kind.grows_ansatz}
        else:
            # The same components have grown, which only an exhaustive move can profit by.
            self._resting = {kind for kind in self._resting if not kind.is_exhaustive}

    def _reject(self, kind: type[Move], trial: Fit) -> None:
        """The next round may still build on the trial, and then tries only the same move again."""
        self.record(kind.action, trial, self._current, kept=False)
        self._failures += 1
        self._resting = set(self.moves) - {kind}
        # A channel already holds the faint tail that a further step would look for.
        may_go_on = kind.may_lead_on and trial.mixture.channel is None
        if self._failures >= self._patience or not may_go_on:
            self.stop_reason = self._why_no_more()

    def _attempt(self, move: Move, fit: Fit, lead: float) -> Fit | None:
        try:
            return move.attempt(fit, lead)
        except TooLargeError as error:
            if not fit.mixture.states:
                raise
            self.search.obstacles[move.action] = of_search.step_not_tried(
                action=move.action, reason=str(error)
            )
            return None

    def _stop_if_converged(self) -> None:
        if self._data.exact and self.criterion.divergence(self.best) < EXACT_DIVERGENCE:
            self.stop_reason = "the model reproduces the probabilities"
        elif self._settled >= 2:
            self.stop_reason = "the leading eigenvalues have converged"

    def _why_no_more(self) -> str:
        if len(self.best.mixture) >= self.search.limit:
            return f"the model reached its limit of {self.search.limit} components"
        if self._data.exact:
            return "a larger model comes no closer to the probabilities"
        return "a larger model gains no more likelihood than fitting noise would"

    def _has_settled(self, mixture: Mixture) -> bool:
        if not self._rank or len(self.best.mixture) <= self._rank:
            return False
        old = self.best.mixture.spectrum(self._rank)[0]
        new = mixture.spectrum(self._rank)[0]
        return len(old) == len(new) and abs(old - new).max() < _SETTLED
