"""Errors that all qubits share, such as one random phase: C = a sum of X, Y and Z on each qubit.

Such an error turns a state into one more pure state, which costs 6n parameters and not 2 * 2**n.
`coefficients` is (errors, 3n) complex, by qubit and then by letter.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..arrays import Array
from ..kernels import plain, shared_errors


def widened(
    factor: Array, coefficients: Array
) -> tuple[Array, Callable[[Array], tuple[Array, Array]]]:
    """[F, C1 F, C2 F, ...] at the norm of F, and the pull-back to F and to the coefficients."""
    given = factor.astype(complex, order="C"), coefficients.astype(complex, order="C")
    kernels: Any = plain if plain.is_plain(coefficients.shape[1] // 3) else shared_errors
    wide, scale = kernels.with_sums(*given)
    return wide, lambda slope: kernels.pull_sums(np.ascontiguousarray(slope), wide, scale, *given)
