"""Errors that all qubits share, such as one random phase: C = a sum of X, Y and Z on each qubit.

Such an error turns a state into one more pure state, which costs 6n parameters and not 2 * 2**n.
`coefficients` is (errors, 3n) complex, by qubit and then by letter.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from ..arrays import Array
from ..kernels.shared_errors import pull_sums, with_sums


@lru_cache(maxsize=4)
def _flips_and_signs(n_qubits: int) -> tuple[Array, Array]:
    index, bits = np.arange(2**n_qubits), 1 << np.arange(n_qubits)[::-1, None]
    return index ^ bits, np.where(index & bits, -1.0, 1.0)[..., None]


def single_errors(factor: Array) -> Array:
    """(3n, 2**n, k): X, Y and Z of each qubit, applied to each column."""
    flips, signs = _flips_and_signs(len(factor).bit_length() - 1)
    flipped = factor[flips]
    return np.stack([flipped, -1j * signs * flipped, signs * factor], 1).reshape(-1, *factor.shape)


def widened(
    factor: Array, coefficients: Array
) -> tuple[Array, Callable[[Array], tuple[Array, Array]]]:
    """[F, C1 F, C2 F, ...] at the norm of F, and the pull-back to F and to the coefficients."""
    given = factor.astype(complex, order="C"), coefficients.astype(complex, order="C")
    wide, scale = with_sums(*given)
    return wide, lambda slope: pull_sums(np.ascontiguousarray(slope), wide, scale, *given)
