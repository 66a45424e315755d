"""What the preparations and bases leave open of a process, by rules that need no fit.

A process is linear, so it is determined if the preparations span all input states, and each of
their outputs is measured in enough bases.
"""

from functools import reduce
from typing import cast

import numpy as np

from ..arrays import Array
from ..data.choi import MATRIX_GATE_QUBITS
from ..data.measurements import Measurements
from ..data.preparations import Prepared
from ..data.settings import PAULI_MATRICES
from ..findings import Finding, of_data

_NOTABLE_LOSS = 0.02  # of the fidelity, from the chance imbalance of few preparations
_BLOCK = 4096  # preparations at a time, which bounds the memory


def gate_design_fault(data: Measurements, n_parameters: int) -> Finding | None:
    """The first rule that the settings break, for a model with this many parameters."""
    settings = cast(Prepared, data.settings)
    n = data.n_qubits
    inputs = _pauli_coordinates(settings.kets)
    axes = _pauli_coordinates(settings.table[:, 0].conj())[:, 1:]
    for qubit in range(n):
        if _rank(inputs[np.unique(settings.inputs[:, qubit])]) < 4:
            return of_data.missing_preparations(qubit=qubit)
        if _rank(axes[np.unique(settings.codes[:, qubit])]) < 3:
            return of_data.missing_output_axes(qubit=qubit)

    preparations, shares = settings.by_preparation(data.totals / data.shots)
    if n > MATRIX_GATE_QUBITS:
        # The references of so few draws are not quite white, and the fit follows that.
        loss = float(n_parameters * (shares @ shares - 1 / data.shots))
        if loss <= _NOTABLE_LOSS:
            return None
        return of_data.unbalanced_preparations(preparations=len(preparations), loss=min(loss, 1))

    rank = _rank_of_products(inputs, preparations)
    if rank < 4**n:
        return of_data.few_preparations(rank=rank, dimensions=4**n)
    frequencies = data.n_settings * (2**n - 1)
    parameters_of_any_process = 16**n - 4**n
    has_two_bases_an_input = data.n_settings >= 2 * 4**n
    if frequencies < min(n_parameters, parameters_of_any_process) or not has_two_bases_an_input:
        return of_data.few_pairs(settings=data.n_settings)
    return None


def has_every_basis(data: Measurements) -> bool:
    """Whether each preparation was measured in all Pauli bases, with every outcome recorded."""
    if not data.settings.is_pauli or data.exposure is not None:
        return False
    preparations = np.unique(cast(Prepared, data.settings).inputs, axis=0)
    return data.n_settings == len(preparations) * 3**data.n_qubits


def _rank_of_products(inputs: Array, preparations: Array) -> int:
    """That of the product states whose qubits are the rows `preparations` of `inputs`."""
    size = 4 ** preparations.shape[1]
    gram = np.zeros((size, size))
    for start in range(0, len(preparations), _BLOCK):
        by_qubit = inputs[preparations[start : start + _BLOCK].T]
        products = reduce(_kron_of_rows, by_qubit)
        gram += products.T @ products
    return int(np.linalg.matrix_rank(gram, hermitian=True))


def _kron_of_rows(left: Array, right: Array) -> Array:
    return np.einsum("si,sj->sij", left, right).reshape(len(left), -1)


def _pauli_coordinates(kets: Array) -> Array:
    """(kets, 4) the expectations of I, X, Y and Z."""
    return np.einsum("ts,psu,tu->tp", kets.conj(), PAULI_MATRICES, kets).real


def _rank(rows: Array) -> int:
    return int(np.linalg.matrix_rank(rows, 1e-6))
