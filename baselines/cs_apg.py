"""Compressed sensing by accelerated projected gradient: `_programs.Lasso`, solved by `_apg.py`."""

from dataclasses import dataclass

import numpy as np

from eigenkit import Measurements
from eigenkit.plugin import Array, StateEstimate, single_threaded_blas

from . import _apg, _channels
from ._convex import ByGradient
from ._programs import Lasso


@dataclass(kw_only=True)
class CSAPG(ByGradient):
    """The matrix lasso of `cs`, by accelerated projected gradient. Choose it for speed, or for
    7 to 10 qubits.

    Args:
        penalty: the weight of the trace. None sets it from the shot noise.
        tolerance: stop once the loss per shot is provably within this of its minimum. None sets
            it from the shot noise.
        max_iterations: the most gradient steps.

    Raises:
        InputError: if an option is out of range.
    """

    penalty: float | None = None
    tolerance: float | None = None
    max_iterations: int = 10_000

    name = "cs-apg"

    def estimate(
        self, data: Measurements, rng: np.random.Generator, start: Array | None = None
    ) -> StateEstimate:
        """Minimise (d/2) sum w_r (p_r - f_r)**2 + penalty * tr X over positive X, in dimension d.

        Args:
            data: the measurements, with frequencies f_r and shares w_r of the shots.
            rng: not used.
            start: a (2**n, 2**n) density matrix to begin near, or None.

        Returns:
            X / tr X, with the duality `gap`, the `tolerance` and the `penalty` in its details.

        Raises:
            InputError: if the penalty is so large that X vanishes.
        """
        with single_threaded_blas():
            program = Lasso(data, self.penalty)
            solve = _channels.solve if data.is_choi else _apg.solve
            return solve(program, self.tolerance, self.max_iterations, start)
