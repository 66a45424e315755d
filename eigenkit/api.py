"""The one call that most users need."""

import numbers
from dataclasses import replace
from typing import Any, cast

from .data.measurements import Measurements
from .diagnostics.bit_order import reversed_bits
from .diagnostics.misfit import missed_correlations, with_fit_test
from .errors import InputError, TooLargeError, require_whole, warn
from .kernels.runtime import single_threaded_blas
from .plugin.contracts import Method
from .plugin.registry import resolve_method
from .progress_bars import progress_bar
from .results.default_method import default_method, fit_by_default
from .results.diagnosis import with_open_split
from .results.fitted_target import FittedTarget
from .results.fitting import Scheme, fit, resolve_scheme
from .results.reconstruction import Reconstruction
from .uncertainty.alike_errors import misplaced_blame
from .uncertainty.design import too_noisy
from .uncertainty.rivals import doubts_about

_LEAST_RESAMPLES = 5
_MOST_RESAMPLES = 10_000


def reconstruct(
    data: Measurements,
    method: str | Method | None = None,
    rank: int | None = None,
    scheme: str | Scheme = "refined",
    seed: int | None = 0,
    *,
    confidence: float | None = None,
    target: Any = None,
    resamples: int | None = None,
) -> Reconstruction:
    """Extract the leading eigenvalues and eigenstates of the state behind `data`.

    Args:
        method: a registered name such as "dense", "rbm", "mps" or "mle", or a configured object.
            None takes "dense" or "mps", whichever the data support; `result.method` says which.
        rank: how many eigenpairs to report. None lets the data decide. When the data support
            fewer than were asked for, fewer come back, with the reason.
        scheme: "refined", "paper", or a configured scheme. Baselines have none and ignore it.
        seed: the same seed gives the same result.
        confidence: a level such as 0.95. Adds `eigenvalue_intervals` and `uncertainty`.
        target: the state that was meant: "w", "ghz", "bell", "cluster", a ket such as "01+-",
            a graph such as "graph:0-1,1-2", a file, a circuit or a state. For data with
            preparations it is a gate: a name such as "cx", a matrix, a file or a circuit.
            Another fit, or its file, stands for its whole state.
            Adds `diagnosis`; the fit itself never sees it.
        resamples: how many resampled data sets lie behind the intervals. None takes from 60 for
            small problems down to 10 for large ones. At most 10,000.

    Progress goes to the logger "eigenkit.progress", and to a bar in a terminal or a notebook.
    Caveats are raised as EigenkitWarning and kept in the result.
    """
    if not isinstance(data, Measurements):
        raise InputError(
            f"data must be Measurements, not {type(data).__name__}; "
            "use eigenkit.load or Measurements.from_counts"
        )
    if rank is not None:
        require_whole("rank", rank)
    if seed is not None:
        require_whole("seed", seed, least=0)
    check_uncertainty_options(confidence, resamples)
    is_named = method is not None
    method = resolve_method(default_method(data) if method is None else method)
    scheme = resolve_scheme(scheme)
    if confidence is not None:
        require_intervals(method)

    def fitted() -> Reconstruction:
        with progress_bar("fitting"):
            if is_named:
                return fit(data, cast(Method, method), rank, scheme, seed)
            return fit_by_default(data, rank, scheme, seed)

    if data.is_process:
        from .io.gate_targets import resolve_choi_state
        from .uncertainty.gates import judged

        target = None if target is None else resolve_choi_state(target, data.n_qubits)
        result = replace(fitted(), measured=data.summary, reading=data.reading, target=target)
        result = judged(result, data, method, scheme, confidence, resamples)
        return _finished(result, list(result.warnings))
    if target is not None:
        from .io.targets import resolve_target

        method.check(data)
        target = resolve_target(target, data.n_qubits)

    result = fitted()
    if not is_named:
        method = resolve_method(result.method)
    with single_threaded_blas():
        doubts = doubts_about(result, data)
        missed = missed_correlations(result.model, data)
        missed += misplaced_blame(result.model, result.qubit_errors)
    result = replace(result, measured=data.summary, reading=data.reading, target=target)
    result = replace(result, split_is_open=bool(doubts.warnings))
    caveats = [
        *reversed_bits(data),
        *doubts.warnings,
        *too_noisy(data),
        *result.warnings,
    ]
    caveats += missed
    if confidence is None:
        result, misfit = with_fit_test(result, data)
        caveats += misfit
    if target is not None:
        from .results.diagnosis import contradiction, convention_hints, diagnose
        from .uncertainty.direct_fidelity import direct_fidelity

        diagnosis = diagnose(result, target, direct_fidelity(target, data))
        result = replace(result, diagnosis=diagnosis)
        caveats += convention_hints(result.whole_state(), target) + contradiction(diagnosis)
    if confidence is not None:
        from .uncertainty.assessment import assess
        from .uncertainty.caveats import caveats_of

        with progress_bar("checking the fit"):
            uncertainty, refits = assess(
                result,
                data,
                method,
                scheme,
                target,
                float(confidence),
                resamples,
                others=doubts.rivals,
            )
        result = with_open_split(replace(result, uncertainty=uncertainty, refits=refits))
        if uncertainty.fit_test is None:
            result, misfit = with_fit_test(result, data)
            caveats += misfit
        caveats += caveats_of(uncertainty)
    return _finished(result, caveats)


def _finished(result: Reconstruction, caveats: list[str]) -> Reconstruction:
    raised = []
    if isinstance(target := result.target, FittedTarget):
        from .uncertainty.target_noise import with_target_noise

        result, more = with_target_noise(result, target)
        caveats = caveats + more
        raised = target.caveats
    for message in caveats:
        warn(message)
    return replace(result, warnings=(*raised, *caveats))


def require_intervals(method: Method) -> None:
    if not method.supports_intervals:
        raise InputError(
            f"{method.name} gives no intervals; fit without a confidence, or use the method 'mps' "
            "or 'dense' for them"
        )


def check_uncertainty_options(confidence: Any, resamples: int | None) -> None:
    if confidence is not None and not (
        isinstance(confidence, numbers.Real) and 0 < float(confidence) < 1
    ):
        raise InputError(f"confidence must lie between 0 and 1, such as 0.95, not {confidence!r}")
    if resamples is not None:
        require_whole("resamples", resamples, least=_LEAST_RESAMPLES)
        if resamples > _MOST_RESAMPLES:
            raise TooLargeError(
                f"{resamples:,} resamples are past the limit of {_MOST_RESAMPLES:,}; "
                "each is a whole fit, and a few hundred settle an interval"
            )
        if confidence is None:
            raise InputError("resamples serve only the intervals; give a confidence too")
