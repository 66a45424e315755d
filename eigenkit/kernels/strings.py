"""From a state to the coefficients of all its Pauli strings, through noise, and back.

A Hermitian matrix H is held as the real matrix R = Re H + Im H. A string P with m letters Y is
i**m Q, for a real Q that is symmetric if m is even and antisymmetric if it is odd. So Q sees only
Re H or only Im H, and tr(H P) is the sum of the entries of Q times those of R, up to a sign that
depends on m alone. Q is a product over the qubits, so with each qubit's row and column bit side by
side, one real 4 x 4 matrix on each qubit gives all the expectations, here divided by 2**n.
They are in base 4, as I, X, Y, Z with qubit 0 first, so the last two qubits make up the lanes.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from ..arrays import NOTHING, Array, Pullback
from .compiling import inlined, kernel
from .letters import COMMUTING, by_digits
from .outer import MOST_COLUMNS, outer, pull_outer
from .plain import PlainStrings, is_plain
from .simd import LANES, aligned, load, passes, spread, store, swapped

#: From slopes by the coefficients, which it overwrites, to half the gradient by the factor, the
#: gradient by the transfer matrices, and that by the logarithms of the multipliers.
StringsPullback = Callable[[Array], tuple[Array, Array, Array]]

_HELD_VECTORS = 256  # 16 KiB in single precision, which stays in the first cache
_LEAST_VOLUME = 1e-3  # the inverse of a flatter matrix would magnify single precision's rounding
#: The units of the two qubits in the lanes. A function is compiled anew for each literal integer
#: that it is given, but not for NumPy's.
HIGH: Any = np.int64(4)
LOW: Any = np.int64(1)
_NO_TRANSFERS = np.zeros((0, 4, 4))
_TO_LETTERS = np.array([[1.0, 0, 0, 1], [0, 1, 1, 0], [0, 1, -1, 0], [1, 0, 0, -1]])


@kernel
def _interleave(matrix: Array, spaced: Array, flat: Array, backward: bool) -> None:
    for i in range(len(matrix)):
        row, first = matrix[i], np.uint64(2) * spaced[i]
        for quarter in range(np.uint64(len(row) // 4)):
            j = np.uint64(4) * quarter
            for low, step in ((0, 0), (1, 1), (2, 4), (3, 5)):
                place = first + spaced[j] + np.uint64(step)
                if backward:
                    row[j + np.uint64(low)] = flat[place]
                else:
                    flat[place] = row[j + np.uint64(low)]


@inlined
def _in_lanes(value: Any, weights: Array, at: int, unit: int) -> Any:
    near = load(weights, at) * value + load(weights, at + 16) * swapped(value, unit)
    far = load(weights, at + 32) * swapped(value, 2 * unit)
    return near + far + load(weights, at + 48) * swapped(value, 3 * unit)


@kernel
def _sweep(values: Array, matrices: Array, order: Array) -> None:
    """A matrix on each qubit, in place."""
    n, local = len(matrices), aligned(9 * LANES, values)
    for side in range(2):
        for mask in range(4):
            for lane in range(LANES):
                digit = (lane >> (2 - 2 * side)) & 3
                local[16 + 64 * side + 16 * mask + lane] = matrices[
                    n - 2 + side, digit, digit ^ mask
                ]
    for k in range(len(order)):
        qubit, first, stop = order[k, 0], LANES * order[k, 1], LANES * order[k, 2]
        step = len(values) >> (2 * qubit + 2)
        for i in range(16):
            local[i] = matrices[qubit, i >> 2, i & 3]
        a, b, c, d = local[0], local[1], local[2], local[3]
        e, f, g, h = local[4], local[5], local[6], local[7]
        r, s, t, u = local[8], local[9], local[10], local[11]
        v, w, x, y = local[12], local[13], local[14], local[15]
        for group in range(first, stop, 4 * step):
            for i in range(group, group + step, LANES):
                one, two = load(values, i), load(values, i + step)
                three, four = load(values, i + 2 * step), load(values, i + 3 * step)
                store(values, i, a * one + b * two + c * three + d * four)
                store(values, i + step, e * one + f * two + g * three + h * four)
                store(values, i + 2 * step, r * one + s * two + t * three + u * four)
                store(values, i + 3 * step, v * one + w * two + x * three + y * four)
        if qubit == n - 3:
            for i in range(first, stop, LANES):
                value = _in_lanes(load(values, i), local, 4 * HIGH, HIGH)
                store(values, i, _in_lanes(value, local, 20 * HIGH, LOW))


@inlined
def _pair_letter(left: Array, right: Array, a: int, first: int, stop: int, step: int) -> Any:
    one = two = three = four = spread(0, load(left, 0))
    for group in range(first, stop, 4 * step):
        for i in range(group, group + step, LANES):
            value = load(left, i + a * step)
            one, two = one + value * load(right, i), two + value * load(right, i + step)
            three = three + value * load(right, i + 2 * step)
            four = four + value * load(right, i + 3 * step)
    return one, two, three, four


@inlined
def _pair_in_lanes(left: Array, right: Array, unit: int, first: int, stop: int) -> Any:
    one = two = three = four = spread(0, load(left, 0))
    for i in range(first, stop, LANES):
        value, other = load(left, i), load(right, i)
        one, two = one + value * other, two + value * swapped(other, unit)
        three = three + value * swapped(other, 2 * unit)
        four = four + value * swapped(other, 3 * unit)
    return one, two, three, four


@inlined
def _add_four(sums: Array, at: int, parts: Any) -> None:
    for b in range(4):
        store(sums, at + LANES * b, load(sums, at + LANES * b) + parts[b])


@kernel
def _pairings(left: Array, right: Array, n: int, order: Array) -> Array:
    """(n, 4, 4): left[a, others] * right[b, others], summed over the other qubits' strings."""
    sums, found = aligned(256 * n, left), np.zeros((n, 4, 4))
    sums[:] = 0
    for k in range(len(order)):
        qubit, first, stop = order[k, 0], LANES * order[k, 1], LANES * order[k, 2]
        step = len(left) >> (2 * qubit + 2)
        for a in range(4):
            _add_four(sums, 256 * qubit + 64 * a, _pair_letter(left, right, a, first, stop, step))
        if qubit == n - 3:
            _add_four(sums, 256 * (n - 2), _pair_in_lanes(left, right, HIGH, first, stop))
            _add_four(sums, 256 * (n - 1), _pair_in_lanes(left, right, LOW, first, stop))
    for i in range(256 * (n - 2)):
        found[i >> 8, (i >> 6) & 3, (i >> 4) & 3] += sums[i]
    for side in range(2):
        for i in range(64):
            digit = (i >> (2 - 2 * side)) & 3
            found[n - 2 + side, digit, digit ^ (i >> 4)] += sums[256 * (n - 2 + side) + i]
    return found


@kernel
def _inverses(matrices: Array) -> tuple[Array, Array]:
    """Of matrices whose first column is (1, 0, 0, 0), by cofactors; and their determinants."""
    inverses, volumes = np.zeros(matrices.shape), np.zeros(len(matrices))
    for q in range(len(matrices)):
        m, inverse = matrices[q], inverses[q]
        for i in range(1, 4):
            for j in range(1, 4):
                a, b, c, d = i % 3 + 1, (i + 1) % 3 + 1, j % 3 + 1, (j + 1) % 3 + 1
                inverse[j, i] = m[a, c] * m[b, d] - m[a, d] * m[b, c]
                volumes[q] += m[i, j] * inverse[j, i] / 3
        inverse[0, 0] = 1.0
        for i in range(1, 4):
            for j in range(1, 4):
                inverse[j, i] /= volumes[q]
                inverse[0, i] -= m[0, j] * inverse[j, i]
    return inverses, volumes


@kernel
def _pull_transfers(slopes: Array, before: Array, backward: Array, order: Array) -> Array:
    """Sweep `slopes` by the transposed matrices, and give the gradient by each matrix T_q.

    That is the pairing of `before` with the slopes swept on every qubit but q. Sweeping them all
    multiplies it by T_q', which is undone on the small pairing. This saves n large sweeps, but for
    a T_q that is nearly singular.
    """
    n = len(backward)
    inverses, volumes = _inverses(backward)
    found = np.zeros((n, 4, 4))
    for q in range(n):
        if not abs(volumes[q]) > _LEAST_VOLUME:
            others, swept = backward.copy(), aligned(len(slopes), slopes)
            for i in range(16):
                others[q, i >> 2, i & 3] = 1.0 * (i % 5 == 0)
            for i in range(0, len(slopes), LANES):
                store(swept, i, load(slopes, i))
            _sweep(swept, others, order)
            own = _pairings(swept, before, n, order)
            for i in range(16):
                found[q, i >> 2, i & 3] = own[q, i >> 2, i & 3]
    _sweep(slopes, backward, order)
    pairings = _pairings(slopes, before, n, order)
    for q in range(n):
        for i in range(64 if abs(volumes[q]) > _LEAST_VOLUME else 0):
            a, b, c = i >> 4, (i >> 2) & 3, i & 3
            found[q, a, c] += inverses[q, a, b] * pairings[q, b, c]
    return found


@inlined
def _weigh(values: Array, table: Array, rows: Array, out: Array) -> None:
    for i in range(len(rows)):
        store(out, LANES * i, load(values, LANES * i) * load(table, LANES * rows[i]))


@inlined
def _transposed(transfers: Array) -> Array:
    matrices = np.empty(transfers.shape)
    for q in range(len(transfers)):
        for i in range(16):
            matrices[q, i >> 2, i & 3] = transfers[q, i & 3, i >> 2]
    return matrices


@inlined
def _multiply(left: Array, right: Array, out: Array) -> None:
    for i in range(0, len(out), LANES):
        store(out, i, load(left, i) * load(right, i))


@kernel
def _onward(values: Array, transfers: Array, multipliers: Array, layout: Any) -> Array:
    """Turn a packed matrix into its coefficients times `multipliers`, in place, and return those
    after `transfers` too."""
    letters, order, signs, y_rows = layout
    _sweep(values, letters, order)
    _weigh(values, signs, y_rows, values)
    if len(multipliers):
        _multiply(values, multipliers, values)
    if not len(transfers):
        return values
    after = aligned(len(values), values)
    for i in range(0, len(values), LANES):
        store(after, i, load(values, i))
    _sweep(after, transfers, order)
    return after


@kernel
def _back(
    slopes: Array, before: Array, transfers: Array, multipliers: Array, layout: Any
) -> tuple[Array, Array]:
    """The adjoint of `_onward`, in place, and the gradients by `transfers` and log(multipliers)."""
    letters, order, signs, y_rows = layout
    by_transfers, by_logs = transfers, aligned(len(multipliers), slopes)
    if len(transfers):
        by_transfers = _pull_transfers(slopes, before, _transposed(transfers), order)
    if len(multipliers):
        _multiply(slopes, before, by_logs)
        _multiply(slopes, multipliers, slopes)
    _weigh(slopes, signs, y_rows, slopes)
    _sweep(slopes, letters, order)
    return by_transfers, by_logs


def _copied(transfers: Array) -> Array:
    # Copies are of one type to the compiler, whether or not the originals are read-only.
    return transfers.copy() if len(transfers) else _NO_TRANSFERS


class Strings:
    """The transforms for one number of qubits, which is at least four, in one precision."""

    def __init__(self, n: int, dtype: type) -> None:
        self._spaced = by_digits([0, 1], n, 4).astype(np.uint64)
        self._like: Array = np.zeros(0, dtype)
        # The phase i**(number of Y).
        phases = np.arange(4)[:, None] + by_digits([0, 0, 1, 0], 2, 1)
        self._layout = (
            np.tile(_TO_LETTERS, (n, 1, 1)),  # its own transpose
            passes(n - 2, 4, _HELD_VECTORS),
            np.array([1, -1, -1, 1], dtype)[phases % 4] / 2**n,
            by_digits([0, 0, 1, 0], n - 2, 1) % 4,
        )
        self._commuting = np.tile(COMMUTING, (n, 1, 1))

    def zeros(self) -> Array:
        """One for each string."""
        values = aligned(len(self._spaced) ** 2, self._like)
        values[:] = 0
        return values

    def signed_sums(self, values: Array) -> Array:
        """For each string, the values of those that commute with it less the others'. In place."""
        _sweep(values, self._commuting, self._layout[1])
        return values

    def of_matrix(
        self, matrix: Array, transfers: Array = NOTHING, multipliers: Array | None = None
    ) -> Array:
        values = self._interleaved(matrix.real + matrix.imag)
        multipliers = self._like if multipliers is None else multipliers
        return _onward(values, _copied(transfers), multipliers, self._layout)

    def to_matrix(self, slopes: Array, transfers: Array = NOTHING) -> Array:
        """The adjoint of `of_matrix`. It overwrites `slopes`."""
        _back(slopes, slopes, _copied(transfers), self._like, self._layout)
        packed = self._as_matrix(slopes)
        return (0.5 + 0.5j) * packed + (0.5 - 0.5j) * packed.T

    def of_factor(
        self, factor: Array, transfers: Array = NOTHING, multipliers: Array | None = None
    ) -> tuple[Array, StringsPullback]:
        """For F F†, with each coefficient multiplied, and then after `transfers`."""
        noise = _copied(transfers), self._like if multipliers is None else multipliers, self._layout
        before, pull_product = self._product(factor)

        def pullback(slopes: Array) -> tuple[Array, Array, Array]:
            by_noise = _back(slopes, before, *noise)
            return pull_product(slopes), *by_noise

        return _onward(before, *noise), pullback

    def _product(self, factor: Array) -> tuple[Array, Pullback]:
        if factor.shape[1] <= MOST_COLUMNS:
            values, sides = outer(factor.astype(complex, order="C"), self._spaced, self._like)
            return values, lambda slopes: pull_outer(slopes, sides, self._spaced)
        real = self._like.dtype
        wide = np.ascontiguousarray(factor, np.result_type(real, np.complex64))
        plain, turned = wide.view(real), (wide * (1 - 1j)).view(real)

        def pullback(slopes: Array) -> Array:
            packed = self._as_matrix(slopes)
            left, right = (packed @ plain).view(wide.dtype), (packed.T @ turned).view(wide.dtype)
            return ((0.5 + 0.5j) * left + 0.5 * right).astype(complex, copy=False)

        return self._interleaved(turned @ plain.T), pullback

    def _interleaved(self, packed: Array) -> Array:
        values = aligned(packed.size, self._like)
        _interleave(np.ascontiguousarray(packed, values.dtype), self._spaced, values, False)
        return values

    def _as_matrix(self, slopes: Array) -> Array:
        packed = np.empty((len(self._spaced),) * 2, slopes.dtype)
        _interleave(packed, self._spaced, slopes, True)
        return packed


@lru_cache(maxsize=8)
def strings_of(n_qubits: int, dtype: type) -> Strings | PlainStrings:
    return PlainStrings(n_qubits) if is_plain(n_qubits) else Strings(n_qubits, dtype)
