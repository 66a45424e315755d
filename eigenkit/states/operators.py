"""The part of a state above its white floor, as weighted pure states or as a whole matrix.

Both are an `Operator`, which gives eigenpairs, matrix elements and purity. The third form, an MPO,
is in `mpo_spectrum.py`.
"""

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
_VECTOR_QUBITS = 14  # up to here overlaps are quicker between vectors than between MPS


def overlaps(left: Sequence[PureState], right: Sequence[PureState] | None = None) -> Array:
    """The matrix of <left[i]|right[j]>; of `left` with itself when `right` is not given."""
    others = left if right is None else right
    if not left or not others:
        return np.zeros((len(left), len(others)), np.complex128)
    left[0].require_qubits(others[0].n_qubits, "the other state")
    are_dense = all(type(state) is DenseState for state in (*left, *others))
    if left[0].n_qubits <= _VECTOR_QUBITS or are_dense:
        bras = _rows(left)
        kets = bras if right is None else _rows(right)
        return bras.conj() @ kets.T
    return np.array([[a.overlap(b) for b in others] for a in left])


def rayleigh_ritz(elements: Array, gram: Array, least: float) -> tuple[Array, Array, Array]:
    """Diagonalises an operator within the span of k vectors that may be linearly dependent.

    Args:
        elements: (k, k) the operator between those vectors.
        gram: (k, k) their overlaps.
        least: directions in which `gram` has a smaller eigenvalue are left out.

    Returns:
        The (m,) ascending eigenvalues, the (k, m) coefficients of an orthonormal basis, and the
        (m, m) eigenvectors in that basis.
    """
    sizes, axes = np.linalg.eigh(gram)
    basis = axes[:, sizes > least] / np.sqrt(sizes[sizes > least])
    values, vectors = np.linalg.eigh(basis.conj().T @ elements @ basis)
    return values, basis, vectors


def combine(states: Sequence[PureState], coefficients: Array) -> PureState:
    """A normalised linear combination, in the states' own form where they share one."""
    if len(states) == 1:
        return states[0]
    if all(isinstance(state, ChainState) for state in states):
        return MPSState.combine(states, coefficients)
    kinds = {type(state) for state in states}
    kind = kinds.pop() if len(kinds) == 1 else PureState
    return kind.combine(states, coefficients)


def _rows(states: Sequence[PureState]) -> Array:
    return np.array([state.to_dense() for state in states])


class Span:
    """The operator sum_k w_k |k><k|, known through the overlaps of its pure states alone."""

    def __init__(self, states: Sequence[PureState], weights: Array) -> None:
        self._states = states
        self._roots = np.sqrt(weights)

    @cached_property
    def gram(self) -> Array:
        """The Gram matrix sqrt(w_j w_k) <j|k>, which has the same non-zero eigenvalues."""
        return self._roots[:, None] * overlaps(self._states) * self._roots

    def diagonalised(self, least: float) -> tuple[Array, Array]:
        """The descending eigenvalues over `least`, and a column of coefficients for each."""
        values, vectors = np.linalg.eigh(self.gram)
        kept = np.flatnonzero(values > least)[::-1]
        return values[kept], self._roots[:, None] * vectors[:, kept] / np.sqrt(values[kept])

    def leading(self, rank: int | None) -> tuple[Array, tuple[PureState, ...]]:
        values, coefficients = self.diagonalised(NEGLIGIBLE)
        states = [combine(self._states, column) for column in coefficients.T[:rank]]
        return values[:rank], tuple(states)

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
        # The eigenpairs that were computed so far.
        self._values = np.zeros(0)
        self._vectors = np.zeros((len(matrix), 0))

    def leading(self, rank: int | None) -> tuple[Array, tuple[PureState, ...]]:
        size = len(self._matrix)
        count = min(rank, size) if rank else size
        if count > len(self._values):
            self._values, self._vectors = converged_eigenpairs(self._matrix, count)
        kept = np.flatnonzero(self._values[:count] > NEGLIGIBLE)
        states: list[PureState] = [DenseState(vector) for vector in self._vectors.T[kept]]
        if self._as_chains:
            states = [MPSState.from_state(state) for state in states]
        return self._values[kept], tuple(states)

    def elements(self, states: Sequence[PureState]) -> Array:
        rows = _rows(states)
        return rows.conj() @ self._matrix @ rows.T

    def expectation(self, pauli: str) -> float:
        """tr(P matrix), in 2**n steps.

        Row r of a Pauli string has one entry, in column r xor flips. So those entries are what the
        string makes of a vector of ones.
        """
        rows = np.arange(len(self._matrix))
        flips = int("".join("1" if letter in "XY" else "0" for letter in pauli), 2)
        letters = {qubit: PAULIS[letter] for qubit, letter in enumerate(pauli)}
        entries = acted_on(np.ones(len(rows)), letters)
        return float((entries @ self._matrix[rows ^ flips, rows]).real)

    def square(self) -> float:
        return float(np.vdot(self._matrix, self._matrix).real)
