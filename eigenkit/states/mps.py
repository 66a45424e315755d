"""A matrix product state whose parameters are the entries of its tensors."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np

from ..arrays import Array, as_complex, complex_normal, frozen
from ..errors import InputError
from . import chains, dmrg
from .chain_state import ChainPullback, ChainState
from .pure import PureState


class MPSState(ChainState):
    """The matrix product state with the amplitudes A_0[s_0] A_1[s_1] ... A_(n-1)[s_(n-1)].

    Args:
        tensors: a (left, 2, right) array for each qubit, qubit 0 first, at any norm. The two outer
            bonds are 1.

    Attributes:
        tensors: those of the same state, normalised and right-canonical. After `with_parameters`
            or `around` they may have any gauge and norm.
        parameters: their entries, as one real vector.
        has_free_tensors: whether every entry is a parameter, so that the gauge and the bonds can
            be changed within the ansatz. A subclass with other parameters sets it to False.

    Raises:
        InputError: if the shapes do not join up, or the state is zero or not finite.
    """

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
        self.parameters = frozen(chains.flattened(tensors))
        return self

    @classmethod
    def around(cls, tensors: Sequence[Array]) -> Self:
        """Around these very tensors, with no change of gauge or norm."""
        return object.__new__(cls)._hold(tensors)

    @classmethod
    def random(cls, n_qubits: int, bond: int, rng: np.random.Generator) -> Self:
        """A chain of random isometries, whose bonds are `bond` except near the ends."""
        bonds = [min(bond, 2**cut, 2 ** (n_qubits - cut)) for cut in range(n_qubits + 1)]
        isometries = []
        for left, right in itertools.pairwise(bonds):
            columns, _ = np.linalg.qr(complex_normal(rng, 2 * right, left))
            isometries.append(columns.T.reshape(left, 2, right))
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
        """From a quimb state of qubits: a MatrixProductState, or any network that contracts.

        Raises:
            InputError: if the network is not a pure state with one index of size 2 for each qubit.
            TooLargeError: past 20 qubits, if it is no open MPS and cannot be compressed into one.
        """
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
        """The real entries, less an invertible matrix on each bond, the norm and the phase."""
        gauge = sum(bond**2 for bond in self.bonds) + 1
        return len(self.parameters) - 2 * gauge

    def truncated(self, keep: chains.Truncation = chains.lossless) -> Self:
        """The state normalised and right-canonical, with each bond in its Schmidt basis.

        Args:
            keep: `keep(weights, neighbours)` says how many of a cut's descending Schmidt weights
                stay, where `neighbours` is the sum of the two bonds beside it. At least one
                does. By default only rounding errors are dropped.
        """
        return self.around(chains.right_canonical(self.tensors, keep))

    def after(self, matrix: Array, qubits: Sequence[int], least: float = 1e-20) -> Self:
        """The normalised state after a matrix, which need not be unitary.

        Args:
            matrix: (2**k, 2**k).
            qubits: the k qubits that it acts on, the first of them its most significant bit.
            least: smaller Schmidt weights are dropped.

        Raises:
            TooLargeError: if the result needs a bond of over 256.
        """
        return self.around(chains.applied(self.tensors, matrix, qubits, least))

    def with_parameters(self, parameters: Array) -> Self:
        state = object.__new__(type(self))
        state.n_qubits = self.n_qubits
        state.parameters = frozen(np.array(parameters, float))
        shapes = [tensor.shape for tensor in self.tensors]
        state.tensors = tuple(chains.unflattened(as_complex(state.parameters), shapes))
        return state

    def differentiate_chain(self) -> tuple[Sequence[Array], ChainPullback]:
        return self.tensors, chains.flattened

    @classmethod
    def combine(cls, states: Sequence[PureState], coefficients: Array) -> MPSState:
        """The sum of coefficient * state, normalised. Its bonds are at most the sums of theirs."""
        return cls(chains.direct_sum([state.canonical_chain for state in states], coefficients))

    def to_arrays(self) -> dict[str, Array]:
        return {"bonds": np.array(self.bonds, np.int64), "entries": as_complex(self.parameters)}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Array]) -> MPSState:
        bonds = [1, *arrays["bonds"].tolist(), 1]
        shapes = [(left, 2, right) for left, right in itertools.pairwise(bonds)]
        tensors = chains.unflattened(arrays["entries"], shapes)
        cls(tensors)  # raises if they are not a state
        return cls.around(tensors)
