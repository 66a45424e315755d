"""The state of some of the qubits. Of a chain, it costs nothing that grows as 2**n."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..arrays import Array
from ..data.bitstrings import is_whole
from ..errors import InputError, TooLargeError
from ..states import MixedState, Mixture, MPOState, PureState
from ..states.conversion import as_state

MAX_KEPT_QUBITS = 12


def reduced_state(state: Any, qubits: int | Sequence[int]) -> Mixture:
    """The state of up to 12 `qubits`, in the order given, with the others traced out."""
    whole = whole_state(state)
    return Mixture.from_matrix(reduced_matrix(whole, chosen(qubits, whole.n_qubits)))


def whole_state(state: Any) -> MixedState:
    whole = state.whole_state() if hasattr(state, "whole_state") else as_state(state)
    return getattr(whole, "unfolded", None) or whole


def chosen(qubits: Any, n_qubits: int) -> list[int]:
    """One qubit or several as a checked list. None stands for all."""
    if qubits is None:
        return list(range(n_qubits))
    is_listed = isinstance(qubits, list | tuple | range) or np.ndim(qubits) == 1
    listed = list(qubits) if is_listed else [qubits]
    if not (
        all(is_whole(qubit) and 0 <= qubit < n_qubits for qubit in listed)
        and len(set(listed)) == len(listed) > 0
    ):
        raise InputError(
            f"qubits must be distinct numbers from 0 to {n_qubits - 1}, not {qubits!r:.60}"
        )
    return [int(qubit) for qubit in listed]


def along_chain(state: MixedState, qubits: Sequence[int]) -> tuple[MixedState, list[int]]:
    """The state in the order of its tensors, and the sites of these qubits."""
    chain, order = state.in_chain_order
    return chain, [order.index(qubit) if order else qubit for qubit in qubits]


def reduced_matrix(state: MixedState, qubits: Sequence[int]) -> Array:
    state, qubits = along_chain(state, qubits)
    count = len(qubits)
    kept = sorted(qubits)
    if count > MAX_KEPT_QUBITS:
        raise TooLargeError(
            f"this needs the density matrix of {count} qubits, past the limit of "
            f"{MAX_KEPT_QUBITS}. Choose fewer qubits; on a chain, the entropy of order 2 and "
            "the entanglement of an eigenstate across a cut have no such limit"
        )
    if isinstance(state, MPOState):
        matrix = _of_operator(state.sites, kept)
    else:
        assert isinstance(state, Mixture)
        matrix = np.zeros((2**count, 2**count), np.complex128)
        for weight, component in zip(state.weights, state.states, strict=True):
            matrix += weight * _of_pure(component, kept)
        if state.channel is not None:
            matrix = state.channel.of_qubits(kept).on_matrix(matrix)
    matrix[np.diag_indices_from(matrix)] += state.floor * 0.5**count
    order = np.searchsorted(kept, qubits)
    return matrix.reshape([2] * 2 * count).transpose(*order, *(order + count)).reshape(matrix.shape)


def split_vector(state: PureState, qubits: Sequence[int]) -> Array:
    """The amplitudes as a matrix, from the other qubits to these."""
    tensor = state.to_dense().reshape([2] * state.n_qubits)
    return np.moveaxis(tensor, qubits, range(len(qubits))).reshape(2 ** len(qubits), -1)


def _of_pure(state: PureState, kept: list[int]) -> Array:
    if not state.is_held_as_chain:
        amplitudes = split_vector(state, kept)
        return amplitudes @ amplitudes.conj().T

    def absorb(block: Array, tensor: Array, is_kept: bool) -> Array:
        bond = len(tensor)
        right = tensor.shape[2]
        half = np.tensordot(block.reshape(*block.shape[:2], bond, bond), tensor, (2, 0))
        if not is_kept:
            closed = np.tensordot(half, tensor.conj(), ([2, 3], [0, 1]))
            return closed.reshape(*block.shape[:2], -1)
        opened = np.tensordot(half, tensor.conj(), (2, 0)).transpose(0, 2, 1, 4, 3, 5)
        return opened.reshape(2 * len(block), -1, right**2)

    chain = state.canonical_chain
    return _from_both_ends(chain, [tensor.T for tensor in chain], kept, absorb)


def _of_operator(sites: Sequence[Array], kept: list[int]) -> Array:
    def absorb(block: Array, site: Array, is_kept: bool) -> Array:
        if not is_kept:
            return block @ np.trace(site, axis1=1, axis2=2)
        opened = np.tensordot(block, site, 1).swapaxes(1, 2)
        return opened.reshape(2 * len(block), -1, site.shape[3])

    return _from_both_ends(sites, [site.swapaxes(0, 3) for site in sites], kept, absorb)


def _from_both_ends(
    sites: Sequence[Array], mirrored: Sequence[Array], kept: list[int], absorb: Any
) -> Array:
    """Meeting in the middle, so that no 4**k entries are held for each value of a bond."""
    half = len(kept) // 2
    count = len(kept)
    left = right = np.ones((1, 1, 1), np.complex128)  # (ket, bra, bond)
    for qubit in range(kept[half]):
        left = absorb(left, sites[qubit], qubit in kept)
    for qubit in range(len(sites) - 1, kept[half] - 1, -1):
        right = absorb(right, mirrored[qubit], qubit in kept)
    # The right half met its qubits last to first.
    backwards = np.arange(count - half)[::-1]
    axes = (*backwards, *(backwards + count - half), -1)
    right = right.reshape(*[2] * 2 * (count - half), -1).transpose(axes).reshape(right.shape)
    return np.tensordot(left, right, (2, 2)).swapaxes(1, 2).reshape(2**count, -1)
