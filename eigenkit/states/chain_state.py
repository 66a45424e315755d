"""An ansatz that is a chain of tensors, so that nothing about it costs 2**n."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Array, Pullback
from ..data.measurements import Measurements
from ..forward import precision
from ..forward.planner import by_vector
from ..noise.channel import Channel
from . import chains, observation
from .pure import PureState
from .variational import VariationalState

ChainPullback = Callable[[Sequence[Array]], Array]


class ChainState(VariationalState):
    """A point of an ansatz whose parameters give a matrix product state.

    A subclass supplies `n_qubits`, `parameters`, `with_parameters` and `differentiate_chain`.
    """

    @abstractmethod
    def differentiate_chain(self) -> tuple[Sequence[Array], ChainPullback]:
        """A (left, 2, right) tensor for each qubit, at any norm, and their pull-back.

        The outer bonds are 1. The pull-back takes dL/dRe(t) + i dL/dIm(t) for each tensor t, and
        returns dL/dparameters.
        """

    @property
    def is_held_as_chain(self) -> bool:
        return True

    @cached_property
    def canonical_chain(self) -> list[Array]:
        return chains.right_canonical(self._tensors()[0])

    def to_mps(self) -> Any:
        return chains.to_quimb(self.canonical_chain)

    def _tensors(self) -> tuple[list[Array], ChainPullback]:
        tensors, pullback = self.differentiate_chain()
        return [np.asarray(tensor, np.complex128) for tensor in tensors], pullback

    def prefers_vector(self, data: Measurements) -> bool:
        return by_vector(data.outcomes, max(map(len, self.differentiate_chain()[0])))

    def differentiate_vector(self) -> tuple[Array, Pullback]:
        tensors, pullback = self._tensors()
        vector, pull_vector = chains.vector_and_pullback(tensors)
        return vector, lambda slope: pullback(pull_vector(slope))

    def differentiate(self, data: Measurements) -> tuple[Array, Pullback]:
        """For many counts of a long chain it works in single precision, well inside their noise."""
        if self.prefers_vector(data):
            return super().differentiate(data)
        values, pullback = self.observed_through(None, data)
        return values, lambda slope: pullback(slope)[0]

    def observed_through(
        self, channel: Channel | None, data: Measurements
    ) -> observation.Observed[Array]:
        tensors, pullback = self._tensors()
        raw, pull_records = observation.of_chain(
            tensors, channel, data, precision.is_single_for_chains(data)
        )
        norm, holes = chains.overlap_and_holes(tensors, tensors)
        values = raw / norm.real

        def pull(slope: Array) -> tuple[Array, Array]:
            by_tensors, by_channel = pull_records(slope / norm.real)
            radial = 2 * (slope @ values) / norm.real
            pairs = zip(by_tensors, holes, strict=True)
            return pullback([direct - radial * hole for direct, hole in pairs]), by_channel

        return values, pull

    def differentiate_overlap(self, other: PureState) -> tuple[float, Array]:
        if not other.is_held_as_chain:
            return super().differentiate_overlap(other)
        tensors, pullback = self._tensors()
        overlap, holes = chains.overlap_and_holes(tensors, other.canonical_chain)
        norm, own_holes = chains.overlap_and_holes(tensors, tensors)
        value = abs(overlap) ** 2 / norm.real
        pairs = zip(holes, own_holes, strict=True)
        return value, pullback(
            [2 * (np.conj(overlap) * hole - value * own) / norm.real for hole, own in pairs]
        )

    def probabilities(self, data: Measurements) -> Array:
        if self.prefers_vector(data):
            return super().probabilities(data)
        self.require_qubits(data.n_qubits, "the data")
        return observation.of_chain(self.canonical_chain, None, data)[0]
