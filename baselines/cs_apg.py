"""Compressed sensing by accelerated projected gradient."""

from dataclasses import dataclass

import numpy as np

from eigenkit.arrays import Array
from eigenkit.contracts import Baseline, StateEstimate
from eigenkit.errors import require_whole
from eigenkit.kernels.runtime import single_threaded_blas
from eigenkit.measurements import Measurements

from . import _apg, _limits, _options
from ._programs import Lasso


@dataclass(kw_only=True)
class CSAPG(Baseline):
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
    max_qubits = _limits.MAX_KERNEL_QUBITS
    supports_readout = True

    def __post_init__(self) -> None:
        _options.require_penalty(self.penalty)
        if self.tolerance is not None:
            _options.require_positive("tolerance", self.tolerance)
        require_whole("max_iterations", self.max_iterations)

    def check(self, data: Measurements) -> None:
        super().check(data)
        _limits.refuse(self, data, _limits.kernel_obstacle(data, every_outcome=True))

    def estimate(
        self, data: Measurements, rng: np.random.Generator, start: Array | None = None
    ) -> StateEstimate:
        with single_threaded_blas():
            program = Lasso(data, self.penalty)
            return _apg.solve(program, self.tolerance, self.max_iterations, start)

    def _for_larger(self, data: Measurements) -> str:
        return _limits.alternative(data)
