"""States that can be differentiated by their parameters.

Gradients go in reverse mode. Each `differentiate...` method returns a value with its pull-back, the
function that turns the gradient of a loss L by that value into the gradient by the parameters.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING, Self

import numpy as np

from ..arrays import MAX_VECTOR_QUBITS, Array, Pullback, require_vector_size
from ..errors import BackendError
from ..forward.born import forward_model
from .pure import PureState

if TYPE_CHECKING:
    from ..data.measurements import Measurements


class VariationalState(PureState):
    """An immutable point of an ansatz.

    A subclass supplies `n_qubits`, `parameters`, `with_parameters` and `differentiate_vector`.
    Past vectors, see `ChainState`; an ansatz that is no MPS overrides `differentiate` instead.

    Attributes:
        parameters: a flat float64 array, in which a complex parameter counts as two.
    """

    parameters: Array

    @abstractmethod
    def with_parameters(self, parameters: Array) -> Self:
        """A new state of the same ansatz, from a real vector as long as `parameters`."""

    def differentiate_vector(self) -> tuple[Array, Pullback]:
        """The amplitudes at these parameters, and their pull-back.

        Returns:
            The (2**n,) amplitudes v, at any norm; and a function that takes dL/dRe(v) + i dL/dIm(v)
            for a real L, and returns dL/dparameters.

        Raises:
            BackendError: unless a subclass supplies it.
        """
        raise BackendError(
            f"{type(self).__name__} needs differentiate_vector for its amplitudes; without "
            "it, override differentiate and to_mps"
        )

    def prefers_vector(self, data: Measurements) -> bool:
        """Whether going through the 2**n amplitudes is the cheaper way to these records."""
        return self._has_vector and self.n_qubits <= MAX_VECTOR_QUBITS

    @property
    def _has_vector(self) -> bool:
        return type(self).differentiate_vector is not VariationalState.differentiate_vector

    def probabilities(self, data: Measurements) -> Array:
        if self.prefers_vector(data):
            return super().probabilities(data)
        self.require_qubits(data.n_qubits, "the data")
        return self.differentiate(data)[0]

    def differentiate(self, data: Measurements) -> tuple[Array, Pullback]:
        """The probabilities of the records of `data`, and their pull-back.

        Returns:
            The (records,) probabilities p, readout error included, and the map from dL/dp to
            dL/dparameters.

        Raises:
            BackendError: if `differentiate_vector` is missing, or returns another shape.
        """
        vector, pull_vector = self.differentiate_unit_vector()
        probabilities, pull_records = forward_model(data).of_factor(vector[:, None])
        return probabilities, lambda slope: pull_vector(2 * pull_records(slope)[:, 0])

    def differentiate_overlap(self, other: PureState) -> tuple[float, Array]:
        """|<other|self>|**2, and its gradient by this state's parameters."""
        vector, pullback = self.differentiate_unit_vector()
        fixed = other.to_dense()
        overlap = np.vdot(fixed, vector)
        return float(abs(overlap) ** 2), pullback(2 * overlap * fixed)

    @property
    def n_parameters(self) -> int:
        return min(len(self.parameters), super().n_parameters)

    def to_dense(self) -> Array:
        require_vector_size(self.n_qubits)
        if not self._has_vector and self._overrides_to_mps:
            vector = np.ravel(self.to_mps().to_dense())
            return vector / np.linalg.norm(vector)
        return self.differentiate_unit_vector()[0]

    def differentiate_unit_vector(self) -> tuple[Array, Callable[[Array], Array]]:
        """As `differentiate_vector`, for the normalised vector."""
        raw, pullback = self.differentiate_vector()
        raw = np.asarray(raw, np.complex128)
        if raw.shape != (2**self.n_qubits,):
            raise BackendError(
                f"{type(self).__name__}.differentiate_vector returned shape {raw.shape}, "
                f"not ({2**self.n_qubits},)"
            )
        norm = np.sqrt(np.vdot(raw, raw).real)
        vector = raw / norm

        def pull_unit(slope: Array) -> Array:
            radial = np.vdot(vector, slope).real  # a change of the norm changes nothing
            return pullback((slope - radial * vector) / norm)

        return vector, pull_unit
