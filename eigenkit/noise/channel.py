"""The noise that a state passes: errors that span qubits, and then a channel on each qubit.

A qubit's channel is held as its Pauli transfer matrix, T_ab = tr(P_a channel(P_b)) / 2, for the
Pauli matrices P = I, X, Y, Z.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Pullback, frozen
from ..data.settings import PAULI_MATRICES
from ..errors import InputError
from ..kernels.letters import PROCESS_TO_TRANSFER
from ..kernels.strings import strings_of
from .spanning_errors import ErrorChain, PauliErrors


class ChannelGradient(NamedTuple):
    """The parts of a gradient by a channel. A part that the channel lacks is empty.

    Attributes:
        by_transfers: (16 n,) by the entries of the transfer matrices.
        by_rates: (errors,) by the rate of each error that spans qubits.
        by_shared: by the real and imaginary parts of the shared errors' coefficients.
    """

    by_transfers: Array
    by_rates: Array
    by_shared: Array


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
        """Raise `InputError` unless each map is completely positive and preserves the trace."""
        if self.transfers.shape != (n_qubits, 4, 4) or not np.isfinite(self.transfers).all():
            raise InputError(f"a channel needs a finite 4 x 4 matrix for each of {n_qubits} qubits")
        keeps_trace = np.allclose(self.transfers[:, 0], [1, 0, 0, 0], rtol=0, atol=1e-9)
        chances, _ = kraus_of(self.transfers)
        if not (keeps_trace and chances.min() > -1e-9):
            raise InputError("the channel is not physical")

    @property
    def errors(self) -> Array:
        """(n,) each qubit's chance of an error: 1 less its process fidelity, tr(T) / 4."""
        fidelities = np.trace(self.marginals, axis1=1, axis2=2) / 4
        return np.maximum(1 - fidelities, 0)

    @property
    def marginals(self) -> Array:
        """(n, 4, 4) the transfer matrix of each qubit seen alone, with all its errors."""
        if self.spanning is None:
            return self.transfers.copy()
        return self.transfers * self.spanning.marginals[:, None]

    @cached_property
    def tensors(self) -> Array:
        """(n, bond, after, before, bond): the whole map as an MPO, from bond value 0 to 0."""
        multipliers, _ = self._spanning_tensors
        return self.transfers[:, None, :, :, None] * multipliers[:, :, None]

    def pull_tensors(self, slope: Array) -> Array:
        """From the gradient by `tensors` to the flat one that `split_gradient` takes."""
        multipliers, pullback = self._spanning_tensors
        by_transfers = np.einsum("qfabg,qfbg->qab", slope, multipliers)
        by_rates = pullback(np.einsum("qfabg,qab->qfbg", slope, self.transfers))
        return np.append(by_transfers, by_rates)

    def split_gradient(self, gradient: Array) -> ChannelGradient:
        """The parts of a flat gradient by this channel, such as `Likelihood.of_model` gives."""
        first_rate = self.transfers.size
        first_shared = first_rate
        if isinstance(self.spanning, PauliErrors):
            first_shared += len(self.spanning.rates)
        return ChannelGradient(
            gradient[:first_rate], gradient[first_rate:first_shared], gradient[first_shared:]
        )

    @cached_property
    def _spanning_tensors(self) -> tuple[Array, Pullback]:
        spanning = self.spanning
        if spanning is None:
            spanning = ErrorChain(np.ones((len(self.transfers), 1, 4, 1)))
        return spanning.as_tensors()

    def of_qubits(self, kept: Sequence[int]) -> "Channel":
        """What acts on these qubits, which are in ascending order."""
        spanning = None if self.spanning is None else self.spanning.of_qubits(kept)
        return Channel(self.transfers[list(kept)], spanning)

    def in_order(self, order: Sequence[int]) -> "Channel":
        """The channel whose qubit k is qubit `order[k]` of this one."""
        if self.spanning and not isinstance(self.spanning, PauliErrors):
            raise InputError("the errors of a result file of version 2 cannot be reordered")
        return self.of_qubits(order)

    def on_matrix(self, matrix: Array) -> Array:
        """The image of a Hermitian (2**n, 2**n) matrix, by way of its 4**n Pauli coefficients."""
        n = len(self.transfers)
        strings = strings_of(n, np.float64)
        multipliers = None
        if self.spanning is not None:
            multipliers, _ = self.spanning.on_strings(strings)
        coefficients = strings.of_matrix(matrix, self.transfers, multipliers)
        return 2**n * strings.to_matrix(coefficients)

    def __getstate__(self) -> dict[str, object]:
        # The cached pull-back is a closure, which cannot be pickled.
        return {name: value for name, value in vars(self).items() if name != "_spanning_tensors"}

    def __repr__(self) -> str:
        return f"<Channel: {len(self.transfers)} qubits, mean error {self.errors.mean():.3g}>"


def kraus_of(transfers: Array) -> tuple[Array, Array]:
    """Write (..., 4, 4) transfer matrices as rho -> sum_k chance_k K_k rho K_k†.

    The chances and the operators are the eigenvalues and eigenvectors of the process matrix chi.

    Returns:
        The (..., 4) chances, ascending, and the (..., 4, 2, 2) operators, with tr(K† K) = 2.
    """
    processes = np.einsum("...ab,abjk->...jk", transfers, PROCESS_TO_TRANSFER.conj()) / 4
    chances, vectors = np.linalg.eigh(processes)
    return chances, np.einsum("...jk,jst->...kst", vectors, PAULI_MATRICES)


def transfer_of(kraus: Sequence[Array]) -> Array:
    """The (4, 4) transfer matrix of one qubit's Kraus operators."""
    paulis = PAULI_MATRICES
    operators = np.array(kraus, complex)
    return np.einsum("ast,ktu,buv,ksv->ab", paulis, operators, paulis, operators.conj()).real / 2
