"""The figures that are reported, held against estimates that rest on no model."""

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
    shown: tuple[Method, Scheme],
    backend: PureStateEstimator,
    intervals: dict[str, Any],
    rng: np.random.Generator,
) -> dict[str, Any]:
    """`shown` made the result, and `backend` the likelihood fit that it is held against."""
    unit = direct.held_out_unit(data)
    if unit is None:
        return {}
    progress.info("cross-check: fitting half of the data")
    train, test = data.split(0.5, int(rng.integers(2**32)), by=unit)
    # From a cold start: the full fit has seen the held-out half.
    seed = int(rng.integers(2**32))
    half = fit(train, backend, 1, RefinedScheme(), seed)
    if unit == "settings" and data.settings.is_pauli:
        # A few Pauli bases can carry most of the purity, and a draw may miss them all.
        direct_purity = direct.purity(test, unit, half.model)
    else:
        direct_purity = direct.purity(data, unit)
    overlap = direct.overlap(half.eigenstates[0], test, unit, half.model)
    least = -np.inf
    method, scheme = shown
    if method is not backend or not isinstance(scheme, RefinedScheme):
        least = overlap[0] - _SHORTFALL
        own = fit(train, method, 1, scheme, seed).eigenstates[0]
        overlap = direct.overlap(own, test, unit, half.model)
    return {
        "direct_overlap": _judged(overlap, (least, intervals["eigenvalues"][0][1])),
        "direct_purity": direct_purity and _judged(direct_purity, intervals["purity"]),
    }


def _judged(estimate: direct.Estimate, allowed: Interval) -> DirectEstimate | None:
    """None if the estimate is so noisy that it would be consistent with almost any fit."""
    value, error = estimate
    if error > _MOST_ERROR:
        return None
    slack = _CONTRADICTION * error + 1e-9
    consistent = allowed[0] - slack <= value <= allowed[1] + slack
    return DirectEstimate(value=value, standard_error=error, consistent=bool(consistent))
