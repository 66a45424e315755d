"""Maximum likelihood by accelerated projected gradient.

States are solved by `_apg.py`, or by `_thin.py` where general unitaries make a whole matrix slow.
Processes are solved by `_channels.py`.
"""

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

    Raises:
        InputError: if an option is out of range.
    """

    likelihood: str = "multinomial"
    tolerance: float | None = None
    max_iterations: int = 10_000

    name = "mle-apg"

    def estimate(
        self, data: Measurements, rng: np.random.Generator, start: Array | None = None
    ) -> StateEstimate:
        """Maximise the likelihood over all density matrices.

        Args:
            data: the measurements.
            rng: not used.
            start: a (2**n, 2**n) density matrix to begin near, or None.

        Returns:
            The density matrix, with the duality `gap` and the `tolerance` in its details.
        """
        if data.is_choi:
            solve = _channels.solve
        elif self._can_be_thin(data) and _limits.rotates_slowly(data):
            solve = _thin.solve
        else:
            solve = _apg.solve
        with single_threaded_blas():
            program = likelihood_program(data, self.likelihood)
            return solve(program, self.tolerance, self.max_iterations, start)
