"""A matrix product state as a point of the ansatz."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np

from eigenkit.arrays import Array, Pullback, as_complex, as_real, complex_normal, frozen
from eigenkit.errors import InputError
from eigenkit.measurements import Measurements
from eigenkit.settings import PAULIS, Settings
from eigenkit.states import PureState, VariationalState

from . import chain, contraction

# Up to here, a data set with many records a setting is reached more cheaply through the vector.
_VECTOR_QUBITS = 12
_SAMPLING_BLOCK = 2**14


def _flat(tensors: Sequence[Array]) -> Array:
    return as_real(np.concatenate([tensor.ravel() for tensor in tensors]))


class MPSState(VariationalState):
    """The state along a chain of (left, physical, right) tensors, qubit 0 first."""

    kind = "mps"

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
            canonical = chain.left_canonical(arrays)
        if not np.isfinite(canonical[-1]).all():
            raise InputError("a matrix product state must be finite and not zero")
        self._hold(chain.right_canonical(canonical))

    def _hold(self, tensors: Sequence[Array]) -> Self:
        self.tensors = tuple(tensors)
        self.n_qubits = len(tensors)
        self.parameters = frozen(_flat(tensors))
        return self

    @classmethod
    def _raw(cls, tensors: Sequence[Array]) -> Self:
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
    def from_quimb(cls, mps: Any) -> Self:
        """From an open-boundary quimb MatrixProductState of qubits."""
        if mps.L == 1:
            return cls([np.reshape(mps.arrays[0], (1, -1, 1))])
        ordered = mps.copy()
        ordered.permute_arrays("lpr")
        first, *middle, last = (np.asarray(ordered[site].data) for site in range(mps.L))
        return cls([first[None], *middle, last[..., None]])

    def to_mps(self) -> Any:
        from quimb.tensor import MatrixProductState

        if self.n_qubits == 1:
            return super().to_mps()
        first, *middle, last = (tensor.copy() for tensor in self._canonical)
        return MatrixProductState([first[0], *middle, last[..., 0]], shape="lpr")

    @property
    def bonds(self) -> list[int]:
        """The dimension of each of the n - 1 inner bonds."""
        return [tensor.shape[2] for tensor in self.tensors[:-1]]

    @property
    def n_parameters(self) -> int:
        gauge = sum(bond**2 for bond in self.bonds) + 1
        return len(self.parameters) - 2 * gauge

    @cached_property
    def _canonical(self) -> list[Array]:
        return chain.right_canonical(self.tensors)

    def truncated(self, keep: chain.Truncation = chain.lossless) -> Self:
        return self._raw(chain.right_canonical(self.tensors, keep))

    def with_parameters(self, parameters: Array) -> Self:
        state = object.__new__(type(self))
        state.n_qubits, state.parameters = self.n_qubits, frozen(np.array(parameters, float))
        values, tensors, start = as_complex(state.parameters), [], 0
        for tensor in self.tensors:
            tensors.append(values[start : start + tensor.size].reshape(tensor.shape))
            start += tensor.size
        state.tensors = tuple(tensors)
        return state

    def prefers_vector(self, data: Measurements) -> bool:
        if self.n_qubits > _VECTOR_QUBITS:
            return False
        return data.n_settings << self.n_qubits <= 64 * len(data.counts)

    def differentiate_vector(self) -> tuple[Array, Pullback]:
        vector, pullback = chain.vector_and_pullback(self.tensors)
        return vector, lambda slope: _flat(pullback(slope))

    def differentiate(self, data: Measurements) -> tuple[Array, Pullback]:
        if self.prefers_vector(data):
            return super().differentiate(data)
        raw, pull_tensors = contraction.probabilities(self.tensors, data)
        norm, by_norm = self._squared_norm()
        values = raw / norm
        return values, lambda slope: (_flat(pull_tensors(slope)) - slope @ values * by_norm) / norm

    def _squared_norm(self) -> tuple[float, Array]:
        norm, holes = chain.overlap_and_holes(self.tensors, self.tensors)
        return norm.real, 2 * _flat(holes)

    def differentiate_overlap(self, other: PureState) -> tuple[float, Array]:
        if not isinstance(other, MPSState):
            return super().differentiate_overlap(other)
        overlap, holes = chain.overlap_and_holes(self.tensors, other._canonical)
        norm, by_norm = self._squared_norm()
        value = abs(overlap) ** 2 / norm
        return value, (_flat([2 * np.conj(overlap) * h for h in holes]) - value * by_norm) / norm

    def amplitudes(self, data: Measurements) -> Array:
        self._require_qubits(data.n_qubits, "the data")
        return contraction.amplitudes(self._canonical, data)[0]

    def probabilities(self, data: Measurements) -> Array:
        if self.prefers_vector(data):
            return super().probabilities(data)
        self._require_qubits(data.n_qubits, "the data")
        return contraction.probabilities(self._canonical, data)[0]

    def _matrix_element(self, pauli: str, other: PureState) -> complex:
        if not isinstance(other, MPSState):
            return super()._matrix_element(pauli, other)
        acted = [PAULIS[letter] @ t for letter, t in zip(pauli, other._canonical, strict=True)]
        return complex(chain.left_environments(self._canonical, acted)[-1].item())

    def _sample(self, settings: Settings, index: Array, rng: np.random.Generator) -> Array:
        bits = np.empty((len(index), self.n_qubits), np.uint8)
        for start in range(0, len(index), _SAMPLING_BLOCK):
            codes = settings.codes[index[start : start + _SAMPLING_BLOCK]]
            edge = np.ones((len(codes), 1), np.complex128)
            for qubit, tensor in enumerate(self._canonical):
                open_leg = np.tensordot(edge, tensor, 1)
                branches = settings.table[codes[:, qubit]] @ open_leg
                chances = (abs(branches) ** 2).sum(2)
                drawn = (rng.random(len(codes)) * chances.sum(1) >= chances[:, 0]).astype(int)
                taken = np.arange(len(codes)), drawn
                edge = branches[taken] / np.sqrt(chances[taken])[:, None]
                bits[start : start + len(codes), qubit] = drawn
        return bits

    def _mirrored(self, reverse: bool, conjugate: bool) -> PureState:
        tensors = [tensor.conj() if conjugate else tensor for tensor in self.tensors]
        return type(self)([tensor.T for tensor in tensors[::-1]] if reverse else tensors)

    @classmethod
    def combine(cls, states: Sequence[PureState], coefficients: Array) -> MPSState:
        chains = [state._canonical for state in states if isinstance(state, MPSState)]
        return cls(chain.direct_sum(chains, coefficients))

    def to_arrays(self) -> dict[str, Array]:
        return {"bonds": np.array(self.bonds, np.int64), "entries": as_complex(self.parameters)}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Array]) -> MPSState:
        shapes = [(a, 2, b) for a, b in itertools.pairwise([1, *arrays["bonds"].tolist(), 1])]
        pieces = np.split(arrays["entries"], np.cumsum([a * 2 * b for a, _, b in shapes])[:-1])
        tensors = [piece.reshape(shape) for piece, shape in zip(pieces, shapes, strict=True)]
        cls(tensors)  # raises if they are not a state
        return cls._raw(tensors)
