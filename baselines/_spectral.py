"""Projections that act on the eigenvalues of a Hermitian matrix."""

import numpy as np

from eigenkit.plugin import Array


def nearest_state(matrix: Array) -> Array:
    """The density matrix nearest in Frobenius norm: eigenvalues go to the probability simplex."""
    values, vectors = np.linalg.eigh(matrix)
    # The shift that makes the k largest sum to 1, for each k. The largest leaves none of them
    # negative, and all the others at most 0.
    shifts = (np.cumsum(values[::-1]) - 1) / np.arange(1, len(values) + 1)
    return _positive_part(values - shifts.max(), vectors)


def nearest_positive(matrix: Array) -> Array:
    """The positive semidefinite matrix nearest in Frobenius norm."""
    return _positive_part(*np.linalg.eigh(matrix))


def _positive_part(values: Array, vectors: Array) -> Array:
    kept = values > 0
    factor = vectors[:, kept] * np.sqrt(values[kept])
    return factor @ factor.conj().T


def inner(first: Array, second: Array) -> float:
    """tr(A B) of Hermitian matrices."""
    return float(np.vdot(first, second).real)
