"""pytket's `BackendResult`, and its `to_dict()`.

    {"qubits": [...], "bits": [["c", [0]], ["c", [1]]], "shots": {"array": [[64], [192]], ...}}

A shot is packed into bytes, first bit first. The bits are put in the sorted order of `get_counts`.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ....data.records import real_values
from ....errors import InputError
from ..runs import Registers, Run

NAME = "pytket"


def recognises(source: Any) -> bool:
    if isinstance(source, Mapping):
        bits = source.get("bits")
        if not (isinstance(source.get("qubits"), list) and isinstance(bits, list)):
            return False
        return all(isinstance(bit, list) and isinstance(bit[0], str) for bit in bits[:1] if bit)
    return hasattr(source, "get_bitlist") and hasattr(source, "to_dict")


def runs(source: Any, place: str) -> Iterator[Run]:
    result = source if isinstance(source, Mapping) else source.to_dict()
    counts = None
    names = [(str(register), tuple(index)) for register, index in result["bits"]]
    if "shots" in result:
        packed = result["shots"]["array"]
    elif "counts" in result:
        packed = [entry["outcome"]["array"][0] for entry in result["counts"]]
        counts = real_values([entry["count"] for entry in result["counts"]], lambda _: place)
    else:
        raise InputError(f"{place} has neither shots nor counts; run the circuit with n_shots")
    rows = np.array(packed, np.uint8).reshape(len(packed), (len(names) + 7) // 8)
    bits = np.unpackbits(rows, axis=1)
    if not isinstance(source, Mapping):  # only this applies the result's post-processing circuit
        seen = source.get_counts(source.get_bitlist())
        bits = np.array(list(seen), np.uint8)
        counts = np.array(list(seen.values()), float)
    columns: dict[str, list[int]] = {}
    for column in sorted(range(len(names)), key=names.__getitem__):
        columns.setdefault(names[column][0], []).append(column)
    registers = {register: bits[:, chosen] for register, chosen in columns.items()}
    yield Run(outcomes=Registers(registers, counts), place=place)
