"""Per-qubit readout assignment matrices."""

from typing import Any

import numpy as np

from .arrays import Array
from .errors import InputError


def checked_assignment(matrices: Any, n_qubits: int) -> Array:
    """(n, 2, 2) column-stochastic matrices, indexed [qubit, seen, true]."""
    try:
        given = np.array(matrices, float)
    except (TypeError, ValueError) as error:
        raise InputError(f"readout matrices must be real numbers: {error}") from error
    if given.shape not in ((2, 2), (n_qubits, 2, 2)):
        raise InputError(
            f"readout matrices need shape (2, 2) or ({n_qubits}, 2, 2), not {given.shape}"
        )
    checked = np.broadcast_to(given, (n_qubits, 2, 2))
    for qubit, matrix in enumerate(checked):
        if not ((matrix >= 0).all() and np.allclose(matrix.sum(0), 1, rtol=0, atol=1e-3)):
            transposed = np.allclose(matrix.sum(1), 1, rtol=0, atol=1e-3) and matrix.min() >= 0
            raise InputError(
                f"readout matrix of qubit {qubit}: entry [seen, true] is a probability, so each "
                f"column sums to 1, but it is {matrix.tolist()}"
                + ("; its rows do, so transpose it" if transposed else "")
            )
        if abs(matrix[0, 0] - matrix[0, 1]) < 1e-3:
            raise InputError(f"readout matrix of qubit {qubit} does not tell 0 from 1")
    return checked / checked.sum(1, keepdims=True)


def apply_per_qubit(matrices: Array, table: Array) -> Array:
    """Apply one 2 x 2 matrix per qubit along the last axis of a (rows, 2**n) table."""
    rows = len(table)
    result = np.ascontiguousarray(table.T)
    for qubit, matrix in enumerate(matrices):
        result = matrix @ result.reshape(1 << qubit, 2, -1)
    return result.reshape(-1, rows).T
