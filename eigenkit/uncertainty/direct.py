"""Model-free estimates, as in classical shadows and randomised measurements.

They are unbiased over all Pauli bases, or over settings drawn uniformly. Each is a value and its
standard error. Unlike a fit they are linear, so readout error is undone by its inverse.
"""

from dataclasses import replace

import numpy as np

from .. import metrics
from ..arrays import Array
from ..data.measurements import Measurements
from ..data.readout import apply_per_qubit
from ..states import Mixture, PureState
from .design import can_tabulate, is_complete, is_isotropic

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
    """<state|rho|state>. `state` and `control` must not have been fitted to `data`."""
    ideal = _table(Mixture([state], [1.0]), replace(data, readout=None))
    scores = apply_per_qubit(unread(data).transpose(0, 2, 1) @ _KERNEL, ideal)
    frequencies = data.frequencies()
    means = (frequencies * scores).sum(1)
    if unit == "shots":
        spread = (frequencies * (scores - means[:, None]) ** 2).sum(1)
        value, error = _over_shots(means, spread / np.maximum(data.totals - 1, 1))
        least = variance_of_unseen(np.ptp(scores, axis=1) / data.n_settings, data)
        return value, max(error, least**0.5)
    # Subtracting what any fixed state predicts, and adding its known mean, leaves the estimate
    # unbiased and removes most of the scatter from one setting to the next.
    predicted = (_table(control, data) * scores).sum(1)
    return _over_settings(means - predicted + metrics.fidelity(control, state))


def purity(data: Measurements, unit: str, control: Mixture | None = None) -> Estimate | None:
    """tr rho**2, from pairs of distinct shots. None if too few settings hold such pairs."""
    paired = data.totals >= 2
    if paired.sum() < min(_LEAST_SETTINGS, data.n_settings):
        return None
    kernels = unread(data).transpose(0, 2, 1) @ _KERNEL @ unread(data)
    counts = data.as_table(data.counts)[paired]
    shots = data.totals[paired]
    with_itself = np.ones(1)
    for kernel in kernels:
        with_itself = np.kron(with_itself, kernel.diagonal())
    with_others = apply_per_qubit(kernels, counts) - with_itself
    pair_sums = (counts * with_others).sum(1)
    means = pair_sums / (shots * (shots - 1))
    if unit == "shots":
        left_out = (pair_sums[:, None] - 2 * with_others) / ((shots - 1) * (shots - 2))[:, None]
        jackknife = (counts * (left_out - means[:, None]) ** 2).sum(1) * (shots - 1) / shots
        # The jackknife vanishes on perfectly even counts; the variance from the pairs does not.
        frequencies = counts / shots[:, None]
        by_pair = (frequencies * apply_per_qubit(kernels**2, frequencies)).sum(1) - means**2
        return _over_shots(means, np.maximum(jackknife, 2 * by_pair / (shots * (shots - 1))))
    if control is not None:
        table = _table(control, data)[paired]
        means += metrics.purity(control) - (table * apply_per_qubit(kernels, table)).sum(1)
    return _over_settings(means)


def variance_of_unseen(ranges: Array, data: Measurements) -> float:
    """The least variance of a sum of mean scores, from outcomes too rare to have been seen.

    Shots that all agree show no spread. As in Agresti and Coull's interval, two more are taken to
    lie at the other end of the (settings,) `ranges` of the scores, in the setting where that
    matters most.
    """
    return 2 * float((ranges / np.maximum(data.totals, 1)).max()) ** 2


def _table(state: Mixture, data: Measurements) -> Array:
    return state.probabilities(data.all_outcomes).reshape(data.n_settings, -1)


def unread(data: Measurements) -> Array:
    if data.readout is None:
        return np.tile(np.eye(2), (data.n_qubits, 1, 1))
    return np.linalg.inv(data.readout)


def _over_shots(means: Array, variances: Array) -> Estimate:
    return float(means.mean()), float(np.sqrt(variances.sum()) / len(means))


def _over_settings(means: Array) -> Estimate:
    return float(means.mean()), float(means.std(ddof=1) / np.sqrt(len(means)))
