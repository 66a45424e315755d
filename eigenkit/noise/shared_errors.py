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
    """[F, C1 F, C2 F, ...] at the norm of F, and the pull-back to F and to the coefficients.

    F has shape (2**n, k), and the result has (errors + 1) * k columns.
    """
    factor = factor.astype(complex, order="C")
    coefficients = coefficients.astype(complex, order="C")
    n_qubits = coefficients.shape[1] // 3
    kernels: Any = plain if plain.is_plain(n_qubits) else shared_errors
    wide, scale = kernels.with_sums(factor, coefficients)

    def pullback(slope: Array) -> tuple[Array, Array]:
        return kernels.pull_sums(np.ascontiguousarray(slope), wide, scale, factor, coefficients)

    return wide, pullback
