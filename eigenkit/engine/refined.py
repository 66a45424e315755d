"""The refined scheme: grow a mixture under the likelihood, then diagonalise it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from ..contracts import DifferentiableEstimator, PureStateEstimator
from ..errors import require_whole
from ..likelihood import Likelihood
from ..measurements import Measurements
from ..states import Mixture, VariationalState
from .deflation import Deflation, Fit
from .outcome import Outcome, Step, progress

# On exact data: the divergence at which the model is as good as exact, the share of it that a
# step must remove, and the movement under which the leading eigenvalues count as settled.
_EXACT_DIVERGENCE = 1e-9
_EXACT_GAIN = 0.03
_SETTLED = 3e-4


@dataclass(frozen=True)
class RefinedScheme:
    """Stepwise extraction made to work on counts.

    Args:
        max_components: the largest mixture to try. None takes the backend's own limit.
        patience: how many steps in a row may fail the stopping criterion before growth ends.
    """

    max_components: int | None = None
    patience: int = 2
    name: ClassVar[str] = "refined"

    def __post_init__(self) -> None:
        require_whole("patience", self.patience)
        if self.max_components is not None:
            require_whole("max_components", self.max_components)

    def _run(
        self,
        backend: PureStateEstimator,
        data: Measurements,
        rank: int | None,
        rng: np.random.Generator,
    ) -> Outcome:
        limit = self.max_components or max(backend.max_components, rank or 0)
        growth = _Growth(Deflation(backend, Likelihood(data), rng), min(limit, 2**data.n_qubits))
        stop_reason = growth.run(self.patience, rank)
        fit = growth.deflation.refine(growth.best.mixture, final=True)
        eigenvalues, eigenstates = fit.mixture.spectrum(rank or max(growth.detected, 1))
        warnings = []
        if not growth.detected:
            warnings.append(
                "no dominant eigenstate: the data do not tell this state from the maximally "
                "mixed one, so the eigenstate reported is noise"
            )
        if not eigenstates:
            eigenvalues, eigenstates = np.array([0.5**data.n_qubits]), fit.mixture.states[:1]
        if rank and len(eigenvalues) < rank:
            warnings.append(
                f"{len(eigenvalues)} of the {rank} eigenpairs asked for are reported: {stop_reason}"
            )
        if not fit.converged:
            warnings.append("the last refinement reached its iteration limit before converging")
        return Outcome(
            eigenvalues,
            eigenstates,
            fit.mixture,
            tuple(growth.steps),
            stop_reason,
            fit.converged,
            tuple(warnings),
            {"log_likelihood": -fit.loss, "detected_components": growth.detected},
        )


class _Growth:
    """The search over model sizes."""

    def __init__(self, deflation: Deflation, limit: int) -> None:
        self.deflation, self.limit = deflation, limit
        self.data = deflation.likelihood.data
        white = Mixture([], [], self.data.n_qubits)
        self.best = Fit(white, deflation.likelihood(self.data._white)[0])
        self.steps: list[Step] = []
        #: How many components gained clearly more than fitting noise would.
        self.detected = 0

    def run(self, patience: int, rank: int | None) -> str:
        """Grow until a stopping rule holds, and say which."""
        current, failures, settled = self.best, 0, 0
        while True:
            trials = list(self._trials(current))
            if not trials:
                return f"the model reached its limit of {self.limit} components"
            action, weight, trial = min(trials, key=lambda entry: self._score(entry[2]))
            if self._is_detected(trial, current):
                self.detected = max(self.detected, len(trial.mixture) if action == "add" else 1)
            self.steps.append(Step(action, len(trial.mixture), weight, -trial.loss, False))
            progress.info(
                "%d components, log-likelihood per shot %.6f", len(trial.mixture), -trial.loss
            )
            current = trial
            if self.best.mixture.states and not self._improves(trial):
                failures += 1
                if failures >= patience:
                    return (
                        "more components no longer bring the model closer to the probabilities"
                        if self.data.exact
                        else "further components gain no more likelihood than fitting noise would"
                    )
                continue
            if self.data.exact:
                settled = settled + 1 if self._has_settled(trial.mixture, rank) else 0
            self.best, failures = trial, 0
            self.steps = [replace(step, kept=True) for step in self.steps]
            if self.data.exact and self._divergence(trial) < _EXACT_DIVERGENCE:
                return "the model reproduces the probabilities"
            if settled >= 2:
                return "the leading eigenvalues have converged"

    def _trials(self, fit: Fit) -> Iterator[tuple[str, float, Fit]]:
        """The refined models that one more step could lead to."""
        deflation, mixture, size = self.deflation, fit.mixture, len(fit.mixture)
        if size < self.limit:
            most = min(max(1, size // 2), self.limit - size)
            trial = deflation.refine(deflation.with_new_components(mixture, most))
            yield "add", float(trial.mixture.weights[size:].sum()), trial
        if isinstance(deflation.backend, DifferentiableEstimator):
            states = list(mixture.states)
            for index, state in enumerate(mixture.states):
                assert isinstance(state, VariationalState)
                larger = deflation.backend.enlarge(state, deflation.refit_problem(mixture, index))
                states[index] = larger or state
            changed = [new is not old for new, old in zip(states, mixture.states, strict=True)]
            if any(changed):
                trial = deflation.refine(Mixture(states, mixture.weights))
                yield "enlarge", float(trial.mixture.weights[changed].sum()), trial

    def _parameters(self, fit: Fit) -> int:
        return self.deflation.backend.count_parameters(fit.mixture.states)

    def _divergence(self, fit: Fit) -> float:
        return fit.loss - self.deflation.likelihood.saturated

    def _score(self, fit: Fit) -> float:
        """Akaike's criterion per shot, which estimates the loss on fresh data. Lower is better."""
        return fit.loss if self.data.exact else fit.loss + self._parameters(fit) / self.data.shots

    def _improves(self, trial: Fit) -> bool:
        margin = (
            _EXACT_GAIN * self._divergence(self.best) if self.data.exact else 1 / self.data.shots
        )
        return self._score(trial) < self._score(self.best) - margin

    def _is_detected(self, trial: Fit, before: Fit) -> bool:
        gain = before.loss - trial.loss
        if self.data.exact:
            return gain > max(_EXACT_DIVERGENCE, _EXACT_GAIN * self._divergence(before))
        # The best direction in pure noise gains about a nat per parameter, so clear that by far.
        added = max(self._parameters(trial) - self._parameters(before), 1)
        return gain * self.data.shots > added + 3 * np.sqrt(added) + 2

    def _has_settled(self, mixture: Mixture, rank: int | None) -> bool:
        if not rank or len(self.best.mixture) <= rank:
            return False
        old, new = self.best.mixture.spectrum(rank)[0], mixture.spectrum(rank)[0]
        return len(old) == len(new) and abs(old - new).max() < _SETTLED
