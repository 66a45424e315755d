"""What Qiskit's `RuntimeEncoder` and `ExperimentEncoder` write, without their decoders.

    {"__type__": "BitArray", "__value__": {"array": {...}, "num_bits": 2}}

The decoders import and call whatever class a file names. Here an object stays a mapping of its
fields, with its class under CLASS, and an array stays packed until it is asked for.
"""

import base64
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from ....arrays import Array
from ....errors import TooLargeError
from .. import limits
from ..archive import array_of_bytes
from ..source import parsing

CLASS = "__class__"


def is_encoded(source: Any) -> bool:
    return isinstance(source, Mapping) and "__type__" in source and "__value__" in source


def opened(source: Any) -> Any:
    """The fields of an encoded object; anything else as it is."""
    if not is_encoded(source):
        return source
    kind = source["__type__"]
    value = source["__value__"]
    if kind == "object":
        settings = value.get("settings") or {}
        fields = opened(settings)
        return {**fields, CLASS: value["class"]["__value__"]["name"]}
    return {**value, CLASS: kind} if isinstance(value, Mapping) else source


def class_of(source: Any) -> str:
    """The name of an object's class, encoded or not."""
    if not is_encoded(source):
        return type(source).__name__
    with parsing("encoded Qiskit object"):
        return str(opened(source).get(CLASS, source["__type__"]))


def part(source: Any, name: str, default: Any = None) -> Any:
    """An attribute of an object, or the same field of its encoded form."""
    source = opened(source)
    if isinstance(source, Mapping):
        return source.get(name, default)
    return getattr(source, name, default)


class Unpacker:
    """Unpacks the arrays of one input, within one limit for them all."""

    def __init__(self) -> None:
        self._left = limits.MAX_PAYLOAD_BYTES

    def array(self, source: Any) -> Array:
        if not is_encoded(source):
            return np.asarray(source)
        text = source["__value__"]
        is_compressed = True
        if is_encoded(text):
            packed = text["__value__"]
            text = packed["encoded"]
            is_compressed = packed["compressed"]
        content = base64.b64decode(text)
        if is_compressed:
            content = zlib.decompressobj().decompress(content, self._left + 1)
        self._left -= len(content)
        if self._left < 0:
            raise TooLargeError(
                f"the packed arrays unpack past the limit of {limits.MAX_PAYLOAD_BYTES:,} bytes"
            )
        return array_of_bytes(content)
