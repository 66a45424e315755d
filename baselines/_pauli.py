"""Matrices and measurements in terms of Pauli coefficients c_P = tr(rho P).

Strings are numbered in base 4 with I, X, Y, Z as the digits, qubit 0 the most significant.
"""

from typing import Any

import numpy as np

from eigenkit import Measurements
from eigenkit.plugin import PAULI_MATRICES, Array

_ROUNDING = 1e-14


def _on_each_qubit(matrix: Array, values: Array, n_qubits: int) -> Array:
    """The Kronecker power of a small matrix, times the flat vector `values`."""
    for _ in range(n_qubits):
        values = values.reshape(matrix.shape[1], -1).T @ matrix.T
    return values.ravel()


def _paired_axes(n_qubits: int) -> Array:
    """The order of a matrix's 2 n axes that puts each qubit's row beside its column."""
    return np.arange(2 * n_qubits).reshape(2, -1).T.ravel()


def to_coefficients(matrix: Array) -> Array:
    """The (4**n,) coefficients tr(M P) of a Hermitian (2**n, 2**n) matrix M."""
    n = len(matrix).bit_length() - 1
    paired = matrix.reshape((2,) * (2 * n)).transpose(_paired_axes(n))
    return _on_each_qubit(PAULI_MATRICES.reshape(4, 4).conj(), paired, n).real


def to_matrix(coefficients: Array) -> Array:
    """The (2**n, 2**n) matrix sum_P c_P P / 2**n: the inverse of `to_coefficients`."""
    n = len(coefficients).bit_length() // 2
    entries = _on_each_qubit(PAULI_MATRICES.reshape(4, 4).T / 2, coefficients, n)
    paired = entries.reshape((2,) * (2 * n))
    return paired.transpose(np.argsort(_paired_axes(n))).reshape(2**n, 2**n)


def observables_of(data: Measurements) -> Any:
    """The Pauli strings or the POVM that were measured; None for a basis on each qubit."""
    return None if data.settings.has_bases else data.settings


def coverage(data: Measurements) -> Array:
    """(4**n,) the share of the shots that sees each string; the mean share for random axes."""
    n = data.n_qubits
    shares = data.totals / data.shots
    observables = observables_of(data)
    if observables is not None:
        return observables.sensitivity(shares)
    # Every shot sees I on a qubit. A random axis sees a third of each of X, Y and Z, and a Pauli
    # basis sees only its own letter.
    if not data.settings.is_pauli:
        return _on_each_qubit(np.array([[3], [1], [1], [1]]) / 3, np.ones(1), n)
    basis_numbers = data.settings.codes @ 3 ** np.arange(n)[::-1]
    by_basis = np.bincount(basis_numbers, shares, 3**n)
    return _on_each_qubit(np.vstack([np.ones(3), np.eye(3)]), by_basis, n)


def record_map(data: Measurements) -> Any:
    """The sparse (records, 4**n) matrix from coefficients to 2**n times the probabilities."""
    observables = observables_of(data)
    if observables is not None:
        shape = (data.n_settings, *observables.outcome_shape)
        rows = np.ravel_multi_index((data.setting_index, *data.bits.T), shape)
        return 2**data.n_qubits * observables.matrix(data.readout)[rows]

    # (settings, n, outcome, letter): the expectation of each letter in each outcome's state.
    bras = data.unitaries
    effects = np.einsum("sqki,pij,sqkj->sqkp", bras, PAULI_MATRICES, bras.conj()).real
    if data.readout is not None:
        effects = data.readout @ effects
    of_records = effects[data.setting_index[:, None], np.arange(data.n_qubits), data.bits]
    return _row_products(of_records)


def embedding_map(n_qubits: int) -> Any:
    """The sparse matrix from coefficients to [[Re, -Im], [Im, Re]] of sum c_P P, row by row."""
    from scipy import sparse

    size = 2**n_qubits
    row_bits, column_bits = np.indices((2,) * (2 * n_qubits)).reshape(2, n_qubits, -1)
    by_entry = PAULI_MATRICES.transpose(1, 2, 0)  # (row, column, letter)
    to_entries = _row_products(by_entry[row_bits.T, column_bits.T])
    real = to_entries.real
    imag = to_entries.imag
    blocks = sparse.vstack([real, -imag, imag, real], format="csr")
    blocks.eliminate_zeros()
    # From one block after another to one row of the whole matrix after another.
    row_by_row = np.arange(4 * size**2).reshape(2, 2, size, size).transpose(0, 2, 1, 3)
    return blocks[row_by_row.ravel()]


def _row_products(factors: Array) -> Any:
    """Row r of the sparse result is the Kronecker product of the n 4-vectors `factors[r]`."""
    from scipy import sparse

    count, n = factors.shape[:2]
    rows = np.arange(count)
    columns = np.zeros(count, np.int64)
    values = np.ones(count)
    for qubit in range(n):
        local = factors[rows, qubit]
        entry, letter = np.nonzero(abs(local) > _ROUNDING)
        rows = rows[entry]
        columns = 4 * columns[entry] + letter
        values = values[entry] * local[entry, letter]
    return sparse.csr_array((values, (rows, columns)), shape=(count, 4**n))
