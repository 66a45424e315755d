"""Whether single qubits scatter from setting to setting by more than shot noise."""

import numpy as np

from ..data.measurements import Measurements
from ..data.outcomes import effects_of

# For a median; a bound on time.
_LEAST_SETTINGS = 20
_MOST_SETTINGS = 5000
_LEAST_SHOTS = 10  # for a mean that is about normal
_NOTABLE = 1.1  # less would widen an interval by under 5%


def overdispersion(data: Measurements) -> float | None:
    """The scatter's variance over the shot noise's, if it is clearly too large.

    In any state, a qubit's mean outcome is linear in its measurement axis, so no model is needed.
    The median over the settings keeps a few faulty ones, which the fit test names, out of it.
    """
    usable = np.flatnonzero(data.totals >= _LEAST_SHOTS)[:_MOST_SETTINGS]
    has_marginals = data.settings.has_bases and data.exposure is None
    if data.exact or not has_marginals or len(usable) < _LEAST_SETTINGS:
        return None
    shots = data.totals[usable]
    designs = effects_of(data.settings, usable)[:, :, 0]
    squares, variances = np.zeros((2, len(usable)))
    for qubit in range(data.n_qubits):
        ones = np.bincount(data.setting_index, data.counts * data.bits[:, qubit], data.n_settings)
        means = ones[usable] / shots
        design = designs[:, qubit]
        roots = np.sqrt(shots)
        fitted = design @ np.linalg.lstsq(design * roots[:, None], means * roots, 1e-9)[0]
        squares += (means - fitted) ** 2
        variances += np.maximum(fitted * (1 - fitted), 1 / shots) / shots
    # Wilson and Hilferty's median of a chi-square variable with one degree of freedom a qubit.
    ratios = squares / variances / (1 - 2 / (9 * data.n_qubits)) ** 3
    low, ratio, high = np.percentile(ratios, [25, 50, 75]).tolist()
    scatter = max(high - low, np.sqrt(2 / data.n_qubits)) / np.sqrt(len(usable))  # of the median
    return ratio if ratio > max(_NOTABLE, 1 + 4 * scatter) else None
