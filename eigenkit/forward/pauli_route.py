"""The route by the coefficients of all 4**n Pauli strings, whose cost hardly depends on the rank.

A channel is a 4 x 4 matrix on each qubit's letter. Readout error is one more such matrix.
"""

from collections.abc import Callable
from functools import cached_property
from math import inf
from typing import Any

import numpy as np

from ..arrays import NOTHING, Array, Pullback
from ..data.observables import as_transfers
from ..data.observed import ObservedOutcomes
from ..data.outcomes import Outcomes
from ..kernels.pauli import MAX_QUBITS, PauliMap
from ..kernels.plain import PlainPauliMap, is_plain
from ..kernels.strings import strings_of
from .route import Job, Noise, NoisyPullback, Route
from .string_maps import ObservedMap, RotatedMap

_MOST_SUMMED_CELLS = 2**26  # the frequencies of all outcomes then take 256 MiB

#: From a factor, its noise and a white floor, to the divergence, its slope by the floor, and the
#: gradients of a `NoisyPullback`.
Divergence = Callable[[Array, Noise, float], tuple[float, float, tuple[Array, Array, Array]]]


class PauliRoute(Route):
    def __init__(self, outcomes: Outcomes) -> None:
        super().__init__(outcomes)
        self._n = outcomes.settings.n_qubits
        readout = outcomes.readout
        self._reading = NOTHING if readout is None else as_transfers(readout)
        self._records: Any
        if isinstance(outcomes, ObservedOutcomes):
            self._records = ObservedMap(outcomes)
        elif outcomes.settings.is_pauli:
            kind = PlainPauliMap if is_plain(self._n) else PauliMap
            self._records = kind(outcomes.settings.codes, outcomes.setting_index, outcomes.bits)
        else:  # the readout then acts along an axis that is none of the letters'
            self._records = RotatedMap(outcomes)
            self._reading = NOTHING

    @staticmethod
    def cost(outcomes: Outcomes, job: Job) -> float:
        settings = outcomes.settings
        n = outcomes.settings.n_qubits
        if not settings.has_bases:
            return 4.0**n  # no other route takes them, and past its size it says why
        if n > MAX_QUBITS:
            return inf
        is_noisy = job.has_channel or outcomes.readout is not None
        d = 2.0**n
        # The coefficients of more than eight qubits outgrow the cache.
        entry = 9 * 1.5 ** max(n - 8, 0) * (1 + 0.4 * is_noisy) + 0.2 * job.width * job.repeats
        if not settings.is_pauli:
            each = 0.1 * d * d + 12 * (n * d + d ** (4 / 3))
            return 1e5 * n + len(settings) * each + entry * d * d
        return 2e4 + d * (2 * len(settings) + entry * d) / (1 + PauliRoute.can_sum(outcomes, job))

    @staticmethod
    def can_sum(outcomes: Outcomes, job: Job) -> bool:
        settings = outcomes.settings
        fits = len(settings) << settings.n_qubits <= _MOST_SUMMED_CELLS
        is_compiled = settings.is_pauli and not is_plain(settings.n_qubits)
        return job.is_summed and job.is_single and is_compiled and fits

    def of_factor(
        self, factor: Array, noise: Noise, is_single: bool = False
    ) -> tuple[Array, NoisyPullback]:
        coefficients, pull = self._coefficients(factor, noise, np.float64)
        records = self._records
        return records.to_records(coefficients), lambda slope: pull(records.from_records(slope))

    def of_matrix(self, matrix: Array) -> Array:
        strings = strings_of(self._n, np.float64)
        return self._records.to_records(strings.of_matrix(matrix, self._reading))

    def adjoint(self, weights: Array) -> Array:
        strings = strings_of(self._n, np.float64)
        return strings.to_matrix(self._records.from_records(weights), self._reading)

    def adjoint_operator(self, weights: Array, is_single: bool = False) -> Pullback:
        return self.adjoint(weights).__matmul__

    def divergence_from(self, shares: Array, least: float) -> Divergence:
        """The likelihood and its gradient in one pass, for a state of trace 1, where `can_sum`."""
        seen = self._records.tabulated(shares)
        (places, white) = self._white

        def divergence(
            factor: Array, noise: Noise, floor: float
        ) -> tuple[float, float, tuple[Array, Array, Array]]:
            coefficients, pull = self._coefficients(factor, noise, np.float32)
            coefficients[places] += floor * white
            value, slopes = self._records.divergence(coefficients, *seen, least)
            return value, float(slopes[places] @ white), pull(slopes)

        return divergence

    def _coefficients(
        self, factor: Array, noise: Noise, dtype: type
    ) -> tuple[Array, NoisyPullback]:
        strings = strings_of(self._n, dtype)
        reading = self._reading
        transfers, spanning = noise
        if len(reading):
            transfers = reading @ transfers if len(transfers) else reading
        multipliers, pull_logs = spanning.on_strings(strings) if spanning else (None, np.copy)
        coefficients, pull = strings.of_factor(factor, transfers, multipliers)

        def pullback(slopes: Array) -> tuple[Array, Array, Array]:
            images, by_transfers, by_logs = pull(slopes)
            if len(reading):
                by_transfers = reading.swapaxes(1, 2) @ by_transfers
            return images, by_transfers, pull_logs(by_logs)

        return coefficients, pullback

    @cached_property
    def _white(self) -> tuple[Array, Array]:
        """Where the maximally mixed state has coefficients once it is read, and those."""
        own = self._reading[:, :, 0] / 2 if len(self._reading) else np.full((self._n, 1), 0.5)
        places = np.zeros(1, np.int64)
        white = np.ones(1)
        for letters in own:
            kept = np.flatnonzero(letters)
            places = (4 * places[:, None] + kept).ravel()
            white = np.outer(white, letters[kept]).ravel()
        return places, white
