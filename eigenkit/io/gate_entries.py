"""What a result file holds of a process, beside its Choi state."""

from collections.abc import Mapping
from typing import Any

from ..results.gate_errors import GateErrors
from ..results.reconstruction import Reconstruction
from ..states import MixedState
from ..states.process import Process

_BY_PLACE = ("incoherent", "incoherent_intervals")


def stored_process(result: Reconstruction) -> dict[str, Any]:
    """Nothing for a state. In JSON the qubits (0, 1) are "0 1"."""
    if result.process is None:
        return {}
    errors = dict(vars(result.gate_errors)) if result.gate_errors else {}
    for name in _BY_PLACE if errors else ():
        errors[name] = errors[name] and {" ".join(map(str, k)): v for k, v in errors[name].items()}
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
