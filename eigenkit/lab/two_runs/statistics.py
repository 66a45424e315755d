"""Tests of the claim that two data sets come from one state. None rests on a fit."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import chdtrc, stdtr, xlogy

from ...arrays import Array
from .strings import LOCAL, Block

_STRONG = 3.0  # standard errors from zero
_BEYOND_SEARCH = 5.0  # and what noise reaches in one string of a million
_LEAST_FREEDOM = 10  # fewer do not fix a variance to a half
_BETWEEN = np.linspace(0, 1, 33)[:, None]  # common values to try, from one run's to the other's
# Outcomes x shuffles, which takes under a second.
_DRAWS = 4e6
_SHUFFLES = (50, 1000)
_RARE_VARIANCE = 0.5  # about that of one outcome seen twice, which no shuffle may have drawn


class Correlations:
    """All the strings of the blocks. An array of shape (2, strings) has a row for each run."""

    def __init__(self, blocks: Sequence[Block], n_qubits: int) -> None:
        self.blocks = blocks
        self.n_qubits = n_qubits
        self.widening, self._doubts = _widening(blocks)
        self.owners = np.repeat(np.arange(len(blocks)), [len(block.axes) for block in blocks])
        self._sizes = np.array([len(block.qubits) for block in blocks])[self.owners]
        self.values, shots, self.squares, probes = (
            np.concatenate([getattr(block, name) for block in blocks], axis=1)
            for name in ("values", "shots", "squares", "probes")
        )
        self.shots = shots / self.widening[self.owners].T
        self._probes = probes / np.maximum(probes.std(2, mean=0, keepdims=True), 1e-30)
        self._change = self.values[1] - self.values[0]
        sharpness = self.shots / self.squares
        self._common = np.average(self.values, 0, sharpness)
        self._sharpness = sharpness.sum(0)
        # Under this variance a few rare outcomes would decide, and nothing is near to normal.
        self._coarse = (16 * self.squares / self.shots**2).max(0)

    def _variances(self, means: Array) -> Array:
        return np.maximum(self.squares - means**2, 0) / self.shots

    @property
    def errors(self) -> Array:
        """Shots that all agree do not fix a mean exactly."""
        return np.sqrt(np.maximum(self._variances(self.values), self.squares / self.shots**2))

    def each(self) -> Array:
        """(strings,) p-values by Bonferroni's rule, with a share for each length and the strong.

        A string that the data chose pays for all that they could have. The test is the likelihood
        ratio of two coins with Yates's correction, which holds for rare outcomes too.
        """
        reach = np.sqrt(self.squares)
        step = np.minimum(abs(self._change), (reach / self.shots).sum(0)) * np.sign(self._change)
        moved = self.values + [[1], [-1]] * step * (reach / self.shots) / (reach / self.shots).sum(
            0
        )
        trials = np.vstack([moved[0] + _BETWEEN * (moved[1] - moved[0]), self._common])
        deviance = np.zeros(trials.shape)
        for sign in (1, -1):
            for own, size, shots in zip(moved, reach, self.shots, strict=True):
                seen, due = (np.clip(1 + sign * x / size, 1e-15, 2) for x in (own, trials))
                deviance += shots * (seen * np.log1p((seen - due) / due) - (seen - due))
        # Strings that are far from zero are few, and are the ones that noise weakens.
        is_strong = self._common**2 * self._sharpness > _BEYOND_SEARCH**2
        was_searched = np.array([block.was_searched for block in self.blocks])[self.owners]
        kinds = np.where(is_strong, 0, np.where(was_searched, -self._sizes, self._sizes))
        names, places, counts = np.unique(kinds, return_inverse=True, return_counts=True)
        prices = [
            math.comb(self.n_qubits, -kind) * 3.0**-kind if kind < 0 else count
            for kind, count in zip(names.tolist(), counts, strict=True)
        ]
        return chdtrc(1, np.maximum(deviance.min(0), 0)) * len(names) * np.array(prices)[places]

    def _noise(self, variances: Array, kept: Array) -> Array:
        """(kept, probes) draws of the changes' noise."""
        return (np.sqrt(variances[:, kept, None]) * self._probes[:, kept]).sum(0)

    def contrast(self) -> float | None:
        """Whether the strong strings all shrank or all grew, as decoherence would make them.

        The weights come from both runs together, which says nothing of their difference.
        """
        is_strong = self._common**2 * self._sharpness > _STRONG**2
        # A GHZ state's many pairs all say the same, and would drown its few long strings.
        is_long = self._sizes == max(self.n_qubits, 2 * LOCAL + 1)
        found = [self._contrast(is_strong & own) for own in (is_long, ~is_long)]
        made = [chance for chance in found if chance is not None]
        return min(1, min(made) * len(made)) if made else None

    def _contrast(self, kept: Array) -> float | None:
        variances = np.maximum(self._variances(self._common), self._variances(self.values))
        weights = (self._common / (self._variances(self._common).sum(0) + self._coarse))[kept]
        draws = weights @ self._noise(variances, kept)
        if not draws.any():
            return None
        score = weights @ self._change[kept] / np.sqrt(np.mean(draws**2))
        return float(2 * stdtr(len(draws), -abs(score)))

    def together(self) -> float | None:
        """The sum of the short strings' squared changes, as for many small rotations."""
        is_local = [len(b.qubits) <= LOCAL and not b.was_searched for b in self.blocks]
        kept = np.array(is_local)[self.owners]
        total = self.shots.sum(0)
        variances = self._variances(self._common) * total / np.maximum(total - 1, 1)
        scales = (variances.sum(0) + self._coarse)[kept]
        means = variances.sum(0)[kept] / scales
        if not means.any():
            return None
        # Strings share shots. The traces of their covariance's square and cube, which give the
        # sum's variance and skew, are the means over pairs and triples of distinct draws.
        draws = self._noise(variances, kept) / np.sqrt(scales)[:, None]
        gram = draws.T @ draws
        count = draws.shape[1]
        np.fill_diagonal(gram, 0)
        square = max((gram**2).sum() / math.perm(count, 2), means @ means)
        cube = max((gram @ gram * gram).sum() / math.perm(count, 3), square**2 / means.sum())
        # A widening that was itself measured moves all the strings of one length at once.
        doubts = (self._doubts[self.owners].T * variances)[:, kept] / scales
        square += sum((np.bincount(self._sizes[kept], own) ** 2).sum() for own in doubts) / 2
        return _tail((self._change[kept] ** 2 / scales - means).sum(), 2 * square, 8 * cube)


def _widening(blocks: Sequence[Block]) -> tuple[Array, Array]:
    """(blocks, 2) how many times shot noise's variance the settings show, and its relative error.

    Once strings of some length clearly scatter too much, no length is taken on trust.
    """
    scatter = np.array([block.scatter for block in blocks])
    sizes = np.array([len(block.qubits) for block in blocks])
    of_size = np.array([scatter[sizes == size].sum(0) for size in sizes])
    seen, due, freedom = np.moveaxis(np.maximum([scatter, of_size], 1e-9), -1, 0)
    is_clear = (freedom > 0.5) & (seen > due * (1 + 4 / np.sqrt(freedom)))
    own, by_size = np.where(is_clear, seen / due, 1)
    if (by_size == 1).all():
        return own, np.zeros(own.shape)
    by_size = np.where(freedom[1] < _LEAST_FREEDOM, by_size.max(0), np.maximum(seen / due, 1)[1])
    return np.maximum(own, by_size), np.sqrt(2 / np.maximum(freedom[1], _LEAST_FREEDOM))


def shuffled(groups: Array, counts: Array, rng: np.random.Generator) -> float | None:
    """Whether the counts of each setting look dealt at random between the two runs.

    Args:
        groups: (outcomes,) the sorted numbers of their settings.
        counts: (2, outcomes) integers.
    """
    totals = np.array([np.bincount(groups, own) for own in counts], np.int64)
    is_telling = (counts.sum(0) > 1) & totals[:, groups].all(0)  # a lone shot always scores 0
    if not is_telling.any():
        return None
    used, groups = np.unique(groups[is_telling], return_inverse=True)
    first = counts[0, is_telling]
    both = counts.sum(0)[is_telling]
    count = int(np.clip(_DRAWS / len(both), *_SHUFFLES))
    left = totals.sum(0)[used]
    to_deal = np.tile(totals[0, used], (count, 1))
    scores = np.zeros(to_deal.shape)
    ranks = np.arange(len(both)) - np.searchsorted(groups, groups)

    def score(own: Array, total: Array) -> Array:  # the G statistic, less what no shuffle changes
        return xlogy(own, own) + xlogy(total - own, total - own)

    for cells in np.split(np.argsort(ranks, kind="stable"), np.bincount(ranks).cumsum()[:-1]):
        rows = groups[cells]
        left[rows] -= both[cells]
        dealt = rng.hypergeometric(both[cells], left[rows], to_deal[:, rows])
        to_deal[:, rows] -= dealt
        scores[:, rows] += score(dealt, both[cells]) - score(first[cells], both[cells])
    # The settings are independent, so their cumulants add.
    mean = scores.mean(0)
    variance = scores.var(0, ddof=1).sum() * (1 + 1 / count) + _RARE_VARIANCE
    return _tail(-mean.sum(), variance, ((scores - mean) ** 3).mean(0).sum())


def _tail(excess: float, variance: float, third: float) -> float:
    """The chance of this much over the mean, by the chi-square of the same three moments."""
    freedom = 8 / max(third / variance**1.5, 0.01) ** 2
    return float(chdtrc(freedom, max(freedom + excess * np.sqrt(2 * freedom / variance), 0)))
