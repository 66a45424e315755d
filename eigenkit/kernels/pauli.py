"""From the coefficients of the Pauli strings to the outcomes of Pauli bases, and back.

A basis sees 2**n strings, and a Walsh-Hadamard transform turns them into its probabilities:
p(b) = 2**-n sum_S (-1)**(b . S) <P_S>, where P_S has the basis's letters on the qubits S. Bases
that agree on the first two and the last two qubits share that part of the work, which leaves the
16 outcomes of those qubits in the lanes. The rest is done basis by basis, within the cache.
"""

from typing import Any

import numpy as np

from ..arrays import Array
from .compiling import inlined, kernel
from .letters import by_digits
from .logarithm import single_log
from .runtime import run_shares, shares
from .simd import LANES, aligned, at_least, load, spread, store, swapped, total
from .strings import HIGH, LOW

MAX_QUBITS = 12
_LEAST_RATIO = 1e-30
_NO_KEY: Any = np.int64(-1)


def _picks() -> Array:
    """[side, letter, 5, lanes]: how a qubit of the lanes is measured, and the other's sign."""
    digits = np.array([np.arange(LANES) >> 2, np.arange(LANES) & 3])[:, None, None]
    sources, letters = digits ^ np.arange(4)[:, None], np.arange(1, 4)[:, None, None]
    weights = (sources == 0) + (sources == letters) * (1 - 2 * (digits & 1))
    return np.concatenate([weights, np.repeat(1 - (digits & 2), 3, axis=1)], axis=2)


_PICKS = {dtype: _picks().astype(dtype) for dtype in (np.float32, np.float64)}


@inlined
def _pick(picks: Array, pair: int, unit: int) -> Any:
    at = 80 * (pair % 3 + (3 if unit == 1 else 0))
    near = load(picks, at), load(picks, at + 16)
    return (*near, load(picks, at + 32), load(picks, at + 48), load(picks, at + 64))


@inlined
def _narrow(wide: Array, picks: Array, pair: int, unit: int, out: Array) -> None:
    """Measure the first qubit and one of the lanes, in the letters of `pair`."""
    a, b, c, d, sign = _pick(picks, pair, unit)
    other = (1 + pair // 3) * len(out)
    for i in range(0, len(out), LANES):
        plain, letter = load(wide, i), load(wide, other + i)
        near, far = plain + sign * letter, plain - sign * letter
        value = a * near + b * swapped(near, unit) + c * swapped(far, 2 * unit)
        store(out, i, value + d * swapped(far, 3 * unit))


@inlined
def _widen(narrow: Array, picks: Array, pair: int, unit: int, wide: Array) -> None:
    """Add the adjoint of `_narrow` to `wide`, and leave `narrow` zero."""
    a, b, c, d, sign = _pick(picks, pair, unit)
    other = (1 + pair // 3) * len(narrow)
    for i in range(0, len(narrow), LANES):
        value = load(narrow, i)
        near = a * value + swapped(b * value, unit)
        far = swapped(c * value, 2 * unit) + swapped(d * value, 3 * unit)
        store(wide, i, load(wide, i) + (near + far))
        store(wide, other + i, load(wide, other + i) + sign * (near - far))
        store(narrow, i, spread(0, value))


@kernel
def _descend(values: Array, picks: Array, key: int, last: int, upper: Array, lower: Array) -> None:
    if key // 9 != last // 9:
        _narrow(values, picks, key // 9, HIGH, upper)
    _narrow(upper, picks, key % 9, LOW, lower)


@kernel
def _ascend(slopes: Array, picks: Array, key: int, coming: int, upper: Array, lower: Array) -> None:
    _widen(lower, picks, key % 9, LOW, upper)
    if key // 9 != coming // 9:
        _widen(upper, picks, key // 9, HIGH, slopes)


@inlined
def _hadamard(block: Array) -> None:
    """Two levels a pass."""
    size, step = len(block), LANES
    while 4 * step <= size:
        for first in range(0, size, 4 * step):
            for i in range(first, first + step, LANES):
                a, b = load(block, i), load(block, i + step)
                c, d = load(block, i + 2 * step), load(block, i + 3 * step)
                store(block, i, (a + b) + (c + d))
                store(block, i + step, (a - b) + (c - d))
                store(block, i + 2 * step, (a + b) - (c + d))
                store(block, i + 3 * step, (a - b) - (c - d))
        step *= 4
    if step < size:
        for i in range(0, step, LANES):
            a, b = load(block, i), load(block, i + step)
            store(block, i, a + b)
            store(block, i + step, a - b)


@inlined
def _to_outcomes(lower: Array, mask: int, subsets: Array, block: Array) -> None:
    for i in range(len(subsets)):
        store(block, LANES * i, load(lower, mask & subsets[i]))
    _hadamard(block)


@inlined
def _from_outcomes(block: Array, mask: int, subsets: Array, lower: Array) -> None:
    _hadamard(block)
    for i in range(len(subsets)):
        at = mask & subsets[i]
        store(lower, at, load(lower, at) + load(block, LANES * i))


@kernel
def _cleared(size: int, like: Array) -> tuple[Array, Array, Array]:
    room = aligned(size + size // 4 + size // 16, like)
    room[:] = 0
    return room[:size], room[size : size + size // 4], room[size + size // 4 :]


# A row of `walk` is a basis: its key on the four outer qubits, its mask on the others, and the
# range of its records. The rows are sorted by key.


@kernel
def _to_records(
    values: Array, picks: Array, walk: Array, subsets: Array, cells: Array, out: Array
) -> None:
    upper, lower = aligned(len(values) // 4, picks), aligned(len(values) // 16, picks)
    block, last = aligned(LANES * len(subsets), picks), _NO_KEY
    for k in range(len(walk)):
        if walk[k, 0] != last:
            _descend(values, picks, walk[k, 0], last, upper, lower)
            last = walk[k, 0]
        _to_outcomes(lower, walk[k, 1], subsets, block)
        for record in range(np.uint64(walk[k, 2]), np.uint64(walk[k, 3])):
            out[record] = block[cells[record]]


@kernel
def _from_records(weights: Array, picks: Array, walk: Array, subsets: Array, cells: Array) -> Array:
    block = aligned(LANES * len(subsets), picks)
    slopes, upper, lower = _cleared(len(block) ** 2, picks)
    for k in range(len(walk)):
        block[:] = 0
        for record in range(np.uint64(walk[k, 2]), np.uint64(walk[k, 3])):
            block[cells[record]] = weights[record]
        _from_outcomes(block, walk[k, 1], subsets, lower)
        coming = walk[k + 1, 0] if k + 1 < len(walk) else _NO_KEY
        if coming != walk[k, 0]:
            _ascend(slopes, picks, walk[k, 0], coming, upper, lower)
    return slopes


@kernel
def _divergence(
    values: Array,
    picks: Array,
    walk: Array,
    subsets: Array,
    seen: Array,
    efforts: Array,
    least: float,
) -> tuple[float, Array]:
    upper, lower = aligned(len(values) // 4, picks), aligned(len(values) // 16, picks)
    slopes, by_upper, by_lower = _cleared(len(values), picks)
    block, last, divergence = aligned(LANES * len(subsets), picks), _NO_KEY, 0.0
    for k in range(len(walk)):
        if walk[k, 0] != last:
            _descend(values, picks, walk[k, 0], last, upper, lower)
            last = walk[k, 0]
        _to_outcomes(lower, walk[k, 1], subsets, block)
        effort, terms = efforts[k], spread(0, load(block, 0))
        for i in range(0, len(block), LANES):
            share = load(seen, k * len(block) + i)
            expected = effort * at_least(load(block, i), least)
            ratio = share / at_least(expected, _LEAST_RATIO)
            terms = terms + ((expected - share) + share * single_log(ratio + _LEAST_RATIO))
            store(block, i, effort - effort * ratio)
        divergence += total(terms)
        _from_outcomes(block, walk[k, 1], subsets, by_lower)
        coming = walk[k + 1, 0] if k + 1 < len(walk) else _NO_KEY
        if coming != last:
            _ascend(slopes, picks, last, coming, by_upper, by_lower)
    return divergence, slopes


@kernel
def _cells(bits: Array, steps: Array) -> Array:
    cells = np.zeros(len(bits), np.uint16)
    for record in range(len(bits)):
        for qubit in range(len(steps)):
            cells[record] += bits[record, qubit] * steps[qubit]
    return cells


class PauliMap:
    """The linear map from the coefficients of `Strings` to the probabilities of the records."""

    def __init__(self, codes: Array, setting_index: Array, bits: Array) -> None:
        """`codes` is (settings, n), with 0, 1, 2 for X, Y, Z; the records are sorted by setting."""
        count, codes = len(codes), codes.astype(np.int64)
        inner = np.arange(codes.shape[1] - 4)[::-1]
        keys = codes[:, [0, -2, 1, -1]] @ [27, 9, 3, 1]
        masks = (codes[:, 2:-2] + 1) @ (LANES * 4**inner)
        edges = np.searchsorted(setting_index, np.arange(count + 1))
        self._order, self._setting_index = np.argsort(keys, kind="stable"), setting_index
        self._walk = np.column_stack([keys, masks, edges[:-1], edges[1:]])[self._order]
        self._subsets = LANES * by_digits([0, 3], len(inner), 4)
        steps = np.array([8, 2, *(LANES * 2**inner), 4, 1], np.uint16)
        self._cells = _cells(np.array(bits, np.uint8, order="C"), steps)
        self._ranges = shares(count, 4.0 * count * 2 ** codes.shape[1], most=4)

    def to_records(self, coefficients: Array) -> Array:
        out, picks = np.empty(len(self._cells)), _PICKS[np.float64]

        def task(a: int, b: int) -> None:
            _to_records(coefficients, picks, self._walk[a:b], self._subsets, self._cells, out)

        run_shares(task, self._ranges)
        return out

    def from_records(self, weights: Array) -> Array:
        """The adjoint of `to_records`."""
        weights, picks = np.require(weights, np.float64, ["C", "W"]), _PICKS[np.float64]
        slopes, *rest = run_shares(
            lambda a, b: _from_records(weights, picks, self._walk[a:b], self._subsets, self._cells),
            self._ranges,
        )
        for part in rest:
            slopes += part
        return slopes

    def tabulated(self, shares: Array) -> tuple[Array, Array]:
        """Each record's share of all the shots, and each setting's, as `divergence` takes them."""
        count, size = len(self._walk), LANES * len(self._subsets)
        seen, rows = aligned(count * size, _PICKS[np.float32]), np.argsort(self._order)
        seen[:] = 0
        seen[(size * rows)[self._setting_index] + self._cells] = shares
        efforts = np.bincount(self._setting_index, shares, count)[self._order]
        return seen.reshape(count, size), efforts.astype(np.float32)

    def divergence(
        self, coefficients: Array, seen: Array, efforts: Array, least: float
    ) -> tuple[float, Array]:
        """The relative entropy from the frequencies to the model, and its gradient.

        It is summed in Poisson's form, whose terms are of second order in the misfit, so single
        precision does. That adds a multiple of the identity to the gradient.
        """

        def task(a: int, b: int) -> tuple[float, Array]:
            walk = _PICKS[np.float32], self._walk[a:b], self._subsets
            return _divergence(coefficients, *walk, seen[a:b], efforts[a:b], least)

        (value, slopes), *rest = run_shares(task, self._ranges)
        for more, part in rest:
            value += more
            slopes += part
        return value, slopes
