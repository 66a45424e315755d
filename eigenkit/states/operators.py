"""The forms that the part of a state above its floor is worked with in, short of a chain."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..arrays import Array
from ..data.settings import PAULIS
from .chain_state import ChainState
from .dense import DenseState
from .lanczos import converged_eigenpairs
from .mixed import NEGLIGIBLE
from .mps import MPSState
from .pure import PureState, acted_on

#: Up to here a state of full rank is worked with as a matrix.
DENSITY_MATRIX_QUBITS = 11
_VECTOR_QUBITS = 14


def overlaps(left: Sequence[PureState], right: Sequence[PureState] | None = None) -> Array:
    """The matrix of <left[i]|right[j]>; of `left` with itself when `right` is not given."""
    others = left if right is None else right
    if not left or not others:
        return np.zeros((len(left), len(others)), np.complex128)
    left[0].require_qubits(others[0].n_qubits, "the other state")
    if left[0].n_qubits <= _VECTOR_QUBITS or {*map(type, (*left, *others))} == {DenseState}:
        bras = _rows(left)
        return bras.conj() @ (bras if right is None else _rows(right)).T
    return np.array([[a.overlap(b) for b in others] for a in left])


def combine(states: Sequence[PureState], coefficients: Array) -> PureState:
    """A normalised linear combination, in the states' own form where they share one."""
    if len(states) == 1:
        return states[0]
    if all(isinstance(state, ChainState) for state in states):
        return MPSState.combine(states, coefficients)
    kinds = {type(state) for state in states}
    return (kinds.pop() if len(kinds) == 1 else PureState).combine(states, coefficients)


def _rows(states: Sequence[PureState]) -> Array:
    return np.array([state.to_dense() for state in states])


class Span:
    """Weighted pure states, known through their overlaps alone."""

    def __init__(self, states: Sequence[PureState], weights: Array) -> None:
        self._states = states
        self._roots = np.sqrt(weights)

    @cached_property
    def gram(self) -> Array:
        """A small matrix with the same non-zero eigenvalues."""
        return self._roots[:, None] * overlaps(self._states) * self._roots

    def diagonalised(self, least: float) -> tuple[Array, Array]:
        """The descending eigenvalues over `least`, and a column of coefficients for each."""
        values, vectors = np.linalg.eigh(self.gram)
        kept = np.flatnonzero(values > least)[::-1]
        return values[kept], self._roots[:, None] * vectors[:, kept] / np.sqrt(values[kept])

    def leading(self, rank: int | None) -> tuple[Array, tuple[PureState, ...]]:
        values, coefficients = self.diagonalised(NEGLIGIBLE)
        return values[:rank], tuple(combine(self._states, c) for c in coefficients.T[:rank])

    def elements(self, states: Sequence[PureState]) -> Array:
        half = overlaps(states, self._states) * self._roots
        return half @ half.conj().T

    def square(self) -> float:
        return float((abs(self.gram) ** 2).sum())


class Matrix:
    """All 4**n entries. With `as_chains` its eigenstates are matrix product states."""

    def __init__(self, matrix: Array, as_chains: bool) -> None:
        self._matrix = matrix
        self._as_chains = as_chains
        self._known = np.zeros(0), np.zeros((len(matrix), 0))

    def leading(self, rank: int | None) -> tuple[Array, tuple[PureState, ...]]:
        count = min(rank or len(self._matrix), len(self._matrix))
        if count > len(self._known[0]):
            self._known = converged_eigenpairs(self._matrix, count)
        values, vectors = self._known
        kept = np.flatnonzero(values[:count] > NEGLIGIBLE)
        states = [DenseState(vector) for vector in vectors.T[kept]]
        return values[kept], tuple(MPSState.from_state(s) if self._as_chains else s for s in states)

    def elements(self, states: Sequence[PureState]) -> Array:
        rows = _rows(states)
        return rows.conj() @ self._matrix @ rows.T

    def expectation(self, pauli: str) -> float:
        """A Pauli string has one entry in each row, which is what it makes of a vector of ones."""
        rows = np.arange(len(self._matrix))
        flips = int("".join("01"[letter in "XY"] for letter in pauli), 2)
        entries = acted_on(np.ones(len(rows)), {q: PAULIS[p] for q, p in enumerate(pauli)})
        return float((entries @ self._matrix[rows ^ flips, rows]).real)

    def square(self) -> float:
        return float(np.vdot(self._matrix, self._matrix).real)
