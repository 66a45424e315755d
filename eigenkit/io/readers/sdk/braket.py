"""Amazon Braket's result of a task or of a `ProgramSet`, and the JSON of each.

    {"measuredQubits": [1, 0], "measurements": [[0, 1], [1, 1]], "taskMetadata": {...}}

A column of the measurements belongs to an entry of the measured qubits, which need not ascend. A
program set also states the basis, by the angles through which it rotates each qubit.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ....data.bitstrings import BitOrder
from ....data.records import real_values
from ....errors import InputError
from ..runs import Registers, Run
from ..tags import tags_of

NAME = "Braket"
# A program set rotates each qubit by rz(theta), then rx(phi), for its observable. In quarter turns:
_EULER = "_OBSERVABLE_"
_LETTERS = {(0, 0): "Z", (1, 1): "X", (0, 1): "Y"}


def recognises(source: Any) -> bool:
    if isinstance(source, Mapping):
        return "measuredQubits" in source or "braketSchemaHeader" in source
    kinds = ("ProgramSetQuantumTaskResult", "CompositeEntry", "MeasuredEntry")
    is_task = hasattr(source, "measured_qubits") and hasattr(source, "measurement_counts")
    return is_task or type(source).__name__ in kinds


def runs(source: Any, place: str) -> Iterator[Run]:
    if isinstance(source, Mapping) and "programResults" in source:
        yield from _saved_program_set(source, place)
    elif isinstance(source, Mapping):
        action = (source.get("additionalMetadata") or {}).get("action") or {}
        yield _saved_run(source, action.get("inputs"), source.get("taskMetadata") or {}, place)
    elif hasattr(source, "entries"):
        for number, entry in enumerate(source.entries):
            is_program = hasattr(entry, "entries")
            yield from runs(entry, f"{place}, program {number}" if is_program else place)
    elif hasattr(source, "task_metadata"):
        inputs = getattr(getattr(source.additional_metadata, "action", None), "inputs", None)
        device = getattr(source.task_metadata, "deviceId", None)
        yield _run(source.measured_qubits, source.measurements, None, inputs, device, place)
    elif hasattr(source, "measurements"):
        yield _run(source.measured_qubits, source.measurements, None, source.inputs, None, place)
    else:
        raise InputError(f"{place} failed: {source!r:.200}")


def _saved_program_set(source: Mapping[str, Any], place: str) -> Iterator[Run]:
    programs = source["programResults"]
    executables = sum(len(program["executableResults"]) for program in programs)
    shots = source["taskMetadata"]["requestedShots"] // executables
    for number, program in enumerate(programs):
        for entry in program["executableResults"]:
            swept = program["source"].get("inputs") or {}
            inputs = {name: values[entry["inputsIndex"]] for name, values in swept.items()}
            yield _saved_run(entry, inputs, {"shots": shots}, f"{place}, program {number}")


def _saved_run(entry: Mapping[str, Any], inputs: Any, task: Mapping[str, Any], place: str) -> Run:
    qubits = entry.get("measuredQubits")
    shots = entry.get("measurements")
    counts = None
    shares = entry.get("measurementProbabilities")
    if not shots and shares:
        shots = BitOrder().of_keys(list(shares.keys()), len(qubits or ()), lambda _: place)
        counts = (real_values(list(shares.values()), lambda _: place) * task["shots"]).round(6)
    return _run(qubits, shots, counts, inputs, task.get("deviceId"), place)


def _run(qubits: Any, shots: Any, counts: Any, inputs: Any, device: Any, place: str) -> Run:
    if shots is None or not qubits:
        raise InputError(f"{place} has no measurements; run the task with shots above 0")
    bits = np.asarray(shots).astype(np.int64)  # the local simulator writes them as text
    if bits.ndim != 2 or bits.shape[1] != len(qubits):
        raise InputError(f"{place}: the measurements do not match the {len(qubits)} qubits")
    inputs = inputs or {}
    parameters = {name: value for name, value in inputs.items() if not name.startswith(_EULER)}
    has_angles = len(parameters) < len(inputs)
    return Run(
        outcomes=Registers({"measurements": bits[:, np.argsort(qubits)]}, counts),
        basis=_basis_of_angles(inputs, qubits) if has_angles else None,
        place=place,
        tags=tags_of({**parameters, "device": device, "measured_qubits": sorted(qubits)}),
    )


def _basis_of_angles(inputs: Mapping[str, Any], qubits: Any) -> str | None:
    """With the qubits in rising order. None unless each is rotated into X, Y or Z."""
    angles = [[inputs.get(f"{_EULER}{a}_{q}", 0) for a in ("THETA", "PHI")] for q in qubits]
    quarter_turns = np.round(np.divide(angles, np.pi / 2), 6)[np.argsort(qubits)]
    letters = [_LETTERS.get(tuple(pair), "") for pair in quarter_turns]
    return "".join(letters) if all(letters) else None
