"""A GHZ state with a rotation on each qubit: a quarter of the parameters of an MPS of bond 2.

The other parameters describe flipped qubits, and runs of them, as a coherent part of the state.
Local measurements hardly see that coherence, so an MPS that has them absorbs such errors.
"""

from collections.abc import Callable, Sequence
from typing import Self

import numpy as np

from eigenkit.plugin import Array, MPSState, PureState, as_complex, as_real, branches

from .rotated_mps import ConstrainedMPS, orthogonal_kets

_LEAST_FIDELITY = 0.7  # an MPS that is further off has absorbed more than any noise


class RotatedGHZ(ConstrainedMPS):
    """a |k0 k1 ...> + b |k0' k1' ...>, with each k' orthogonal to its k.

    Args:
        rows: (n + 1, 2). The first n are the kets k, and the last is (a, b).
    """

    def __init__(self, rows: Array) -> None:
        self.parameters = as_real(rows).copy()
        self.n_qubits = len(rows) - 1
        kets = rows[:-1]
        amplitudes = rows[-1]
        by_branch = np.stack([kets, orthogonal_kets(kets)], axis=1)
        # (n, branch, 2, branch): the bond carries the branch from end to end.
        self._sites = np.einsum("qas,ab->qasb", by_branch, np.eye(2))
        first = np.tensordot(amplitudes, self._sites[0], 1)[None]
        last = self._sites[-1].sum(2, keepdims=True)
        self.tensors = (first, *self._sites[1:-1], last)

    @property
    def n_parameters(self) -> int:
        return 2 * self.n_qubits + 2

    def with_parameters(self, parameters: Array) -> Self:
        return type(self)(as_complex(parameters).reshape(-1, 2))

    def differentiate_chain(self) -> tuple[Sequence[Array], Callable[[Sequence[Array]], Array]]:
        def pullback(slopes: Sequence[Array]) -> Array:
            # The slope of each qubit, as (branch, 2).
            first = slopes[0].reshape(2, 2).T
            middle = np.einsum("qasa->qas", np.reshape(slopes[1:-1], (-1, 2, 2, 2)))
            last = slopes[-1].reshape(2, 2)

            by_amplitudes = np.einsum("asa,as->a", self._sites[0].conj(), first)
            amplitudes = as_complex(self.parameters)[-2:, None]
            by_branch = np.array([amplitudes.conj() * first, *middle, last])
            by_kets = by_branch[:, 0] - orthogonal_kets(by_branch[:, 1])
            return as_real(np.vstack([by_kets, by_amplitudes]))

        return self.tensors, pullback


def as_rotated_ghz(state: MPSState) -> RotatedGHZ | None:
    """The rotated GHZ state near `state`. None if there is none, or if `state` is one already."""
    if isinstance(state, RotatedGHZ):
        return None
    pair = branches(state)
    if pair is None:
        return None
    up, down = (_qubit_projectors(branch) for branch in pair.states)
    # On each qubit, the ket that best tells the first branch from the second.
    _, axes = np.linalg.eigh(up - down)
    kets = axes[..., 1]
    products = [RotatedGHZ(np.vstack([kets, one_branch])) for one_branch in np.eye(2)]
    amplitudes = np.array([product.overlap(state) for product in products])
    if np.linalg.norm(amplitudes) ** 2 > _LEAST_FIDELITY:
        return RotatedGHZ(np.vstack([kets, amplitudes]))
    return None


def _qubit_projectors(state: PureState) -> Array:
    """(n, 2, 2) |k><k| for each qubit, of the state truncated to a product."""
    product = MPSState.from_state(state).truncated(lambda *_: 1)
    kets = np.reshape(product.tensors, (-1, 2, 1))
    return kets @ kets.conj().swapaxes(1, 2)
