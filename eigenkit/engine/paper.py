"""The published algorithm: Melkani, Gneiting and Nori, Phys. Rev. A 102, 022412 (2020)."""

import numbers
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..arrays import Array
from ..data.measurements import Measurements
from ..errors import InputError, TooLargeError, progress, require_choice
from ..findings import Finding, of_search
from ..optimisation.lbfgs import Tolerance
from ..optimisation.likelihood import Likelihood
from ..plugin.contracts import PureStateEstimator
from ..plugin.problem import Problem
from ..states import Mixture, PureState
from ..states.operators import combine, overlaps
from .costs import COSTS
from .outcome import Outcome, Step, checked_state

RULES = ("min-ratio", "trace-distance")
_NOTHING = 1e-9  # rounding error


@dataclass(frozen=True)
class PaperScheme:
    """Fit a pure state, estimate its eigenvalue, subtract its statistics, and repeat.

    Choose it to study the published method. On sampled counts its eigenvalues fail.

    Args:
        cost: "L1", "L1.5", "L2", "KL1" or "KL2", averaged over the settings.
        rule: "min-ratio" or "trace-distance", the paper's two eigenvalue estimates.
        penalty: the weight of the squared overlap with each earlier eigenstate.
        threshold: the minimum ratio skips outcomes with a model probability under this / 2**n.
    """

    cost: str = "L1.5"
    rule: str = "min-ratio"
    penalty: float = 1.0
    threshold: float = 0.01
    name: ClassVar[str] = "paper"

    def __post_init__(self) -> None:
        require_choice("cost", self.cost, COSTS)
        require_choice("eigenvalue rule", self.rule, RULES)
        for name, value, bound in (
            ("penalty", self.penalty, 1e6),
            ("threshold", self.threshold, 1),
        ):
            if not isinstance(value, numbers.Real) or not 0 <= float(value) <= bound:
                raise InputError(f"{name} must be a number from 0 to {bound:g}, not {value!r}")

    def run(
        self,
        backend: PureStateEstimator,
        data: Measurements,
        rank: int | None,
        rng: np.random.Generator,
    ) -> Outcome:
        grid = _every_outcome(data)
        likelihood = Likelihood(grid)
        statistics = grid.frequencies().ravel()
        exhausted = np.zeros(len(statistics), bool)
        limit = min(rank or backend.max_components, 2**data.n_qubits)
        states: list[PureState] = []
        weights: list[float] = []
        steps: list[Step] = []
        warnings: list[Finding] = []
        stop_reason = f"rank {limit} was reached"
        while len(states) < limit:
            problem = self._problem(grid, statistics, tuple(states), rng)
            fitted = checked_state(backend, backend.fit(problem), data.n_qubits)
            state = _orthogonalised(fitted, states)
            if state is None:
                stop_reason = "the next state fitted lies in the span of the earlier ones"
                break
            model = state.probabilities(grid)
            share = self._share(statistics, model, exhausted, data.n_qubits)
            weight = share * (1 - sum(weights))
            trial = _normalised([*states, state], [*weights, weight])
            log_likelihood = -likelihood(trial.probabilities(grid))[0]
            kept = not steps or (weight > _NOTHING and log_likelihood > steps[-1].log_likelihood)
            steps.append(Step("add", len(trial), weight, log_likelihood, bool(kept)))
            progress.info("eigenstate %d, weight %.4f", len(trial), weight)
            if kept:
                states.append(state)
                weights.append(weight)
            if weight <= _NOTHING:
                stop_reason = f"the {self.rule} rule gave eigenvalue {len(trial)} as 0"
                warnings.append(of_search.paper_rule_failed(reason=stop_reason))
                break
            if not kept:
                stop_reason = "the next eigenstate did not improve the likelihood"
                break
            if share > 1 - _NOTHING:
                stop_reason = "the eigenvalues account for the whole state"
                break
            statistics, emptied = _deflated(statistics, share * model, data.n_settings)
            exhausted |= emptied
        if rank and len(states) < rank:
            warnings.append(
                of_search.fewer_eigenpairs(reported=len(states), asked=rank, reason=stop_reason)
            )
        if not data.exact and weights[0] > _NOTHING:
            warnings.append(of_search.paper_rule_biased())
        order = np.argsort(-np.array(weights), kind="stable")
        return Outcome(
            np.array(weights)[order],
            tuple(states[i] for i in order),
            _normalised(states, weights),
            tuple(steps),
            stop_reason,
            True,
            tuple(warnings),
            {"log_likelihood": steps[len(states) - 1].log_likelihood},
        )

    def _problem(
        self,
        grid: Measurements,
        statistics: Array,
        earlier: tuple[PureState, ...],
        rng: np.random.Generator,
    ) -> Problem:
        def loss(model: Array) -> tuple[float, Array]:
            value, slope = COSTS[self.cost](statistics, model)
            return value / grid.n_settings, slope / grid.n_settings

        return Problem(
            grid,
            loss,
            rng,
            self.name,
            lambda: statistics * grid.totals[grid.setting_index],
            Tolerance(1e-13, 1e-6, window=10),
            held=earlier,
            orthogonal_to=earlier,
            penalty=self.penalty,
        )

    def _share(self, statistics: Array, model: Array, exhausted: Array, n_qubits: int) -> float:
        """The fitted state's eigenvalue within what earlier steps left."""
        if self.rule == "trace-distance":
            return 1 - float(abs(statistics - model).max())
        usable = (model > max(self.threshold, _NOTHING) * 0.5**n_qubits) & ~exhausted
        if not usable.any():
            return 0.0
        return min(1.0, float((statistics[usable] / model[usable]).min()))


def _every_outcome(data: Measurements) -> Measurements:
    if data.exposure is not None:
        raise InputError(
            "the paper's scheme needs the probability of every outcome, and these data record "
            "only some; use scheme='refined'"
        )
    try:
        return data.all_outcomes
    except TooLargeError as error:
        raise TooLargeError(
            f"the paper's scheme sums over every outcome, and {error}; use scheme='refined'"
        ) from None


def _deflated(statistics: Array, removed: Array, n_settings: int) -> tuple[Array, Array]:
    """The statistics of what is left, and the outcomes of which nothing is."""
    left = statistics - removed
    emptied = (left <= _NOTHING * removed) & (statistics > 0)
    # Skipped outcomes and the trace-distance rule can overdraw.
    table = np.maximum(left, 0).reshape(n_settings, -1)
    return (table / np.maximum(table.sum(1, keepdims=True), 1e-300)).ravel(), emptied


def _orthogonalised(state: PureState, earlier: list[PureState]) -> PureState | None:
    """The penalty leaves a small overlap with the earlier states; project it out."""
    along = overlaps(earlier, [state])[:, 0]
    left = 1 - float(np.vdot(along, along).real)
    if left < 1e-6:
        return None
    return combine([*earlier, state], np.append(-along, 1) / np.sqrt(left))


def _normalised(states: list[PureState], weights: list[float]) -> Mixture:
    shares = np.array(weights) if sum(weights) > 0 else np.ones(len(weights))
    return Mixture(states, shares / shares.sum())
