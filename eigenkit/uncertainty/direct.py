"""Model-free estimates of an overlap and of the purity, from randomised measurements.

A shot that finds each qubit q in the state |a_q> gives the classical shadow

    shadow = product over q of (3 |a_q><a_q| - I),

whose mean is rho over all Pauli bases, or over settings drawn uniformly (Huang, Kueng and Preskill,
Nat. Phys. 16, 1050). An overlap is the mean of <psi|shadow|psi>. The purity is the mean of
(-1)^D 2^(n - D) over pairs of shots in one setting that differ in D bits (Brydges et al., Science
364, 260). Unlike a fit these are linear in each shot, so readout error is undone by its inverse.

The standard error depends on the `unit` that was sampled: shots within a complete set of bases, or
whole settings. Tables are (settings, 2**n).
"""

from dataclasses import replace

import numpy as np

from .. import metrics
from ..arrays import Array
from ..data.measurements import Measurements
from ..data.pauli_means import corrected_scores, inverse_readout
from ..data.readout import apply_per_qubit
from ..states import Mixture, PureState
from .design import can_tabulate, is_complete, is_isotropic

#: A value and its standard error.
Estimate = tuple[float, float]

# <b|(3|a><a| - I)|b> for outcomes a and b of one qubit in one basis.
_KERNEL = np.array([[2.0, -1.0], [-1.0, 2.0]])
_LEAST_SHOTS_TO_SPLIT = 20  # so that neither half of a basis is empty
_LEAST_SETTINGS = 10  # for a standard error


def held_out_unit(data: Measurements) -> str | None:
    """What these data are a random sample of: "shots", "settings", or None for neither."""
    if data.exact or data.exposure is not None or not can_tabulate(data):
        return None
    if is_complete(data) and data.totals.min() >= _LEAST_SHOTS_TO_SPLIT:
        return "shots"
    return "settings" if is_isotropic(data) else None


def overlap(state: PureState, data: Measurements, unit: str, control: Mixture) -> Estimate:
    """<state|rho|state>. `state` and `control` must not have been fitted to `data`.

    `control` is a control variate for random settings. Subtracting what any fixed state predicts,
    and adding its known mean, leaves the estimate unbiased. If that state is near rho, it removes
    most of the scatter from one setting to the next.
    """
    ideal = _probabilities(Mixture([state], [1.0]), replace(data, readout=None))
    scores = apply_per_qubit(corrected_scores(data, _KERNEL), ideal)  # <state|shadow|state>
    frequencies = data.frequencies()
    means = (frequencies * scores).sum(1)
    if unit == "settings":
        predicted = (_probabilities(control, data) * scores).sum(1)
        return _mean_of_random_settings(means - predicted + metrics.fidelity(control, state))

    shot_variances = (frequencies * (scores - means[:, None]) ** 2).sum(1)
    value, error = _mean_of_all_bases(means, shot_variances / np.maximum(data.totals - 1, 1))
    least_variance = variance_of_unseen(np.ptp(scores, axis=1) / data.n_settings, data)
    return value, max(error, least_variance**0.5)


def purity(data: Measurements, unit: str, control: Mixture | None = None) -> Estimate | None:
    """tr rho^2, as a U-statistic over pairs of distinct shots. `control` is as in `overlap`.

    Returns None if too few settings hold such pairs.
    """
    has_pairs = data.totals >= 2
    if has_pairs.sum() < min(_LEAST_SETTINGS, data.n_settings):
        return None
    kernels = corrected_scores(data, _KERNEL) @ inverse_readout(data)  # corrected for both shots
    counts = data.as_table(data.counts)[has_pairs]
    shots = data.totals[has_pairs]
    n_pairs = shots * (shots - 1)

    # For a shot of each outcome, the sum of the kernel over the other shots of its setting.
    with_itself = np.ones(1)
    for kernel in kernels:
        with_itself = np.kron(with_itself, kernel.diagonal())
    with_others = apply_per_qubit(kernels, counts) - with_itself
    pair_sums = (counts * with_others).sum(1)
    means = pair_sums / n_pairs

    if unit == "settings":
        if control is not None:
            table = _probabilities(control, data)[has_pairs]
            predicted = (table * apply_per_qubit(kernels, table)).sum(1)
            means += metrics.purity(control) - predicted
        return _mean_of_random_settings(means)

    pairs_left = (shots - 1) * (shots - 2)
    without_one_shot = (pair_sums[:, None] - 2 * with_others) / pairs_left[:, None]
    jackknife = (counts * (without_one_shot - means[:, None]) ** 2).sum(1) * (shots - 1) / shots
    # The jackknife vanishes on perfectly even counts; the variance from the pairs does not.
    frequencies = counts / shots[:, None]
    pair_variances = (frequencies * apply_per_qubit(kernels**2, frequencies)).sum(1) - means**2
    return _mean_of_all_bases(means, np.maximum(jackknife, 2 * pair_variances / n_pairs))


def variance_of_unseen(ranges: Array, data: Measurements) -> float:
    """The least variance of a sum of mean scores, from outcomes too rare to have been seen.

    Shots that all agree show no spread. As in Agresti and Coull's interval, two more are taken to
    lie at the other end of the (settings,) `ranges` of the scores, in the setting where that
    matters most.
    """
    return 2 * float((ranges / np.maximum(data.totals, 1)).max()) ** 2


def _probabilities(state: Mixture, data: Measurements) -> Array:
    return state.probabilities(data.all_outcomes).reshape(data.n_settings, -1)


def _mean_of_all_bases(means: Array, variances: Array) -> Estimate:
    """The settings are fixed, so only the variance of each one's mean counts."""
    return float(means.mean()), float(np.sqrt(variances.sum()) / len(means))


def _mean_of_random_settings(means: Array) -> Estimate:
    """The scatter between the settings already includes their shot noise."""
    return float(means.mean()), float(means.std(ddof=1) / np.sqrt(len(means)))
