"""A GHZ state with each qubit turned its own way: a quarter of the parameters of bond 2.

The others describe flipped qubits and runs of them as a coherent part of the state. Local
measurements hardly see that coherence, so a chain that has them absorbs such errors.
"""

from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np

from eigenkit.plugin import Array, MPSState, as_complex, as_real, branches

_LEAST_FIDELITY = 0.7  # a chain that is further off has absorbed more than any noise


class TurnedGHZ(MPSState):
    """a |k0 k1 ...> + b |k0' k1' ...>, with each k' orthogonal to its k.

    `rows` is (n + 1, 2): the kets k, and then a and b.
    """

    kind = None  # type: ignore[assignment]  # so it is saved as a plain chain

    def __init__(self, rows: Array) -> None:
        self.parameters = as_real(rows).copy()
        self.n_qubits = len(rows) - 1
        self._sites = np.einsum("qas,ab->qasb", _with_opposites(rows[:-1]), np.eye(2))
        first = np.tensordot(rows[-1], self._sites[0], 1)[None]
        self.tensors = (first, *self._sites[1:-1], self._sites[-1].sum(2, keepdims=True))

    @property
    def n_parameters(self) -> int:
        return 2 * self.n_qubits + 2

    def with_parameters(self, parameters: Array) -> Self:
        return type(self)(as_complex(parameters).reshape(-1, 2))

    def truncated(self, *keep: Any) -> Any:
        return MPSState.from_state(self).truncated(*keep)

    def differentiate_chain(self) -> tuple[Sequence[Array], Callable[[Sequence[Array]], Array]]:
        def pullback(slopes: Sequence[Array]) -> Array:
            first = slopes[0].reshape(2, 2).T
            last = slopes[-1].reshape(2, 2)
            by_amplitudes = np.einsum("asa,as->a", self._sites[0].conj(), first)
            middle = np.einsum("qasa->qas", np.reshape(slopes[1:-1], (-1, 2, 2, 2)))
            amplitudes = as_complex(self.parameters)[-2:, None]
            by_kets = np.array([amplitudes.conj() * first, *middle, last])
            # The map to the opposite ket is antilinear, and its adjoint is its negative.
            by_own = by_kets[:, 0] - _with_opposites(by_kets[:, 1])[:, 1]
            return as_real(np.vstack([by_own, by_amplitudes]))

        return self.tensors, pullback


def as_turned_ghz(state: MPSState) -> TurnedGHZ | None:
    """None unless `state` is near one."""
    if isinstance(state, TurnedGHZ) or not (pair := branches(state)):
        return None
    products = [MPSState.from_state(branch).truncated(lambda *_: 1) for branch in pair.states]
    up, down = (np.reshape(product.tensors, (-1, 2, 1)) for product in products)
    contrasts = up @ up.conj().swapaxes(1, 2) - down @ down.conj().swapaxes(1, 2)
    kets = np.linalg.eigh(contrasts)[1][..., 1]
    amplitudes = np.array([TurnedGHZ(np.vstack([kets, one])).overlap(state) for one in np.eye(2)])
    is_near = np.linalg.norm(amplitudes) ** 2 > _LEAST_FIDELITY
    return TurnedGHZ(np.vstack([kets, amplitudes])) if is_near else None


def _with_opposites(kets: Array) -> Array:
    return np.stack([kets, kets[:, ::-1].conj() * [-1, 1]], axis=1)
