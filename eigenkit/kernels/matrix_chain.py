"""Products of real matrices, one picked from each site's table for each record, and the gradient.

This is how a mixed chain gives the probability of a shot. A product starts from, and ends in,
entry 0. Records go through in batches, sorted at each site by their pick, so that a matrix is
fetched once for all the records that use it.
"""

from collections.abc import Callable
from functools import cached_property
from itertools import product
from math import gcd
from typing import Any

import numpy as np

from ..arrays import Array
from . import narrow_chain
from .compiling import inlined, kernel
from .runtime import run_shares, shares
from .simd import aligned, load_like, spread, store

_BATCH = 2048
# Matrices up to this size get a kernel of their own, with every loop unrolled.
_MOST_FIXED = 16
#: Takes a range of batches, then `seeds` and `out` as `_sweep` does.
_Sweep = Callable[[int, int, Array, Array], None]


def padded_size(size: int) -> int:
    """What matrices of this size must be padded to. Whole lanes are quicker than fewer entries."""
    return max(1 << (size - 1).bit_length(), 4) if size <= _MOST_FIXED else size + -size % 8


@inlined
def _times(
    vectors: Array, at: int, table: Array, first: int, shape: Any, to: int, lanes: Any
) -> None:
    """The vector at `at` times the matrix at `first`, written at `to`."""
    rows, columns, stride = shape
    for column in range(0, columns, len(lanes)):
        even = odd = spread(0, load_like(table, 0, lanes))
        for row in range(0, rows, 4):
            place, i = first + row * stride + column, np.uint64(at + row)
            even = even + vectors[i] * load_like(table, place, lanes)
            odd = odd + vectors[i + np.uint64(1)] * load_like(table, place + stride, lanes)
            even = even + vectors[i + np.uint64(2)] * load_like(table, place + 2 * stride, lanes)
            odd = odd + vectors[i + np.uint64(3)] * load_like(table, place + 3 * stride, lanes)
        store(vectors, to + column, even + odd)


@inlined
def _add_outer(
    edges: Array, left: int, right: int, slots: Array, stride: int, out: Array, at: int, lanes: Any
) -> None:
    """Four rows of the sum, over the records in `slots`, of left (x) right."""
    a, b = load_like(out, at, lanes), load_like(out, at + stride, lanes)
    c, d = load_like(out, at + 2 * stride, lanes), load_like(out, at + 3 * stride, lanes)
    for slot in slots:
        slope, i = load_like(edges, right + slot * stride, lanes), np.uint64(left + slot * stride)
        a, b = a + edges[i] * slope, b + edges[i + np.uint64(1)] * slope
        c, d = c + edges[i + np.uint64(2)] * slope, d + edges[i + np.uint64(3)] * slope
    store(out, at, a)
    store(out, at + stride, b)
    store(out, at + 2 * stride, c)
    store(out, at + 3 * stride, d)


@kernel
def _sweep(
    table: Array,
    flipped: Array,
    sizes: Array,
    picks: Array,
    slots: Array,
    start: int,
    stop: int,
    seeds: Array,
    out: Array,
    lanes: Any,
    fixed: Any,
) -> None:
    """Without seeds, out[record] = its product. With them, out += seed * its derivative.

    The lengths of two tuples are constants to the compiler: that of `lanes` is how many columns
    go at a time, and that of `fixed` the size of the matrices, or zero for any.
    """
    sites, choices, stride = len(table), table.shape[1], len(fixed) or table.shape[2]
    level, levels = _BATCH * stride, sites + 1 if len(seeds) else 2
    edges = aligned(levels * level + level, table)
    for first in range(start * _BATCH, stop * _BATCH, _BATCH):
        count = min(_BATCH, picks.shape[1] - first)
        edges[:level] = 0
        edges[:level:stride] = 1.0
        for site in range(sites - (len(seeds) > 0)):
            own, places = picks[site, first:], slots[site, first:]
            rows, columns = len(fixed) or sizes[site], len(fixed) or sizes[site + 1]
            here, there = site % levels * level, (site + 1) % levels * level
            for j in range(np.uint64(count)):
                matrix, at = (site * choices + own[j]) * stride * stride, places[j] * stride
                _times(edges, here + at, table, matrix, (rows, columns, stride), there + at, lanes)
        if not len(seeds):
            for j in range(count):
                out[first + j] = edges[sites % 2 * level + j * stride]
            continue
        here, there = sites * level, (sites + 1) * level
        edges[here:there] = 0
        for j in range(count):
            edges[here + j * stride] = seeds[first + j]
        for site in range(sites - 1, -1, -1):
            own, places = picks[site, first:], slots[site, first:]
            rows, columns = len(fixed) or sizes[site], len(fixed) or sizes[site + 1]
            begin = np.int64(0)
            for j in range(np.uint64(count)):
                matrix, at = (site * choices + own[j]) * stride * stride, places[j] * stride
                _times(
                    edges, here + at, flipped, matrix, (columns, rows, stride), there + at, lanes
                )
                end = np.int64(j) + 1
                if end == count or own[end] != own[j]:
                    for row in range(0, rows, 4):
                        for column in range(0, columns, len(lanes)):
                            left, at = site * level + row, matrix + row * stride + column
                            run = places[begin:end]
                            _add_outer(edges, left, here + column, run, stride, out, at, lanes)
                    begin = end
            here, there = there, here


class Paths:
    """Each record's pick at each site, from a (sites, records) array."""

    def __init__(self, picks: Array) -> None:
        self._picks = picks.astype(np.min_scalar_type(picks.max()))  # which NumPy sorts by radix
        self._places: dict[int, Array] = {}

    @cached_property
    def _sorted(self) -> tuple[Array, Array]:
        picks, slots = np.empty(self._picks.shape, np.int32), np.empty(self._picks.shape, np.int16)
        for first in range(0, len(picks[0]), _BATCH):
            batch = np.s_[:, first : first + _BATCH]
            slots[batch] = order = np.argsort(self._picks[batch], kind="stable")
            picks[batch] = np.take_along_axis(self._picks[batch], order, 1)
        return picks, slots

    def products(self, table: Array, sizes: Array) -> tuple[Array, Callable[[Array], Array]]:
        """(records,) products, and the map from a slope for each to the gradient by `table`.

        Args:
            table: (sites, choices, size, size) at a `padded_size`, zero beyond `sizes`. It sets
                the precision.
            sizes: (sites + 1,) how many rows each site's matrices use, and the last one's
                columns, in multiples of four.
        """
        table, count = _aligned_copy(table), self._picks.shape[1]
        is_narrow = table.dtype == np.float32 and table.shape[-1] == narrow_chain.SIZE
        forward, backward = self._narrow(table) if is_narrow else self._wide(table, sizes)
        work = count * float(sizes[:-1] @ sizes[1:])
        ranges, values = shares(-(-count // _BATCH), work, most=4), np.empty(count, table.dtype)
        run_shares(lambda a, b: forward(a, b, values[:0], values), ranges)

        def pullback(slope: Array) -> Array:
            seeds, sweep = np.array(slope, table.dtype), backward()

            def task(a: int, b: int) -> Array:
                gradient = aligned(table.size, values)
                gradient[:] = 0
                sweep(a, b, seeds, gradient)
                return gradient

            gradient, *rest = run_shares(task, ranges)
            for part in rest:
                gradient += part
            gradient = gradient.reshape(table.shape)
            return narrow_chain.alternated(gradient) if is_narrow else gradient

        return values, pullback

    def _wide(self, table: Array, sizes: Array) -> tuple[_Sweep, Callable[[], _Sweep]]:
        walk, fixed = (sizes, *self._sorted), (0,) * table.shape[-1]
        form = (0,) * gcd(len(fixed), 16), fixed if len(fixed) <= _MOST_FIXED else ()

        def sweep(flipped: Array) -> _Sweep:
            return lambda a, b, seeds, out: _sweep(table, flipped, *walk, a, b, seeds, out, *form)

        return sweep(table), lambda: sweep(_aligned_copy(table.swapaxes(2, 3)))

    def _narrow(self, table: Array) -> tuple[_Sweep, Callable[[], _Sweep]]:
        if (choices := table.shape[1]) not in self._places:
            self._places[choices] = narrow_chain.places(self._picks, choices)
        places, flat = self._places[choices], narrow_chain.alternated(table).ravel()

        def sweep(start: int, stop: int, seeds: Array, out: Array) -> None:
            own = slice(start * _BATCH, stop * _BATCH)
            narrow_chain.sweep(flat, places[own], seeds[own], out if len(seeds) else out[own])

        return sweep, lambda: sweep


def compile_all_sizes() -> None:
    """For a caller that times fits."""
    for size, dtype in product((4, 8, 16, 24, 32), (np.float32, np.float64)):
        table = np.ones((1, 1, size, size), dtype)
        Paths(np.zeros((1, 1), int)).products(table, np.array([4, 4]))


def _aligned_copy(array: Array) -> Array:
    copy = aligned(array.size, np.zeros(0, array.dtype)).reshape(array.shape)
    copy[...] = array
    return copy
