"""Maximum likelihood by accelerated projected gradient."""

from dataclasses import dataclass

import numpy as np

from eigenkit import Measurements
from eigenkit.plugin import Array, StateEstimate, single_threaded_blas

from . import _apg, _channels, _limits, _thin
from ._convex import ByGradient
from ._programs import likelihood_program


@dataclass(kw_only=True)
class MLEAPG(ByGradient):
    """The maximum likelihood of `mle`, by accelerated projected gradient. Choose it for speed, or
    for 7 to 10 qubits.

    Args:
        likelihood: "multinomial", or "gaussian" for variance-weighted least squares.
        tolerance: stop once the loss per shot is provably within this of its minimum. None sets
            it from the shot noise.
        max_iterations: the most gradient steps.
    """

    likelihood: str = "multinomial"
    tolerance: float | None = None
    max_iterations: int = 10_000

    name = "mle-apg"

    def estimate(
        self, data: Measurements, rng: np.random.Generator, start: Array | None = None
    ) -> StateEstimate:
        with single_threaded_blas():
            program = likelihood_program(data, self.likelihood)
            is_thin = self._can_be_thin(data) and _limits.rotates_slowly(data)
            solve = _thin.solve if is_thin else _apg.solve
            solve = _channels.solve if data.is_choi else solve
            return solve(program, self.tolerance, self.max_iterations, start)
