"""The refined scheme: grow a mixture under the likelihood, then diagonalise it."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ..arrays import Array
from ..data.measurements import Measurements
from ..errors import InputError, require_choice, require_whole
from ..findings import of_search
from ..optimisation.likelihood import Likelihood
from ..plugin.contracts import PureStateEstimator
from ..states import Mixture, PureState
from . import shortfall
from .bias import corrected, dominance
from .criterion import Criterion
from .deflation import Deflation
from .growth import Growth
from .moves import NOISE_MOVES, STATE_MOVES, FreeChannel, Search
from .noise_search.error_move import AddErrors
from .noise_search.resolution import chances_of, resolved_errors, with_rate_for_each_qubit
from .outcome import Outcome
from .paths import best_path

NOISE_MODELS = ("auto", "local", "white")
# A channel has eigenvalues without end; with no rank asked for, the notable ones are reported.
_NOTABLE = 0.01
_MOST_NOTABLE = 3


@dataclass(frozen=True)
class RefinedScheme:
    """Stepwise extraction made to work on counts.

    Args:
        max_components: the largest mixture to try. None takes the backend's own limit.
        patience: how many steps in a row may fail the stopping criterion before growth ends.
        noise: "local" fits a channel on each qubit, "white" only a white floor, and "auto" lets
            the data choose. The default is "auto", but "white" where `max_components` is given,
            since a channel would lift the model's rank past it.
    """

    max_components: int | None = None
    patience: int = 2
    noise: str | None = None
    name: ClassVar[str] = "refined"

    def __post_init__(self) -> None:
        require_whole("patience", self.patience)
        if self.noise is None:
            object.__setattr__(self, "noise", "auto" if self.max_components is None else "white")
        require_choice("noise model", self.noise, NOISE_MODELS)
        if self.max_components is not None:
            require_whole("max_components", self.max_components)

    def run(
        self,
        backend: PureStateEstimator,
        data: Measurements,
        rank: int | None,
        rng: np.random.Generator,
    ) -> Outcome:
        limit = self.max_components or max(backend.max_components, rank or 0)
        deflation = Deflation(backend, Likelihood(data), rng)
        criterion = Criterion(backend, deflation.likelihood)
        search = Search(deflation, criterion, min(limit, 2**data.n_qubits))
        has_noise = self.noise != "white" and data.n_qubits > 1  # one qubit's is a component
        moves = (*NOISE_MOVES, *STATE_MOVES, AddErrors) if has_noise else STATE_MOVES
        winner = best_path(Growth(search, moves, self.patience, rank))
        growth = winner.path
        search = growth.search
        stop_reason = str(growth.stop_reason)
        self._settle_channel(growth)
        model, names = resolved_errors(search, growth.best)
        fit = deflation.refine(model, final=True)
        model = fit.mixture
        details: dict[str, Any] = {"log_likelihood": -fit.loss}
        comparison, warnings = shortfall.compared(fit, winner)
        if comparison:
            details["comparison"] = comparison
        if self.noise != "white" and (unbiased := corrected(deflation, model)) is not model:
            model, details["bias_correction"] = unbiased, dominance(unbiased) - dominance(model)
        if (model := with_rate_for_each_qubit(search, model)) is not fit.mixture:
            details["log_likelihood"] = -deflation.likelihood(model.probabilities(data))[0]
        fitted = model
        model = model.unfolded or model
        detected = growth.detected and growth.detected + len(model) - len(fitted)
        eigenvalues, eigenstates = _leading(model, rank, detected)
        if not growth.detected:
            warnings.append(of_search.no_dominant_eigenstate())
        elif eigenstates:
            warnings += shortfall.within_shot_noise(fitted, float(eigenvalues[0]), search)
        warnings += dict.fromkeys(search.obstacles.values())
        if not eigenstates:
            eigenvalues = np.array([0.5**data.n_qubits])
            eigenstates = model.states[:1]
        if rank and len(eigenvalues) < rank:
            warnings.append(
                of_search.fewer_eigenpairs(
                    reported=len(eigenvalues), asked=rank, reason=stop_reason
                )
            )
        if not fit.converged:
            warnings.append(of_search.iteration_limit())
        return Outcome(
            eigenvalues,
            eigenstates,
            model,
            (*winner.passed_over, *growth.steps),
            stop_reason,
            fit.converged,
            tuple(warnings),
            details | {"detected_components": detected},
            dict(sorted(chances_of(names, model).items(), key=lambda pair: -pair[1])) or None,
            fitted,
        )

    def _settle_channel(self, growth: Growth) -> None:
        search = growth.search
        best = growth.best
        if self.noise == "local" and best.mixture.channel is None:
            if not (noisy := FreeChannel(search).attempt(best, 0)):
                why = search.obstacle_to(best.mixture)
                raise InputError(f"noise='local' cannot be fitted: {why}")
            growth.record("noise", noisy, best)


def _leading(
    model: Mixture, rank: int | None, detected: int
) -> tuple[Array, tuple[PureState, ...]]:
    if rank or model.channel is None:
        return model.spectrum(rank or max(detected, 1))
    values, states = model.spectrum(max(detected, _MOST_NOTABLE))
    count = max(detected, 1, int((values - model.floor_level >= _NOTABLE).sum()))
    return values[:count], states[:count]
