"""The route by the coefficients of all 4**n Pauli strings, whose cost hardly depends on the rank.

The state is expanded as rho = sum_P c_P P, with c_P = tr(rho P) / 2**n. A channel is then a 4 x 4
matrix on each qubit's letter, and readout error is one more such matrix. An error that spans qubits
multiplies each coefficient by a number. The probabilities are linear in what results.
"""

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
from .route import Divergence, Job, Noise, NoisyPullback, Route
from .string_maps import ObservedMap, RotatedMap

_MOST_SUMMED_CELLS = 2**26  # the frequencies of all outcomes then take 256 MiB


class PauliRoute(Route):
    def __init__(self, outcomes: Outcomes) -> None:
        super().__init__(outcomes)
        settings = outcomes.settings
        self._n = settings.n_qubits
        # (n, 4, 4) the readout error as transfer matrices, or empty.
        self._readout = NOTHING if outcomes.readout is None else as_transfers(outcomes.readout)
        self._records: Any  # the map from the coefficients to the records, and its adjoint
        if isinstance(outcomes, ObservedOutcomes):
            self._records = ObservedMap(outcomes)
        elif settings.is_pauli:
            kind = PlainPauliMap if is_plain(self._n) else PauliMap
            self._records = kind(settings.codes, outcomes.setting_index, outcomes.bits)
        else:
            # The readout acts along an axis that is none of X, Y and Z, so this map includes it.
            self._records = RotatedMap(outcomes)
            self._readout = NOTHING

    @staticmethod
    def cost(outcomes: Outcomes, job: Job) -> float:
        settings = outcomes.settings
        n = settings.n_qubits
        if not settings.has_bases:
            return 4.0**n  # no other route takes observables, and past its size this one says why
        if n > MAX_QUBITS:
            return inf
        d = 2.0**n
        per_coefficient = 9 * 1.5 ** max(n - 8, 0)  # past eight qubits they outgrow the cache
        if job.has_channel or outcomes.readout is not None:
            per_coefficient *= 1.4
        per_coefficient += 0.2 * job.width * job.repeats
        if not settings.is_pauli:
            per_setting = 0.1 * d * d + 12 * (n * d + d ** (4 / 3))
            return 1e5 * n + len(settings) * per_setting + per_coefficient * d * d
        work = d * (2 * len(settings) + per_coefficient * d)
        if PauliRoute.can_sum(outcomes, job):
            work /= 2
        return 2e4 + work

    @staticmethod
    def can_sum(outcomes: Outcomes, job: Job) -> bool:
        settings = outcomes.settings
        fits = len(settings) * 2**settings.n_qubits <= _MOST_SUMMED_CELLS
        is_compiled = settings.is_pauli and not is_plain(settings.n_qubits)
        return job.is_summed and job.is_single and is_compiled and fits

    def of_factor(
        self, factor: Array, noise: Noise, is_single: bool = False
    ) -> tuple[Array, NoisyPullback]:
        coefficients, pull = self._coefficients(factor, noise, np.float64)
        records = self._records
        return records.to_records(coefficients), lambda slope: pull(records.from_records(slope))

    def of_matrix(self, matrix: Array) -> Array:
        """(records,) tr(matrix E_r), for any Hermitian matrix."""
        strings = strings_of(self._n, np.float64)
        return self._records.to_records(strings.of_matrix(matrix, self._readout))

    def adjoint(self, weights: Array) -> Array:
        strings = strings_of(self._n, np.float64)
        return strings.to_matrix(self._records.from_records(weights), self._readout)

    def adjoint_operator(self, weights: Array, is_single: bool = False) -> Pullback:
        return self.adjoint(weights).__matmul__

    def divergence_from(self, shares: Array, least: float) -> Divergence:
        seen = self._records.tabulated(shares)
        places, white = self._white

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
        """The (4**n,) coefficients of F F† after the noise and the readout, and their pull-back."""
        strings = strings_of(self._n, dtype)
        readout = self._readout
        transfers = noise.transfers
        if len(readout):
            transfers = readout @ transfers if len(transfers) else readout
        if noise.spanning:
            multipliers, pull_logs = noise.spanning.on_strings(strings)
        else:
            multipliers = None
            pull_logs = np.copy
        coefficients, pull = strings.of_factor(factor, transfers, multipliers)

        def pullback(slopes: Array) -> tuple[Array, Array, Array]:
            images, by_transfers, by_logs = pull(slopes)
            if len(readout):
                by_transfers = readout.swapaxes(1, 2) @ by_transfers
            return images, by_transfers, pull_logs(by_logs)

        return coefficients, pullback

    @cached_property
    def _white(self) -> tuple[Array, Array]:
        """The indices and values of the non-zero coefficients of I / 2**n after the readout."""
        by_qubit = self._readout[:, :, 0] / 2 if len(self._readout) else np.full((self._n, 1), 0.5)
        places = np.zeros(1, np.int64)
        white = np.ones(1)
        for letters in by_qubit:
            kept = np.flatnonzero(letters)
            places = (4 * places[:, None] + kept).ravel()
            white = np.outer(white, letters[kept]).ravel()
        return places, white
