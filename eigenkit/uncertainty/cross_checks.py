"""The figures that are reported, held against estimates that rest on no model.

The dominant eigenstate is fitted afresh to half of the data, and its weight in the state is
estimated on the other half, as a classical shadow. That bounds p1 from below. The purity is
estimated from pairs of shots, as in randomised measurements.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..data.measurements import Measurements
from ..engine.refined import RefinedScheme
from ..errors import progress
from ..plugin.contracts import Method, PureStateEstimator
from ..results.fitting import Scheme, fit
from ..results.uncertainty import DirectEstimate, Interval
from . import direct

_CONTRADICTION = 3.0  # standard errors
_MOST_ERROR = 0.15  # three of them then span most of what a weight can be
# How much less of the state a method's eigenstate may hold than a likelihood fit's does.
_SHORTFALL = 0.2


def cross_checks(
    data: Measurements,
    method: Method,
    scheme: Scheme,
    reference: PureStateEstimator,
    intervals: Mapping[str, Any],
    rng: np.random.Generator,
) -> dict[str, Any]:
    """The fields `direct_overlap` and `direct_purity` of `Uncertainty`, where the data allow them.

    `method` and `scheme` made the result, which has these `intervals` of "eigenvalues" and
    "purity". `reference` makes the likelihood fit that it is held against.
    """
    unit = direct.held_out_unit(data)
    if unit is None:
        return {}
    progress.info("cross-check: fitting half of the data")
    train, test = data.split(0.5, int(rng.integers(2**32)), by=unit)
    # From a cold start: the full fit has seen the held-out half.
    seed = int(rng.integers(2**32))
    half = fit(train, reference, 1, RefinedScheme(), seed)

    if unit == "settings" and data.settings.is_pauli:
        # A few Pauli bases can carry most of the purity, and a draw may miss them all.
        purity = direct.purity(test, unit, half.model)
    else:
        purity = direct.purity(data, unit)

    overlap = direct.overlap(half.eigenstates[0], test, unit, half.model)
    least_overlap = -np.inf
    if method is not reference or not isinstance(scheme, RefinedScheme):
        of_reference, _ = overlap
        least_overlap = of_reference - _SHORTFALL
        eigenstate = fit(train, method, 1, scheme, seed).eigenstates[0]
        overlap = direct.overlap(eigenstate, test, unit, half.model)
    _, highest_p1 = intervals["eigenvalues"][0]
    return {
        "direct_overlap": _judged(overlap, (least_overlap, highest_p1)),
        "direct_purity": _judged(purity, intervals["purity"]),
    }


def _judged(estimate: direct.Estimate | None, allowed: Interval) -> DirectEstimate | None:
    """None also if the estimate is so noisy that it would be consistent with almost any fit."""
    if estimate is None:
        return None
    value, error = estimate
    if error > _MOST_ERROR:
        return None
    low, high = allowed
    slack = _CONTRADICTION * error + 1e-9
    is_consistent = bool(low - slack <= value <= high + slack)
    return DirectEstimate(value=value, standard_error=error, consistent=is_consistent)
