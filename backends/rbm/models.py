"""The built-in ansätze as NetKet models. Importing this module imports NetKet."""

from typing import Any

import flax.linen as nn
import netket as nk


class AmplitudePhaseRBM(nn.Module):
    """The paper's state, sqrt(p(s)) exp(i log q(s) / 2), with p and q two real RBMs.

    NetKet's own RBMModPhase has no visible biases, so it is a different ansatz.
    """

    alpha: float = 1

    @nn.compact
    def __call__(self, spins: Any) -> Any:
        amplitude = nk.models.RBM(alpha=self.alpha, name="amplitude")(spins)
        phase = nk.models.RBM(alpha=self.alpha, name="phase")(spins)
        return 0.5 * amplitude + 0.5j * phase


def built_in(ansatz: str, hidden: int, n_qubits: int) -> Any:
    """The "paper" or the "complex" model, with `hidden` hidden units."""
    # NetKet rounds alpha * n down, so stay clear of the rounding error.
    alpha = hidden // n_qubits if hidden % n_qubits == 0 else (hidden + 0.5) / n_qubits
    if ansatz == "paper":
        return AmplitudePhaseRBM(alpha=alpha)
    return nk.models.RBM(alpha=alpha, param_dtype=complex)
