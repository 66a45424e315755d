"""What every mixed state offers, whatever its form."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, Protocol

from ..arrays import Array
from ..data.measurements import Measurements
from ..errors import InputError
from .pure import PureState
from .sdk import to_qiskit, to_qutip

#: An eigenvector of a smaller eigenvalue would be mostly rounding error.
NEGLIGIBLE = 1e-9


class Operator(Protocol):
    """The part of a state that lies above its white floor."""

    def leading(self, rank: int | None) -> tuple[Array, tuple[PureState, ...]]:
        """Its descending eigenvalues that are not negligible, and their eigenstates."""

    def elements(self, states: Sequence[PureState]) -> Array:
        """The matrix of <states[i]| operator |states[j]>."""

    def square(self) -> float:
        """The trace of its square."""


class MixedState(ABC):
    """A state of `n_qubits` qubits: some operator, plus floor * I / 2**n."""

    n_qubits: int
    floor: float

    @abstractmethod
    def probabilities(self, data: Measurements) -> Array:
        """(records,) the probability of each measured outcome, readout error included."""

    @abstractmethod
    def density_matrix(self) -> Array:
        """(2**n, 2**n). Refuses past 13 qubits."""

    def spectrum(self, rank: int | None = None) -> tuple[Array, tuple[PureState, ...]]:
        """The leading eigenvalues above the floor, descending, and their eigenstates."""
        values, states = self.above_floor.leading(rank)
        return values + self.floor_level, states

    def to_qiskit(self) -> Any:
        """A Qiskit DensityMatrix whose qubit q is qubit q here."""
        return to_qiskit(self.density_matrix())

    def to_qutip(self) -> Any:
        """A QuTiP operator whose first tensor factor is qubit 0."""
        return to_qutip(self.density_matrix())

    @property
    @abstractmethod
    def above_floor(self) -> Operator: ...

    @abstractmethod
    def expectation_above_floor(self, pauli: str) -> float:
        """Of the part above the floor."""

    @property
    def in_chain_order(self) -> tuple["MixedState", tuple[int, ...] | None]:
        """The state with its qubits as its tensors lie, and the user's qubit at each, or None."""
        return self, None

    @property
    def floor_level(self) -> float:
        return self.floor * 0.5**self.n_qubits

    def require_qubits_of(self, data: Measurements) -> None:
        if data.n_qubits != self.n_qubits:
            raise InputError(
                f"the state has {self.n_qubits} qubits, but the data have {data.n_qubits}"
            )
