"""The stages of every analysis, each of which takes a `Case` a step further.

    fitted -> with_target -> with_intervals -> finished

`reconstruct` calls them in turn, and so does each run of a series. A study calls the same stages,
and times them one by one. `eigenkit show --target` takes a saved result up at `with_new_target`.
A further check needs no new stage, only a place in `diagnostics/checks.py`.

The fit and the intervals work on a state with its qubits in the method's order; see
`results/preparation.py`. The checks come last, in the user's numbering, since they name qubits.
"""

import warnings
from dataclasses import replace
from typing import Any

from ..data.measurements import Measurements
from ..diagnostics import checks
from ..diagnostics.case import Case
from ..errors import EigenkitWarning, InputError
from ..findings import collected, of_target
from ..io.gate_targets import resolve_choi_state
from ..io.targets import resolve_target
from ..kernels.runtime import single_threaded_blas
from ..plugin.contracts import Method
from ..plugin.registry import resolve_method
from ..progress_bars import progress_bar
from ..results.default_method import fit_by_default
from ..results.diagnosis import diagnose, split_infidelity, with_open_split
from ..results.fitted_target import FittedTarget
from ..results.fitting import Scheme, fit
from ..results.gate_errors import errors_of_gate
from ..results.preparation import Prepared
from ..results.reconstruction import Reconstruction
from ..results.refits import MOST_KEPT_BYTES
from ..states import Mixture
from ..uncertainty.assessment import Options, assess
from ..uncertainty.direct_fidelity import direct_fidelity
from ..uncertainty.gate_intervals import with_gate_intervals
from ..uncertainty.target_noise import with_target_noise


def target_state(target: Any, n_qubits: int, is_process: bool) -> Mixture:
    """What the user named, as a state; for a gate of `n_qubits`, as its Choi state."""
    if is_process:
        return resolve_choi_state(target, n_qubits)
    return resolve_target(target, n_qubits)


def require_intervals(method: Method) -> None:
    """Raise InputError for a method that cannot be refitted many times."""
    if not method.supports_intervals:
        raise InputError(
            f"{method.name} gives no intervals; fit without a confidence, or use the method 'mps' "
            "or 'dense' for them"
        )


def fitted(
    data: Measurements, method: Method | None, rank: int | None, scheme: Scheme, seed: int | None
) -> Case:
    """The point estimate. With no method, the data choose one."""
    with progress_bar("fitting"), collected() as raised:
        if method is None:
            result = fit_by_default(data, rank, scheme, seed)
            method = resolve_method(result.method)
        else:
            result = fit(data, method, rank, scheme, seed)
    result = replace(result, measured=data.summary, reading=data.reading)
    return Case(result, data, method, scheme, raised=(*data.origin.findings, *raised))


def with_target(case: Case, target: Mixture | None) -> Case:
    """With the diagnosis against the target, if there is one, and with a gate's errors."""
    # Settings that leave the state open cannot divide the infidelity into coherent and incoherent.
    result = replace(case.result, target=target, split_is_open=bool(case.doubts.findings))
    if target is not None:
        direct = direct_fidelity(target, case.state_data)
        result = replace(result, diagnosis=diagnose(result, target, direct))
    return case.with_result(_with_gate_errors(result))


def with_intervals(
    case: Case, confidence: float, resamples: int | None, most_bytes: int = MOST_KEPT_BYTES
) -> Case:
    """With bootstrap intervals, the full fit test and the model-free cross-checks.

    The refits are kept for later quantities, unless they take more than `most_bytes`.
    """
    require_intervals(case.method)
    options = Options(case.method, case.scheme, float(confidence), resamples, most_bytes)
    prepared = Prepared.as_for(case.result, case.data)
    with progress_bar("checking the fit"):
        found, refits = assess(case.result, prepared, case.doubts.rivals, options)
    found, refits = prepared.restored_intervals(found, refits, case.result)
    result = replace(case.result, uncertainty=found, refits=refits)
    return case.with_result(with_gate_intervals(with_open_split(result)))


def finished(case: Case) -> Reconstruction:
    """The result with the findings of every check, which the caller may raise as warnings.

    They are stored as `result.warnings`: a `Finding` is its own message.
    """
    case = case.with_result(_with_noise_of_target(case.result))
    with single_threaded_blas():
        findings = [finding for check in checks.CHECKS for finding in check(case)]
    details = dict(case.result.details)
    if (test := case.quick_fit_test) is not None:
        details["fit_test"] = {
            "p_value": test.p_value,
            "passed": test.passed,
            "at_fault": test.at_fault,
        }
    without_repeats = tuple(dict.fromkeys([*case.raised, *findings]))
    return replace(case.result, warnings=without_repeats, details=details)


def with_new_target(result: Reconstruction, target: Any) -> Reconstruction:
    """A finished fit against another target, without its data.

    Its intervals come from the refits that the result holds, as those of `estimate` do. There is no
    model-free fidelity, which would need the counts.
    """
    earlier = [
        of_target.earlier_target(finding=finding)
        if result.diagnosis and of_target.concerns_the_target(finding)
        else finding
        for finding in result.findings
    ]
    process = result.process
    n_qubits = process.n_qubits if process else result.n_qubits
    state = target_state(target, n_qubits, is_process=process is not None)
    result = replace(result, target=state, target_noise=None, diagnosis=diagnose(result, state))

    with collected() as of_intervals, warnings.catch_warnings():
        warnings.simplefilter("ignore", EigenkitWarning)  # the caller raises all the findings
        result = with_open_split(_with_diagnosis_intervals(result, state))
    result = _with_noise_of_target(with_gate_intervals(_with_gate_errors(result)))
    of_this_target = [finding for check in checks.OF_TARGET for finding in check(result)]
    findings = dict.fromkeys([*earlier, *of_intervals, *of_this_target])
    return replace(result, warnings=tuple(findings))


def _with_diagnosis_intervals(result: Reconstruction, target: Mixture) -> Reconstruction:
    if result.uncertainty is None:
        return result
    found = result.estimate(split_infidelity, target, within=(0, 1))
    intervals: list[Any] = [None, None, None]
    if found.low is not None:
        intervals = list(zip(found.low.tolist(), found.high.tolist(), strict=True))
    fidelity, incoherent, coherent = intervals
    uncertainty = replace(
        result.uncertainty, fidelity=fidelity, incoherent=incoherent, coherent=coherent
    )
    return replace(result, uncertainty=uncertainty)


def _with_gate_errors(result: Reconstruction) -> Reconstruction:
    if result.process is None:
        return result
    fidelity = result.diagnosis.fidelity if result.diagnosis else None
    errors = errors_of_gate(result.process, result.eigenstates[0], result.target, fidelity)
    return replace(result, gate_errors=errors)


def _with_noise_of_target(result: Reconstruction) -> Reconstruction:
    """A target that is itself a fit has shot noise, which widens the intervals."""
    if isinstance(result.target, FittedTarget):
        return with_target_noise(result, result.target)
    return result
