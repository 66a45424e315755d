"""What was measured, in one form for complete settings and for partly recorded ones.

Record r has the effect E_r, and the share w_r of the *effort*: of the shots, or of the time spent
counting. Its frequency f_r is its share of the counts over w_r, and estimates p_r = tr(E_r rho).
"""

import math

import numpy as np

from eigenkit import InputError, Measurements
from eigenkit.plugin import (
    Array,
    Finding,
    Pullback,
    forward_model,
    select_records,
    with_all_outcomes,
)

_LEAST_RELATIVE_SENSITIVITY = 1e-10


def n_outcomes(data: Measurements) -> int:
    """Those of all settings, seen or not."""
    return data.n_settings * math.prod(data.settings.outcome_shape)


def every_record(data: Measurements) -> tuple[Measurements, Array]:
    """Every outcome that could have been counted, and the share w_r of the effort spent on it.

    The expected share of the counts on record r is w_r tr(E_r rho), up to the brightness.
    """
    if data.exposure is not None:
        if not data.exposure.all():
            data = select_records(data, data.exposure > 0)
        assert data.exposure is not None
        return data, data.exposure / (data.exposure @ forward_model(data).white)
    if not data.totals.all():
        data = select_records(data, data.totals[data.setting_index] > 0)
    if len(data.counts) < n_outcomes(data):
        data = with_all_outcomes(data)
    return data, data.totals[data.setting_index] / data.shots


def signal_shares(data: Measurements) -> tuple[Array, Array]:
    """Each record's counts and its known background, as shares of what the state accounts for."""
    if data.background is None:
        return data.counts / data.shots, np.zeros(len(data.counts))
    signal = data.shots - data.background.sum()
    if signal <= 0:
        raise InputError("the background accounts for all the counts")
    return data.counts / signal, data.background / signal


class Design:
    """The linear map from the solvers' variable Y to the probabilities of the records.

    For complete settings Y is the state. Otherwise M = sum w_r E_r is not the identity, and
    Y = M^(1/2) X M^(1/2) on the support of M, where X is the state times its brightness. Either
    way tr Y = sum w_r p_r, which the counts put near 1. A known background adds `offsets` to the
    probabilities before they are compared with the `frequencies`. The Choi state of a process is
    its own variable: keeping the trace fixes the brightness.

    Args:
        seen_only: leave out complete settings' unseen outcomes, which a likelihood never reads.
    """

    def __init__(self, data: Measurements, *, seen_only: bool = False) -> None:
        self.size = 2**data.n_qubits
        # (2**n, size) M^(-1/2) and M^(1/2), on the support of M. None where M is the identity.
        self._whitener: Array | None = None
        self._colourer: Array | None = None
        if seen_only and data.exposure is None:
            self.data = data if data.counts.all() else select_records(data, data.counts > 0)
            self.effort = self.data.totals[self.data.setting_index] / data.shots
        else:
            self.data, self.effort = every_record(data)
        self.shares, background = signal_shares(self.data)
        self.frequencies = self.shares / self.effort
        self.offsets = background / self.effort
        #: The counts that the state accounts for.
        self.shots = data.shots / float(self.shares.sum())
        if data.exposure is not None and not data.is_choi:
            values, vectors = np.linalg.eigh(forward_model(self.data).adjoint(self.effort))
            kept = values > _LEAST_RELATIVE_SENSITIVITY * values[-1]
            self._whitener = vectors[:, kept] / np.sqrt(values[kept])
            self._colourer = vectors[:, kept] * np.sqrt(values[kept])
            self.size = int(kept.sum())

    def forward(self, variable: Array) -> Array:
        """The (records,) probabilities of a (size, size) variable Y."""
        return forward_model(self.data).of_matrix(self._unwhitened(variable))

    def adjoint(self, weights: Array) -> Array:
        """The (size, size) gradient by Y of `weights @ forward(Y)`."""
        matrix = forward_model(self.data).adjoint(weights)
        if self._whitener is None:
            return matrix
        return self._whitener.conj().T @ matrix @ self._whitener

    def of_factor(self, factor: Array) -> tuple[Array, Pullback]:
        """`forward(F F†)`, and weights -> `adjoint(weights) @ F`."""
        whitener = self._whitener
        if whitener is None:
            return forward_model(self.data).of_factor(factor)
        probabilities, pullback = forward_model(self.data).of_factor(whitener @ factor)
        return probabilities, lambda weights: whitener.conj().T @ pullback(weights)

    def variable(self, matrix: Array) -> Array:
        """Y for a state times its brightness."""
        if self._colourer is None:
            return matrix
        return self._colourer.conj().T @ matrix @ self._colourer

    def state(self, variable: Array) -> Array:
        """The (2**n, 2**n) density matrix that Y stands for."""
        matrix = self._unwhitened(variable)
        return (matrix + matrix.conj().T) / (2 * np.trace(matrix).real)

    def caveats(self) -> tuple[Finding, ...]:
        """Warn if M has a kernel: a part of the space that no recorded outcome sees."""
        dimension = 2**self.data.n_qubits
        unseen = dimension - self.size
        if not unseen:
            return ()
        message = (
            f"the recorded outcomes are blind to {unseen} of the {dimension} dimensions; "
            "the estimate puts no weight there"
        )
        return (Finding("unseen-dimensions", message, unseen=unseen, dimension=dimension),)

    def _unwhitened(self, variable: Array) -> Array:
        if self._whitener is None:
            return variable
        return self._whitener @ variable @ self._whitener.conj().T
