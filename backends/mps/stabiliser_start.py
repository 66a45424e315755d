"""A first guess for graph states and their kin, which show nothing on neighbours in a line.

1. Find a frame for each qubit, in which the data's strong correlations lie along X, Y and Z.
2. Read those correlations as Pauli strings, and keep independent ones that commute.
3. Build the state that they stabilise as an MPS, and rotate each qubit back from its frame.

A Pauli string is an (n,) array here, with I, X, Y and Z as 0 to 3.
"""

from collections.abc import Iterator, Sequence
from functools import reduce

import numpy as np

from eigenkit import TooLargeError
from eigenkit.plugin import PAULI_MATRICES, Array, Correlation, Layout, MPSState

from .rotated_mps import RotatedMPS

_STRONG = 0.5  # of the strongest: errors weaken all stabilisers about alike
_ALIGNED = 0.9  # the cosine at which two noisy axes count as one
_LEAST_SHARE = 0.7  # of the qubits; a random circuit shows about half as many such strings
_MOST_BOND = 64  # no fit could afford more, so the work stops there


def stabiliser_start(layout: Layout, n: int) -> tuple[RotatedMPS | None, int]:
    """The state that the strong correlations stabilise, and the bond that it needs.

    The state is None unless they are Pauli strings, in some frame of each qubit, that commute and
    reach past three neighbours. It is also None where the bond is too large to build it.
    """
    from scipy.spatial.transform import Rotation

    frames = _frames(layout.correlations, n)
    strings, signs = _generators(layout.correlations, frames)
    if len(strings) < _LEAST_SHARE * n:
        return None, 0
    longest_reach = max(np.ptp(np.flatnonzero(string)) for string in strings)
    if longest_reach < 3:  # the start from local correlations sees all of these
        return None, 0
    try:
        state = _stabilised(strings, signs)
    except TooLargeError:
        return None, 2 * _MOST_BOND

    # The quaternion (x, y, z, w) stands for the unitary w - i (x X + y Y + z Z).
    x, y, z, w = Rotation.from_matrix(frames.swapaxes(1, 2)).as_quat().T
    first_columns = np.column_stack([w - 1j * z, y - 1j * x])
    # A stabiliser that no setting showed may cross the widest cut too, and double its bond.
    qubits_covered = int(strings.any(0).sum())
    missing = min(qubits_covered - len(strings), 2)
    return RotatedMPS(state.tensors, first_columns), max(state.bonds) * 2**missing


def _generators(correlations: Sequence[Correlation], frames: Array) -> tuple[Array, list[float]]:
    """(k, n) independent strings that commute, and their signs."""
    strings = np.zeros((0, len(frames)), int)
    signs = []
    for string, sign in _strong_strings(correlations, frames):
        # Two strings anticommute if they differ on an odd number of the qubits that both act on.
        clashes = ((strings != string) & (strings * string > 0)).sum(1)
        if (clashes % 2).any():
            continue
        # A string is a product of the others just if no error flips it alone.
        extended = np.vstack([strings, string])
        only_the_new = np.arange(len(extended)) == len(strings)
        if _error_flipping(extended, only_the_new) is not None:
            strings = extended
            signs.append(sign)
    return strings, signs


def _stabilised(strings: Array, signs: Sequence[float]) -> MPSState:
    """Projects on either eigenspace of each string, and then mends the signs by one error."""
    # From the eigenstate of each qubit's commonest letter, no bond outgrows the final one.
    commonest = 1 + np.argmax([(strings == letter).sum(0) for letter in (1, 2, 3)], axis=0)
    _, eigenvectors = np.linalg.eigh(PAULI_MATRICES[commonest])
    state = MPSState(list(eigenvectors[:, None, :, 1:]))

    has_wrong_sign = []
    for string, sign in zip(strings, signs, strict=True):
        # In a stabiliser state this is -1, 0 or 1.
        value = sign * state.expectation("".join("IXYZ"[letter] for letter in string))
        has_wrong_sign.append(value < -0.5)
        if abs(value) < 0.5:
            qubits = np.flatnonzero(string)
            stabiliser = sign * reduce(np.kron, PAULI_MATRICES[string[qubits]])
            state = state.after(np.eye(len(stabiliser)) + stabiliser, qubits.tolist(), 1e-9)
        if max(state.bonds) > _MOST_BOND:
            raise TooLargeError("no chain holds the state that these strings stabilise")

    error = PAULI_MATRICES[_error_flipping(strings, np.array(has_wrong_sign))]
    return MPSState([pauli @ tensor for pauli, tensor in zip(error, state.tensors, strict=True)])


def _error_flipping(strings: Array, is_flipped: Array) -> Array | None:
    """A Pauli string that anticommutes with just the marked `strings`, or None if there is none.

    An error with X part x and Z part z anticommutes with a string (x', z') if z'.x + x'.z is odd.
    These equations are solved by Gauss-Jordan elimination modulo 2.
    """
    n = strings.shape[1]
    has_z = strings >= 2
    has_x = (strings == 1) | (strings == 2)
    rows = np.column_stack([has_z, has_x, is_flipped])
    pivots = []
    for k, row in enumerate(rows):
        pivot = int(row.argmax())
        if pivot == 2 * n:  # the equation reads 0 = 1
            return None
        pivots.append(pivot)
        others_with_pivot = rows[:, pivot] & (np.arange(len(rows)) != k)
        rows[others_with_pivot] ^= row
    solution = np.zeros(2 * n, int)
    solution[pivots] = rows[:, -1]
    x_part, z_part = np.split(solution, 2)
    return x_part ^ (3 * z_part)  # X is 1 and Z is 3, so both give Y, which is 2


def _strong_strings(
    correlations: Sequence[Correlation], frames: Array
) -> Iterator[tuple[Array, float]]:
    """The strong strings of those correlations that consist of little else, with their signs."""
    rotated = [_in_frames(correlation, frames) for correlation in correlations]
    least = _STRONG * max((abs(values).max() for values in rotated), default=0)
    for correlation, values in zip(correlations, rotated, strict=True):
        is_strong = abs(values) > least
        if np.linalg.norm(values[is_strong]) > _ALIGNED**2 * correlation.strength:
            for axes in np.argwhere(is_strong):
                string = np.zeros(len(frames), int)
                string[list(correlation.qubits)] = axes + 1
                yield string, np.sign(values[tuple(axes)])


def _in_frames(correlation: Correlation, frames: Array) -> Array:
    """(3, ..., 3) the correlation's values along the axes of its qubits' frames."""
    values = correlation.values
    for qubit in correlation.qubits:
        values = np.tensordot(values, frames[qubit], (0, 1))
    return values


def _frames(correlations: Sequence[Correlation], n: int) -> Array:
    """(n, 3, 3) right-handed axes of each qubit, as rows, along which its correlations lie."""
    least = _STRONG**2 * max((correlation.strength for correlation in correlations), default=0)
    axes_by_qubit: list[list[Array]] = [[] for _ in range(n)]
    for correlation in correlations:
        if correlation.strength > least:
            axes = _leading_axes(correlation.values)
            for qubit, axis in zip(correlation.qubits, axes, strict=True):
                axes_by_qubit[qubit].append(axis)
    frames = np.tile(np.eye(3), (n, 1, 1))
    for qubit, seen in enumerate(axes_by_qubit):
        if seen:
            frames[qubit] = _frame_along(np.array(seen))
    return frames


def _frame_along(axes: Array) -> Array:
    """(3, 3) the frame that fits (k, 3) unit vectors, each of which lies near one of its axes."""
    # Correlations of few qubits are the least noisy, and come first. They settle any choice.
    first = axes[0]
    across = axes[abs(axes @ first) < _STRONG]
    moments = np.zeros((3, 3))
    for k, direction in enumerate([first, *across[:1]]):
        cluster = axes[abs(axes @ direction) > _ALIGNED]
        # Unequal weights keep the eigenvalues of the two directions apart.
        moments += cluster.T @ cluster / len(cluster) / 10**k
    _, eigenvectors = np.linalg.eigh(moments)
    frame = eigenvectors.T
    return frame * np.linalg.det(frame)


def _leading_axes(values: Array) -> Array:
    """(qubits, 3) the best rank-one fit to a correlation, by alternating least squares."""
    largest_entry = np.unravel_index(abs(values).argmax(), values.shape)
    axes = np.eye(3)[list(largest_entry)]
    for _ in range(3):
        for k in range(values.ndim):
            other_axes = np.delete(axes, k, 0)
            axis = reduce(np.matmul, other_axes[::-1], np.moveaxis(values, k, 0))
            axes[k] = axis / np.linalg.norm(axis)
    return axes
