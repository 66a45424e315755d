"""A mixed state as a matrix product operator (MPO) in the Pauli basis.

The expectation of a Pauli string is the product of one real matrix for each qubit's letter. Noise
on a qubit then acts on that letter alone, and a qubit is traced out by taking its letter I.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..arrays import Array, require_matrix_size
from ..data.measurements import Measurements
from ..data.settings import PAULI_MATRICES
from ..forward.born import forward_model
from ..forward.chain_operator import ChainMap, stacked, unstacked
from ..forward.planner import by_numpy
from ..noise.channel import Channel
from . import chains, observation
from .chains import Chain
from .mixed import MixedState, Operator
from .mpo_spectrum import ChainOperator
from .operators import DENSITY_MATRIX_QUBITS, Matrix

MAX_BOND = 256
_SAMPLING_BLOCK = 2**13  # shots that are drawn together


class MPOState(MixedState):
    """The Pauli expectations of the part above the floor, as a product of real matrices.

    Args:
        tensors: a (left, 4, right) tensor for each qubit, indexed by I, X, Y and Z.
        guides: MPS near the leading eigenstates, the dominant one first.
        floor: the weight of the maximally mixed state beside it.
    """

    def __init__(self, tensors: Chain, guides: Sequence[Chain], floor: float = 0.0) -> None:
        self.tensors = tuple(tensors)
        self._guides = guides
        self.n_qubits = len(tensors)
        self.floor = floor

    @classmethod
    def of_kets(
        cls, kets: Sequence[Chain], weights: Array, channel: Channel | None, floor: float
    ) -> MPOState:
        """channel(sum_k weights[k] |kets[k]><kets[k]|) + floor * I / 2**n."""
        projectors = []
        for ket in kets:
            sites, bonds, _ = observation.pauli_sites(ket)
            projectors.append(unstacked(sites, bonds))
        summed = cls(chains.direct_sum(projectors, weights), kets)
        noisy = summed if channel is None else summed.through(channel)
        return cls(noisy.tensors, kets, floor)

    def through(self, channel: Channel) -> MPOState:
        """The whole state, floor included, after `channel`. The two bonds multiply."""
        tensors = self.tensors
        if self.floor:
            white = [np.eye(4)[:1, :, None]] * self.n_qubits
            tensors = tuple(chains.direct_sum([tensors, white], np.array([1, self.floor])))
        width = channel.tensors.shape[1]
        noisy = []
        for local, tensor in zip(channel.tensors, tensors, strict=True):
            joined = np.einsum("fabg,lbr->lfarg", local, tensor)
            noisy.append(joined.reshape(len(tensor) * width, 4, -1))
        # The channel's bond starts and ends at the value 0.
        noisy[0] = noisy[0][:1]
        noisy[-1] = noisy[-1][..., :1]
        return MPOState(noisy, self._guides)

    def whitened(self, probability: float) -> MPOState:
        """The state after it is replaced by the maximally mixed one with this probability."""
        tensors = [(1 - probability) * self.tensors[0], *self.tensors[1:]]
        return MPOState(tensors, self._guides, 1 - (1 - probability) * (1 - self.floor))

    def probabilities(self, data: Measurements) -> Array:
        self.require_qubits_of(data)
        if by_numpy(data.outcomes):
            return np.maximum(forward_model(data).of_matrix(self.density_matrix()), 0)
        sites, bonds = stacked(self.tensors)
        seen, _ = data.outcomes.prepared(ChainMap).of_sites(sites, bonds)
        return np.maximum(seen, 0) + self.floor * data.outcomes.white

    def density_matrix(self) -> Array:
        require_matrix_size(self.n_qubits)
        return self._matrix() + self.floor_level * np.eye(2**self.n_qubits)

    def _matrix(self) -> Array:
        """The part above the floor."""

        def joined(sites: Sequence[Array], bond: int) -> Array:
            """(bond, 2**k, 2**k, right) the product of k sites, whose left bond is `bond`."""
            block = np.eye(bond, dtype=complex)[:, None, None]
            for site in sites:
                block = np.tensordot(block, site, 1).transpose(0, 1, 3, 2, 4, 5)
                block = block.reshape(bond, 2 * block.shape[1], -1, site.shape[3])
            return block

        # From both ends, so that no 4**n entries are held for each value of a bond.
        cut = self.n_qubits // 2
        size = 2**self.n_qubits
        left = joined(self.sites[:cut], 1)
        right = joined(self.sites[cut:], len(self.tensors[cut]))
        return np.tensordot(left[0], right[..., 0], 1).swapaxes(1, 2).reshape(size, size)

    @cached_property
    def sites(self) -> list[Array]:
        """(left, ket, bra, right) complex tensors."""
        return [np.einsum("lpr,psu->lsur", tensor, PAULI_MATRICES / 2) for tensor in self.tensors]

    @cached_property
    def above_floor(self) -> Operator:
        if self.n_qubits <= DENSITY_MATRIX_QUBITS:
            return Matrix(self._matrix(), as_chains=True)
        return ChainOperator(self.sites, self._guides)

    def expectation_above_floor(self, pauli: str) -> float:
        edge = np.ones(1)
        for letter, tensor in zip(pauli, self.tensors, strict=True):
            edge = edge @ tensor[:, "IXYZ".index(letter)]
        return float(edge[0])

    def sample_above_floor(self, effects: Array, index: Array, rng: np.random.Generator) -> Array:
        """(shots, n) bits from the part above the floor, each qubit drawn given those before it.

        Args:
            effects: (settings, n, 2, 4) each outcome's operator, in terms of I, X, Y and Z.
            index: (shots,) each shot's setting.
            rng: the source of the draws.
        """
        traced = [np.ones(1)]  # in the end, entry q traces out the qubits after q
        for tensor in self.tensors[:0:-1]:
            traced.append(tensor[:, 0] @ traced[-1])
        traced.reverse()

        bits = np.empty((len(index), self.n_qubits), np.uint8)
        for start in range(0, len(index), _SAMPLING_BLOCK):
            settings = index[start : start + _SAMPLING_BLOCK]
            shots = np.arange(len(settings))
            edge = np.ones((len(shots), 1))
            for qubit, (tensor, rest) in enumerate(zip(self.tensors, traced, strict=True)):
                local = effects[settings, qubit]
                chances = np.einsum("mbp,mp->mb", local, edge @ (tensor @ rest))
                drawn = (rng.random(len(shots)) * chances.sum(1) >= chances[:, 0]).astype(int)
                # Dividing by the chance keeps the edge that of a normalised state.
                effect = local[shots, drawn] / chances[shots, drawn, None]
                edge = np.einsum("mp,mpr->mr", effect, np.tensordot(edge, tensor, 1))
                bits[start : start + len(shots), qubit] = drawn
        return bits

    def __repr__(self) -> str:
        bond = max(tensor.shape[2] for tensor in self.tensors)
        return f"<MPOState: {self.n_qubits} qubits, bond {bond}>"
