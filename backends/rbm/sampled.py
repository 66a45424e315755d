"""The paper's RBM on too many qubits to sum over: every sum becomes a mean over Gibbs samples.

The samples are drawn at one point of parameter space, the *anchor*. Nearby points reuse them by
importance sampling, with weights p(s) / p_anchor(s), so the cost that L-BFGS sees is smooth.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from eigenkit import InputError, Measurements, TooLargeError
from eigenkit.plugin import Array, Pullback, PureState, Settings

from .configurations import bits_of, spins_of
from .expansion import completions, expansion_of, require_few_rotations
from .gibbs import Machine, normalised
from .state import RBMState

_SAMPLES = 2**16  # an error of 0.004 in an expectation
_LEAST_EFFECTIVE_SHARE = 0.2  # below it a few samples carry the estimate
_MAX_DENSE_QUBITS = 26  # 1 GiB
_DENSE_BLOCK = 2**18


@dataclass(frozen=True)
class _Anchor:
    """Samples and the normalisation at one point, which reweighting carries to nearby ones."""

    spins: Array
    log_weights: Array
    log_norm: float


class _Reweighted(NamedTuple):
    """The log of the normalisation at a nearby point, and each anchor sample's share there."""

    log_norm: float
    shares: Array


class SampledRBMState(RBMState):
    """Norms, overlaps and expectations are estimates, good to a few parts in a thousand."""

    is_sampled = True

    @cached_property
    def _machine(self) -> Machine:
        """The RBM of the amplitudes, whose weight is |psi|². Sampling needs no phases."""
        layer = self.network.unflatten(self._single)["amplitude"]
        return Machine(layer["Dense"]["kernel"], layer["visible_bias"], layer["Dense"]["bias"])

    @cached_property
    def _single(self) -> Array:
        # Sampling error dwarfs single-precision rounding, and this is several times faster.
        return self.parameters.astype(np.float32)

    @cached_property
    def _anchor(self) -> _Anchor:
        # A fixed seed makes the state a function of its parameters, in a fit and after loading.
        log_norm, spins = self._machine.sample(_SAMPLES, np.random.default_rng(0))
        return _Anchor(spins, self._machine.log_weight(spins), log_norm)

    @cached_property
    def _reweighted(self) -> _Reweighted:
        anchor = self._anchor
        log_ratios = self._machine.log_weight(anchor.spins) - anchor.log_weights
        log_mean_ratio, shares = normalised(log_ratios)
        return _Reweighted(anchor.log_norm + log_mean_ratio, shares)

    def with_parameters(self, parameters: Array) -> Self:
        """The state at a nearby point, which keeps this one's anchor."""
        nearby = super().with_parameters(parameters)
        nearby.__dict__["_anchor"] = self._anchor
        return nearby

    def resampled(self) -> Self:
        """The same point, with samples and a normalisation of its own."""
        return super().with_parameters(self.parameters)

    def sampling_noise(self, shots: float) -> float:
        """About what fitting the noise of one set of samples, or of the shots, gains a shot."""
        return len(self.parameters) * (0.5 / _SAMPLES + 0.05 / max(shots, _SAMPLES / 16))

    def _at(self, spins: Array) -> Array:
        """The (rows,) normalised amplitudes of (rows, n) spins."""
        logs = self.network.log_amplitudes(self._single, spins)
        return np.exp(logs - self._reweighted.log_norm / 2)

    def prefers_vector(self, data: Measurements) -> bool:
        return False

    def amplitudes(self, data: Measurements) -> Array:
        if data.n_qubits != self.n_qubits:
            raise InputError(
                f"the state has {self.n_qubits} qubits, but the data has {data.n_qubits}"
            )
        expansion = expansion_of(data)
        return expansion.matrix @ self._at(expansion.spins)

    def probabilities(self, data: Measurements) -> Array:
        if data.readout is not None:
            raise InputError("a sampled RBM cannot model readout error")
        return abs(self.amplitudes(data)) ** 2

    def differentiate(self, data: Measurements) -> tuple[Array, Pullback]:
        shares = self._reweighted.shares
        # Kish's effective sample size is 1 / sum(shares²).
        samples_per_effective = len(shares) * (shares @ shares)
        if not samples_per_effective < 1 / _LEAST_EFFECTIVE_SHARE:
            # Too far from the anchor for its samples to speak: the line search steps back.
            return np.full(len(data.counts), np.nan), lambda _: np.zeros(len(self.parameters))
        expansion = expansion_of(data)
        values = self._at(expansion.spins)
        amplitudes = expansion.matrix @ values
        probabilities = abs(amplitudes) ** 2

        def pullback(slope: Array) -> Array:
            by_values = expansion.matrix.T @ (2 * slope * amplitudes.conj())
            by_log = (by_values * values).conj()
            gradient = self.network.pull_log_amplitudes(self._single, expansion.spins, by_log)
            return gradient - (slope @ probabilities) * self._norm_gradient()

        return probabilities, pullback

    def _norm_gradient(self) -> Array:
        """The gradient of the log of the normalisation: the mean of that of log p(s)."""
        score = self._machine.mean_score(self._anchor.spins, self._reweighted.shares)
        tree = self.network.unflatten(np.zeros(len(self.parameters)))
        tree["amplitude"] = {
            "Dense": {"kernel": score.weights, "bias": score.hidden},
            "visible_bias": score.visible,
        }
        return self.network.flatten(tree)

    def to_dense(self) -> Array:
        if self.n_qubits > _MAX_DENSE_QUBITS:
            raise TooLargeError(
                f"a dense vector of {self.n_qubits} qubits is past the limit of "
                f"{_MAX_DENSE_QUBITS}; work with overlaps or expectations instead"
            )
        vector = np.empty(2**self.n_qubits, np.complex128)
        for start in range(0, len(vector), _DENSE_BLOCK):
            block = np.arange(start, min(start + _DENSE_BLOCK, len(vector)))
            spins = spins_of(bits_of(block, self.n_qubits))
            logs = self.network.log_amplitudes(self.parameters, spins)
            vector[block] = np.exp(logs - self._reweighted.log_norm / 2)
        vector /= np.linalg.norm(vector)
        return vector

    def pauli_element(self, pauli: str, other: PureState) -> complex:
        """<self|P|other>, as the sum over s of conj(self(s)) <s|P|s'> other(s').

        s' is s with the X and Y qubits flipped, and <s|P|s'> is the product of the Y and Z qubits'
        spins, times -i for each Y.
        """
        if not isinstance(other, SampledRBMState):
            return super().pauli_element(pauli, other)
        letters = np.array(list(pauli))
        flips = np.where((letters == "X") | (letters == "Y"), -1, 1).astype(np.int8)
        is_signed = (letters == "Z") | (letters == "Y")
        total = 0j
        # Sampling from both states and dividing by the sum of their weights bounds every term.
        for source, to_bra in ((self, 1), (other, flips)):
            spins = source._anchor.spins.astype(np.int8) * to_bra
            bra = self._at(spins)
            ket = other._at(spins * flips)
            signs = spins[:, is_signed].prod(1)
            terms = bra.conj() * ket * signs / (abs(bra) ** 2 + abs(ket) ** 2)
            total += source._reweighted.shares @ terms
        return complex(total * (-1j) ** pauli.count("Y"))

    def sample_shots(self, settings: Settings, index: Array, rng: np.random.Generator) -> Array:
        require_few_rotations(settings, index)
        _, spins = self._machine.sample(len(index), rng)
        bits = (spins < 0).astype(np.uint8)
        for setting in np.unique(index):
            # The Z qubits keep their Gibbs values; the others are drawn exactly, given those.
            shots = np.flatnonzero(index == setting)
            rotated, rotation, filled = completions(bits[shots], settings, setting)
            values = self._at(spins_of(filled.reshape(-1, self.n_qubits))).reshape(len(shots), -1)
            cumulative = np.cumsum(abs(values @ rotation.T) ** 2, axis=1)
            thresholds = rng.random((len(shots), 1)) * cumulative[:, -1:]
            drawn = (cumulative < thresholds).sum(1)
            bits[np.ix_(shots, rotated)] = bits_of(drawn, len(rotated))
        return bits
