"""A finished fit against another target, without its data."""

import re
import warnings
from dataclasses import replace
from typing import Any

from ..data.choi import MATRIX_GATE_QUBITS
from ..diagnostics import gate_design
from ..errors import EigenkitWarning
from ..io.gate_targets import resolve_choi_state
from ..io.targets import resolve_target
from ..results.diagnosis import convention_hints, diagnose, split_infidelity, with_open_split
from ..results.fitted_target import FittedTarget
from ..results.reconstruction import Reconstruction
from ..uncertainty.gates import errors_of, errors_with_intervals
from ..uncertainty.target_noise import with_target_noise

_OF_A_TARGET = re.compile(r"\btarget\b|fix the fidelity")


def with_target(result: Reconstruction, target: Any) -> Reconstruction:
    """Its intervals come from the refits that the result holds, as those of `estimate` do."""
    if process := result.process:
        state: Any = resolve_choi_state(target, process.n_qubits)
        hints = gate_design.convention_hints(process, state)
    else:
        state = resolve_target(target, result.n_qubits)
        hints = convention_hints(result.whole_state(), state)
    earlier = [
        f"of the fit's own target, not this one: {text}"
        if result.diagnosis and _OF_A_TARGET.search(text)
        else text
        for text in result.warnings
    ]
    result = replace(result, target=state, target_noise=None, diagnosis=diagnose(result, state))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", EigenkitWarning)
        found = result.estimate(split_infidelity, state, within=(0, 1))
    if doubt := result.uncertainty:
        spans: Any = [None] * 3
        if found.low is not None:
            spans = list(zip(found.low.tolist(), found.high.tolist(), strict=True))
        doubt = replace(doubt, fidelity=spans[0], incoherent=spans[1], coherent=spans[2])
    said = (*earlier, *hints, *(str(warning.message) for warning in caught))
    result = replace(result, uncertainty=doubt, warnings=tuple(dict.fromkeys(said)))
    result = with_open_split(result)
    if process:
        result = replace(result, gate_errors=errors_of(result))
        if result.refits and process.n_qubits <= MATRIX_GATE_QUBITS:
            result = replace(result, gate_errors=errors_with_intervals(result))
    if isinstance(state, FittedTarget):
        result, more = with_target_noise(result, state)
        result = replace(result, warnings=(*result.warnings, *more))
    return result
