"""A first guess for graph states and their kin, which show nothing on neighbours in a line."""

from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from typing import Any, Self

import numpy as np

from eigenkit import TooLargeError
from eigenkit.plugin import (
    PAULI_MATRICES,
    Array,
    Correlation,
    Layout,
    MPSState,
    as_complex,
    as_real,
)

_STRONG = 0.5  # of the strongest: errors weaken all stabilisers about alike
_ALIGNED = 0.9  # the cosine at which two noisy axes count as one
_LEAST_SHARE = 0.7  # of the qubits; a random circuit shows about half as many such strings
_MOST_BOND = 64  # no fit could afford more, so the work stops there


class TurnedChain(MPSState):
    """A fixed chain with each qubit turned its own way: 3 parameters a qubit at any bond.

    `turns` is (n, 2), the first column of each qubit's unitary, at any norm.
    """

    kind = None  # type: ignore[assignment]  # so it is saved as a plain chain

    def __init__(self, fixed: Sequence[Array], turns: Array) -> None:
        self._fixed = fixed
        self.n_qubits = len(fixed)
        self.parameters = as_real(turns).copy()
        unitaries = np.stack([turns, turns[:, ::-1].conj() * [-1, 1]], axis=2)
        self.tensors = tuple(map(np.matmul, unitaries, fixed))

    @property
    def n_parameters(self) -> int:
        return 3 * self.n_qubits

    def with_parameters(self, parameters: Array) -> Self:
        return type(self)(self._fixed, as_complex(parameters).reshape(-1, 2))

    def truncated(self, *keep: Any) -> Any:
        return MPSState.from_state(self).truncated(*keep)

    def differentiate_chain(self) -> tuple[Sequence[Array], Callable[[Sequence[Array]], Array]]:
        def pullback(slopes: Sequence[Array]) -> Array:
            pairs = zip(slopes, self._fixed, strict=True)
            by_unitary = np.array(
                [np.einsum("lsr,ltr->st", g.reshape(t.shape), t.conj()) for g, t in pairs]
            )
            return as_real(by_unitary[..., 0] + by_unitary[:, ::-1, 1].conj() * [1, -1])

        return self.tensors, pullback


def stabiliser_start(layout: Layout, n: int) -> tuple[TurnedChain | None, int]:
    """The state that the strong correlations stabilise, and the bond that it needs.

    None unless they are Pauli strings, in some frame of each qubit, that commute and reach past
    three neighbours.
    """
    from scipy.spatial.transform import Rotation

    frames = _frames(layout.correlations, n)
    strings, signs = _generators(layout.correlations, frames)
    if (
        len(strings) < _LEAST_SHARE * n
        or max(np.ptp(np.flatnonzero(string)) for string in strings) < 3
    ):
        return None, 0
    try:
        state = _stabilised(strings, signs)
    except TooLargeError:
        return None, 2 * _MOST_BOND
    x, y, z, w = Rotation.from_matrix(frames.swapaxes(1, 2)).as_quat().T
    # A stabiliser that no setting showed may cross the widest cut too.
    missing = min(int(strings.any(0).sum()) - len(strings), 2)
    turns = np.column_stack([w - 1j * z, y - 1j * x])
    return TurnedChain(state.tensors, turns), max(state.bonds) << missing


def _generators(found: Sequence[Correlation], frames: Array) -> tuple[Array, list[float]]:
    """Independent strings that commute, with I, X, Y and Z as 0 to 3, and their signs."""
    strings = np.zeros((0, len(frames)), int)
    signs = []
    for string, sign in _strings(found, frames):
        if (((strings != string) & (strings * string > 0)).sum(1) % 2).any():
            continue
        # A string is a product of the others just if no error flips it alone.
        more = np.vstack([strings, string])
        if _error_flipping(more, np.arange(len(more)) == len(strings)) is not None:
            strings = more
            signs.append(sign)
    return strings, signs


def _stabilised(strings: Array, signs: Sequence[float]) -> MPSState:
    """Projects on either eigenspace of each string, and then mends the signs by one error."""
    # From the eigenstate of each qubit's commonest letter, no bond outgrows the final one.
    commonest = 1 + np.argmax([(strings == letter).sum(0) for letter in (1, 2, 3)], axis=0)
    state = MPSState(list(np.linalg.eigh(PAULI_MATRICES[commonest])[1][:, None, :, 1:]))
    is_wrong = []
    for string, sign in zip(strings, signs, strict=True):
        value = sign * state.expectation("".join("IXYZ"[letter] for letter in string))
        is_wrong.append(value < -0.5)
        if abs(value) < 0.5:
            qubits = np.flatnonzero(string)
            product = sign * reduce(np.kron, PAULI_MATRICES[string[qubits]])
            state = state.after(np.eye(len(product)) + product, qubits.tolist(), 1e-9)
        if max(state.bonds) > _MOST_BOND:
            raise TooLargeError("no chain holds the state that these strings stabilise")
    error = PAULI_MATRICES[_error_flipping(strings, np.array(is_wrong))]
    return MPSState(list(map(np.matmul, error, state.tensors)))


def _error_flipping(strings: Array, which: Array) -> Array | None:
    """A Pauli string that anticommutes with just these of `strings`, by elimination modulo 2."""
    n = strings.shape[1]
    rows = np.column_stack([strings >= 2, (strings == 1) | (strings == 2), which])
    pivots = []
    for k, row in enumerate(rows):
        pivots.append(pivot := int(row.argmax()))
        if pivot == 2 * n:
            return None
        rows[rows[:, pivot] & (np.arange(len(rows)) != k)] ^= row
    parts = np.zeros(2 * n, int)
    parts[pivots] = rows[:, -1]
    return parts[:n] ^ (3 * parts[n:])


def _strings(found: Sequence[Correlation], frames: Array) -> Iterator[tuple[Array, float]]:
    """The strong strings of those correlations that consist of little else."""
    turned = [
        reduce(lambda values, q: np.tensordot(values, frames[q], (0, 1)), c.qubits, c.values)
        for c in found
    ]
    least = _STRONG * max((abs(values).max() for values in turned), default=0)
    for each, values in zip(found, turned, strict=True):
        if np.linalg.norm(values[abs(values) > least]) > _ALIGNED**2 * each.strength:
            for letters in np.argwhere(abs(values) > least):
                string = np.zeros(len(frames), int)
                string[list(each.qubits)] = letters + 1
                yield string, np.sign(values[tuple(letters)])


def _frames(found: Sequence[Correlation], n: int) -> Array:
    """(n, 3, 3) right-handed axes of each qubit, along which its correlations lie."""
    seen: list[list[Array]] = [[] for _ in range(n)]
    least = _STRONG**2 * max((each.strength for each in found), default=0)
    for each in (each for each in found if each.strength > least):
        for qubit, axis in zip(each.qubits, _leading_axes(each.values), strict=True):
            seen[qubit].append(axis)
    frames = np.tile(np.eye(3), (n, 1, 1))
    for frame, own in zip(frames, map(np.array, seen), strict=True):
        if len(own):
            # The smallest sets are the least noisy, and come first. They settle any choice.
            across = own[abs(own @ own[0]) < _STRONG]
            main = [own[abs(own @ axis) > _ALIGNED] for axis in (own[0], *across[:1])]
            moments = sum(axes.T @ axes / len(axes) / 10**k for k, axes in enumerate(main))
            frame[:] = np.linalg.eigh(moments)[1].T
            frame *= np.linalg.det(frame)
    return frames


def _leading_axes(values: Array) -> Array:
    """An axis on each qubit, whose product is largest: by alternating least squares."""
    axes = np.eye(3)[list(np.unravel_index(abs(values).argmax(), values.shape))]
    for k in 3 * [*range(values.ndim)]:
        axis = reduce(np.matmul, np.delete(axes, k, 0)[::-1], np.moveaxis(values, k, 0))
        axes[k] = axis / np.linalg.norm(axis)
    return axes
