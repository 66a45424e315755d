"""Compressed sensing by accelerated projected gradient."""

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
    """

    penalty: float | None = None
    tolerance: float | None = None
    max_iterations: int = 10_000

    name = "cs-apg"

    def estimate(
        self, data: Measurements, rng: np.random.Generator, start: Array | None = None
    ) -> StateEstimate:
        with single_threaded_blas():
            program = Lasso(data, self.penalty)
            solve = _channels.solve if data.is_choi else _apg.solve
            return solve(program, self.tolerance, self.max_iterations, start)
