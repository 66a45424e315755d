"""NumPy's .npy and .npz files, read with no pickle and with sizes checked from their headers.

An .npy file is a header with the dtype and the shape, and then the bytes. An .npz file is a zip
archive of those. `numpy.load` would allocate whatever a damaged header declares.
"""

import io
import math
import zipfile
from typing import IO

import numpy as np
from numpy.lib import format as npy

from ...arrays import Array
from ...errors import InputError
from . import limits
from .source import PathLike, checked_file, naming, parsing


def read_npz(path: PathLike) -> dict[str, Array]:
    """Every array of an .npz file. Raises nothing but InputError."""
    with naming(path):
        file = checked_file(path, limits.MAX_UNPACKED_BYTES)
        with parsing(".npz file"), zipfile.ZipFile(file) as archive:
            arrays = {}
            for member in checked_members(archive, limits.MAX_UNPACKED_BYTES):
                if not member.filename.endswith(".npy"):
                    raise InputError(f"not an .npz file: it holds {member.filename!r}")
                name = member.filename.removesuffix(".npy")
                with archive.open(member) as stream:
                    arrays[name] = _read_array(stream, member.file_size, f"array {name!r}")
            return arrays


def read_npy(path: PathLike) -> Array:
    with naming(path):
        file = checked_file(path, limits.MAX_UNPACKED_BYTES)
        with parsing(".npy file"), open(file, "rb") as stream:
            return _read_array(stream, file.stat().st_size, "the array")


def array_of_bytes(content: bytes) -> Array:
    """An array that `numpy.save` wrote into another format."""
    return _read_array(io.BytesIO(content), len(content), "a packed array")


def checked_members(archive: zipfile.ZipFile, limit: int) -> list[zipfile.ZipInfo]:
    """zipfile never unpacks more than a member declares, so the declared sizes are binding."""
    members = archive.infolist()
    limits.require(len(members), limits.MAX_MEMBERS, "the archive is", "members")
    limits.require_bytes(sum(m.file_size for m in members), limit, "the unpacked content")
    if any(m.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for m in members):
        raise InputError("the archive is packed by a method other than deflate")
    return members


def text_entry(arrays: dict[str, Array], name: str) -> str | None:
    """The entry `name` if it is one piece of text."""
    entry = arrays.get(name)
    if entry is None or entry.size != 1 or entry.dtype.kind != "U":
        return None
    return str(entry.item())


def _read_array(stream: IO[bytes], available: int, what: str) -> Array:
    if npy.read_magic(stream) == (1, 0):
        shape, _, dtype = npy.read_array_header_1_0(stream)
    else:
        shape, _, dtype = npy.read_array_header_2_0(stream)
    if dtype.hasobject:
        raise InputError(
            f"{what} holds Python objects, and a pickle is never opened: "
            "save plain arrays of numbers or text"
        )
    declared = math.prod(max(size, 1) for size in shape) * max(dtype.itemsize, 1)
    limits.require_bytes(declared, limits.MAX_UNPACKED_BYTES, what)
    if math.prod(shape) * max(dtype.itemsize, 1) > available:
        raise InputError(f"{what} of shape {shape} is cut short")
    stream.seek(0)
    array = npy.read_array(stream, allow_pickle=False)
    if dtype.kind == "U" and array.size:
        points = np.frombuffer(array.tobytes(), dtype.str[0] + "u4")
        if points.max(initial=0) > 0x10FFFF:  # the last code point of Unicode
            raise InputError(f"{what} holds damaged text")
    return array
