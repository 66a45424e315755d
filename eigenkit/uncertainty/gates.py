"""Judging a fitted process: its diagnosis, its intervals and its warnings."""

import warnings
from dataclasses import replace
from typing import Any, cast

import numpy as np

from .. import metrics
from ..arrays import Array
from ..data.choi import MATRIX_GATE_QUBITS, choi_data
from ..data.measurements import Measurements
from ..diagnostics.gate_design import convention_hints, undetermined
from ..diagnostics.misfit import missed_correlations, with_fit_test
from ..errors import EigenkitWarning
from ..plugin.contracts import Method
from ..progress_bars import progress_bar
from ..results import gate_errors
from ..results.diagnosis import diagnose
from ..results.fitting import Scheme
from ..results.gate_errors import GateErrors
from ..results.reconstruction import Reconstruction
from ..results.refits import Refits
from ..results.uncertainty import Uncertainty
from ..states import Mixture
from ..states.process import Process
from .assessment import assess
from .caveats import caveats_of
from .estimates import estimate

_MOST_ROTATIONS = 8


def judged(
    result: Reconstruction,
    data: Measurements,
    method: Method,
    scheme: Scheme,
    confidence: float | None,
    resamples: int | None,
) -> Reconstruction:
    process = cast(Process, result.process)
    target = result.target
    caveats = [*undetermined(data, result.n_parameters), *result.warnings]
    if data.n_qubits > MATRIX_GATE_QUBITS:
        missed = missed_correlations(process.state, choi_data(data))
        caveats += [
            f"{text}. That string's qubits 2q and 2q + 1 are q in and out" for text in missed
        ]
    if target is not None:
        result = replace(result, diagnosis=diagnose(result, target))
        caveats += convention_hints(process, target)
    result = replace(result, gate_errors=errors_of(result))
    if confidence is not None:
        with progress_bar("checking the fit"):
            doubt, refits = assess_process(
                result, data, method, scheme, target, float(confidence), resamples
            )
        result = replace(result, uncertainty=doubt, refits=refits)
        caveats += caveats_of(doubt)
        if refits and data.n_qubits <= MATRIX_GATE_QUBITS:
            result = replace(result, gate_errors=errors_with_intervals(result))
    if result.uncertainty is None or result.uncertainty.fit_test is None:
        result, misfit = with_fit_test(result, data)
        caveats += misfit
    return replace(result, warnings=tuple(map(_of_a_process, caveats)))


def assess_process(
    result: Reconstruction, data: Measurements, *options: Any
) -> tuple[Uncertainty, Refits | None]:
    """`assess`, with its options, for the data of a process."""
    doubt, refits = assess(result, choi_data(data), *options)
    if data.n_qubits > MATRIX_GATE_QUBITS:  # both would take a repeated preparation for a fault
        return replace(doubt, fit_test=None, overdispersion=None), refits
    own = len((result.fitted or result.model).states)
    return replace(doubt, components=(min(own, doubt.components[1]), doubt.components[1])), refits


def errors_of(result: Reconstruction) -> GateErrors:
    process = cast(Process, result.process)
    leading = result.eigenstates[0]
    target = result.target
    n = process.n_qubits
    angles = {}
    found = result.diagnosis
    if target is not None and metrics.purity(target) > 1 - 1e-6:
        is_meaningful = gate_errors.is_near_unitary(leading)
        angles = gate_errors.rotations(leading, target.states[0]) if is_meaningful else {}
    else:
        found = None  # between two noisy processes, the average does not follow from the fidelity
    chances, rest = gate_errors.incoherent_errors(process, leading)
    return GateErrors(
        average_fidelity=None if found is None else gate_errors.average_fidelity(found.fidelity, n),
        rotations=dict(sorted(angles.items(), key=lambda pair: -abs(pair[1]))[:_MOST_ROTATIONS]),
        incoherent=dict(zip(gate_errors.places(n), chances.tolist(), strict=True)),
        elsewhere=rest,
    )


def errors_with_intervals(result: Reconstruction) -> GateErrors:
    errors = cast(GateErrors, result.gate_errors)

    def figures(state: Mixture) -> Array:
        process = Process.nearest(state)
        leading = process.state.spectrum(1)[1][0]
        angles = {}
        if errors.rotations and result.target:
            angles = gate_errors.rotations(leading, result.target.states[0])
        chances = gate_errors.incoherent_errors(process, leading)[0]
        return np.append(chances, [angles[name] for name in errors.rotations])

    with warnings.catch_warnings():  # a failed fit test has a warning of its own
        warnings.simplefilter("ignore", EigenkitWarning)
        found = estimate(result, figures, (), {}, None, None)
    if found.low is None:
        return errors
    count = len(errors.incoherent)
    bounds = np.column_stack([found.low, found.high])
    bounds[:count] = bounds[:count].clip(0, 1)
    pairs: list[Any] = list(map(tuple, bounds.tolist()))
    return replace(
        errors,
        incoherent_intervals=dict(zip(errors.incoherent, pairs, strict=False)),
        rotation_intervals=dict(zip(errors.rotations, pairs[count:], strict=True)),
    )


def _of_a_process(caveat: str) -> str:
    """The checks are those of a state, and speak of one."""
    for old, new in {
        "no state explains": "no process explains",
        "the state reported": "the process reported",
        "the state that it reports": "the process that it reports",
        "wrongly labelled basis": "wrongly labelled preparation or basis, errors of preparation",
    }.items():
        caveat = caveat.replace(old, new)
    return caveat
