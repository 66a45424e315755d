"""From the coefficients of the Pauli strings to records that are not of Pauli bases, and back."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ..arrays import Array
from ..data.observed import ObservedOutcomes
from ..data.outcomes import Outcomes, effects_of
from ..data.readout import apply_per_qubit
from ..kernels.letters import by_digits

_MOST_ENTRIES = 2**22  # 32 MiB for each slice of the settings


class ObservedMap:
    """For observables, before any readout error."""

    def __init__(self, outcomes: ObservedOutcomes) -> None:
        self._size = 2**outcomes.settings.n_qubits
        self._cells = outcomes.cells
        self._n_cells = int(np.prod(outcomes.shape))
        self._observables = outcomes.settings

    def to_records(self, coefficients: Array) -> Array:
        return self._observables.probabilities(self._size * coefficients)[self._cells]

    def from_records(self, weights: Array) -> Array:
        return self._size * self._observables.adjoint(
            np.bincount(self._cells, weights, self._n_cells)
        )


class RotatedMap:
    """For general unitaries, readout error included.

    The parity of some qubits is the sum, over the strings on just those qubits, of the expectation
    times the product of the measured axes' components. So each string serves one parity, and a
    setting costs 4**n. The first qubits go by matrix products, one for each subset of them.
    """

    def __init__(self, outcomes: Outcomes) -> None:
        n = outcomes.settings.n_qubits
        self._outcomes = outcomes
        self._n = n
        self._cut = (2 * n + 2) // 3
        first, self._later = (by_digits([0, 1, 1, 1], k, 2) for k in (self._cut, n - self._cut))
        self._order = np.argsort(first, kind="stable")
        self._blocks = [slice(*pair) for pair in pairwise([0, *np.bincount(first).cumsum()])]
        self._sums = np.eye(2 ** (n - self._cut))[self._later]
        readout = np.tile(np.eye(2), (n, 1, 1)) if outcomes.readout is None else outcomes.readout
        self._reading = readout @ np.array([[1.0, 1], [1, -1]])

    def to_records(self, coefficients: Array) -> Array:
        matrix = coefficients.reshape(len(self._order), -1)[self._order]
        values = []
        for _, cells, first, later in self._slices():
            parts = [(first[rows].T @ matrix[rows] * later) @ self._sums for rows in self._blocks]
            values.append(apply_per_qubit(self._reading, np.hstack(parts)).ravel()[cells])
        return np.concatenate(values)

    def from_records(self, weights: Array) -> Array:
        slopes = np.zeros((len(self._order), len(self._later)))
        for records, cells, first, later in self._slices():
            table = np.bincount(cells, weights[records], len(later) << self._n)
            by_parity = apply_per_qubit(self._reading.swapaxes(1, 2), table.reshape(len(later), -1))
            for rows, own in zip(
                self._blocks, np.hsplit(by_parity, len(self._blocks)), strict=True
            ):
                slopes[rows] += first[rows] @ (own @ self._sums.T * later)
        return slopes[np.argsort(self._order)].ravel()

    def _slices(self) -> Iterator[tuple[slice, Array, Array, Array]]:
        """Some settings' records, their cells, and their products on the first and later qubits."""
        outcomes = self._outcomes
        step = max(1, _MOST_ENTRIES // len(self._order))
        for start in range(0, len(outcomes.settings), step):
            records = slice(*np.searchsorted(outcomes.setting_index, [start, start + step]))
            axes = 2 * effects_of(outcomes.settings, slice(start, start + step))[:, :, 0]
            first, later = (_products(part) for part in np.split(axes, [self._cut], axis=1))
            yield records, outcomes.cells[records] - (start << self._n), first[self._order], later.T


def _products(axes: Array) -> Array:
    """(4**k, settings) from (settings, k, 4)."""
    products = np.ones((1, len(axes)))
    for own in np.ascontiguousarray(axes.transpose(1, 2, 0)):
        products = (products[:, None] * own).reshape(-1, len(axes))
    return products
