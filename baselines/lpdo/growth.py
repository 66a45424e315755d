"""Purified states of other sizes, near the same state. Each is None where there is no room left.

The tensors are (left bond, 2, purifying, right bond).
"""

import numpy as np

from eigenkit.plugin import PAULI_MATRICES, Array, MPSState, PurifiedState

_PADDING = 0.03  # the size of new entries, which at zero would have no gradient
_FIRST_ERRORS = 0.3  # the chance of the new errors, in a whole run
_MOST_ERROR = 0.02  # on one qubit


def of_ket(ket: MPSState) -> PurifiedState:
    """The pure state, with one purifying value on each qubit."""
    return PurifiedState([tensor[:, :, None] for tensor in ket.tensors])


def with_errors(state: PurifiedState, most: int, rng: np.random.Generator) -> PurifiedState | None:
    """More purifying values: the leading one after X, Y and Z, and beyond those random ones."""
    chance_on_a_qubit = min(_FIRST_ERRORS / state.n_qubits, _MOST_ERROR)
    amplitude = np.sqrt(chance_on_a_qubit / 3)
    z_y_x = PAULI_MATRICES[:0:-1]
    tensors = []
    for tensor in state.purification:
        left, _, old, right = tensor.shape
        most_independent = 2 * left * right
        new = min(max(old + 3, 2 * old), most, most_independent)
        added = max(new - old, 0)
        extra = _PADDING * _noise((left, 2, added, right), rng)
        errors = np.einsum("kst,ltr->lskr", z_y_x, tensor[:, :, 0])
        extra[:, :, :3] = amplitude * (extra[:, :, :3] + errors[:, :, :added])
        tensors.append(np.concatenate([tensor, extra], axis=2))
    grown = PurifiedState(tensors)
    return None if grown.purifying == state.purifying else grown


def with_fewer_errors(state: PurifiedState) -> PurifiedState | None:
    """Without the last, and lightest, of the purifying values where there are most."""
    most = max(state.purifying) - 1
    if most < 1:
        return None
    return PurifiedState([tensor[:, :, :most] for tensor in state.purification])


def widened(state: PurifiedState, most: int, rng: np.random.Generator) -> PurifiedState | None:
    """Bonds half as large again."""
    old = [1, *state.bonds, 1]
    new = _wider_bonds(state, most)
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


def _wider_bonds(state: PurifiedState, most: int) -> list[int]:
    """The n + 1 new bonds, with the 1 at either end."""
    bonds = [1]
    for bond in state.bonds:
        wider = min(bond + max(1, bond // 2), most)
        bonds.append(max(bond, wider))
    bonds.append(1)

    # A bond can use no more values than its neighbour times the dimension of the site between.
    dimensions = [2 * purifying for purifying in state.purifying]
    for site in range(state.n_qubits):
        bonds[site + 1] = min(bonds[site + 1], bonds[site] * dimensions[site])
    for site in reversed(range(state.n_qubits)):
        bonds[site] = min(bonds[site], bonds[site + 1] * dimensions[site])
    return bonds


def mixed_with(state: PurifiedState, other: PurifiedState, weight: float) -> PurifiedState:
    """(1 - weight) state + weight other, for two normalised states.

    The tensors are block diagonal in their bonds. The first qubit gives the two states different
    purifying values, so that they add as a mixture and not as a superposition.
    """
    tensors = []
    for site, (a, b) in enumerate(zip(state.purification, other.purification, strict=True)):
        a_left, _, a_values, a_right = a.shape
        b_left, _, b_values, b_right = b.shape
        offset = a_values if site == 0 else 0
        values = max(a_values, offset + b_values)
        block = np.zeros((a_left + b_left, 2, values, a_right + b_right), np.complex128)
        block[:a_left, :, :a_values, :a_right] = a
        block[a_left:, :, offset : offset + b_values, a_right:] = b
        tensors.append(block)
    tensors[0] = np.tensordot(np.sqrt([1 - weight, weight]), tensors[0], 1)[None]
    tensors[-1] = tensors[-1].sum(3, keepdims=True)
    return PurifiedState(tensors)


def _noise(shape: tuple[int, ...], rng: np.random.Generator) -> Array:
    """Each left value has unit norm for each purifying value, on average."""
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(4 * shape[3])
