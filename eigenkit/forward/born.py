"""The Born rule for one data set, p_r = tr(rho E_r), and its adjoint, as plugins see them."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from ..arrays import Array, Pullback, require_matrix_size
from ..data.measurements import Measurements
from ..data.outcomes import Outcomes
from ..kernels import plain
from .planner import by_numpy, matrix_route, route_for
from .route import Job, Noise
from .tree_route import TreeRoute

_PRODUCTS = 12  # that a search for eigenvectors makes with one operator


class ForwardModel(Protocol):
    """The linear map rho -> tr(rho E_r), where E_r is the measurement operator of record r.

    E_r includes any readout error. Qubit 0 is the most significant bit of an index.

    Attributes:
        white: (records,) the probabilities of the maximally mixed state.
    """

    white: Array

    def of_factor(self, factor: Array) -> tuple[Array, Pullback]:
        """The probabilities of rho = F F†, which need not have trace 1.

        Args:
            factor: F, complex, of shape (2**n, k).

        Returns:
            The (records,) probabilities, and the map from (records,) weights g to
            (sum g_r E_r) F. For g = dL/dp that is half of dL/dRe(F) + i dL/dIm(F).

        Raises:
            TooLargeError: if vectors this long cannot be measured through the readout error.
        """

    def of_matrix(self, matrix: Array) -> Array:
        """The (records,) values tr(matrix E_r), for any Hermitian (2**n, 2**n) `matrix`."""

    def adjoint(self, weights: Array) -> Array:
        """The (2**n, 2**n) matrix sum weights_r E_r, for real (records,) `weights`.

        Raises:
            TooLargeError: past 13 qubits.
        """

    def adjoint_operator(self, weights: Array) -> Callable[[Array], Array]:
        """The map F -> (sum weights_r E_r) F, without the matrix where that is cheaper.

        `weights` is real, of shape (records,). F and its image have shape (2**n, k).
        """

    def amplitudes(self, factor: Array) -> Array:
        """(records, k) the amplitudes of each column of a (2**n, k) `factor`.

        They are those of the recorded outcomes, before any readout error.
        """


def forward_model(data: Measurements) -> ForwardModel:
    """The linear map from states to the probabilities of the records, and its adjoint.

    Args:
        data: the measurements, whose settings, outcomes and readout error fix the map.

    Returns:
        A `ForwardModel`. Each of its calls takes the cheapest route for its size.
    """
    return BornMap(data.outcomes)


class BornMap:
    """The `ForwardModel` of some outcomes. With `is_single` it may work in single precision."""

    def __init__(self, outcomes: Outcomes, is_single: bool = False) -> None:
        self._outcomes = outcomes
        self._is_single = is_single
        self.white = outcomes.white

    def amplitudes(self, factor: Array) -> Array:
        outcomes = self._outcomes
        if by_numpy(outcomes):
            bras = outcomes.settings.table.reshape(-1, 2)
            return plain.amplitudes(bras, outcomes.paths, factor)
        return outcomes.prepared(TreeRoute).amplitudes(factor)

    def of_factor(self, factor: Array) -> tuple[Array, Pullback]:
        route = route_for(self._outcomes, Job(factor.shape[1], is_single=self._is_single))
        probabilities, pullback = route.of_factor(factor, Noise(), self._is_single)
        return probabilities, lambda weights: pullback(weights)[0]

    def of_matrix(self, matrix: Array) -> Array:
        route = matrix_route(self._outcomes)
        if route is not None:
            return route.of_matrix(matrix)
        # A Hermitian matrix is F F† - G G†, from its positive and its negative eigenvalues.
        values, vectors = np.linalg.eigh(matrix)
        total = np.zeros(len(self._outcomes))
        for sign in (1, -1):
            kept = sign * values > 1e-14 * abs(values).max()
            if kept.any():
                probabilities, _ = self.of_factor(vectors[:, kept] * np.sqrt(abs(values[kept])))
                total += sign * probabilities
        return total

    def adjoint(self, weights: Array) -> Array:
        n = self._outcomes.settings.n_qubits
        require_matrix_size(n)
        return route_for(self._outcomes, Job(width=2**n)).adjoint(weights)

    def adjoint_operator(self, weights: Array) -> Callable[[Array], Array]:
        route = route_for(self._outcomes, Job(is_single=self._is_single, repeats=_PRODUCTS))
        return route.adjoint_operator(weights, self._is_single)
