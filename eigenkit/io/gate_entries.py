"""What a result file holds of a process, beside its Choi state.

The entry "process_qubits" marks the result as a process, and "gate_errors" has the fields of its
`GateErrors`. JSON has no tuples for keys, so the qubits (0, 1) are written as "0 1".
"""

from collections.abc import Mapping
from typing import Any

from ..results.gate_errors import GateErrors
from ..results.reconstruction import Reconstruction
from ..states import MixedState
from ..states.process import Process

_BY_PLACE = ("incoherent", "incoherent_intervals")  # whose keys are tuples of qubits


def stored_process(result: Reconstruction) -> dict[str, Any]:
    """The entries for the file's description. A state has none."""
    if result.process is None:
        return {}
    errors = dict(vars(result.gate_errors)) if result.gate_errors else {}
    for name in _BY_PLACE:
        if by_place := errors.get(name):
            errors[name] = {" ".join(map(str, qubits)): value for qubits, value in by_place.items()}
    return {"process_qubits": result.process.n_qubits, "gate_errors": errors or None}


def loaded_process(description: Mapping[str, Any], model: MixedState) -> dict[str, Any]:
    """The fields of a Reconstruction."""
    if "process_qubits" not in description:
        return {}
    errors = dict(description["gate_errors"] or {})
    for name, part in errors.items():
        if isinstance(part, dict):
            keys = [tuple(map(int, key.split())) if name in _BY_PLACE else key for key in part]
            values = (tuple(v) if isinstance(v, list) else float(v) for v in part.values())
            errors[name] = dict(zip(keys, values, strict=True))
    return {"process": Process(model), "gate_errors": GateErrors(**errors) if errors else None}
