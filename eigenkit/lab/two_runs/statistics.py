"""Tests of the null hypothesis that two independent runs measured one state. None rests on a fit.

Each test is sensitive to another kind of change. The labels are those of `SameState.tests`.

    Label               Finds                           Test
    "one correlation"   a large change in one string    G-tests, with Bonferroni's correction
    "all correlations"  small changes in many strings   a sum of squares, as a chi-square
    "contrast"          decoherence                     a t-test of one weighted sum
    "shared settings"   any change in a shared setting  a permutation test of the counts

The first three read `StringEstimates`. There each Pauli string has in run r an estimate x_r, which
varies as the mean of N_r shots of mean square m_r: 1 for raw counts, and more once readout
errors are undone. Below, d = x_b - x_a is the string's change, and x is its pooled value from both
runs. A string's length is its Pauli weight.

The first test returns a p-value for each string. The others return one, or None if the data give
them nothing to test. `comparison.py` calls them, and combines those that ran by `simes_p_value`.
"""

import math
from collections.abc import Collection

import numpy as np
from scipy.special import chdtrc, stdtr, xlogy

from ...arrays import Array
from .estimates import StringEstimates
from .strings import SHORT_WEIGHT

# Standard errors from zero.
_CONTRAST_SIGMAS = 3.0  # for a string to be worth a place in the contrast
_STRONG_SIGMAS = 5.0  # which noise reaches in about one string of a million
_GRID = np.linspace(0, 1, 33)[:, None]  # steps from one run's value to the other's
_SHUFFLE_WORK = 4e6  # outcomes x shuffles, which takes under a second
_LEAST_SHUFFLES = 50
_MOST_SHUFFLES = 1000
_RARE_VARIANCE = 0.5  # about that of one outcome seen twice, which the shuffles can all miss


def single_string_p_values(strings: StringEstimates) -> Array:
    """(strings,) the p-value of each string's change, corrected for the number of strings.

    The test is the likelihood-ratio test (G-test) that two binomial samples have one mean. Unlike
    d over its standard error, it holds for rare outcomes too. A shot is taken to be +sqrt(m) or
    -sqrt(m), so that a mean y gives these two the probabilities p(y) = (1 +- y / sqrt(m)) / 2. Then

        G = min over y of  2 sum over runs r and signs of  N_r p(x_r) ln(p(x_r) / p(y))

    is a chi-square of one degree of freedom. The corrected p-values may exceed 1.
    """
    shot_sizes = np.sqrt(strings.mean_squares)
    values = _with_yates_correction(strings, shot_sizes)
    # (candidates, strings) values of y. The minimum lies between the two runs' values.
    candidates = np.vstack([values[0] + _GRID * (values[1] - values[0]), strings.pooled])
    g_values = np.zeros(candidates.shape)
    for sign in (1, -1):
        for value, shot_size, shots in zip(values, shot_sizes, strings.shots, strict=True):
            seen = np.clip(1 + sign * value / shot_size, 1e-15, 2)  # 2 p(x_r)
            expected = np.clip(1 + sign * candidates / shot_size, 1e-15, 2)  # 2 p(y)
            # The gaps of the two signs cancel. Taking them off keeps G precise when N is large.
            gap = seen - expected
            g_values += shots * (seen * np.log1p(gap / expected) - gap)
    p_values = chdtrc(1, np.maximum(g_values.min(0), 0))
    return _with_bonferroni_correction(p_values, strings)


def _with_yates_correction(strings: StringEstimates, shot_sizes: Array) -> Array:
    """(2, strings) each run's value moved half a count towards the other's, but not past it."""
    half_counts = shot_sizes / strings.shots
    both_halves = half_counts.sum(0)
    narrowing = np.minimum(abs(strings.change), both_halves) * np.sign(strings.change)
    move_of_a, move_of_b = narrowing * half_counts / both_halves
    return np.array([strings.values[0] + move_of_a, strings.values[1] - move_of_b])


def _with_bonferroni_correction(p_values: Array, strings: StringEstimates) -> Array:
    """The weighted Bonferroni correction: p x (number of families) x (size of the string's family).

    Each family of strings has an equal share of the false alarms, so that a few important strings
    are not drowned by very many others. The families are:

    - the strong strings, far from zero, which are few and are the ones that noise weakens;
    - for each length k, the other strings on sets of qubits that were fixed beforehand;
    - for each length k, those on sets that a search of the data found. That family counts as all
      the C(n, k) 3^k strings that the search could have found.
    """
    # A family is labelled 0, k or -k, in the order above.
    labels = np.where(strings.was_searched, -strings.lengths, strings.lengths)
    labels[strings.are_nonzero(_STRONG_SIGMAS)] = 0
    families, family_index, counts = np.unique(labels, return_inverse=True, return_counts=True)
    sizes = counts.astype(float)
    for index in np.flatnonzero(families < 0):
        length = -int(families[index])
        sizes[index] = math.comb(strings.n_qubits, length) * 3.0**length
    return p_values * len(families) * sizes[family_index]


def sum_of_squares_p_value(strings: StringEstimates) -> float | None:
    """Whether the short strings changed together, as many small rotations would make them.

    The statistic is Q = sum over strings of z^2, where z is d over its standard error. Strings
    share shots, so Q is no plain chi-square. If C is the covariance of the z, then Q has

        mean tr C,   variance 2 tr C^2,   third central moment 8 tr C^3,

    and the p-value is that of the chi-square with the same three moments.
    """
    chosen = (strings.lengths <= SHORT_WEIGHT) & ~strings.was_searched
    # The variances are taken about the pooled value, with Bessel's correction.
    all_shots = strings.shots.sum(0)
    variances = strings.variances_at(strings.pooled) * all_shots / np.maximum(all_shots - 1, 1)
    change_variances = variances.sum(0)[chosen]
    # The floor keeps z finite for a string whose shots all agree.
    squared_errors = change_variances + strings.variance_floor[chosen]
    diagonal = change_variances / squared_errors  # of C; the floor keeps it under 1
    if not diagonal.any():
        return None
    # C is too large to form, so its traces come from simulated draws of z for runs that agree.
    z_draws = strings.noise_of_changes(variances, chosen) / np.sqrt(squared_errors)[:, None]
    trace_of_square, trace_of_cube = _traces_of_powers(z_draws, diagonal)

    # A measured overdispersion has an error, which rescales all of a run's strings of one length at
    # once. That adds to the variance of Q.
    relative_errors = strings.overdispersion_errors[strings.block_index].T
    shifts = (relative_errors * variances)[:, chosen] / squared_errors
    shifts_by_length = [np.bincount(strings.lengths[chosen], of_run) for of_run in shifts]
    added_variance = sum((of_run**2).sum() for of_run in shifts_by_length)

    z_squares = strings.change[chosen] ** 2 / squared_errors
    return _three_moment_tail(
        excess=(z_squares - diagonal).sum(),
        variance=2 * trace_of_square + added_variance,
        third_moment=8 * trace_of_cube,
    )


def _traces_of_powers(draws: Array, diagonal: Array) -> tuple[float, float]:
    """tr C^2 and tr C^3, from (strings, draws) vectors of covariance C, and the diagonal of C.

    For independent draws u, v and w, the mean of (u.v)^2 is tr C^2, and that of (u.v)(v.w)(w.u) is
    tr C^3. These are averaged over all pairs and triples of distinct draws.
    """
    n_draws = draws.shape[1]
    products = draws.T @ draws
    np.fill_diagonal(products, 0)
    over_pairs = (products**2).sum() / math.perm(n_draws, 2)
    over_triples = ((products @ products) * products).sum() / math.perm(n_draws, 3)
    # Any covariance has tr C^2 >= sum of C_ii^2, and tr C^3 >= (tr C^2)^2 / tr C.
    trace_of_square = max(over_pairs, diagonal @ diagonal)
    trace_of_cube = max(over_triples, trace_of_square**2 / diagonal.sum())
    return trace_of_square, trace_of_cube


def contrast_p_value(strings: StringEstimates) -> float | None:
    """Whether the strings that are not zero all shrank or all grew, as decoherence makes them.

    Strings on the whole register are tested apart from the rest, if they are over twice as long as
    the short ones, and Bonferroni's correction joins the two. A GHZ state's many pairs all say the
    same, and would otherwise drown its few long strings.
    """
    is_nonzero = strings.are_nonzero(_CONTRAST_SIGMAS)
    is_long = (strings.lengths == strings.n_qubits) & (strings.lengths > 2 * SHORT_WEIGHT)
    of_groups = [_scaling_p_value(strings, is_nonzero & group) for group in (is_long, ~is_long)]
    p_values = [p_value for p_value in of_groups if p_value is not None]
    if not p_values:
        return None
    return min(1, min(p_values) * len(p_values))


def _scaling_p_value(strings: StringEstimates, chosen: Array) -> float | None:
    """The two-sided t-test of c = 0 in d = c x, over the chosen strings.

    Weighted least squares makes c proportional to the score

        S = sum over strings of x d / (variance of d).

    The weights come from both runs together, which says nothing of their difference. The standard
    error of S is estimated from K draws of the noise, so S over it is Student's t with K degrees
    of freedom.
    """
    pooled_variances = strings.variances_at(strings.pooled)
    weights = (strings.pooled / (pooled_variances.sum(0) + strings.variance_floor))[chosen]
    cautious_variances = np.maximum(pooled_variances, strings.variances_at(strings.values))
    score_draws = weights @ strings.noise_of_changes(cautious_variances, chosen)
    if not score_draws.any():
        return None
    score = weights @ strings.change[chosen]
    t_value = score / np.sqrt(np.mean(score_draws**2))
    return float(2 * stdtr(len(score_draws), -abs(t_value)))


def permutation_p_value(settings: Array, counts: Array, rng: np.random.Generator) -> float | None:
    """A permutation test of homogeneity, within each setting that both runs have.

    If the runs agree, the shots of a setting could as well have been dealt to them at random, with
    each run keeping its total. For counts a and b of an outcome in the two runs, the statistic is

        T = sum over settings and outcomes of (a ln a + b ln b),

    which is half the G statistic, up to terms that no shuffle changes. Counting the shuffles that
    beat T could give no p-value below 1 / shuffles. They serve to estimate three moments of T, and
    the p-value is that of the chi-square with the same three.

    Args:
        settings: (outcomes,) the number of each outcome's setting, sorted.
        counts: (2, outcomes) integers, with a row for each run.
        rng: draws the shuffles.
    """
    totals = np.array([np.bincount(settings, of_run) for of_run in counts], np.int64)
    is_in_both_runs = totals[:, settings].all(0)
    is_informative = is_in_both_runs & (counts.sum(0) > 1)  # a lone shot always adds 0 to T
    if not is_informative.any():
        return None
    used, renumbered = np.unique(settings[is_informative], return_inverse=True)
    gains = _shuffled_less_seen(renumbered, counts[:, is_informative], totals[:, used], rng)

    # The settings are independent, so their means, variances and third central moments add.
    means = gains.mean(0)
    # The factor allows for the error of the estimated means.
    variance = gains.var(0, ddof=1).sum() * (1 + 1 / len(gains))
    return _three_moment_tail(
        excess=-means.sum(),
        variance=variance + _RARE_VARIANCE,
        third_moment=((gains - means) ** 3).mean(0).sum(),
    )


def _shuffled_less_seen(
    settings: Array, counts: Array, totals: Array, rng: np.random.Generator
) -> Array:
    """(shuffles, settings) each setting's part of T after a shuffle, less its part in the data.

    A shuffle is a multivariate hypergeometric draw. It is made one outcome at a time: the first
    outcome of every setting, then the second, and so on. `totals` is (2, settings), and includes
    the shots of outcomes that `counts` leaves out.
    """
    in_both = counts.sum(0)
    n_shuffles = int(np.clip(_SHUFFLE_WORK / len(in_both), _LEAST_SHUFFLES, _MOST_SHUFFLES))
    shots_left = totals.sum(0)
    owed_to_a = np.tile(totals[0], (n_shuffles, 1))
    gains = np.zeros(owed_to_a.shape)

    def terms(in_a: Array, total: Array) -> Array:
        return xlogy(in_a, in_a) + xlogy(total - in_a, total - in_a)

    place_in_setting = np.arange(len(in_both)) - np.searchsorted(settings, settings)
    by_place = np.argsort(place_in_setting, kind="stable")
    for outcomes in np.split(by_place, np.bincount(place_in_setting).cumsum()[:-1]):
        columns = settings[outcomes]
        shots = in_both[outcomes]
        shots_left[columns] -= shots
        dealt_to_a = rng.hypergeometric(shots, shots_left[columns], owed_to_a[:, columns])
        owed_to_a[:, columns] -= dealt_to_a
        gains[:, columns] += terms(dealt_to_a, shots) - terms(counts[0, outcomes], shots)
    return gains


def _three_moment_tail(excess: float, variance: float, third_moment: float) -> float:
    """The chance that a statistic exceeds its mean by `excess`, by Pearson's approximation.

    That takes it for a shifted and scaled chi-square of the same mean, variance and skewness. With
    k degrees of freedom those are k, 2 k and sqrt(8 / k).
    """
    skewness = max(third_moment / variance**1.5, 0.01)  # at this floor it is all but normal
    freedom = 8 / skewness**2
    chi_square = freedom + excess * np.sqrt(2 * freedom / variance)
    return float(chdtrc(freedom, max(chi_square, 0)))


def simes_p_value(p_values: Collection[float]) -> float:
    """Simes's combination of M tests: the least of M p_i / i, with the p_i sorted upwards.

    It holds for tests that are independent or tend to agree, as these do, and is never larger than
    Bonferroni's M p_1 (Simes, Biometrika 73, 751).
    """
    return min(p * len(p_values) / rank for rank, p in enumerate(sorted(p_values), 1))
