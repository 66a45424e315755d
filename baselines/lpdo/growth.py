"""Chains of other sizes, near the same state. Each is None where there is no room left."""

import numpy as np

from eigenkit.plugin import PAULI_MATRICES, Array, MPSState, PurifiedState

_PADDING = 0.03
_FIRST_ERRORS = 0.3  # in a whole run
_MOST_ERROR = 0.02  # on one qubit


def of_ket(ket: MPSState) -> PurifiedState:
    return PurifiedState([tensor[:, :, None] for tensor in ket.tensors])


def with_errors(state: PurifiedState, most: int, rng: np.random.Generator) -> PurifiedState | None:
    """More purifying values: the leading one after X, Y and Z, and beyond those random ones."""
    size = np.sqrt(min(_FIRST_ERRORS / state.n_qubits, _MOST_ERROR) / 3)
    tensors = []
    for tensor in state.purification:
        left, _, old, right = tensor.shape
        new = min(max(old + 3, 2 * old), most, 2 * left * right)
        extra = _PADDING * _noise((left, 2, max(new - old, 0), right), rng)
        errors = np.einsum("kst,ltr->lskr", PAULI_MATRICES[:0:-1], tensor[:, :, 0])
        extra[:, :, :3] = size * (extra[:, :, :3] + errors[:, :, : extra.shape[2]])
        tensors.append(np.concatenate([tensor, extra], axis=2))
    grown = PurifiedState(tensors)
    return None if grown.purifying == state.purifying else grown


def with_fewer_errors(state: PurifiedState) -> PurifiedState | None:
    """Without the last, and lightest, of the purifying values where there are most."""
    if (most := max(state.purifying) - 1) < 1:
        return None
    return PurifiedState([tensor[:, :, :most] for tensor in state.purification])


def widened(state: PurifiedState, most: int, rng: np.random.Generator) -> PurifiedState | None:
    """Bonds half as large again."""
    old = [1, *state.bonds, 1]
    spans = [2 * k for k in state.purifying]
    new = [1, *(max(bond, min(bond + max(1, bond // 2), most)) for bond in state.bonds), 1]
    for site, span in enumerate(spans):
        new[site + 1] = min(new[site + 1], new[site] * span)
    for site, span in reversed(list(enumerate(spans))):
        new[site] = min(new[site], new[site + 1] * span)
    if new == old:
        return None
    tensors = []
    for site, tensor in enumerate(state.purification):
        # New rows are of full size and new columns small: the state hardly moves, yet the
        # gradient into the new directions does not vanish. Rare errors stay rare.
        shares = np.linalg.norm(tensor.swapaxes(0, 2).reshape(tensor.shape[2], -1), axis=1)
        grown = _noise((new[site], 2, tensor.shape[2], new[site + 1]), rng)
        grown *= shares[:, None] / np.linalg.norm(shares)
        grown[: old[site]] *= _PADDING
        grown[: old[site], :, :, : old[site + 1]] = tensor
        tensors.append(grown)
    return PurifiedState(tensors)


def mixed_with(state: PurifiedState, other: PurifiedState, weight: float) -> PurifiedState:
    """The mixture of two normalised chains. The first qubit's purifying index tells them apart."""
    tensors = []
    for site, (a, b) in enumerate(zip(state.purification, other.purification, strict=True)):
        offset = 0 if site else a.shape[2]
        values = max(a.shape[2], offset + b.shape[2])
        block = np.zeros((len(a) + len(b), 2, values, a.shape[3] + b.shape[3]), np.complex128)
        block[: len(a), :, : a.shape[2], : a.shape[3]] = a
        block[len(a) :, :, offset : offset + b.shape[2], a.shape[3] :] = b
        tensors.append(block)
    tensors[0] = np.tensordot(np.sqrt([1 - weight, weight]), tensors[0], 1)[None]
    tensors[-1] = tensors[-1].sum(3, keepdims=True)
    return PurifiedState(tensors)


def _noise(shape: tuple[int, ...], rng: np.random.Generator) -> Array:
    """Each left value has unit norm for each purifying value, on average."""
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(4 * shape[3])
