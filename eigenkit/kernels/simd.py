"""Several floats as one value, for loops that the compiler does not vectorise by itself.

They take +, -, * and /, with each other or with a number. LLVM fits them to any processor.
The other operations are described in `intrinsics`, which loads Numba.
"""

from functools import cache
from importlib import import_module

import numpy as np

from ..arrays import Array
from .compiling import Deferred, kernel

LANES = 16
_CACHE_LINE = 64


def _intrinsic(name: str) -> Deferred:
    return Deferred(lambda: getattr(import_module(".intrinsics", __package__), name))


load, load_like, store = map(_intrinsic, ("load", "load_like", "store"))
spread, swapped, total = map(_intrinsic, ("spread", "swapped", "total"))
at_least, binary_parts = map(_intrinsic, ("at_least", "binary_parts"))


@kernel
def aligned(size: int, like: Array) -> Array:
    """An empty array that starts on a cache line, since a load across two takes twice as long."""
    room = np.empty(size + LANES, like.dtype)
    first = (_CACHE_LINE - np.int64(room.ctypes.data) % _CACHE_LINE) % _CACHE_LINE // like.itemsize
    return room[first : first + size]


@cache
def passes(digits: int, base: int, held: int) -> Array:
    """(digit, first, stop) rows that take each digit once over all base**digits entries.

    They finish a block of `held` entries at a time, while it is in the cache.
    """
    rows = []
    for first in range(0, base**digits, held):
        for digit in range(digits):
            span = max(base ** (digits - digit), min(held, base**digits))
            if first % span == 0:
                rows.append((digit, first, first + span))
    return np.array(rows, np.int64).reshape(-1, 3)
