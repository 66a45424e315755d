"""A chain contracted with each record's product of bras, and the gradient of that.

Records go through in blocks of _LANES, real and imaginary parts apart, so that the inner loops
vectorise whatever the bond dimension. The cost is records x qubits x bond**2.
"""

import weakref
from collections.abc import Callable

import numpy as np
from numpy import uint64

from eigenkit.arrays import Array
from eigenkit.kernels.runtime import compiled, inlined, run_shares, shares
from eigenkit.measurements import Measurements

from .chain import Chain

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


@inlined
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


@compiled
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


_PATHS: "weakref.WeakKeyDictionary[Measurements, Array]" = weakref.WeakKeyDictionary()


def _paths(data: Measurements) -> Array:
    """(records, n): each record's row in the table of bras, at each qubit."""
    if data not in _PATHS:
        codes = data.settings.codes.astype(np.uint8 if data.settings.is_pauli else np.uint32)
        _PATHS[data] = 2 * codes[data.setting_index] + data.bits
    return _PATHS[data]


def contract(
    chain: Chain, table: Array, paths: Array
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


def amplitudes(chain: Chain, data: Measurements) -> tuple[Array, Callable[[Array], list[Array]]]:
    return contract(chain, data.settings.table.reshape(-1, 2), _paths(data))


def probabilities(chain: Chain, data: Measurements) -> tuple[Array, Callable[[Array], list[Array]]]:
    """Unnormalised probabilities of the records, and their pull-back to the tensors."""
    if data.readout is not None:
        return _through_readout(chain, data)
    values, pullback = amplitudes(chain, data)
    return values.real**2 + values.imag**2, lambda slope: pullback(2 * slope * values)


def cross_terms(
    ket: Chain, bra: Chain, data: Measurements
) -> tuple[Array, Callable[[Array], list[Array]]]:
    """<bra| E |ket> under readout error, where E is no projector: this costs bond**4 a site."""
    assert data.readout is not None
    n, settings = data.n_qubits, data.settings
    if settings.is_pauli:
        unitaries = np.broadcast_to(settings.table[:, None], (3, n, 2, 2))
        rows = settings.codes[data.setting_index]
    else:
        unitaries, rows = settings.unitaries(), data.setting_index[:, None]
    table = np.einsum("qot,cqts,cqtu->cqosu", data.readout, unitaries, unitaries.conj())
    paths = (2 * (rows * n + np.arange(n)) + data.bits).astype(np.uint32)
    doubled = [np.kron(a, b.conj()) for a, b in zip(ket, bra, strict=True)]
    return contract(doubled, table.reshape(-1, 4), paths)


def _through_readout(
    chain: Chain, data: Measurements
) -> tuple[Array, Callable[[Array], list[Array]]]:
    values, pull_doubled = cross_terms(chain, chain, data)

    def pullback(slope: Array) -> list[Array]:
        gradients = []
        for tensor, both in zip(chain, pull_doubled(slope), strict=True):
            left, _, right = tensor.shape
            split = both.reshape(left, left, 2, 2, right, right)
            gradients.append(2 * np.einsum("abstcd,btd->asc", split, tensor))
        return gradients

    return np.maximum(values.real, 0), pullback
