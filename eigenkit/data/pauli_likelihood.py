"""The likelihood of counts in Pauli bases and its gradient, in one pass and single precision."""

import numpy as np

from ..arrays import Array
from ..kernels.outcome_tables import OutcomeTables
from ..kernels.pauli import MAX_QUBITS, PauliMap
from ..kernels.runtime import compiled
from ..kernels.strings import LEAST_QUBITS, strings_of
from .measurements import Measurements
from .noisy import pauli_map, reading

_MOST_CELLS = 2**26
_SPEED = 2  # over the same route in double precision
_LEAST_WORK, _WORK_A_RECORD = 3e5, 200  # of the route by amplitudes


def is_quickest(data: Measurements, width: int, has_channel: bool) -> bool:
    """For data that bear single precision."""
    n, count = data.n_qubits, data.n_settings
    if not data.settings.is_pauli or n > MAX_QUBITS or count << n > _MOST_CELLS:
        return False
    rival = OutcomeTables.work(n, count, width)
    if not has_channel and data.readout is None:
        rival = min(rival, _LEAST_WORK + _WORK_A_RECORD * len(data.counts))
    return PauliMap.work(n, count, width) / _SPEED < max(rival, _LEAST_WORK)


@compiled
def _add_at(values: Array, places: Array, scale: float, added: Array) -> None:
    for i in range(len(places)):
        values[places[i]] += scale * added[i]


@compiled
def _dot_at(values: Array, places: Array, other: Array) -> float:
    total = 0.0
    for i in range(len(places)):
        total += values[places[i]] * other[i]
    return total


class PauliLikelihood:
    def __init__(self, data: Measurements, least: float) -> None:
        n, self._records = data.n_qubits, data.outcomes.prepared(pauli_map)
        self._strings, self._least = strings_of(n, np.float32), least
        self._seen = self._records.tabulated(data.counts / data.shots)
        self._reading = None if data.readout is None else reading(data.outcomes)
        spare = [np.array([0.5, 0, 0, 0.5])] * max(LEAST_QUBITS - n, 0)
        own = [np.array([0.5])] * n if self._reading is None else self._reading[:, :, 0] / 2
        # The coefficients of the maximally mixed state, and where they lie.
        self._places, self._white = np.zeros(1, np.int64), np.ones(1)
        for letters in [*spare, *own]:
            kept = np.flatnonzero(letters)
            self._places = (4 * self._places[:, None] + kept).ravel()
            self._white = np.outer(self._white, letters[kept]).ravel()

    def __call__(
        self, factor: Array, transfers: Array, survival: Array, floor: float
    ) -> tuple[float, float, tuple[Array, Array, Array]]:
        """The divergence of a state of trace 1, its slope by the floor, and as `NoisyPullback`."""
        has_channel = len(transfers) > 0
        if self._reading is not None:
            transfers = self._reading @ transfers if has_channel else self._reading
        coefficients, pullback = self._strings.of_factor(factor, transfers, survival)
        _add_at(coefficients, self._places, floor, self._white)
        value, slopes = self._records.divergence(coefficients, *self._seen, self._least)
        by_floor = _dot_at(slopes, self._places, self._white)
        images, by_transfers, by_survival = pullback(slopes)
        if self._reading is not None:
            by_transfers = self._reading.swapaxes(1, 2) @ by_transfers
        return value, by_floor, (images, by_transfers, by_survival)
