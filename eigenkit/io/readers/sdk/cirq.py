"""Cirq's `Result`, and what `cirq.to_json` writes of it.

    {"cirq_type": ..., "params": {...}, "records": {"XZ": {"packed_digits": "4c", ...}}}

Each measurement key is a register, with its qubits in the order that `cirq.measure` was given. A
single key such as "XZ" names the basis, and the parameters of a sweep become tags.
"""

import math
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ....arrays import Array
from ....errors import InputError
from ..archive import array_of_bytes
from ..runs import Registers, Run, basis_in

NAME = "Cirq"
_NUMBER = re.compile(r"(?:(?<![^\W_])-)?\d+")  # q(-1) is negative, and qubit-1 is not


def recognises(source: Any) -> bool:
    if isinstance(source, Mapping):
        has_records = "records" in source or "measurements" in source
        return "cirq_type" in source and "params" in source and has_records
    return all(hasattr(type(source), name) for name in ("records", "params", "repetitions"))


def runs(source: Any, place: str) -> Iterator[Run]:
    if isinstance(source, Mapping):
        packed = source["records" if "records" in source else "measurements"]
        records = {key: _unpacked(value) for key, value in packed.items()}
        parameters = dict(source["params"]["param_dict"])
    else:
        records = source.records
        parameters = source.params.param_dict
    registers = {}
    for key, digits in records.items():
        if digits.ndim == 3 and digits.shape[1] != 1:
            raise InputError(f"{place}: the key {key!r} is measured {digits.shape[1]} times a shot")
        registers[str(key)] = digits.reshape(len(digits), digits.shape[-1])
    # Keys such as q(0), q(1), q(10) follow their numbers; other keys have no order.
    are_ordered = len({_NUMBER.sub("", key) for key in registers}) == 1
    keys = sorted(registers, key=lambda key: [int(n) for n in _NUMBER.findall(key)])
    yield Run(
        outcomes=Registers({key: registers[key] for key in keys}, are_ordered=are_ordered),
        basis=basis_in(None, keys[0]) if len(keys) == 1 and keys[0].isupper() else None,
        place=place,
        tags={str(name): str(value) for name, value in parameters.items()},
    )


def _unpacked(record: Mapping[str, Any]) -> Array:
    content = bytes.fromhex(record["packed_digits"])
    if not record["binary"]:
        return array_of_bytes(content)
    size = math.prod(map(int, record["shape"]))
    if not 0 <= 8 * len(content) - size < 8:
        raise ValueError(f"{len(content)} bytes do not make the shape {record['shape']}")
    return np.unpackbits(np.frombuffer(content, np.uint8))[:size].reshape(record["shape"])
