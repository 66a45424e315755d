"""A network in coordinates where equal steps move the state equally far.

An RBM's parameters differ in effect by orders of magnitude, which stalls L-BFGS. This is the
metric of stochastic reconfiguration, taken at one point and held for a run of iterations.
"""

from typing import Self

import numpy as np

from eigenkit.plugin import Array, Pullback, VariationalState

from .state import RBMState

_DAMPING = 1e-3  # keeps steps finite where the parameters are redundant
_MAX_JACOBIAN_ENTRIES = 2**22  # 64 MiB


class Whitened(VariationalState):
    def __init__(self, origin: RBMState, axes: Array, parameters: Array) -> None:
        self._origin = origin
        self._axes = axes
        self.parameters = parameters
        self.n_qubits = origin.n_qubits

    @staticmethod
    def is_affordable(state: RBMState) -> bool:
        size = len(state.parameters)
        return size * max(size, 2**state.n_qubits) <= _MAX_JACOBIAN_ENTRIES

    @classmethod
    def at(cls, state: RBMState) -> Self:
        from scipy.linalg import cholesky
        from scipy.linalg.lapack import dtrtri

        vector = state.to_dense()
        scores = state.network.scores(state.parameters)
        scores -= abs(vector) ** 2 @ scores
        stacked = np.vstack([scores.real, scores.imag])
        stacked *= np.tile(abs(vector), 2)[:, None]
        if not np.isfinite(stacked.sum()):
            stacked = np.nan_to_num(stacked, posinf=0, neginf=0)
        metric = stacked.T @ stacked
        metric += (_DAMPING + 1e-12 * metric.max()) * np.eye(len(metric))
        return cls(state, dtrtri(cholesky(metric))[0], np.zeros(len(metric)))

    def plain(self) -> RBMState:
        return self._origin.with_parameters(self._origin.parameters + self._axes @ self.parameters)

    def with_parameters(self, parameters: Array) -> Self:
        return type(self)(self._origin, self._axes, parameters)

    def differentiate_vector(self) -> tuple[Array, Pullback]:
        vector, pullback = self.plain().differentiate_vector()
        return vector, lambda slope: pullback(slope) @ self._axes
