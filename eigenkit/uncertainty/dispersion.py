"""Whether single qubits scatter from setting to setting by more than shot noise, as drift does.

In any state, the chance that a qubit reads 1 is linear in its measurement axis, so no model is
needed. That linear function is fitted for each qubit by weighted least squares. In each setting,

    ratio = (sum over qubits of (seen - fitted)^2) / (sum over qubits of fitted (1 - fitted) / N)

for N shots is then about a chi-square over its n degrees of freedom. The overdispersion is the
median ratio, over that of such a chi-square. A median keeps out a few faulty settings, which the
fit test names.
"""

import numpy as np

from ..arrays import Array
from ..data.measurements import Measurements
from ..data.outcomes import effects_of
from ..data.pauli_means import SettingParities

_LEAST_SETTINGS = 20  # for a median
_MOST_SETTINGS = 5000  # a bound on time
_LEAST_SHOTS = 10  # for a mean that is about normal
#: A smaller overdispersion would widen an interval by under 5%.
NOTABLE_OVERDISPERSION = 1.1


def overdispersion(data: Measurements) -> float | None:
    """The variance of the scatter over that of shot noise, or None unless it is clearly above 1."""
    usable = np.flatnonzero(data.totals >= _LEAST_SHOTS)[:_MOST_SETTINGS]
    has_marginals = data.settings.has_bases and data.exposure is None
    if data.exact or not has_marginals or len(usable) < _LEAST_SETTINGS:
        return None
    n = data.n_qubits
    median_by_chance = (1 - 2 / (9 * n)) ** 3  # Wilson and Hilferty's approximation
    ratios = _variance_ratios(data, usable) / median_by_chance
    lower_quartile, median, upper_quartile = np.percentile(ratios, [25, 50, 75]).tolist()
    spread = max(upper_quartile - lower_quartile, np.sqrt(2 / n))
    error_of_median = spread / np.sqrt(len(usable))
    if median > max(NOTABLE_OVERDISPERSION, 1 + 4 * error_of_median):
        return float(median)
    return None


def _variance_ratios(data: Measurements, settings: Array) -> Array:
    """The ratio above, for each of these settings."""
    parities = SettingParities(data)
    shots = data.totals[settings]
    weights = np.sqrt(shots)
    projectors = effects_of(data.settings, settings)[:, :, 0]  # (settings, n, 4)
    squares = np.zeros(len(settings))
    variances = np.zeros(len(settings))
    for qubit in range(data.n_qubits):
        seen = parities.odd_counts([qubit])[settings] / shots
        design = projectors[:, qubit]
        coefficients = np.linalg.lstsq(design * weights[:, None], seen * weights, 1e-9)[0]
        fitted = design @ coefficients
        squares += (seen - fitted) ** 2
        # An outcome that seems certain may still fail in about one shot.
        variances += np.maximum(fitted * (1 - fitted), 1 / shots) / shots
    return squares / variances
