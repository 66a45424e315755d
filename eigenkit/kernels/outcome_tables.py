"""Probabilities when each qubit is turned, measured, and then misread: the form that a channel
gives to a local measurement. Every outcome of a setting is computed, one setting in each lane:
p = (prod_q assignment_q) |(prod_q turn_q) psi|**2, summed over the columns psi of the factor.

`local` is (groups, n, 7, lanes): for each of a group's settings, the turn [[c, s], [-s*, c]] as
c, Re s and Im s, then the assignment matrix [seen, true] row by row. It sets the precision.

Between the two, each parity of the outcome is multiplied by its entry in `survival`, unless that
is empty. With only the three rows of the turn, `local` is a plain measurement.
"""

import numpy as np

from ..arrays import Array, indices_of
from .compiling import kernel
from .runtime import run_shares, shares
from .simd import LANES, aligned, load, passes, spread, store, total

_HELD_OUTCOMES = 128
_TURN_ROWS = 3


@kernel
def _turn(vector: Array, local: Array, order: Array, sign: float) -> None:
    """`vector` is (2**n, 2, lanes): real and imaginary parts. A sign of -1 turns back."""
    for k in range(len(order)):
        at, step = LANES * local.shape[1] * order[k, 0], len(vector) >> (order[k, 0] + 1)
        c, a, b = load(local, at), sign * load(local, at + 16), sign * load(local, at + 32)
        for first in range(32 * order[k, 1], 32 * order[k, 2], 2 * step):
            for i in range(first, first + step, 32):
                j = i + step
                xr, xi = load(vector, i), load(vector, i + LANES)
                yr, yi = load(vector, j), load(vector, j + LANES)
                store(vector, i, c * xr + a * yr - b * yi)
                store(vector, i + LANES, c * xi + a * yi + b * yr)
                store(vector, j, c * yr - a * xr - b * xi)
                store(vector, j + LANES, c * yi - a * xi + b * xr)


@kernel
def _misread(table: Array, local: Array, order: Array, transposed: bool) -> None:
    for k in range(len(order) if local.shape[1] > _TURN_ROWS else 0):
        at, step = (
            LANES * (local.shape[1] * order[k, 0] + _TURN_ROWS),
            len(table) >> (order[k, 0] + 1),
        )
        a, b = load(local, at), load(local, at + (32 if transposed else 16))
        c, d = load(local, at + (16 if transposed else 32)), load(local, at + 48)
        for first in range(LANES * order[k, 1], LANES * order[k, 2], 2 * step):
            for i in range(first, first + step, LANES):
                x, y = load(table, i), load(table, i + step)
                store(table, i, a * x + b * y)
                store(table, i + step, c * x + d * y)


@kernel
def _add_turned(column: Array, local: Array, order: Array, vector: Array, table: Array) -> None:
    """Leave the turned amplitudes in `vector`, and add their squares to `table`."""
    like = load(local, 0)
    for i in range(len(column)):
        store(vector, 32 * i, spread(column[i].real, like))
        store(vector, 32 * i + LANES, spread(column[i].imag, like))
    _turn(vector, local, order, 1.0)
    for i in range(0, len(table), LANES):
        real, imag = load(vector, 2 * i), load(vector, 2 * i + LANES)
        store(table, i, load(table, i) + real * real + imag * imag)


@kernel
def _walsh(table: Array, order: Array) -> None:
    for k in range(len(order)):
        step = len(table) >> (order[k, 0] + 1)
        for first in range(LANES * order[k, 1], LANES * order[k, 2], 2 * step):
            for i in range(first, first + step, LANES):
                x, y = load(table, i), load(table, i + step)
                store(table, i, x + y)
                store(table, i + step, x - y)


@kernel
def _shrink(table: Array, survival: Array, order: Array, parities: Array) -> None:
    """Apply `survival`, a map that is its own transpose, and leave the parities before it."""
    if len(survival):
        _walsh(table, order)
        for i in range(len(survival)):
            store(parities, LANES * i, load(table, LANES * i))
            store(table, LANES * i, survival[i] / len(survival) * load(table, LANES * i))
        _walsh(table, order)


@kernel
def _forward(
    columns: Array,
    local: Array,
    survival: Array,
    order: Array,
    edges: Array,
    cells: Array,
    out: Array,
) -> None:
    size = LANES * columns.shape[1]
    vector, table = aligned(2 * size, local), aligned(size, local)
    for group in range(len(local)):
        table[:] = 0
        for k in range(len(columns)):
            _add_turned(columns[k], local[group], order, vector, table)
        _shrink(table, survival, order, vector)
        _misread(table, local[group], order, False)
        for record in range(np.uint64(edges[group]), np.uint64(edges[group + 1])):
            out[record] = table[cells[record]]


@kernel
def _add_coherences(vector: Array, slopes: Array, order: Array, moments: Array) -> None:
    for k in range(len(order)):
        at, step = 64 * order[k, 0], len(slopes) >> (order[k, 0] + 1)
        real, imag = load(moments, at), load(moments, at + 16)
        for first in range(LANES * order[k, 1], LANES * order[k, 2], 2 * step):
            for i in range(first, first + step, LANES):
                j = i + step
                xr, xi = load(vector, 2 * i), load(vector, 2 * i + LANES)
                yr, yi = load(vector, 2 * j), load(vector, 2 * j + LANES)
                contrast = load(slopes, i) - load(slopes, j)
                real = real + contrast * (xr * yr + xi * yi)
                imag = imag + contrast * (xr * yi - xi * yr)
        store(moments, at, real)
        store(moments, at + 16, imag)


@kernel
def _add_populations(table: Array, slopes: Array, order: Array, moments: Array) -> None:
    for k in range(len(order)):
        at, step = 64 * order[k, 0] + 32, len(slopes) >> (order[k, 0] + 1)
        up, down = load(moments, at), load(moments, at + 16)
        for first in range(LANES * order[k, 1], LANES * order[k, 2], 2 * step):
            for i in range(first, first + step, LANES):
                contrast = load(slopes, i) - load(slopes, i + step)
                up, down = up + contrast * load(table, i), down + contrast * load(table, i + step)
        store(moments, at, up)
        store(moments, at + 16, down)


@kernel
def _backward(
    columns: Array,
    local: Array,
    survival: Array,
    order: Array,
    edges: Array,
    cells: Array,
    weights: Array,
    moments: Array,
) -> tuple[Array, Array]:
    width, size = columns.shape
    vector, by_parity = aligned(32 * size, local), aligned(LANES * len(survival), local)
    table, late = aligned(LANES * size, local), aligned(LANES * size, local)
    early = aligned(LANES * size, local) if len(survival) else late
    noisy = order if local.shape[2] > _TURN_ROWS else order[:0]
    images, by_survival = np.zeros((width, size), np.complex128), np.zeros(len(survival))
    for group in range(len(local)):
        late[:], table[:] = 0, 0
        for record in range(np.uint64(edges[group]), np.uint64(edges[group + 1])):
            late[cells[record]] = weights[record]
        _misread(late, local[group], order, True)
        for i in range(0, LANES * len(survival), LANES):
            store(early, i, load(late, i))
        _shrink(early, survival, order, by_parity)
        for k in range(width):
            _add_turned(columns[k], local[group], order, vector, table)
            _add_coherences(vector, early, noisy, moments[group])
            for i in range(0, len(early), LANES):
                store(vector, 2 * i, load(early, i) * load(vector, 2 * i))
                store(vector, 2 * i + LANES, load(early, i) * load(vector, 2 * i + LANES))
            _turn(vector, local[group], order, -1.0)
            for i in range(size):
                real, imag = load(vector, 32 * i), load(vector, 32 * i + LANES)
                images[k, i] += complex(total(real), total(imag))
        _shrink(table, survival, order, vector)
        _add_populations(table, late, noisy, moments[group])
        for i in range(len(survival)):
            by_survival[i] += total(load(vector, LANES * i) * load(by_parity, LANES * i)) / size
    return images, by_survival


class OutcomeTables:
    """For records sorted by setting."""

    def __init__(self, n_settings: int, setting_index: Array, bits: Array) -> None:
        self._count, self._n, groups = n_settings, bits.shape[1], -(-n_settings // LANES)
        self._edges = np.searchsorted(setting_index, LANES * np.arange(groups + 1))
        self._cells = (LANES * indices_of(bits) + setting_index % LANES).astype(np.uint32)
        self._ranges = shares(groups, self._n * n_settings * (0.8 * 2.0**self._n + 250), most=4)
        self._order = passes(self._n, 2, _HELD_OUTCOMES)

    def grouped(self, local: Array, dtype: type) -> Array:
        """From (settings, n, rows)."""
        padded: Array = np.zeros((len(local) + -len(local) % LANES, *local.shape[1:]), dtype)
        padded[: len(local)] = local
        return np.ascontiguousarray(
            padded.reshape(-1, LANES, *local.shape[1:]).transpose(0, 2, 3, 1)
        )

    def forward(self, factor: Array, local: Array, survival: Array) -> Array:
        columns, out = np.array(factor.T, np.complex128, order="C"), np.empty(len(self._cells))

        def task(a: int, b: int) -> None:
            records = self._edges[a : b + 1], self._cells, out
            _forward(columns, local[a:b], survival, self._order, *records)

        run_shares(task, self._ranges)
        return out

    def backward(
        self, factor: Array, local: Array, survival: Array, weights: Array
    ) -> tuple[Array, Array, Array]:
        """(sum weights_r E_r) F, the gradient by `survival`, and (settings, n, 4) moments.

        With x and y the turned amplitudes of a qubit's 0 and 1, the moments are Re x* y, Im x* y,
        |x|**2 and |y|**2, summed with the slope of the true outcome 0 less that of 1.
        """
        columns, weights = np.array(factor.T, np.complex128, order="C"), np.array(weights, float)
        moments = np.zeros((len(local), self._n, 4, LANES), local.dtype)

        def task(a: int, b: int) -> tuple[Array, Array]:
            records = self._edges[a : b + 1], self._cells, weights
            return _backward(columns, local[a:b], survival, self._order, *records, moments[a:b])

        images, by_survival = (
            np.sum(part, 0) for part in zip(*run_shares(task, self._ranges), strict=True)
        )
        by_setting = moments.transpose(0, 3, 1, 2).reshape(-1, self._n, 4)
        return images.T, by_survival, by_setting[: self._count].astype(float)
