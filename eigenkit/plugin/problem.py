"""One pure-state fit, as the engine hands it to a backend."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array, Objective, as_complex, as_real, require_vector_size
from ..data.choi import completed_table
from ..data.measurements import Measurements
from ..optimisation.lbfgs import Tolerance, minimise
from ..optimisation.likelihood import Likelihood
from ..states import DenseState, PureState, VariationalState
from ..states.lanczos import leading_eigenvectors
from .gradient_check import check_once


@dataclass(frozen=True, eq=False)
class Problem:
    """Find the pure state that best explains what the states found so far leave over.

    A black-box method needs only `frequencies` with `bases` or `unitaries`. One with gradients
    minimises `objective`, which carries the scheme's own cost.

    Attributes:
        data: the measurements, whose records index every per-record array here.
        loss: maps the state's (records,) probabilities to the cost and its derivative.
        rng: the only randomness a backend may use.
        scheme: "refined" or "paper".
        held: the other states of the model.
        orthogonal_to: states whose squared overlaps, times `penalty`, add to the cost.
        warm_start: the previous answer when a component is refitted, else None.
    """

    data: Measurements
    loss: Objective
    rng: np.random.Generator
    scheme: str
    _deflate: Callable[[], Array]  # the (records,) counts left for this state
    _tolerance: Tolerance
    held: tuple[PureState, ...] = ()
    orthogonal_to: tuple[PureState, ...] = ()
    penalty: float = 0.0
    warm_start: PureState | None = None
    _residual: Callable[[], Array] | None = None  # per record, what the model lacks

    @property
    def n_qubits(self) -> int:
        return self.data.n_qubits

    @cached_property
    def bases(self) -> list[str] | None:
        """The settings as Pauli strings, or None for general unitaries."""
        return self.data.bases

    @cached_property
    def unitaries(self) -> Array:
        """(settings, n, 2, 2), applied before a Z readout. Row k is the bra of outcome k."""
        return self.data.unitaries

    @cached_property
    def deflated(self) -> Measurements:
        """The deflated statistics, sparsely: the records of `data` with the counts left over."""
        return self.data.with_counts(self._deflate())

    @cached_property
    def frequencies(self) -> Array:
        """The deflated statistics as (settings, 2**n) frequencies, each row summing to 1."""
        table = self.data.as_table(self.deflated.counts)
        if self.data.is_choi:
            table = completed_table(self.deflated)
        table[table.sum(1) == 0] = 1
        return table / table.sum(1, keepdims=True)

    def objective(self, vector: Array) -> tuple[float, Array]:
        """The cost of the state along `vector`, and its gradient d/dRe + i d/dIm."""
        value, gradient = self.evaluate(DenseState(vector).with_parameters(as_real(vector)))
        return value, as_complex(gradient)

    def evaluate(self, state: VariationalState) -> tuple[float, Array]:
        """The cost of `state`, and its gradient by `state.parameters`."""
        check_once(state, self.data, self.rng)
        probabilities, pullback = state.differentiate(self.data)
        value, slope = self.loss(probabilities)
        gradient = pullback(slope)
        for other in self.orthogonal_to:
            overlap, overlap_gradient = state.differentiate_overlap(other)
            value += self.penalty * overlap
            gradient = gradient + self.penalty * overlap_gradient
        return value, gradient

    def minimise(
        self, state: VariationalState, max_iterations: int = 500
    ) -> tuple[VariationalState, float]:
        """The local minimum that L-BFGS reaches from `state`, and its cost."""
        found = minimise(
            lambda parameters: self.evaluate(state.with_parameters(parameters)),
            state.parameters,
            self._tolerance,
            max_iterations,
        )
        return state.with_parameters(found.point), found.value

    def spectral_start(self, count: int = 1) -> Array:
        """(2**n, count) directions in which the data most exceed the model: good first guesses."""
        require_vector_size(self.n_qubits)
        weights = self._residual() if self._residual else self.deflated.counts / self.data.shots
        apply = Likelihood(self.data).rough_adjoint(weights)
        excluded = [state.to_dense() for state in self.orthogonal_to]
        return leading_eigenvectors(apply, 2**self.n_qubits, count, self.rng, excluded)
