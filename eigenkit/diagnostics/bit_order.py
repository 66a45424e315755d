"""Whether the bits of each outcome run the other way from the letters of its basis.

Whatever the state, and whatever readout error each qubit has, the parity of some qubits' bits
depends only on those qubits' letters. Read from the wrong end, it depends on the letters of their
mirror images instead. So the two readings can be compared with no model and no target.

For a small subset of the qubits, a reading predicts each setting's sum of parities from the pooled
mean of the string that it takes the setting to see. The residuals are then summed over the settings
that share the letters at the other end, which should not matter:

    misfit = sum over those groups of (sum of residuals)^2 / (sum of their variances).

Under the right reading this is at most about a chi-square.
"""

import math
from collections.abc import Iterator
from itertools import chain, combinations, islice
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..data.measurements import Measurements
from ..data.pauli_means import SettingParities, pooled_means
from ..data.record_set import ROUNDED_SHOTS

_LARGEST_SUBSET = 3  # larger ones are seldom measured twice
# Bounds on time: every fit runs this.
_MOST_RECORDS = 100_000
_MOST_SETTINGS = 20_000
_MOST_WORK = 5_000_000  # subsets times records, past which only neighbours are looked at
_MOST_SUBSETS = 200
_LEAST_SAMPLED_SETTINGS = 100
_ONE_FLIP = 4.0  # added to each variance, so that one stray shot decides nothing
_CHANCE_FROM_SHOTS = 1e-4  # of a false alarm
_CHANCE_FROM_DRIFT = 1e-3  # the same, where settings scatter more than shots
_LEAST_ADVANTAGE = 2.0  # a fault that both orders share is no slip of order


class _Tally(NamedTuple):
    """What each setting shows on one subset. Letters are numbered in base 3."""

    shots: Array
    parity_sums: Array
    letters: Array
    mirrored_letters: Array


class _AsRead(NamedTuple):
    """The misfit of the order as it was read, and its degrees of freedom."""

    misfit: float
    freedom: float


class _AsReversed(NamedTuple):
    """The misfit of the other order, and the chi-square of settings that should agree in it."""

    misfit: float
    scatter: float
    scatter_freedom: float


def are_bits_reversed(data: Measurements) -> bool:
    """Whether Pauli counts fit far better with their outcomes read from the other end."""
    if not data.settings.is_pauli or data.exposure is not None or data.n_qubits < 2:
        return False
    sample = _some_settings(data)
    subsets = list(_subsets(data.n_qubits, len(sample.counts)))
    sizes = np.array([len(subset) for subset in subsets])
    tallies = list(_tallies(sample, subsets))

    as_read = [_score_as_read(tally) for tally in tallies]
    read_trials = [(_AsRead(*row), n_trials) for row, n_trials in _trials(np.array(as_read), sizes)]
    if not any(_is_beyond_shot_noise(*trial) for trial in read_trials):
        return False

    as_reversed = [_score_as_reversed(tally) for tally in tallies]
    if sum(score.misfit for score in as_read) <= sum(score.misfit for score in as_reversed):
        return False
    reversed_trials = [_AsReversed(*row) for row, _ in _trials(np.array(as_reversed), sizes)]
    return any(
        _is_decisive(read, reverse, n_trials)
        for (read, n_trials), reverse in zip(read_trials, reversed_trials, strict=True)
    )


def _some_settings(data: Measurements) -> Measurements:
    """A random sample, where the data are large. A regular stride would fix the last letters."""
    share = min(_MOST_RECORDS / len(data.counts), _MOST_SETTINGS / data.n_settings)
    share = max(share, _LEAST_SAMPLED_SETTINGS / data.n_settings)
    if share >= 1:
        return data
    is_kept = np.random.default_rng(0).random(data.n_settings) < share
    return data.selected(is_kept[data.setting_index])


def _subsets(n: int, n_records: int) -> Iterator[tuple[int, ...]]:
    """Runs of neighbours, then as many other small subsets as are cheap."""
    sizes = range(1, _LARGEST_SUBSET + 1)
    neighbours = [tuple(range(q, q + size)) for size in sizes for q in range(n - size + 1)]
    every_subset = (subset for size in sizes for subset in combinations(range(n), size))
    with_gaps = (subset for subset in every_subset if subset[-1] - subset[0] >= len(subset))
    affordable = min(_MOST_WORK // n_records, _MOST_SUBSETS)
    for subset in chain(neighbours, islice(with_gaps, max(affordable - len(neighbours), 0))):
        mirror_image = {n - 1 - qubit for qubit in subset}
        if mirror_image != set(subset):
            yield subset


def _tallies(data: Measurements, subsets: list[tuple[int, ...]]) -> Iterator[_Tally]:
    parities = SettingParities(data, ROUNDED_SHOTS)
    letters = np.ascontiguousarray(data.settings.codes.T)
    mirrored = letters[::-1]
    for subset in subsets:
        qubits = list(subset)
        digits = 3 ** np.arange(len(qubits))
        sums = parities.sums(qubits)
        yield _Tally(parities.shots, sums, digits @ letters[qubits], digits @ mirrored[qubits])


def _score_as_read(tally: _Tally) -> _AsRead:
    residuals, variances = _residuals(tally, tally.letters)
    return _AsRead(*_misfit(residuals, variances, tally.mirrored_letters))


def _score_as_reversed(tally: _Tally) -> _AsReversed:
    residuals, variances = _residuals(tally, tally.mirrored_letters)
    misfit, _ = _misfit(residuals, variances, tally.letters)
    scatter = (residuals**2 / (variances + 1e-9)).sum()
    is_random = variances > 1e-9
    n_means = len(np.unique(tally.mirrored_letters[is_random]))
    return _AsReversed(misfit, scatter, int(np.count_nonzero(is_random)) - n_means)


def _residuals(tally: _Tally, strings: Array) -> tuple[Array, Array]:
    """Each setting's sum of parities less what its string's mean predicts, and the variance."""
    means = pooled_means(strings, tally.parity_sums, tally.shots)[strings]
    residuals = tally.parity_sums - tally.shots * means
    variances = tally.shots * np.maximum(1 - means**2, 0)
    return residuals, variances


def _misfit(residuals: Array, variances: Array, groups: Array) -> tuple[float, int]:
    """The chi-square for the residuals' dependence on `groups`, and its degrees of freedom."""
    group_variances = np.bincount(groups, variances)
    misfit = (np.bincount(groups, residuals) ** 2 / (group_variances + _ONE_FLIP)).sum()
    return float(misfit), max(int(np.count_nonzero(group_variances)) - 1, 1)


def _trials(scores: Array, sizes: Array) -> list[tuple[Array, int]]:
    """Each subset's scores, then their sum for each size, with the number of trials of that kind.

    One strong correlation shows in its own subset, and many weak ones only in their sum.
    """
    sums = [scores[sizes == size].sum(0) for size in np.unique(sizes)]
    return [(row, len(scores)) for row in scores] + [(row, len(sums)) for row in sums]


def _is_beyond_shot_noise(score: _AsRead, n_trials: int) -> bool:
    """By a bound on the tail of a chi-square, which spares most fits the import of SciPy.

    With k degrees of freedom, it passes k + 2 sqrt(k x) + 2 x with a chance under exp(-x) (Laurent
    and Massart, Ann. Statist. 28, 1302).
    """
    nats = math.log(n_trials / _CHANCE_FROM_SHOTS)
    return bool(score.misfit >= score.freedom + 2 * math.sqrt(score.freedom * nats) + 2 * nats)


def _is_decisive(read: _AsRead, reverse: _AsReversed, n_trials: int) -> bool:
    """Whether the misfit as read is far above the other, and due to neither shots nor drift."""
    if read.misfit < _LEAST_ADVANTAGE * max(reverse.misfit, read.freedom):
        return False
    if not _is_beyond_shot_noise(read, n_trials):
        return False
    # Drift moves every setting, so it makes the reversed reading scatter just as much.
    dispersion = max(reverse.scatter / max(reverse.scatter_freedom, 1), 1)
    if dispersion < _LEAST_ADVANTAGE:
        return True
    from scipy.special import fdtrc

    # The F-test of the misfit against that scatter.
    ratio = read.misfit / read.freedom / dispersion
    p_value = fdtrc(read.freedom, reverse.scatter_freedom, ratio)
    return bool(p_value < _CHANCE_FROM_DRIFT / n_trials)
