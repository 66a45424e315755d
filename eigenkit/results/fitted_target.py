"""A target that is itself a fit, and so has shot noise of its own."""

from ..errors import TooLargeError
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
    def caveats(self) -> list[str]:
        if self.is_whole:
            return []
        return [
            f"past {DENSITY_MATRIX_QUBITS} qubits "
            "a fit with local noise cannot be a target as a whole, so "
            f"its normalised rank-{self.fit.rank} part stands for it. That leaves out "
            f"{1 - self.fit.eigenvalues.sum():.0%} of it, which counts as infidelity even if the "
            "two states are the same"
        ]
