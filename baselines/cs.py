"""Compressed sensing in cvxpy: the program `_programs.Lasso`, solved by `_conic.py`."""

from dataclasses import dataclass

import numpy as np

from eigenkit import Measurements
from eigenkit.plugin import Array, StateEstimate

from . import _conic, _limits
from ._convex import ByCones
from ._programs import Lasso
from .cs_apg import CSAPG


@dataclass(kw_only=True)
class CS(ByCones):
    """Compressed sensing by the matrix lasso, in cvxpy. The reference for nearly pure states
    measured in few bases, up to 6 qubits.

    Args:
        penalty: the weight of the trace. None sets it from the shot noise.
        tolerance: SCS's absolute and relative tolerance.
        max_iterations: the most SCS iterations.

    Raises:
        InputError: if an option is out of range.
    """

    penalty: float | None = None
    tolerance: float = 1e-6
    max_iterations: int = 20_000

    name = "cs"

    def estimate(
        self, data: Measurements, rng: np.random.Generator, start: Array | None = None
    ) -> StateEstimate:
        """Minimise (d/2) sum w_r (p_r - f_r)**2 + penalty * tr X over positive X, in dimension d.

        Args:
            data: the measurements, with frequencies f_r and shares w_r of the shots.
            rng: not used.
            start: not used.

        Returns:
            X / tr X, with the duality `gap` and the `penalty` in its details.

        Raises:
            InputError: if the penalty is so large that X vanishes.
            BackendError: if SCS finds no state.
        """
        program = Lasso(data, self.penalty)
        return _conic.solve(program, self.name, self.tolerance, self.max_iterations)

    def advice_on_size(self, data: Measurements) -> str:
        """Name a method that can take the data, 'cs-apg' first."""
        return _limits.alternative(data, CSAPG())
