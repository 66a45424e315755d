"""The process that turns an HDF5 file into plain arrays, and prints how they are grouped.

    {"tree": {"bases": "array0", "run2": {"counts": "array1"}}}

The names are those in the .npz file that it writes. On a bad file it prints "error" in place of
"tree". Links and datasets that lead into other files are never followed.
"""

import json
import math
import sys
from typing import Any

import h5py
import numpy as np

from ...arrays import Array
from ...errors import InputError, TooLargeError
from . import limits
from .matlab import stacked, text_rows
from .source import parsing


def main(source: str, out: str, is_matlab: bool) -> dict[str, Any]:
    arrays: dict[str, Any] = {}

    def named(content: Any) -> Any:
        if isinstance(content, dict):
            return {str(name): named(part) for name, part in content.items() if part is not None}
        name = f"array{len(arrays)}"
        arrays[name] = content
        return name

    try:
        with parsing("HDF5 file"), h5py.File(source, "r", locking=False) as root:
            tree = named(_Reader(root, is_matlab).group(root, 0))
            np.savez(out, **arrays)
    except InputError as error:
        return {"error": str(error), "too_large": isinstance(error, TooLargeError)}
    return {"tree": tree}


class _Reader:
    """Walks the groups of one file, and counts its members and bytes against the limits."""

    def __init__(self, root: Any, is_matlab: bool) -> None:
        self._root = root
        self._is_matlab = is_matlab
        self._members = 0
        self._bytes = 0

    def group(self, group: Any, depth: int) -> dict[str, Any]:
        content: dict[str, Any] = {}
        for name in group:
            link = group.get(name, getlink=True)
            if isinstance(link, h5py.ExternalLink):
                raise InputError(f"{name!r} is a link to another file, which is not followed")
            # MATLAB keeps the contents of cells under #refs#.
            if isinstance(link, h5py.HardLink) and name[0] != "#":
                content[name] = self._member(group[name], depth + 1)
        if not self._is_matlab:
            content |= {name: _plain(np.asarray(value)) for name, value in group.attrs.items()}
        return {name: value for name, value in content.items() if value is not None}

    def _member(self, member: Any, depth: int) -> Any:
        self._members += 1
        limits.require_depth(depth, "the file")
        limits.require(self._members, limits.MAX_MEMBERS, "the file is", "members")
        if isinstance(member, h5py.Group):
            return self.group(member, depth)
        if not isinstance(member, h5py.Dataset) or not member.size:
            return None
        if member.is_virtual or member.external:
            raise InputError(f"{member.name} keeps its values in other files, which are not read")
        self._bytes += math.prod(member.chunks or (0,)) * member.dtype.itemsize // 64
        self._bytes += member.size * (64 if member.dtype.hasobject else member.dtype.itemsize)
        limits.require_bytes(self._bytes, limits.MAX_UNPACKED_BYTES, "the unpacked content")
        if member.nbytes > limits.MAX_INFLATION * member.id.get_storage_size() + 2**24:
            raise TooLargeError(
                f"{member.name} declares the shape {member.shape}, far more than the file holds"
            )
        array = np.asarray(member[()])
        return self._of_matlab(member, array.T, depth) if self._is_matlab else _plain(array)

    def _of_matlab(self, member: Any, array: Array, depth: int) -> Array | None:
        kind = member.attrs.get("MATLAB_class")
        if member.attrs.get("MATLAB_empty") or "MATLAB_object_decode" in member.attrs:
            return None
        if kind == b"char":
            return text_rows(array.ravel("F"), array.shape)
        if kind != b"cell" and not h5py.check_ref_dtype(member.dtype):  # a field of many structs
            return _plain(array)
        cells = [self._member(self._root[cell], depth + 1) for cell in array.ravel("F")]
        return stacked([cell for cell in cells if isinstance(cell, np.ndarray)], array.shape)


def _plain(array: Array) -> Any:
    """Numbers or text; a table of named fields as a mapping; None for anything else."""
    if array.dtype.names == ("real", "imag"):
        return array["real"] + 1j * array["imag"]
    if array.dtype.names:
        return {name: _plain(array[name]) for name in array.dtype.names}
    if array.dtype.kind in "OS":
        if not all(isinstance(cell, bytes | str) for cell in array.flat):
            return None
        texts = [c.decode(errors="replace") if isinstance(c, bytes) else c for c in array.flat]
        longest = max(map(len, texts), default=0)
        limits.require_bytes(4 * longest * len(texts), limits.MAX_UNPACKED_BYTES, "the text")
        array = np.array(texts, str).reshape(array.shape)
    return array if array.dtype.kind in "biufcU" else None


if __name__ == "__main__":
    print(json.dumps(main(sys.argv[1], sys.argv[2], sys.argv[3] == "True")))
