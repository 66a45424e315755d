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
    """The state along a vector of 2**n amplitudes, qubit 0 the most significant bit."""

    kind = "dense"

    def __init__(self, vector: Any) -> None:
        try:
            amplitudes = np.array(vector, np.complex128)
        except (TypeError, ValueError) as error:
            raise InputError(f"a state vector must be an array of numbers: {error}") from error
        size = amplitudes.size
        if size < 2 or size & (size - 1) or size not in amplitudes.shape:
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
