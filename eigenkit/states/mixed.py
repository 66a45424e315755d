"""What every mixed state offers, whatever its form.

A state is split as rho = A + floor * I / 2**n. The white floor has full rank but needs no storage,
and shifts every eigenvalue alike. So eigenpairs, overlaps and purity all come from the operator A.
"""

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
        """(records,) the probability of each outcome in `data`, readout error included.

        Raises:
            InputError: if the data have another number of qubits.
        """

    @abstractmethod
    def density_matrix(self) -> Array:
        """The (2**n, 2**n) matrix, with qubit 0 the most significant bit of an index.

        Raises:
            TooLargeError: past 13 qubits.
        """

    def spectrum(self, rank: int | None = None) -> tuple[Array, tuple[PureState, ...]]:
        """The leading eigenpairs.

        Args:
            rank: the most to return. None gives all, or for a long state under noise a few.

        Returns:
            The descending eigenvalues, floor included, and their eigenstates. Those that do not
            rise above the floor are left out, so there may be fewer than `rank`.
        """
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
    def above_floor(self) -> Operator:
        """The state less floor * I / 2**n."""

    @abstractmethod
    def expectation_above_floor(self, pauli: str) -> float:
        """tr(P A), for a string P of I, X, Y and Z and the part A above the floor."""

    @property
    def in_chain_order(self) -> tuple["MixedState", tuple[int, ...] | None]:
        """The state with its qubits as its tensors lie, and the user's qubit at each, or None."""
        return self, None

    @property
    def floor_level(self) -> float:
        """What the floor adds to each eigenvalue."""
        return self.floor * 0.5**self.n_qubits

    def require_qubits_of(self, data: Measurements) -> None:
        if data.n_qubits != self.n_qubits:
            raise InputError(
                f"the state has {self.n_qubits} qubits, but the data have {data.n_qubits}"
            )
