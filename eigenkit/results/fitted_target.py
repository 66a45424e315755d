"""A target that is itself a fit, and so has shot noise of its own."""

from ..errors import TooLargeError
from ..findings import Finding, of_target
from ..states import Mixture
from ..states.conversion import as_mixture
from ..states.operators import DENSITY_MATRIX_QUBITS
from .reconstruction import Reconstruction


class FittedTarget(Mixture):
    """The whole state of `fit`, or its reported eigenstates where that is out of reach."""

    def __init__(self, fit: Reconstruction) -> None:
        try:
            state = as_mixture(fit.whole_state())
            self.is_whole = True
        except TooLargeError:
            state = fit.truncated()
            self.is_whole = False
        super().__init__(state.states, state.weights, state.n_qubits)
        self.fit = fit

    @property
    def truncation(self) -> Finding | None:
        """What was left out, unless the whole state stands for the fit."""
        if self.is_whole:
            return None
        return of_target.target_truncated(
            most_qubits=DENSITY_MATRIX_QUBITS,
            rank=self.fit.rank,
            left_out=float(1 - self.fit.eigenvalues.sum()),
        )
