"""Ansätze in which only a rotation of each qubit is free, and the entanglement is fixed.

They have a few parameters a qubit at any bond. A rotation is held as one ket k, at any norm, which
stands for the unitary whose columns are k and the ket orthogonal to it.
"""

from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np

from eigenkit.plugin import Array, MPSState, as_complex, as_real


def orthogonal_kets(kets: Array) -> Array:
    """(a, b) -> (-b*, a*), for (n, 2) kets. The map is antilinear; its adjoint is its negative."""
    return kets[:, ::-1].conj() * [-1, 1]


class ConstrainedMPS(MPSState):
    """An MPS whose tensors follow from fewer parameters."""

    kind = None  # type: ignore[assignment]  # so it is saved as a plain MPS
    has_free_tensors = False

    def truncated(self, *keep: Any) -> Any:
        """A plain MPS, since truncation leaves the ansatz."""
        return MPSState.from_state(self).truncated(*keep)


class RotatedMPS(ConstrainedMPS):
    """A fixed MPS with a rotation on each qubit: 3 parameters a qubit.

    Args:
        fixed: the (left, 2, right) tensors before the rotations.
        kets: (n, 2), the first column of each qubit's unitary, at any norm.
    """

    def __init__(self, fixed: Sequence[Array], kets: Array) -> None:
        self._fixed = fixed
        self.n_qubits = len(fixed)
        self.parameters = as_real(kets).copy()
        unitaries = np.stack([kets, orthogonal_kets(kets)], axis=2)
        self.tensors = tuple(u @ tensor for u, tensor in zip(unitaries, fixed, strict=True))

    @property
    def n_parameters(self) -> int:
        return 3 * self.n_qubits

    def with_parameters(self, parameters: Array) -> Self:
        return type(self)(self._fixed, as_complex(parameters).reshape(-1, 2))

    def differentiate_chain(self) -> tuple[Sequence[Array], Callable[[Sequence[Array]], Array]]:
        def pullback(slopes: Sequence[Array]) -> Array:
            by_unitary = np.array(
                [
                    np.einsum("lsr,ltr->st", slope.reshape(tensor.shape), tensor.conj())
                    for slope, tensor in zip(slopes, self._fixed, strict=True)
                ]
            )
            return as_real(by_unitary[..., 0] - orthogonal_kets(by_unitary[..., 1]))

        return self.tensors, pullback
