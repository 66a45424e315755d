"""A state with the coherence between two orthogonal states changed.

Local measurements may hardly see that coherence, so such a state is a rival to the fitted one.
"""

from collections.abc import Sequence

import numpy as np

from ..arrays import Array
from ..data.measurements import Measurements
from .mixed import MixedState, Operator
from .operators import combine, overlaps, rayleigh_ritz
from .pure import PureState


class Shifted(MixedState):
    """base + c |a><b| + c* |b><a|, which the caller has made sure is a state."""

    def __init__(self, base: MixedState, pair: Sequence[PureState], c: complex) -> None:
        self._base = base
        self.pair = pair
        self.change = np.array([[0, c], [np.conj(c), 0]])
        self.n_qubits = base.n_qubits
        self.floor = base.floor

    def probabilities(self, data: Measurements) -> Array:
        sizes, columns = np.linalg.eigh(self.change)
        seen = [combine(self.pair, column).probabilities(data) for column in columns.T]
        return self._base.probabilities(data) + sizes @ seen

    def density_matrix(self) -> Array:
        kets = np.array([state.to_dense() for state in self.pair]).T
        return self._base.density_matrix() + kets @ self.change @ kets.conj().T

    def expectation_above_floor(self, pauli: str) -> float:
        change = self.change[0, 1] * self.pair[1].matrix_element(pauli, self.pair[0])
        return self._base.expectation_above_floor(pauli) + 2 * float(change.real)

    @property
    def above_floor(self) -> Operator:
        return self

    def elements(self, states: Sequence[PureState]) -> Array:
        half = overlaps(states, self.pair)
        return self._base.above_floor.elements(states) + half @ self.change @ half.conj().T

    def leading(self, rank: int | None) -> tuple[Array, tuple[PureState, ...]]:
        """Within the span of the pair and the base's own leading eigenstates."""
        # One of the pair may sink, and let a lower eigenstate of the base rise.
        base_rank = 2 * rank - 1 if rank else rank
        _, base_states = self._base.above_floor.leading(base_rank)
        states = [*self.pair, *base_states]
        values, basis, vectors = rayleigh_ritz(self.elements(states), overlaps(states), least=1e-6)
        columns = (basis @ vectors).T[::-1][:rank]
        return values[::-1][:rank], tuple(combine(states, column) for column in columns)

    def square(self) -> float:
        """tr (B + C)**2 = tr B**2 + tr C (2 B + C), where the change C lies within the pair."""
        within = 2 * self._base.above_floor.elements(self.pair) + self.change
        return self._base.above_floor.square() + float(np.vdot(self.change, within).real)
