"""An ansatz that is a matrix product state, so that nothing about it costs 2**n.

The tensors may have any norm. So each quantity is divided by <psi|psi>, and its gradient gains a
term from that norm: d(f / N) = (df - (f / N) dN) / N.
"""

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
    Probabilities, overlaps, sampling and noise on each qubit then cost time linear in the qubits.
    """

    @abstractmethod
    def differentiate_chain(self) -> tuple[Sequence[Array], ChainPullback]:
        """The tensors at these parameters, and their pull-back.

        Returns:
            A (left, 2, right) tensor for each qubit, at any norm and with outer bonds of 1; and a
            function that takes dL/dRe(t) + i dL/dIm(t) for each tensor t, with the entries in
            that tensor's order, and returns dL/dparameters.
        """

    @property
    def is_held_as_chain(self) -> bool:
        return True

    @cached_property
    def canonical_chain(self) -> list[Array]:
        tensors, _ = self._tensors()
        return chains.right_canonical(tensors)

    def to_mps(self) -> Any:
        return chains.to_quimb(self.canonical_chain)

    def _tensors(self) -> tuple[list[Array], ChainPullback]:
        tensors, pullback = self.differentiate_chain()
        return [np.asarray(tensor, np.complex128) for tensor in tensors], pullback

    def prefers_vector(self, data: Measurements) -> bool:
        tensors, _ = self.differentiate_chain()
        return by_vector(data.outcomes, chains.widest_bond(tensors))

    def differentiate_vector(self) -> tuple[Array, Pullback]:
        tensors, pullback = self._tensors()
        vector, pull_vector = chains.vector_and_pullback(tensors)
        return vector, lambda slope: pullback(pull_vector(slope))

    def differentiate(self, data: Measurements) -> tuple[Array, Pullback]:
        """The (records,) probabilities p, and the map from dL/dp to dL/dparameters.

        For many counts of a long chain it works in single precision, well inside their noise.
        """
        if self.prefers_vector(data):
            return super().differentiate(data)
        values, pullback = self.observed_through(None, data)
        return values, lambda slope: pullback(slope)[0]

    def observed_through(
        self, channel: Channel | None, data: Measurements
    ) -> observation.Observed[Array]:
        """As `differentiate`, after `channel`. The pull-back also gives the gradient by that."""
        tensors, pull_tensors = self._tensors()
        is_single = precision.is_single_for_chains(data)
        unnormalised, pull_records = observation.of_chain(tensors, channel, data, is_single)
        norm, norm_holes = chains.overlap_and_holes(tensors, tensors)
        probabilities = unnormalised / norm.real

        def pullback(slope: Array) -> tuple[Array, Array]:
            by_tensors, by_channel = pull_records(slope / norm.real)
            radial = 2 * (slope @ probabilities) / norm.real
            gradients = [
                direct - radial * hole for direct, hole in zip(by_tensors, norm_holes, strict=True)
            ]
            return pull_tensors(gradients), by_channel

        return probabilities, pullback

    def differentiate_overlap(self, other: PureState) -> tuple[float, Array]:
        if not other.is_held_as_chain:
            return super().differentiate_overlap(other)
        tensors, pullback = self._tensors()
        overlap, holes = chains.overlap_and_holes(tensors, other.canonical_chain)
        norm, norm_holes = chains.overlap_and_holes(tensors, tensors)
        fidelity = abs(overlap) ** 2 / norm.real
        gradients = [
            2 * (np.conj(overlap) * hole - fidelity * norm_hole) / norm.real
            for hole, norm_hole in zip(holes, norm_holes, strict=True)
        ]
        return fidelity, pullback(gradients)

    def probabilities(self, data: Measurements) -> Array:
        if self.prefers_vector(data):
            return super().probabilities(data)
        self.require_qubits(data.n_qubits, "the data")
        return observation.of_chain(self.canonical_chain, None, data)[0]
