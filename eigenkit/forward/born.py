"""The Born map of one data set, as plugins see it."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from ..arrays import Array, Pullback, require_matrix_size
from ..data.measurements import Measurements
from ..data.outcomes import Outcomes
from ..kernels import plain
from .pauli_route import PauliRoute
from .planner import route_for
from .route import Job, Noise
from .tree_route import TreeRoute

_PRODUCTS = 12  # that a search for eigenvectors makes with one operator


class ForwardModel(Protocol):
    """rho -> tr(rho E_r) for each record r, where E_r is the record's measurement operator."""

    #: (records,) the probabilities of the maximally mixed state.
    white: Array

    def of_factor(self, factor: Array) -> tuple[Array, Pullback]:
        """Probabilities of rho = F F†, for F of shape (2**n, k), and g -> (sum g_r E_r) F."""

    def of_matrix(self, matrix: Array) -> Array:
        """Probabilities of any Hermitian matrix."""

    def adjoint(self, weights: Array) -> Array:
        """The matrix sum weights_r E_r."""

    def adjoint_operator(self, weights: Array) -> Callable[[Array], Array]:
        """F -> (sum weights_r E_r) F, without the matrix where that is cheaper."""

    def amplitudes(self, factor: Array) -> Array:
        """(records, k) amplitudes, before any readout error."""


def forward_model(data: Measurements) -> ForwardModel:
    """The linear map from states to the (records,) probabilities of `data`, and its adjoint.

    It includes readout error, and takes the cheapest compiled route.
    """
    return BornMap(data.outcomes)


class BornMap:
    """With `is_single` it may work in single precision."""

    def __init__(self, outcomes: Outcomes, is_single: bool = False) -> None:
        self._outcomes = outcomes
        self._is_single = is_single
        self.white = outcomes.white

    def amplitudes(self, factor: Array) -> Array:
        if plain.is_plain((settings := self._outcomes.settings).n_qubits):
            return plain.amplitudes(settings.table.reshape(-1, 2), self._outcomes.paths, factor)
        return self._outcomes.prepared(TreeRoute).amplitudes(factor)

    def of_factor(self, factor: Array) -> tuple[Array, Pullback]:
        route = route_for(self._outcomes, Job(factor.shape[1], is_single=self._is_single))
        values, pullback = route.of_factor(factor, Noise(), self._is_single)
        return values, lambda weights: pullback(weights)[0]

    def of_matrix(self, matrix: Array) -> Array:
        if isinstance(route := route_for(self._outcomes, Job(len(matrix))), PauliRoute):
            return route.of_matrix(matrix)
        values, vectors = np.linalg.eigh(matrix)
        total = np.zeros(len(self._outcomes))
        for sign in (1, -1):
            kept = sign * values > 1e-14 * abs(values).max()
            if kept.any():
                total += sign * self.of_factor(vectors[:, kept] * np.sqrt(abs(values[kept])))[0]
        return total

    def adjoint(self, weights: Array) -> Array:
        require_matrix_size(n := self._outcomes.settings.n_qubits)
        if isinstance(route := route_for(self._outcomes, Job(2**n)), PauliRoute):
            return route.adjoint(weights)
        return route.adjoint_operator(weights)(np.eye(2**n, dtype=complex))

    def adjoint_operator(self, weights: Array) -> Callable[[Array], Array]:
        route = route_for(self._outcomes, Job(is_single=self._is_single, repeats=_PRODUCTS))
        return route.adjoint_operator(weights, self._is_single)
