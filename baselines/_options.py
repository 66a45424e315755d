"""Checks of the options that several baselines share."""

import math
import numbers

from eigenkit.errors import InputError, unknown

from ._programs import LIKELIHOODS


def _is_finite(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value)


def require_positive(name: str, value: float) -> None:
    if not (_is_finite(value) and value > 0):
        raise InputError(f"{name} must be a positive number, not {value!r}")


def require_penalty(penalty: float | None) -> None:
    if penalty is not None and not (_is_finite(penalty) and penalty >= 0):
        raise InputError(f"penalty must be a number of at least 0, not {penalty!r}")


def require_likelihood(likelihood: str) -> None:
    if likelihood not in LIKELIHOODS:
        raise unknown("likelihood", likelihood, LIKELIHOODS)
