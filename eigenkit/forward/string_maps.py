"""From the coefficients of the Pauli strings to records that are not of Pauli bases, and back.

In each map, `to_records` takes (4**n,) coefficients to (records,) probabilities, and `from_records`
is its adjoint.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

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
        by_cell = np.bincount(self._cells, weights, self._n_cells)
        return self._size * self._observables.adjoint(by_cell)


class _Slice(NamedTuple):
    """Some of the settings."""

    records: slice
    #: Each record's place in the flattened (settings, 2**n) table.
    cells: Array
    #: (4**cut, settings) for each string on the first qubits, the product of the axes' components.
    first: Array
    #: (settings, 4**(n - cut)) the same on the later qubits.
    later: Array


class RotatedMap:
    """For general unitaries, readout error included.

    The parity of some qubits is the sum, over the strings on just those qubits, of the expectation
    times the product of the measured axes' components. So each string serves one parity, and a
    setting costs 4**n. The first qubits go by matrix products, one for each subset of them. A
    Walsh-Hadamard transform then turns the 2**n parities into probabilities.
    """

    def __init__(self, outcomes: Outcomes) -> None:
        n = outcomes.settings.n_qubits
        self._outcomes = outcomes
        self._n = n
        self._cut = (2 * n + 2) // 3
        # For each string on the first or the later qubits, the subset that it acts on, as bits.
        first_subsets = by_digits([0, 1, 1, 1], self._cut, 2)
        later_subsets = by_digits([0, 1, 1, 1], n - self._cut, 2)
        # In this order, the first qubits' strings form one block for each subset.
        self._order = np.argsort(first_subsets, kind="stable")
        bounds = [0, *np.bincount(first_subsets).cumsum()]
        self._blocks = [slice(start, stop) for start, stop in pairwise(bounds)]
        # This matrix sums the later qubits' strings by subset.
        self._sums = np.eye(2 ** (n - self._cut))[later_subsets]
        readout = np.tile(np.eye(2), (n, 1, 1)) if outcomes.readout is None else outcomes.readout
        self._to_outcomes = readout @ np.array([[1.0, 1], [1, -1]])

    def to_records(self, coefficients: Array) -> Array:
        matrix = coefficients.reshape(len(self._order), -1)[self._order]
        values = []
        for part in self._slices():
            parities = [
                (part.first[rows].T @ matrix[rows] * part.later) @ self._sums
                for rows in self._blocks
            ]
            table = apply_per_qubit(self._to_outcomes, np.hstack(parities))
            values.append(table.ravel()[part.cells])
        return np.concatenate(values)

    def from_records(self, weights: Array) -> Array:
        slopes = np.zeros((len(self._order), len(self._sums)))
        for part in self._slices():
            n_settings = len(part.later)
            table = np.bincount(part.cells, weights[part.records], n_settings * 2**self._n)
            table = table.reshape(n_settings, -1)
            by_parity = apply_per_qubit(self._to_outcomes.swapaxes(1, 2), table)
            by_block = np.hsplit(by_parity, len(self._blocks))
            for rows, block in zip(self._blocks, by_block, strict=True):
                slopes[rows] += part.first[rows] @ (block @ self._sums.T * part.later)
        return slopes[np.argsort(self._order)].ravel()

    def _slices(self) -> Iterator[_Slice]:
        outcomes = self._outcomes
        step = max(1, _MOST_ENTRIES // len(self._order))
        for start in range(0, len(outcomes.settings), step):
            records = slice(*np.searchsorted(outcomes.setting_index, [start, start + step]))
            # (settings, n, 4): a 1, and then the axis along which the qubit is measured.
            axes = 2 * effects_of(outcomes.settings, slice(start, start + step))[:, :, 0]
            yield _Slice(
                records=records,
                cells=outcomes.cells[records] - (start << self._n),
                first=_products(axes[:, : self._cut])[self._order],
                later=_products(axes[:, self._cut :]).T,
            )


def _products(axes: Array) -> Array:
    """(4**k, settings) the Kronecker product over the k qubits of (settings, k, 4) `axes`."""
    products = np.ones((1, len(axes)))
    for components in np.ascontiguousarray(axes.transpose(1, 2, 0)):
        products = (products[:, None] * components).reshape(-1, len(axes))
    return products
