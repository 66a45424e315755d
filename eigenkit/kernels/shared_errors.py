"""Errors that all qubits share, as they act on a factor F, and the gradient.

W = s [F, C F, ...], with s = |F| / |[F, C F, ...]|. For a slope G by W, the part along W only
changes s, so the unscaled columns get s (G - r W), with r = <G, W> / |F|**2, and F gets r F more.
"""

import numpy as np

from ..arrays import Array
from .compiling import inlined_sum, kernel


@kernel
def with_sums(factor: Array, coefficients: Array) -> tuple[Array, float]:
    """[F, C1 F, C2 F, ...] scaled to the norm of F, and the scale.

    C_e is the sum of coefficients[e, 3 q + j] P_j on qubit q.
    """
    size, width = factor.shape
    wide = np.zeros((size, (len(coefficients) + 1) * width), np.complex128)
    for i in range(size):
        for k in range(width):
            wide[i, k] = factor[i, k]
            for e in range(len(coefficients)):
                value, row = 0j, coefficients[e]
                for q in range(len(row) // 3):
                    bit = size >> (q + 1)
                    sign = -1.0 if i & bit else 1.0
                    flip = row[3 * q] - 1j * sign * row[3 * q + 1]
                    value += flip * factor[i ^ bit, k] + sign * row[3 * q + 2] * factor[i, k]
                wide[i, (e + 1) * width + k] = value
    scale = np.sqrt(_real_dot(factor, factor) / _real_dot(wide, wide))
    for i in range(size):
        for k in range(wide.shape[1]):
            wide[i, k] *= scale
    return wide, scale


@inlined_sum
def _real_dot(left: Array, right: Array) -> float:
    """The real part of the inner product of two complex matrices."""
    total = 0.0
    for i in range(len(left)):
        for k in range(left.shape[1]):
            total += left[i, k].real * right[i, k].real + left[i, k].imag * right[i, k].imag
    return total


@kernel
def pull_sums(
    slope: Array, wide: Array, scale: float, factor: Array, coefficients: Array
) -> tuple[Array, Array]:
    """From the gradient by what `with_sums` gave to those by the factor and the coefficients."""
    size, width = factor.shape
    radial = _real_dot(slope, wide) / _real_dot(factor, factor)
    by_factor = np.zeros(factor.shape, np.complex128)
    by_coefficients = np.zeros(coefficients.shape, np.complex128)
    for i in range(size):
        for k in range(width):
            by_factor[i, k] += scale * (slope[i, k] - radial * wide[i, k]) + radial * factor[i, k]
            for e in range(len(coefficients)):
                column, row, by_row = (e + 1) * width + k, coefficients[e], by_coefficients[e]
                value = scale * (slope[i, column] - radial * wide[i, column])
                for q in range(len(row) // 3):
                    bit = size >> (q + 1)
                    sign, other = -1.0 if i & bit else 1.0, factor[i ^ bit, k].conjugate() * value
                    flip = row[3 * q] - 1j * sign * row[3 * q + 1]
                    by_factor[i ^ bit, k] += flip.conjugate() * value
                    by_factor[i, k] += sign * row[3 * q + 2].conjugate() * value
                    by_row[3 * q] += other
                    by_row[3 * q + 1] += 1j * sign * other
                    by_row[3 * q + 2] += sign * factor[i, k].conjugate() * value
    return by_factor, by_coefficients
