"""Running one method on one data set, whether it is a backend or a baseline."""

from dataclasses import replace
from typing import TypeVar, cast

import numpy as np

from ..arrays import Array
from ..data.measurements import Measurements
from ..data.ordering import Order, arranged
from ..engine.criterion import count_parameters
from ..engine.outcome import Outcome, blamed_on
from ..engine.paper import PaperScheme
from ..engine.refined import RefinedScheme
from ..errors import BackendError, InputError, unknown
from ..kernels.runtime import single_threaded_blas
from ..plugin.contracts import Baseline, Method, PureStateEstimator, StateEstimate
from ..states import Mixture
from ..states.conversion import with_numbers
from ..states.purified import PurifiedState
from ..states.reordered import checked_order, inverse, renumbered
from .gate_fit import as_process, checked_choi_data
from .reconstruction import Reconstruction

T = TypeVar("T")
Scheme = RefinedScheme | PaperScheme
SCHEMES: dict[str, type[Scheme]] = {"refined": RefinedScheme, "paper": PaperScheme}

# A baseline has no test of its own for a rank; by default it reports what lies above this.
_BASELINE_LEAST_EIGENVALUE = 1e-6
# A chain has full rank, and each eigenpair is a search: by default, the few over 1%.
_CHAIN_RANK = 4
_NOTABLE = 0.01


def resolve_scheme(scheme: str | Scheme) -> Scheme:
    if isinstance(scheme, Scheme):
        return scheme
    if not isinstance(scheme, str) or scheme not in SCHEMES:
        raise unknown("scheme", scheme, SCHEMES)
    return SCHEMES[scheme]()


def fit(
    data: Measurements, method: Method, rank: int | None, scheme: Scheme, seed: int | None
) -> Reconstruction:
    """The point estimate. Caveats are recorded in the result, not raised."""
    if data.is_process:
        return as_process(fit(checked_choi_data(data, method), method, rank, scheme, seed))
    method.check(data)
    with single_threaded_blas():
        method, order = method.arranged_for(data)
    if order is None:
        return _fit(data, method, rank, scheme, seed)
    order = checked_order(order, data.n_qubits)
    chain = _fit(arranged(data, order)[0], method, rank, scheme, seed)
    return replace(
        chain,
        eigenstates=tuple(renumbered(state, order) for state in chain.eigenstates),
        model=cast(Mixture, with_numbers(chain.model, order)),
        correlated_errors=with_letters_moved(chain.correlated_errors, order),
        details=chain.details | {"order": list(order)},
        fitted=None,
        along_chain=chain,
    )


def with_letters_moved(by_string: dict[str, T] | None, order: Order) -> dict[str, T] | None:
    """From strings along the chain to strings in the user's order."""
    places = inverse(order)
    return by_string and {"".join(s[k] for k in places): own for s, own in by_string.items()}


def _fit(
    data: Measurements, method: Method, rank: int | None, scheme: Scheme, seed: int | None
) -> Reconstruction:
    rng = np.random.default_rng(seed)
    if isinstance(method, Baseline):
        outcome = _estimate(method, data, rank, rng)
        n_parameters = _count_parameters(outcome.model)
    else:
        assert isinstance(method, PureStateEstimator)
        with single_threaded_blas(), blamed_on(method):
            outcome = scheme.run(method, data, rank, rng)
            caveats = method.caveats(fitted := outcome.fitted or outcome.model, data)
        outcome = replace(outcome, warnings=(*outcome.warnings, *caveats))
        n_parameters = count_parameters(method, fitted)
    return Reconstruction(
        **vars(outcome),
        method=method.name,
        scheme=None if isinstance(method, Baseline) else scheme.name,
        seed=None if seed is None else int(seed),
        n_parameters=n_parameters,
    )


def estimated_state(
    baseline: Baseline, data: Measurements, rng: np.random.Generator, start: Array | None = None
) -> tuple[StateEstimate, Mixture]:
    """What a baseline returns, checked, or an error that names it."""
    returned = baseline.estimate(data, rng, *(() if start is None else (start,)))
    estimate = returned if isinstance(returned, StateEstimate) else StateEstimate(returned)
    try:
        if isinstance(estimate.density_matrix, PurifiedState):
            estimate.density_matrix.require_qubits_of(data)
            return estimate, cast(Mixture, estimate.density_matrix)  # as every metric takes it
        model = Mixture.from_matrix(estimate.density_matrix)
        model.states[0].require_qubits(data.n_qubits, "the data set")
    except InputError as error:
        raise BackendError(f"{baseline.name} returned no physical state: {error}") from None
    return estimate, model


def _count_parameters(model: Mixture | PurifiedState) -> int:
    if isinstance(model, PurifiedState):
        return model.n_parameters
    return 2 * 2**model.n_qubits * len(model) - len(model) ** 2 - 1


def _estimate(
    baseline: Baseline, data: Measurements, rank: int | None, rng: np.random.Generator
) -> Outcome:
    estimate, model = estimated_state(baseline, data, rng)
    if isinstance(model, Mixture):
        values = model.weights
        states = model.states
        least = _BASELINE_LEAST_EIGENVALUE
    else:
        with single_threaded_blas():
            values, states = model.spectrum(rank or _CHAIN_RANK)
        least = _BASELINE_LEAST_EIGENVALUE if rank else _NOTABLE
    available = max(1, int((values > least).sum()))
    count = min(rank or available, available)
    stop_reason = f"{estimate.solver} ended as {estimate.status!r}"
    warnings = list(estimate.warnings)
    if not estimate.converged:
        warnings.append(f"{baseline.name} did not converge: {stop_reason}")
    if rank and count < rank:
        warnings.append(
            f"{count} of the {rank} eigenpairs asked for are reported: the estimate has no more"
        )
    solver = {
        "solver": estimate.solver,
        "status": estimate.status,
        "iterations": int(estimate.iterations),
    }
    return Outcome(
        values[:count],
        states[:count],
        model,
        (),
        stop_reason,
        bool(estimate.converged),
        tuple(warnings),
        solver | estimate.details,
    )
