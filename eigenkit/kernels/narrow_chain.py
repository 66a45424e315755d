"""The products of `matrix_chain` for 4 x 4 matrices in single precision, each as one set of lanes.

A vector is held four times over, along the rows or the columns of the lanes. A product with a
matrix changes the one form into the other, so every second matrix is stored transposed.
"""

from typing import Any

import numpy as np

from ..arrays import Array
from .compiling import inlined, kernel
from .simd import LANES, aligned, load, store, swapped

SIZE = 4
_BATCH = 8  # records, enough to hide the wait for each one's last product


@inlined
def _summed(lanes: Any, over_rows: bool) -> Any:
    if over_rows:
        lanes = lanes + swapped(lanes, 4)
        return lanes + swapped(lanes, 8)
    lanes = lanes + swapped(lanes, 1)
    return lanes + swapped(lanes, 2)


@kernel
def sweep(table: Array, picks: Array, seeds: Array, out: Array) -> None:
    """Without seeds, out[record] = its product. With them, out += seed * its derivative.

    `picks` is (records, sites), and gives each matrix's place in the flat `table`.
    """
    sites, level = picks.shape[1], LANES * _BATCH
    edges = aligned((sites + 1) * level, table)
    for i in range(level):
        edges[i] = i % LANES < SIZE
    for first in range(0, len(picks), _BATCH):
        own = picks[first : first + _BATCH]
        for site in range(sites - (len(seeds) > 0)):
            for j in range(len(own)):
                at = site * level + LANES * j
                product = load(edges, at) * load(table, own[j, site])
                store(edges, at + level, _summed(product, site % 2 == 0))
        last = sites * level
        if not len(seeds):
            for j in range(len(own)):
                out[first + j] = edges[last + LANES * j]
            continue
        for j in range(len(own)):
            for lane in range(LANES):
                is_first = lane % SIZE == 0 if sites % 2 else lane < SIZE
                edges[last + LANES * j + lane] = seeds[first + j] * is_first
        for site in range(sites - 1, -1, -1):
            for j in range(len(own)):
                matrix, right = own[j, site], load(edges, last + LANES * j)
                left = load(edges, site * level + LANES * j)
                store(out, matrix, load(out, matrix) + left * right)
                store(edges, last + LANES * j, _summed(load(table, matrix) * right, site % 2 == 1))


def alternated(table: Array) -> Array:
    """With every second site's matrices transposed, in place. It is its own inverse."""
    table[1::2] = table[1::2].swapaxes(2, 3).copy()
    return table


def places(picks: Array, choices: int) -> Array:
    """From (sites, records) picks."""
    firsts = choices * np.arange(len(picks), dtype=np.int32)
    return np.ascontiguousarray(LANES * (picks.T + firsts), np.int32)
