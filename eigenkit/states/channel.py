"""Noise that acts on each qubit separately."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..arrays import NOTHING, Array, frozen
from ..data.bursts import SPARED, pull_steps, steps
from ..data.settings import PAULI_MATRICES
from ..errors import InputError
from ..kernels.shared_errors import spared
from ..kernels.strings import strings_of

#: [a, b, j, k]: the transfer matrix of the map X -> P_j X P_k.
PROCESS_TO_TRANSFER = np.einsum("ast,jtu,buv,kvs->abjk", *[PAULI_MATRICES] * 4) / 2
# [hit before, letter, hit after]: whether that letter's expectation outlasts the bursts.
_KEPT = np.stack([np.ones((2, 2)), SPARED, SPARED, SPARED], axis=1)


class Channel:
    """A channel on each qubit, which bursts of errors on neighbours may precede.

    Attributes:
        transfers: (n, 4, 4). `transfers[q]` maps the expectations of I, X, Y and Z on qubit q
            before its noise to those after it.
        bursts: None, or two chances: that two neighbours are replaced by the maximally mixed
            state, and that such a burst goes on to the next qubit.
    """

    #: Only during a fit: errors that all qubits share, which a result lists as components.
    correlated: Array | None = None

    def __init__(self, transfers: Array, bursts: Array | None = None) -> None:
        self.transfers = frozen(np.array(transfers, float))
        self.bursts = None if bursts is None else frozen(np.array(bursts, float))

    def require_physical(self, n_qubits: int) -> None:
        if self.transfers.shape != (n_qubits, 4, 4) or not np.isfinite(self.transfers).all():
            raise InputError(f"a channel needs a finite 4 x 4 matrix for each of {n_qubits} qubits")
        keeps_trace = np.allclose(self.transfers[:, 0], [1, 0, 0, 0], rtol=0, atol=1e-9)
        is_positive = np.linalg.eigvalsh(self.processes).min() > -1e-9
        bursts = np.zeros(2) if self.bursts is None else self.bursts
        are_chances = bursts.shape == (2,) and (abs(bursts - 0.5) <= 0.5).all()
        if not (keeps_trace and is_positive and are_chances):
            raise InputError("the channel is not physical")

    @property
    def processes(self) -> Array:
        """(n, 4, 4) complex: qubit q's own map is X -> sum of processes[q, j, k] P_j X P_k."""
        return np.einsum("qab,abjk->qjk", self.transfers, PROCESS_TO_TRANSFER.conj()) / 4

    @property
    def errors(self) -> Array:
        """(n,) each qubit's chance of an error: 1 less its process fidelity."""
        return np.maximum(1 - np.trace(self.marginals, axis1=1, axis2=2) / 4, 0)

    @property
    def marginals(self) -> Array:
        """(n, 4, 4) the transfer matrix of each qubit seen alone, bursts included."""
        edge, marginals = np.eye(self.tensors.shape[1])[0], []
        for tensor in self.tensors:
            marginals.append(np.tensordot(edge, tensor.sum(3), 1))
            edge = edge @ tensor[:, 0, 0]
        return np.array(marginals)

    @cached_property
    def tensors(self) -> Array:
        """(n, bond, after, before, bond): the whole map as a chain, from bond value 0 to 0."""
        if self.bursts is None:
            return self.transfers[:, None, :, :, None]
        chances = steps(self.bursts, len(self.transfers))
        return np.einsum("qab,qfg,fbg->qfabg", self.transfers, chances, _KEPT)

    def pull_tensors(self, slope: Array) -> Array:
        """From the gradient by `tensors` to that by the transfer matrices and then the bursts."""
        if self.bursts is None:
            return slope.ravel()
        chances, slope = steps(self.bursts, len(self.transfers)), slope * _KEPT[:, None]
        by_steps = np.einsum("qfabg,qab->qfg", slope, self.transfers)
        return np.append(np.einsum("qfabg,qfg->qab", slope, chances), pull_steps(by_steps))

    def kraus(self) -> tuple[Array, Array]:
        """(n, 4) descending chances, and (n, 4, 2, 2) operators of unit mean square."""
        chances, vectors = np.linalg.eigh(self.processes)
        operators = np.einsum("qjk,jst->qkst", vectors[..., ::-1], PAULI_MATRICES)
        return np.maximum(chances[:, ::-1], 0), operators

    def on_matrix(self, matrix: Array) -> Array:
        """For a Hermitian matrix."""
        n = len(self.transfers)
        strings = strings_of(n, np.float64)
        survival = NOTHING if self.bursts is None else spared(self.bursts[0], self.bursts[1], n)[0]
        return 2 ** max(n, 4) * strings.to_matrix(
            strings.of_matrix(matrix, self.transfers, survival)
        )

    def __repr__(self) -> str:
        return f"<Channel: {len(self.transfers)} qubits, mean error {self.errors.mean():.3g}>"


def transfer_of(kraus: Sequence[Array]) -> Array:
    """The (4, 4) transfer matrix of one qubit's Kraus operators."""
    paulis, operators = PAULI_MATRICES, np.array(kraus, complex)
    return np.einsum("ast,ktu,buv,ksv->ab", paulis, operators, paulis, operators.conj()).real / 2
