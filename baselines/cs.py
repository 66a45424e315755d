"""Compressed sensing in cvxpy."""

from dataclasses import dataclass

import numpy as np

from eigenkit.arrays import Array
from eigenkit.contracts import Baseline, StateEstimate
from eigenkit.errors import require_whole
from eigenkit.measurements import Measurements

from . import _conic, _limits, _options
from ._programs import Lasso
from .cs_apg import CSAPG


@dataclass(kw_only=True)
class CS(Baseline):
    """Compressed sensing by the matrix lasso, in cvxpy. The reference for nearly pure states
    measured in few bases, up to 6 qubits.

    Args:
        penalty: the weight of the trace. None sets it from the shot noise.
        tolerance: SCS's absolute and relative tolerance.
        max_iterations: the most SCS iterations.
    """

    penalty: float | None = None
    tolerance: float = 1e-6
    max_iterations: int = 20_000

    name = "cs"
    max_qubits = _limits.MAX_CONIC_QUBITS
    supports_readout = True

    def __post_init__(self) -> None:
        _options.require_penalty(self.penalty)
        _options.require_positive("tolerance", self.tolerance)
        require_whole("max_iterations", self.max_iterations)

    def check(self, data: Measurements) -> None:
        super().check(data)
        _limits.refuse(self, data, _limits.conic_obstacle(data, every_outcome=True))

    def estimate(
        self, data: Measurements, rng: np.random.Generator, start: Array | None = None
    ) -> StateEstimate:
        program = Lasso(data, self.penalty)
        return _conic.solve(program, self.name, self.tolerance, self.max_iterations)

    def _warm_up(self, data: Measurements, scheme: str) -> None:
        _conic.load_solver()

    def _for_larger(self, data: Measurements) -> str:
        return _limits.alternative(data, CSAPG())
