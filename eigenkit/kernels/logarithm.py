"""The likelihood's sum of logarithms and its derivative, in one vectorised pass."""

from typing import Any

import numpy as np

from ..arrays import Array
from .compiling import inlined, inlined_sum, kernel
from .runtime import run_shares, shares
from .simd import binary_parts

_ONE = np.float64(1).view(np.uint64)
_ROOT_HALF = np.float64(0.5**0.5).view(np.uint64)
_MANTISSA = np.uint64(2**52 - 1)
_TWO_TO_52 = np.float64(2**52).view(np.uint64)


@inlined
def _log(x: float) -> float:
    """For positive normal x. The C library's log would keep the caller's loop from vectorising."""
    # x = m 2**e with m within a factor sqrt 2 of 1, and log m = 2 atanh((m - 1) / (m + 1)).
    bits = np.float64(x).view(np.uint64) + (_ONE - _ROOT_HALF)
    exponent = np.uint64((bits >> np.uint64(52)) | _TWO_TO_52).view(np.float64)
    m = np.uint64((bits & _MANTISSA) + _ROOT_HALF).view(np.float64)
    s = (m - 1) / (m + 1)
    t = s * s
    high = 1 / 11 + t * (1 / 13 + t * (1 / 15 + t * (1 / 17 + t * (1 / 19))))
    series = 1 + t * (1 / 3 + t * (1 / 5 + t * (1 / 7 + t * (1 / 9 + t * high))))
    return (exponent - (2.0**52 + 1023)) * 0.6931471805599453 + 2 * s * series


@inlined
def single_log(lanes: Any) -> Any:
    """The same in single precision."""
    m, exponent = binary_parts(lanes)
    s = (m - 1) / (m + 1)
    t = s * s
    return exponent * 0.6931471805599453 + s * (2 + t * (2 / 3 + t * (2 / 5 + t * (2 / 7))))


@kernel
def _cross_entropy(weights: Array, values: Array, least: float, slope: Array) -> float:
    return _summed_logs(weights, values, least, slope)


@inlined_sum
def _summed_logs(weights: Array, values: Array, least: float, slope: Array) -> float:
    total = 0.0
    for i in range(len(weights)):
        safe = max(values[i], 0.0) + least
        slope[i] = -weights[i] / safe
        total -= weights[i] * _log(safe) + 0.0 * values[i]  # the last term passes NaN on
    return total


def cross_entropy(weights: Array, values: Array, least: float) -> tuple[float, Array]:
    """-sum(weights * log(max(values, 0) + least)), and its derivative by the values."""
    values = np.require(values, np.float64, ["C", "W"])
    slope = np.empty(len(weights))
    parts = run_shares(
        lambda a, b: _cross_entropy(weights[a:b], values[a:b], least, slope[a:b]),
        shares(len(weights), 8.0 * len(weights), most=4),
    )
    return sum(parts), slope
