"""Whether the bits of each outcome run the other way from the letters of its basis.

Whatever the state, and whatever readout error each qubit has, the parity of some qubits' bits
depends only on those qubits' letters. Read from the wrong end, it depends on the letters of their
mirror images instead. So the two readings can be compared with no model and no target.
"""

import math
from collections.abc import Iterator
from itertools import chain, combinations, islice

import numpy as np

from ..arrays import Array
from ..data.measurements import Measurements
from ..data.record_set import ROUNDED_SHOTS

_LARGEST_SUBSET = 3  # larger ones are seldom measured twice
# Bounds on time: every fit runs this.
_MOST_RECORDS = 100_000
_MOST_SETTINGS = 20_000
_MOST_WORK = 5_000_000  # subsets times records, past which only neighbours are looked at
_MOST_SUBSETS = 200
_ONE_FLIP = 4.0  # added to each variance, so that one stray shot decides nothing
_CHANCE_FROM_SHOTS = 1e-4  # of a false alarm
_CHANCE_FROM_DRIFT = 1e-3  # the same, where settings scatter more than shots
_LEAST_ADVANTAGE = 2.0  # a fault that both orders share is no slip of order


def reversed_bits(data: Measurements) -> list[str]:
    """A warning if `are_bits_reversed`."""
    if not are_bits_reversed(data):
        return []
    advice = (
        "The SDK's bit order was applied, so the basis labels seem to have qubit 0 last: load "
        "them with reverse_bases=True (--reverse-bases)"
        if data.origin.from_sdk
        else "Qiskit writes qubit 0 last: load such counts with little_endian=True "
        "(--little-endian)"
    )
    return [
        "the outcomes fit their bases far better when read from the other end, so this result is "
        f"probably wrong. {advice}. If that option was given, leave it out"
    ]


def are_bits_reversed(data: Measurements) -> bool:
    """Whether Pauli counts fit far better with their outcomes read from the other end."""
    if not data.settings.is_pauli or data.exposure is not None or data.n_qubits < 2:
        return False
    parities = _Parities(data)
    subsets = list(_subsets(data.n_qubits, parities.n_records))
    sizes = np.array([len(subset) for subset in subsets])

    def trials_of(scores: Array) -> list[tuple[Array, int]]:
        # One strong correlation shows in its own subset, and many weak ones only in their sum.
        sums = [scores[sizes == size].sum(0) for size in np.unique(sizes)]
        return [(row, len(scores)) for row in scores] + [(row, len(sums)) for row in sums]

    tallies = [parities.tally(subset) for subset in subsets]
    scores = np.array([parities.as_read(*tally) for tally in tallies])
    if not any(_is_beyond_shot_noise(row[0], row[1], count) for row, count in trials_of(scores)):
        return False
    scores = np.hstack([scores, [parities.as_reversed(*tally) for tally in tallies]])
    trials = trials_of(scores)
    as_read, _, as_reversed = scores.sum(0)[:3]
    return bool(as_read > as_reversed) and any(_is_decisive(*trial) for trial in trials)


def _subsets(n: int, n_records: int) -> Iterator[tuple[int, ...]]:
    """Runs of neighbours, then as many other small subsets as are cheap."""
    sizes = range(1, _LARGEST_SUBSET + 1)
    runs = [tuple(range(q, q + size)) for size in sizes for q in range(n - size + 1)]
    spread = (s for size in sizes for s in combinations(range(n), size) if s[-1] - s[0] >= size)
    spare = max(min(_MOST_WORK // n_records, _MOST_SUBSETS) - len(runs), 0)
    for subset in chain(runs, islice(spread, spare)):
        if {n - 1 - qubit for qubit in subset} != set(subset):
            yield subset


class _Parities:
    def __init__(self, data: Measurements) -> None:
        # Settings are sorted, so a regular stride would fix the last letters.
        share = min(_MOST_RECORDS / len(data.counts), _MOST_SETTINGS / data.n_settings)
        kept = np.random.default_rng(0).random(data.n_settings) < max(share, 100 / data.n_settings)
        records = kept[data.setting_index]
        index = data.setting_index[records]
        self.n_records = len(index)
        self._starts = np.flatnonzero(np.diff(index, prepend=-1))
        self._counts = data.counts[records] * (ROUNDED_SHOTS if data.exact else 1)
        self._shots = np.add.reduceat(self._counts, self._starts)
        self._bits = np.ascontiguousarray(data.bits[records].T)
        self._letters = np.ascontiguousarray(data.settings.codes[index[self._starts]].T)

    def tally(self, subset: tuple[int, ...]) -> tuple[Array, Array, Array]:
        """For each setting, the sum of the parity, and its letters on the subset and its mirror."""
        qubits = list(subset)
        odd = np.bitwise_xor.reduce(self._bits[qubits])
        sums = self._shots - 2 * np.add.reduceat(self._counts * odd, self._starts)
        places = 3 ** np.arange(len(qubits))
        return sums, places @ self._letters[qubits], places @ self._letters[::-1][qubits]

    def as_read(self, sums: Array, own: Array, mirrored: Array) -> tuple[float, int]:
        """The misfit and its degrees of freedom."""
        return _misfit(*self._residuals(sums, own), mirrored)

    def as_reversed(self, sums: Array, own: Array, mirrored: Array) -> tuple[float, float, int]:
        """The misfit, the scatter of settings that should agree, and its degrees of freedom."""
        residuals, variances = self._residuals(sums, mirrored)
        scatter = (residuals**2 / (variances + 1e-9)).sum()
        spare = np.count_nonzero(variances > 1e-9) - len(np.unique(mirrored[variances > 1e-9]))
        return _misfit(residuals, variances, own)[0], scatter, int(spare)

    def _residuals(self, sums: Array, groups: Array) -> tuple[Array, Array]:
        """Each setting's parity sum less what its group's mean predicts, and the variance."""
        means = (np.bincount(groups, sums) / (np.bincount(groups, self._shots) + 1e-300))[groups]
        return sums - self._shots * means, self._shots * np.maximum(1 - means**2, 0)


def _misfit(residuals: Array, variances: Array, groups: Array) -> tuple[float, int]:
    """A chi-square for the residuals' dependence on letters that should not matter."""
    spread = np.bincount(groups, variances)
    misfit = (np.bincount(groups, residuals) ** 2 / (spread + _ONE_FLIP)).sum()
    return float(misfit), max(int(np.count_nonzero(spread)) - 1, 1)


def _is_beyond_shot_noise(misfit: float, freedom: float, n_trials: int) -> bool:
    """By Laurent and Massart's bound on the tail of a chi-square, which spares most fits SciPy."""
    nats = math.log(n_trials / _CHANCE_FROM_SHOTS)
    return bool(misfit >= freedom + 2 * math.sqrt(freedom * nats) + 2 * nats)


def _is_decisive(scores: Array, n_trials: int) -> bool:
    misfit, freedom, as_reversed, scatter, spare = scores
    if misfit < _LEAST_ADVANTAGE * max(as_reversed, freedom):
        return False
    if not _is_beyond_shot_noise(misfit, freedom, n_trials):
        return False
    from scipy.special import fdtrc

    # Drift moves every setting, so it makes the reversed reading scatter just as much.
    dispersion = max(scatter / max(spare, 1), 1)
    if dispersion < _LEAST_ADVANTAGE:
        return True
    return bool(
        fdtrc(freedom, spare, misfit / freedom / dispersion) < _CHANCE_FROM_DRIFT / n_trials
    )
