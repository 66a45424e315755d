"""The published algorithm: Melkani, Gneiting and Nori, Phys. Rev. A 102, 022412 (2020).

It takes one eigenpair at a time from P, the table of the probability of every outcome:

1. Fit a pure state to P, with a penalty on its overlap with the earlier eigenstates. Call its
   probabilities Q.
2. Estimate its share s of P, as min(P / Q) or as 1 - max|P - Q|.
3. Deflate: P becomes (P - s Q) / (1 - s).

The eigenvalue is s times what the earlier eigenvalues leave of 1. A step is kept only if it
improves the likelihood of the normalised mixture of the eigenstates so far.
"""

import numbers
from dataclasses import dataclass, field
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


@dataclass
class _Extraction:
    """The eigenpairs so far, in the order that they were found, and the steps that gave them."""

    stop_reason: str
    states: list[PureState] = field(default_factory=list)
    weights: list[float] = field(default_factory=list)
    steps: list[Step] = field(default_factory=list)
    has_rule_failed: bool = False


@dataclass(frozen=True)
class PaperScheme:
    """Fit a pure state, estimate its eigenvalue, subtract its statistics, and repeat.

    Choose it to study the published method. On sampled counts its eigenvalues fail.

    Args:
        cost: "L1", "L1.5", "L2", "KL1" or "KL2", averaged over the settings.
        rule: "min-ratio" or "trace-distance", the paper's two eigenvalue estimates.
        penalty: the weight of the squared overlap with each earlier eigenstate.
        threshold: the minimum ratio skips outcomes with a model probability under this / 2**n.

    Raises:
        InputError: if `cost` or `rule` is unknown, if `penalty` is not a number from 0 to 1e6, or
            if `threshold` is not one from 0 to 1.

    Example:
        With exact probabilities, on the paper's mixture of Bell states:

        >>> import eigenkit as ek
        >>> from eigenkit import simulation
        >>> data = simulation.measure(simulation.bell_mixture(), simulation.all_bases(2), None)
        >>> result = ek.reconstruct(data, rank=2, scheme=ek.PaperScheme(cost="L2"))
        >>> result.eigenvalues.round(1).tolist()
        [0.9, 0.1]
    """

    cost: str = "L1.5"
    rule: str = "min-ratio"
    penalty: float = 1.0
    threshold: float = 0.01
    name: ClassVar[str] = "paper"

    def __post_init__(self) -> None:
        require_choice("cost", self.cost, COSTS)
        require_choice("eigenvalue rule", self.rule, RULES)
        _require_number("penalty", self.penalty, most=1e6)
        _require_number("threshold", self.threshold, most=1)

    def run(
        self,
        backend: PureStateEstimator,
        data: Measurements,
        rank: int | None,
        rng: np.random.Generator,
    ) -> Outcome:
        """Extract the leading eigenpairs. `reconstruct` calls this.

        Args:
            backend: the method that fits each pure state.
            data: the measurements, which must be of complete settings.
            rank: the most eigenpairs to extract. None takes the backend's own limit.
            rng: the source of all randomness.

        Returns:
            The eigenpairs, their normalised mixture, the steps, and any warnings.

        Raises:
            InputError: if the data record only some of the outcomes.
            TooLargeError: if the table of every outcome of every setting is too large.
            BackendError: if the backend returns something that is not a state of these qubits.
        """
        limit = min(rank or backend.max_components, 2**data.n_qubits)
        found = self._extract(backend, _every_outcome(data), limit, rng)
        count = len(found.states)

        warnings: list[Finding] = []
        if found.has_rule_failed:
            warnings.append(of_search.paper_rule_failed(reason=found.stop_reason))
        if rank and count < rank:
            warnings.append(
                of_search.fewer_eigenpairs(reported=count, asked=rank, reason=found.stop_reason)
            )
        if not data.exact and found.weights[0] > _NOTHING:
            warnings.append(of_search.paper_rule_biased())

        weights = np.array(found.weights)
        order = np.argsort(-weights, kind="stable")
        return Outcome(
            eigenvalues=weights[order],
            eigenstates=tuple(found.states[k] for k in order),
            model=_normalised(found.states, found.weights),
            steps=tuple(found.steps),
            stop_reason=found.stop_reason,
            converged=True,
            warnings=tuple(warnings),
            details={"log_likelihood": found.steps[count - 1].log_likelihood},
        )

    def _extract(
        self, backend: PureStateEstimator, grid: Measurements, limit: int, rng: np.random.Generator
    ) -> _Extraction:
        """Up to `limit` eigenpairs, from data that have a record for every outcome."""
        likelihood = Likelihood(grid)
        statistics = grid.frequencies().ravel()
        is_exhausted = np.zeros(len(statistics), bool)
        found = _Extraction(stop_reason=f"rank {limit} was reached")
        while len(found.states) < limit:
            problem = self._problem(grid, statistics, tuple(found.states), rng)
            fitted = checked_state(backend, backend.fit(problem), grid.n_qubits)
            state = _orthogonalised(fitted, found.states)
            if state is None:
                found.stop_reason = "the next state fitted lies in the span of the earlier ones"
                break
            probabilities = state.probabilities(grid)
            share = self._share(statistics, probabilities, is_exhausted, grid.n_qubits)
            weight = share * (1 - sum(found.weights))
            step = _add_if_likelier(found, state, weight, likelihood)

            if weight <= _NOTHING:
                found.stop_reason = f"the {self.rule} rule gave eigenvalue {step.components} as 0"
                found.has_rule_failed = True
                break
            if not step.kept:
                found.stop_reason = "the next eigenstate did not improve the likelihood"
                break
            if share > 1 - _NOTHING:
                found.stop_reason = "the eigenvalues account for the whole state"
                break
            statistics, is_emptied = _deflated(statistics, share * probabilities, grid.n_settings)
            is_exhausted |= is_emptied
        return found

    def _problem(
        self,
        grid: Measurements,
        statistics: Array,
        earlier: tuple[PureState, ...],
        rng: np.random.Generator,
    ) -> Problem:
        """The problem of the pure state nearest to these statistics, under the paper's cost."""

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

    def _share(self, statistics: Array, model: Array, is_exhausted: Array, n_qubits: int) -> float:
        """The fitted state's eigenvalue within what earlier steps left."""
        if self.rule == "trace-distance":
            return 1 - float(abs(statistics - model).max())
        # An outcome that an earlier step emptied would give every later state a ratio of 0.
        least_probability = max(self.threshold, _NOTHING) * 0.5**n_qubits
        is_usable = (model > least_probability) & ~is_exhausted
        if not is_usable.any():
            return 0.0
        ratios = statistics[is_usable] / model[is_usable]
        return min(1.0, float(ratios.min()))


def _require_number(name: str, value: object, most: float) -> None:
    if not isinstance(value, numbers.Real) or not 0 <= float(value) <= most:
        raise InputError(f"{name} must be a number from 0 to {most:g}, not {value!r}")


def _add_if_likelier(
    found: _Extraction, state: PureState, weight: float, likelihood: Likelihood
) -> Step:
    """Record a step, and keep its eigenpair if it is the first or improves the likelihood."""
    trial = _normalised([*found.states, state], [*found.weights, weight])
    loss, _ = likelihood(trial.probabilities(likelihood.data))
    is_kept = True
    if found.steps:
        is_kept = bool(weight > _NOTHING and -loss > found.steps[-1].log_likelihood)
    step = Step("add", len(trial), weight, -loss, is_kept)
    progress.info("eigenstate %d, weight %.4f", len(trial), weight)
    found.steps.append(step)
    if is_kept:
        found.states.append(state)
        found.weights.append(weight)
    return step


def _every_outcome(data: Measurements) -> Measurements:
    """The same data, with a record of zero counts for each outcome that was not seen."""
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
    """The statistics of what is left, normalised, and a mask of the outcomes now empty."""
    left = statistics - removed
    is_emptied = (left <= _NOTHING * removed) & (statistics > 0)
    # Skipped outcomes and the trace-distance rule can take more than there is.
    table = np.maximum(left, 0).reshape(n_settings, -1)
    totals = np.maximum(table.sum(1, keepdims=True), 1e-300)
    return (table / totals).ravel(), is_emptied


def _orthogonalised(state: PureState, earlier: list[PureState]) -> PureState | None:
    """Project out the small overlap that the penalty leaves with the earlier states (Gram-Schmidt).

    It is None if nothing is left of the state.
    """
    along = overlaps(earlier, [state])[:, 0]
    left = 1 - float(np.vdot(along, along).real)
    if left < 1e-6:
        return None
    return combine([*earlier, state], np.append(-along, 1) / np.sqrt(left))


def _normalised(states: list[PureState], weights: list[float]) -> Mixture:
    """The mixture with these weights scaled to sum to 1, or with equal ones if they are all 0."""
    shares = np.array(weights) if sum(weights) > 0 else np.ones(len(weights))
    return Mixture(states, shares / shares.sum())
