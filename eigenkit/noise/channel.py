"""The noise that a state passes: errors that span qubits, and then a channel on each qubit."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..arrays import Array, Pullback, frozen
from ..data.settings import PAULI_MATRICES
from ..errors import InputError
from ..kernels.letters import PROCESS_TO_TRANSFER
from ..kernels.strings import strings_of
from .spanning_errors import ErrorChain, PauliErrors


class Channel:
    """A channel on each qubit, which errors that span qubits may precede.

    Attributes:
        transfers: (n, 4, 4). `transfers[q]` maps the expectations of I, X, Y and Z on qubit q
            before its noise to those after it.
        spanning: None, or those errors.
    """

    #: Only during a fit: errors that all qubits share, which a result lists as components.
    shared: Array | None = None

    def __init__(self, transfers: Array, spanning: ErrorChain | None = None) -> None:
        self.transfers = frozen(np.array(transfers, float))
        self.spanning = spanning

    def require_physical(self, n_qubits: int) -> None:
        if self.transfers.shape != (n_qubits, 4, 4) or not np.isfinite(self.transfers).all():
            raise InputError(f"a channel needs a finite 4 x 4 matrix for each of {n_qubits} qubits")
        keeps_trace = np.allclose(self.transfers[:, 0], [1, 0, 0, 0], rtol=0, atol=1e-9)
        if not (keeps_trace and kraus_of(self.transfers)[0].min() > -1e-9):
            raise InputError("the channel is not physical")

    @property
    def errors(self) -> Array:
        """(n,) each qubit's chance of an error: 1 less its process fidelity."""
        return np.maximum(1 - np.trace(self.marginals, axis1=1, axis2=2) / 4, 0)

    @property
    def marginals(self) -> Array:
        """(n, 4, 4) the transfer matrix of each qubit seen alone, with all its errors."""
        return self.transfers * (self.spanning.marginals[:, None] if self.spanning else 1)

    @cached_property
    def tensors(self) -> Array:
        """(n, bond, after, before, bond): the whole map as a chain, from bond value 0 to 0."""
        return self.transfers[:, None, :, :, None] * self._spanning_tensors[0][:, :, None]

    def pull_tensors(self, slope: Array) -> Array:
        """From the gradient by `tensors` to that by the transfer matrices and then the rates."""
        multipliers, pullback = self._spanning_tensors
        by_rates = pullback(np.einsum("qfabg,qab->qfbg", slope, self.transfers))
        return np.append(np.einsum("qfabg,qfbg->qab", slope, multipliers), by_rates)

    @cached_property
    def _spanning_tensors(self) -> tuple[Array, Pullback]:
        return (self.spanning or ErrorChain(np.ones((len(self.transfers), 1, 4, 1)))).as_tensors()

    def of_qubits(self, kept: Sequence[int]) -> "Channel":
        """What acts on these qubits, which are in ascending order."""
        return Channel(self.transfers[list(kept)], self.spanning and self.spanning.of_qubits(kept))

    def in_order(self, order: Sequence[int]) -> "Channel":
        """The channel whose qubit k is qubit `order[k]` of this one."""
        if self.spanning and not isinstance(self.spanning, PauliErrors):
            raise InputError("the errors of a result file of version 2 cannot be reordered")
        return self.of_qubits(order)

    def on_matrix(self, matrix: Array) -> Array:
        """For a Hermitian matrix."""
        strings = strings_of(n := len(self.transfers), np.float64)
        multipliers = self.spanning.on_strings(strings)[0] if self.spanning else None
        coefficients = strings.of_matrix(matrix, self.transfers, multipliers)
        return 2**n * strings.to_matrix(coefficients)

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "_spanning_tensors"}

    def __repr__(self) -> str:
        return f"<Channel: {len(self.transfers)} qubits, mean error {self.errors.mean():.3g}>"


def kraus_of(transfers: Array) -> tuple[Array, Array]:
    """Of (..., 4, 4) maps: (..., 4) chances, and (..., 4, 2, 2) operators of unit mean square."""
    processes = np.einsum("...ab,abjk->...jk", transfers, PROCESS_TO_TRANSFER.conj()) / 4
    chances, vectors = np.linalg.eigh(processes)
    return chances, np.einsum("...jk,jst->...kst", vectors, PAULI_MATRICES)


def transfer_of(kraus: Sequence[Array]) -> Array:
    """The (4, 4) transfer matrix of one qubit's Kraus operators."""
    paulis = PAULI_MATRICES
    operators = np.array(kraus, complex)
    return np.einsum("ast,ktu,buv,ksv->ab", paulis, operators, paulis, operators.conj()).real / 2
