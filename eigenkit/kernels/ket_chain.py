"""A chain contracted with each record's product of bras, and the gradient of that.

An amplitude is prod_q (sum_s bra_q[s] A_q[s]). Its derivative by A_q[s] is bra_q[s] times the
outer product of the parts to the left and to the right.

Records go through in blocks of _LANES, real and imaginary parts apart, so that the inner loops
vectorise whatever the bond dimension. The cost is records x qubits x bond**2.
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy import uint64

from ..arrays import Array
from .compiling import inlined, inlined_sum, kernel
from .runtime import run_shares, shares

_LANES = 64


@inlined
def _row(index: int) -> uint64:
    """Where a row begins: _LANES real parts, then _LANES imaginary ones."""
    return uint64(2 * _LANES * index)


@inlined
def _add_scaled(out: Array, to: uint64, value: complex, source: Array, at: uint64) -> None:
    lanes = uint64(_LANES)
    for j in range(lanes):
        real, imag = source[at + j], source[at + lanes + j]
        out[to + j] += value.real * real - value.imag * imag
        out[to + lanes + j] += value.real * imag + value.imag * real


@inlined
def _add_product(out: Array, to: uint64, a: Array, i: uint64, b: Array, k: uint64) -> None:
    lanes = uint64(_LANES)
    for j in range(lanes):
        ar, ai, br, bi = a[i + j], a[i + lanes + j], b[k + j], b[k + lanes + j]
        out[to + j] += ar * br - ai * bi
        out[to + lanes + j] += ar * bi + ai * br


@inlined_sum
def _dot(a: Array, i: uint64, b: Array, k: uint64) -> complex:
    lanes, real, imag = uint64(_LANES), 0.0, 0.0
    for j in range(lanes):
        ar, ai, br, bi = a[i + j], a[i + lanes + j], b[k + j], b[k + lanes + j]
        real += ar * br - ai * bi
        imag += ar * bi + ai * br
    return complex(real, imag)


@inlined
def _clear(out: Array, rows: int) -> None:
    for j in range(_row(rows)):
        out[j] = 0.0


@kernel
def _sweep(
    tensors: Array,
    bonds: Array,
    table: Array,
    paths: Array,
    records: Array,
    seeds: Array,
    out: Array,
) -> None:
    """Without seeds, out[record] = its contraction. With them, out += seed * its derivative."""
    n, physical, widest = paths.shape[1], table.shape[1], bonds.max()
    backward = len(seeds) > 0
    held = n if backward else 1
    bras = np.zeros((held, 2 * _LANES * physical))
    inputs = np.zeros((held, 2 * _LANES * physical * widest))
    edge, spare = np.zeros(2 * _LANES * widest), np.zeros(2 * _LANES * physical * widest)
    for first in range(0, len(records), _LANES):
        block = records[first : first + _LANES]
        edge[:_LANES], edge[_LANES : 2 * _LANES] = 1.0, 0.0
        offset = 0
        for site in range(n):
            bra, joined = bras[site % held], inputs[site % held]
            left, right = bonds[site], bonds[site + 1]
            for s in range(physical):
                for lane in range(uint64(len(block))):
                    value = table[paths[block[lane], site], s]
                    bra[_row(s) + lane] = value.real
                    bra[_row(s) + uint64(_LANES) + lane] = value.imag
            _clear(joined, left * physical)
            for a in range(left):
                for s in range(physical):
                    _add_product(joined, _row(a * physical + s), edge, _row(a), bra, _row(s))
            _clear(edge, right)
            for i in range(left * physical):
                for b in range(right):
                    _add_scaled(edge, _row(b), tensors[offset + i * right + b], joined, _row(i))
            offset += left * physical * right
        if not backward:
            for lane in range(len(block)):
                out[block[lane]] = complex(edge[lane], edge[_LANES + lane])
            continue
        _clear(edge, 1)
        for lane in range(len(block)):
            edge[lane], edge[_LANES + lane] = seeds[block[lane]].real, seeds[block[lane]].imag
        for site in range(n - 1, -1, -1):
            bra, joined = bras[site], inputs[site]
            left, right = bonds[site], bonds[site + 1]
            offset -= left * physical * right
            _clear(spare, left * physical)
            for i in range(left * physical):
                for b in range(right):
                    out[offset + i * right + b] += _dot(joined, _row(i), edge, _row(b))
                    _add_scaled(spare, _row(i), tensors[offset + i * right + b], edge, _row(b))
            _clear(edge, left)
            for a in range(left):
                for s in range(physical):
                    _add_product(edge, _row(a), spare, _row(a * physical + s), bra, _row(s))


def contract(
    chain: Sequence[Array], table: Array, paths: Array
) -> tuple[Array, Callable[[Array], list[Array]]]:
    """Each record's value z, and the map from dL/dRe z + i dL/dIm z to the same for each tensor."""
    tensors = np.concatenate([tensor.ravel() for tensor in chain], dtype=np.complex128)
    bonds = np.array([1, *(tensor.shape[2] for tensor in chain)])
    table = np.array(table, np.complex128, order="C")
    values = np.empty(len(paths), np.complex128)

    def each(records: Array, task: Callable[[Array], Array | None]) -> list:
        ranges = shares(len(records), 4.0 * len(records) * len(tensors))
        return run_shares(lambda a, b: task(records[a:b]), ranges)

    each(
        np.arange(len(paths), dtype=np.uint32),
        lambda part: _sweep(tensors, bonds, table, paths, part, values[:0], values),
    )

    def pullback(slope: Array) -> list[Array]:
        seeds = np.conj(slope, dtype=np.complex128)

        def task(part: Array) -> Array:
            gradient = np.zeros_like(tensors)
            _sweep(tensors, bonds, table, paths, part, seeds, gradient)
            return gradient

        # On many qubits most shots belong to some other component and move this one not at all.
        pull = abs(seeds) * (abs(values) + 1e-3 * np.median(abs(values)))
        active = np.flatnonzero(pull >= 1e-9 * pull.mean()).astype(np.uint32)
        gradient = np.sum(each(active, task), axis=0).conj()
        pieces = np.split(gradient, np.cumsum([tensor.size for tensor in chain])[:-1])
        return [piece.reshape(t.shape) for piece, t in zip(pieces, chain, strict=True)]

    return values, pullback
