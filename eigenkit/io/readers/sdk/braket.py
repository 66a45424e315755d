"""Amazon Braket's result of a task or of a `ProgramSet`, and the JSON of each.

A column of the measurements belongs to an entry of the measured qubits, which need not ascend.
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
# A program set turns each qubit by rz(theta), then rx(phi), for its observable. In quarter turns:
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
        executables = sum(len(program["executableResults"]) for program in source["programResults"])
        shots = source["taskMetadata"]["requestedShots"] // executables
        for number, program in enumerate(source["programResults"]):
            for entry in program["executableResults"]:
                inputs = program["source"].get("inputs") or {}
                own = {name: values[entry["inputsIndex"]] for name, values in inputs.items()}
                yield _saved_run(entry, own, {"shots": shots}, f"{place}, program {number}")
    elif isinstance(source, Mapping):
        inputs = ((source.get("additionalMetadata") or {}).get("action") or {}).get("inputs")
        yield _saved_run(source, inputs, source.get("taskMetadata") or {}, place)
    elif hasattr(source, "entries"):
        for number, entry in enumerate(source.entries):
            yield from runs(entry, place + f", program {number}" * hasattr(entry, "entries"))
    elif hasattr(source, "task_metadata"):
        inputs = getattr(getattr(source.additional_metadata, "action", None), "inputs", None)
        device = getattr(source.task_metadata, "deviceId", None)
        yield _run(source.measured_qubits, source.measurements, None, inputs, device, place)
    elif hasattr(source, "measurements"):
        yield _run(source.measured_qubits, source.measurements, None, source.inputs, None, place)
    else:
        raise InputError(f"{place} failed: {source!r:.200}")


def _saved_run(entry: Mapping[str, Any], inputs: Any, task: Mapping[str, Any], place: str) -> Run:
    qubits = entry.get("measuredQubits")
    shots = entry.get("measurements")
    counts = None
    if not shots and (shares := entry.get("measurementProbabilities")):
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
    basis = None
    own = {name: value for name, value in inputs.items() if not name.startswith(_EULER)}
    if len(own) < len(inputs):
        angles = [[inputs.get(f"{_EULER}{a}_{q}", 0) for a in ("THETA", "PHI")] for q in qubits]
        turns = np.round(np.divide(angles, np.pi / 2), 6)[np.argsort(qubits)]
        letters = [_LETTERS.get(tuple(pair), "") for pair in turns]
        basis = "".join(letters) if all(letters) else None
    return Run(
        outcomes=Registers({"measurements": bits[:, np.argsort(qubits)]}, counts),
        basis=basis,
        place=place,
        tags=tags_of({**own, "device": device, "measured_qubits": sorted(qubits)}),
    )
