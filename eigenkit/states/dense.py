"""A state held as its 2**n amplitudes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np

from ..arrays import Array, Pullback, as_complex, as_real, frozen
from ..errors import InputError
from .pure import PureState
from .variational import VariationalState


class DenseState(VariationalState):
    """A pure state held as all its amplitudes, whose real and imaginary parts are its parameters.

    Args:
        vector: 2**n complex numbers at any norm, with qubit 0 the most significant bit of the
            index. A single row or column will do.

    Raises:
        InputError: if it has another shape, is zero, or is not finite.

    >>> bell = DenseState([1, 0, 0, 1])
    >>> bell.n_qubits
    2
    >>> round(bell.expectation("YY"), 6)
    -1.0
    >>> round(abs(bell.overlap(DenseState([1, 0, 0, 0]))) ** 2, 6)
    0.5
    """

    kind = "dense"

    def __init__(self, vector: Any) -> None:
        try:
            amplitudes = np.array(vector, np.complex128)
        except (TypeError, ValueError) as error:
            raise InputError(f"a state vector must be an array of numbers: {error}") from error
        size = amplitudes.size
        is_power_of_two = size.bit_count() == 1
        if size < 2 or not is_power_of_two or size not in amplitudes.shape:
            raise InputError(f"a state vector needs 2**n entries, not shape {amplitudes.shape}")
        norm = np.linalg.norm(amplitudes)
        if not 0 < norm < np.inf:
            raise InputError("a state vector must be finite and not zero, with no NaN")
        # Leaving a unit vector as it is lets a saved state load bit for bit.
        self._hold(amplitudes.ravel() / (1 if abs(norm - 1) < 1e-14 else norm))

    def _hold(self, vector: Array) -> None:
        self.n_qubits = len(vector).bit_length() - 1
        self.parameters = frozen(as_real(vector))

    def with_parameters(self, parameters: Array) -> Self:
        state = object.__new__(type(self))
        state._hold(as_complex(parameters).copy())
        return state

    def differentiate_vector(self) -> tuple[Array, Pullback]:
        return as_complex(self.parameters), as_real

    @classmethod
    def combine(cls, states: Sequence[PureState], coefficients: Array) -> PureState:
        return cls(coefficients @ np.array([state.to_dense() for state in states]))

    def to_arrays(self) -> dict[str, Array]:
        return {"vector": as_complex(self.parameters)}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Array]) -> PureState:
        return cls(arrays["vector"])
