"""The paper's cost functions, between the measured probabilities P and the model's Q.

    L1, L1.5, L2:  sum |Q - P|**exponent
    KL1:           sum P log(P / Q), the Kullback-Leibler divergence
    KL2:           sum Q log(Q / P), the same with its arguments swapped

Each takes P and Q of shape (records,), and returns the cost and its derivatives by Q.
"""

from collections.abc import Callable

import numpy as np

from ..arrays import Array

Cost = Callable[[Array, Array], tuple[float, Array]]

# Both divergences are infinite at a zero, and sampled or deflated statistics have zeros.
_LEAST = 1e-12


def _power(exponent: float) -> Cost:
    def cost(measured: Array, model: Array) -> tuple[float, Array]:
        difference = model - measured
        size = abs(difference)
        lower_power = size ** (exponent - 1)
        return float(lower_power @ size), exponent * np.sign(difference) * lower_power

    return cost


def _kl1(measured: Array, model: Array) -> tuple[float, Array]:
    model = np.maximum(model, 0) + _LEAST
    return float(measured @ np.log((measured + _LEAST) / model)), -measured / model


def _kl2(measured: Array, model: Array) -> tuple[float, Array]:
    model = np.maximum(model, 0) + _LEAST
    log_ratio = np.log(model / (measured + _LEAST))
    return float(model @ log_ratio), log_ratio + 1


COSTS: dict[str, Cost] = {
    "L1": _power(1),
    "L1.5": _power(1.5),
    "L2": _power(2),
    "KL1": _kl1,
    "KL2": _kl2,
}
