"""MATLAB's level 5 files (save -v6 and -v7): numbers, text, cells, and the fields of a struct.

After a header of 128 bytes the file is a row of elements, each a type, a size and that many bytes.
A variable is one element, perhaps compressed, that holds more: its flags, shape, name and values.

scipy.io.loadmat trusts the sizes and type codes in a file, so a damaged one can exhaust the
memory or crash the interpreter. Here each is checked against the bytes that are there.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ...arrays import Array
from . import limits
from .source import parsing

_DTYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8"}
_DTYPES |= {13: "u8", 16: "u1", 17: "u2", 18: "u4"}  # the last are UTF-8, UTF-16 and UTF-32
_COMPRESSED = 15
_CELL = 1
_STRUCT = 2
_CHAR = 4
_NUMERIC = range(6, 16)
_COMPLEX_FLAG = 0x800

Element = tuple[int, memoryview]


def read_mat(file: Path) -> dict[str, Any]:
    """The variables: arrays, a mapping for a struct, and a list of them for an array of structs."""
    content = memoryview(file.read_bytes())
    with parsing(".mat file"), np.errstate(all="ignore"):
        order = {b"IM": "<", b"MI": ">"}[bytes(content[126:128])]
        variables: dict[str, Any] = {}
        unpacked = 0
        for kind, body in _elements(content[128:], order):
            if kind == _COMPRESSED:
                body = _unpacked(body, order, unpacked)
            unpacked += len(body)
            variables.update(_variables(body, order, 0))
        return variables


def _unpacked(packed: memoryview, order: str, so_far: int) -> memoryview:
    size = struct.unpack(f"{order}II", zlib.decompressobj().decompress(packed, 8))[1]
    limits.require_bytes(so_far + size, limits.MAX_UNPACKED_BYTES, "the unpacked content")
    stream = zlib.decompressobj()
    content = stream.decompress(packed, size + 16)
    if not stream.eof:
        raise ValueError("a variable is cut short")
    return next(_elements(memoryview(content), order))[1]


def _elements(content: memoryview, order: str) -> Iterator[Element]:
    """The type and the bytes of each element. `order` is "<" or ">", as in `struct`."""
    at = 0
    while at < len(content):
        kind, size = struct.unpack_from(f"{order}II", content, at)
        if kind >> 16:  # up to four bytes are packed into the tag
            yield kind & 0xFFFF, content[at + 4 : at + 4 + min(kind >> 16, 4)]
            at += 8
            continue
        if not kind or at + 8 + size > len(content):
            raise ValueError("an element is cut short")
        yield kind, content[at + 8 : at + 8 + size]
        padding = 0 if kind == _COMPRESSED else -size % 8
        at += 8 + size + padding


def _variables(body: memoryview, order: str, depth: int) -> list[tuple[str, Any]]:
    """The named arrays in one matrix element: none if it is of a class that holds no data."""
    limits.require_depth(depth, "the file")
    if not body:
        return []
    parts = _elements(body, order)

    def numbers() -> Array:
        kind, raw = next(parts)
        return np.frombuffer(raw, order + _DTYPES[kind])

    flags = int(numbers()[0])
    kind = flags & 0xFF
    if kind not in (_CELL, _STRUCT, _CHAR, *_NUMERIC):
        return []
    shape = tuple(int(size) for size in numbers()[:32])
    name = numbers().tobytes().decode("latin-1")
    if math.prod(shape) == 0:
        return []
    if kind in _NUMERIC:
        values = numbers() + 1j * numbers() if flags & _COMPLEX_FLAG else numbers()
        return [(name, values.reshape(shape, order="F"))]
    if kind == _CHAR:
        text = text_rows(numbers(), shape)
        return [] if text is None else [(name, text)]
    if kind == _STRUCT:
        length = int(numbers()[0])
        packed = numbers().tobytes().decode("latin-1")
        fields = [packed[i : i + length].split("\0")[0] for i in range(0, len(packed), length)]
        members = (_variables(element, order, depth + 1) for _, element in parts)
        # The members come struct by struct, with one for each field.
        cells: list[Any] = [
            {field: value for field, member in zip(fields, row, strict=True) for _, value in member}
            for row in zip(*[members] * len(fields), strict=True)
        ]
    else:
        cells = [value for _, part in parts for _, value in _variables(part, order, depth + 1)]
    if cells and all(isinstance(cell, dict) for cell in cells):
        return [(name, cells[0] if len(cells) == 1 else list(map(_as_row, cells)))]
    array = stacked([cell for cell in cells if isinstance(cell, np.ndarray)], shape)
    return [] if array is None else [(name, array)]


def _as_row(fields: dict[str, Any]) -> dict[str, Any]:
    """As JSON would hold it, without the axes that MATLAB gives to everything."""
    return {k: v.squeeze().tolist() if isinstance(v, np.ndarray) else v for k, v in fields.items()}


def text_rows(letters: Array, shape: tuple[int, ...]) -> Array | None:
    """A char matrix as one string a row. None if it is not ASCII, and so a note and not data."""
    if len(letters) != math.prod(shape) or letters.max() > 127:
        return None
    rows = letters.astype(np.uint8).reshape(shape[0], -1, order="F")
    return np.array([row.tobytes().decode().rstrip() for row in rows])


def stacked(cells: list[Array], shape: tuple[int, ...]) -> Array | None:
    """A cell array as one array: its own axes, then those of a cell, less a vector's spare one."""
    forms = {(cell.shape, cell.dtype.kind == "U") for cell in cells}
    if len(cells) != math.prod(shape) or len(forms) != 1:
        return None
    place = np.arange(len(cells)).reshape(shape, order="F")
    if len(shape) == 2 and 1 in shape:
        place = place.ravel()
    return np.array([cell.squeeze() for cell in cells])[place]
