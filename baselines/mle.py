"""Maximum likelihood in cvxpy: a program of `_programs.py`, solved by `_conic.py`."""

from dataclasses import dataclass

import numpy as np

from eigenkit import Measurements
from eigenkit.plugin import Array, StateEstimate

from . import _conic, _limits
from ._convex import ByCones
from ._programs import likelihood_program
from .mle_apg import MLEAPG


@dataclass(kw_only=True)
class MLE(ByCones):
    """Maximum likelihood on the exponential cone, in cvxpy. The field's standard estimate, by a
    general-purpose solver, up to 6 qubits.

    Args:
        likelihood: "multinomial", or "gaussian" for variance-weighted least squares.
        tolerance: SCS's absolute and relative tolerance.
        max_iterations: the most SCS iterations.

    Raises:
        InputError: if an option is out of range.
    """

    likelihood: str = "multinomial"
    tolerance: float = 1e-6
    max_iterations: int = 20_000

    name = "mle"

    def estimate(
        self, data: Measurements, rng: np.random.Generator, start: Array | None = None
    ) -> StateEstimate:
        """Maximise the likelihood over all density matrices.

        Args:
            data: the measurements.
            rng: not used.
            start: not used.

        Returns:
            The (2**n, 2**n) density matrix, with the duality `gap` in its details.

        Raises:
            BackendError: if SCS finds no state.
        """
        program = likelihood_program(data, self.likelihood)
        return _conic.solve(program, self.name, self.tolerance, self.max_iterations)

    def advice_on_size(self, data: Measurements) -> str:
        """Name a method that can take the data, 'mle-apg' first."""
        return _limits.alternative(data, MLEAPG(likelihood=self.likelihood))
