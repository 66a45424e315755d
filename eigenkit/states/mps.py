"""A matrix product state as a point of the ansatz."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np

from ..arrays import Array, as_complex, as_real, complex_normal, frozen
from ..errors import InputError
from . import chains, dmrg
from .chain_state import ChainPullback, ChainState
from .pure import PureState


def _flat(tensors: Sequence[Array]) -> Array:
    return as_real(np.concatenate([tensor.ravel() for tensor in tensors]))


class MPSState(ChainState):
    """The state along a chain of (left, physical, right) tensors, qubit 0 first."""

    kind = "mps"
    has_free_tensors = True

    def __init__(self, tensors: Sequence[Any]) -> None:
        arrays = [np.asarray(tensor, np.complex128) for tensor in tensors]
        bond = 1
        for site, tensor in enumerate(arrays):
            if tensor.ndim != 3 or tensor.shape[:2] != (bond, 2) or not tensor.size:
                raise InputError(f"tensor {site} has shape {tensor.shape}, not ({bond}, 2, right)")
            bond = tensor.shape[2]
        if not arrays or bond != 1:
            raise InputError("a chain needs at least one tensor, and bond 1 at its right end")
        with np.errstate(all="ignore"):
            canonical = chains.left_canonical(arrays)
        if not np.isfinite(canonical[-1]).all():
            raise InputError("a matrix product state must be finite and not zero")
        self._hold(chains.right_canonical(canonical))

    def _hold(self, tensors: Sequence[Array]) -> Self:
        self.tensors = tuple(tensors)
        self.n_qubits = len(tensors)
        self.parameters = frozen(_flat(tensors))
        return self

    @classmethod
    def around(cls, tensors: Sequence[Array]) -> Self:
        """Around these very tensors, with no change of gauge or norm."""
        return object.__new__(cls)._hold(tensors)

    @classmethod
    def random(cls, n_qubits: int, bond: int, rng: np.random.Generator) -> Self:
        """A chain of Haar-random isometries."""
        bonds = [min(bond, 2**cut, 2 ** (n_qubits - cut)) for cut in range(n_qubits + 1)]
        isometries = [
            np.linalg.qr(complex_normal(rng, 2 * right, left))[0].T.reshape(left, 2, right)
            for left, right in itertools.pairwise(bonds)
        ]
        return cls(isometries)

    @classmethod
    def ground_state(
        cls, hamiltonian: Sequence[Array], start: PureState, bonds: Sequence[int]
    ) -> Self:
        """The lowest eigenstate of a matrix product operator, by two-site DMRG.

        Each step diagonalises a matrix of size 4 * bond**2, so it is meant for small bonds.

        Args:
            hamiltonian: a (left, row, column, right) tensor for each of two or more qubits, with
                bond 1 at both ends. The operator must be Hermitian.
            start: the state to start from.
            bonds: for each sweep, the largest bond that it may leave.

        Raises:
            InputError: if `start` has another number of qubits.
        """
        start.require_qubits(len(hamiltonian), "the Hamiltonian")
        return cls(dmrg.ground_state(hamiltonian, start.canonical_chain, bonds))

    @classmethod
    def from_quimb(cls, mps: Any) -> Self:
        """From a quimb state of qubits: a MatrixProductState, or any network that contracts."""
        return cls(chains.from_quimb(mps))

    @classmethod
    def from_state(cls, state: PureState) -> Self:
        """The same state, with as large a bond as that takes."""
        return cls.around(state.canonical_chain)

    @property
    def bonds(self) -> list[int]:
        """The dimension of each of the n - 1 inner bonds."""
        return [tensor.shape[2] for tensor in self.tensors[:-1]]

    @property
    def n_parameters(self) -> int:
        gauge = sum(bond**2 for bond in self.bonds) + 1
        return len(self.parameters) - 2 * gauge

    def truncated(self, keep: chains.Truncation = chains.lossless) -> Self:
        """Normalised and right-canonical, with each bond in its Schmidt basis.

        `keep(weights, neighbours)` says how many of a cut's descending Schmidt weights stay;
        `neighbours` is the sum of the two bonds beside it.
        """
        return self.around(chains.right_canonical(self.tensors, keep))

    def after(self, matrix: Array, qubits: Sequence[int], least: float = 1e-20) -> Self:
        """Normalised, after a matrix on these qubits, and less Schmidt weights under `least`."""
        return self.around(chains.applied(self.tensors, matrix, qubits, least))

    def with_parameters(self, parameters: Array) -> Self:
        state = object.__new__(type(self))
        state.n_qubits = self.n_qubits
        state.parameters = frozen(np.array(parameters, float))
        values = as_complex(state.parameters)
        tensors = []
        start = 0
        for tensor in self.tensors:
            tensors.append(values[start : start + tensor.size].reshape(tensor.shape))
            start += tensor.size
        state.tensors = tuple(tensors)
        return state

    def differentiate_chain(self) -> tuple[Sequence[Array], ChainPullback]:
        return self.tensors, _flat

    @classmethod
    def combine(cls, states: Sequence[PureState], coefficients: Array) -> MPSState:
        return cls(chains.direct_sum([state.canonical_chain for state in states], coefficients))

    def to_arrays(self) -> dict[str, Array]:
        return {"bonds": np.array(self.bonds, np.int64), "entries": as_complex(self.parameters)}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Array]) -> MPSState:
        shapes = [(a, 2, b) for a, b in itertools.pairwise([1, *arrays["bonds"].tolist(), 1])]
        pieces = np.split(arrays["entries"], np.cumsum([a * 2 * b for a, _, b in shapes])[:-1])
        tensors = [piece.reshape(shape) for piece, shape in zip(pieces, shapes, strict=True)]
        cls(tensors)  # raises if they are not a state
        return cls.around(tensors)
