"""The vector route: amplitudes by contracting one qubit at a time.

A record's is sum_s psi[s] prod_q bra_q[s_q], and each qubit's sum halves the vector.
Records are sorted so that those that begin with the same bras are neighbours. Walking them in
order visits a prefix tree: a shared prefix is contracted once, a branch that no record takes is
never computed, and the working memory is two vectors. The adjoint walks the same tree.
"""

from collections.abc import Sequence

import numpy as np
from numpy import uint64

from ..arrays import Array, row_keys
from .compiling import inlined, kernel
from .runtime import run_shares, shares


@inlined
def _level(size: int, level: int) -> uint64:
    """Where the array of length size >> level begins, when all levels lie end to end."""
    return uint64(2 * size - ((2 * size) >> level))


@kernel
def _descend(
    factor: Array, bras: Array, paths: Array, shared: Array, order: Array, out: Array
) -> None:
    size, width, n = factor.size, factor.shape[1], paths.shape[1]
    real, imag = np.empty(2 * size), np.empty(2 * size)
    for i, value in enumerate(factor.ravel()):
        real[i], imag[i] = value.real, value.imag
    leaf = _level(size, n)
    for record in range(len(paths)):
        for qubit in range(shared[record] if record else 0, n):
            bra = paths[record, qubit]
            ar, ai, br, bi = bras[bra, 0], bras[bra, 1], bras[bra, 2], bras[bra, 3]
            half = uint64(size >> (qubit + 1))
            zero = _level(size, qubit)
            one, child = zero + half, zero + half + half
            for j in range(half):
                xr, xi, yr, yi = real[zero + j], imag[zero + j], real[one + j], imag[one + j]
                real[child + j] = ar * xr - ai * xi + br * yr - bi * yi
                imag[child + j] = ar * xi + ai * xr + br * yi + bi * yr
        row = order[record]
        for j in range(uint64(width)):
            out[row, j] = complex(real[leaf + j], imag[leaf + j])


@kernel
def _ascend(
    amplitudes: Array, weights: Array, bras: Array, paths: Array, shared: Array, order: Array
) -> Array:
    width, n = amplitudes.shape[1], paths.shape[1]
    size = width << n
    real, imag = np.zeros(2 * size), np.zeros(2 * size)
    leaf = _level(size, n)
    for record in range(len(paths)):
        row = order[record]
        for j in range(uint64(width)):
            real[leaf + j] += weights[row] * amplitudes[row, j].real
            imag[leaf + j] += weights[row] * amplitudes[row, j].imag
        still_open = shared[record + 1] if record + 1 < len(paths) else 0
        for qubit in range(n - 1, still_open - 1, -1):
            bra = paths[record, qubit]
            ar, ai, br, bi = bras[bra, 0], bras[bra, 1], bras[bra, 2], bras[bra, 3]
            half = uint64(size >> (qubit + 1))
            zero = _level(size, qubit)
            one, child = zero + half, zero + half + half
            for j in range(half):
                xr, xi = real[child + j], imag[child + j]
                real[child + j] = imag[child + j] = 0.0
                real[zero + j] += ar * xr + ai * xi
                imag[zero + j] += ar * xi - ai * xr
                real[one + j] += br * xr + bi * xi
                imag[one + j] += br * xi - bi * xr
    out = np.empty(size, np.complex128)
    for i in range(size):
        out[i] = complex(real[i], imag[i])
    return out.reshape(-1, width)


class AmplitudeTree:
    """Amplitudes <outcome| U |column> of every record, for the columns of a (2**n, k) factor."""

    def __init__(self, bras: Array, paths: Array) -> None:
        """`bras` is a (t, 2) table, and `paths` (records, n) names each record's row by qubit."""
        self._bras = np.array(bras, np.complex128).view(np.float64)
        if len(bras) <= 6:  # Pauli settings, which share prefixes across settings too
            self._order = np.argsort(row_keys(paths.astype(np.uint8)), kind="stable")
            paths = paths[self._order]
        else:
            self._order = np.arange(len(paths))
        self._paths = np.ascontiguousarray(paths, np.int32)
        n = paths.shape[1]
        self._shared = np.zeros(len(paths), np.int32)
        self._shared[1:] = np.logical_and.accumulate(paths[1:] == paths[:-1], axis=1).sum(1)
        self._size = 1 << n
        self._nodes = float((n - self._shared).sum())
        self._entries = float((np.ldexp(1.0, n - self._shared) - 1).sum())

    def _ranges(self, width: int) -> Sequence[tuple[int, int]]:
        most = 8 if self._size * width <= 2**20 else 2  # every share has buffers of its own
        return shares(len(self._paths), 3 * self._entries * width + 25 * self._nodes, most)

    def amplitudes(self, factor: Array) -> Array:
        """(records, k) complex."""
        factor = np.array(factor, np.complex128, order="C")
        out = np.empty((len(self._paths), factor.shape[1]), np.complex128)

        def task(a: int, b: int) -> None:
            _descend(factor, self._bras, self._paths[a:b], self._shared[a:b], self._order[a:b], out)

        run_shares(task, self._ranges(factor.shape[1]))
        return out

    def adjoint(self, amplitudes: Array, weights: Array) -> Array:
        """Sum over records of weight * |record><record| applied to the factor: (2**n, k)."""
        weights = np.array(weights, np.float64)

        def task(a: int, b: int) -> Array:
            walk = self._paths[a:b], self._shared[a:b], self._order[a:b]
            return _ascend(amplitudes, weights, self._bras, *walk)

        first, *rest = run_shares(task, self._ranges(amplitudes.shape[1]))
        return sum(rest, first)
