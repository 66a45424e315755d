"""Maximum likelihood by accelerated projected gradient."""

from dataclasses import dataclass

import numpy as np

from eigenkit.arrays import Array
from eigenkit.contracts import Baseline, StateEstimate
from eigenkit.errors import require_whole
from eigenkit.kernels.runtime import single_threaded_blas
from eigenkit.measurements import Measurements

from . import _apg, _limits, _options
from ._programs import likelihood_program


@dataclass(kw_only=True)
class MLEAPG(Baseline):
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
    max_qubits = _limits.MAX_KERNEL_QUBITS
    supports_readout = True

    def __post_init__(self) -> None:
        _options.require_likelihood(self.likelihood)
        if self.tolerance is not None:
            _options.require_positive("tolerance", self.tolerance)
        require_whole("max_iterations", self.max_iterations)

    def check(self, data: Measurements) -> None:
        super().check(data)
        obstacle = _limits.kernel_obstacle(data, every_outcome=self.likelihood == "gaussian")
        _limits.refuse(self, data, obstacle)

    def estimate(
        self, data: Measurements, rng: np.random.Generator, start: Array | None = None
    ) -> StateEstimate:
        with single_threaded_blas():
            program = likelihood_program(data, self.likelihood)
            return _apg.solve(program, self.tolerance, self.max_iterations, start)

    def _for_larger(self, data: Measurements) -> str:
        return _limits.alternative(data)
