"""Maximum likelihood in cvxpy."""

from dataclasses import dataclass

import numpy as np

from eigenkit.arrays import Array
from eigenkit.contracts import Baseline, StateEstimate
from eigenkit.errors import require_whole
from eigenkit.measurements import Measurements

from . import _conic, _limits, _options
from ._programs import likelihood_program
from .mle_apg import MLEAPG


@dataclass(kw_only=True)
class MLE(Baseline):
    """Maximum likelihood on the exponential cone, in cvxpy. The field's standard estimate, by a
    general-purpose solver, up to 6 qubits.

    Args:
        likelihood: "multinomial", or "gaussian" for variance-weighted least squares.
        tolerance: SCS's absolute and relative tolerance.
        max_iterations: the most SCS iterations.
    """

    likelihood: str = "multinomial"
    tolerance: float = 1e-6
    max_iterations: int = 20_000

    name = "mle"
    max_qubits = _limits.MAX_CONIC_QUBITS
    supports_readout = True

    def __post_init__(self) -> None:
        _options.require_likelihood(self.likelihood)
        _options.require_positive("tolerance", self.tolerance)
        require_whole("max_iterations", self.max_iterations)

    def check(self, data: Measurements) -> None:
        super().check(data)
        obstacle = _limits.conic_obstacle(data, every_outcome=self.likelihood == "gaussian")
        _limits.refuse(self, data, obstacle)

    def estimate(
        self, data: Measurements, rng: np.random.Generator, start: Array | None = None
    ) -> StateEstimate:
        program = likelihood_program(data, self.likelihood)
        return _conic.solve(program, self.name, self.tolerance, self.max_iterations)

    def _warm_up(self, data: Measurements, scheme: str) -> None:
        _conic.load_solver()

    def _for_larger(self, data: Measurements) -> str:
        return _limits.alternative(data, MLEAPG(likelihood=self.likelihood))
