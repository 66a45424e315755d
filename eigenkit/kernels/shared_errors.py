"""Errors as they act on vectors and on subsets of the qubits."""

import numpy as np

from ..arrays import Array
from .runtime import compiled, inlined_sum


@compiled
def apply_product(vector: Array, matrices: Array) -> None:
    """One 2 x 2 matrix on each qubit, in place, for (2**n,) and (n, 2, 2) complex arrays."""
    for qubit in range(len(matrices)):
        a, b = matrices[qubit, 0, 0], matrices[qubit, 0, 1]
        c, d = matrices[qubit, 1, 0], matrices[qubit, 1, 1]
        step = len(vector) >> (qubit + 1)
        for first in range(0, len(vector), 2 * step):
            for i in range(first, first + step):
                x, y = vector[i], vector[i + step]
                vector[i], vector[i + step] = a * x + b * y, c * x + d * y


@compiled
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
    scale = np.sqrt(real_dot(factor, factor) / real_dot(wide, wide))
    for i in range(size):
        for k in range(wide.shape[1]):
            wide[i, k] *= scale
    return wide, scale


@inlined_sum
def real_dot(left: Array, right: Array) -> float:
    """The real part of the inner product of two complex matrices."""
    total = 0.0
    for i in range(len(left)):
        for k in range(left.shape[1]):
            total += left[i, k].real * right[i, k].real + left[i, k].imag * right[i, k].imag
    return total


@compiled
def pull_sums(
    slope: Array, wide: Array, scale: float, factor: Array, coefficients: Array
) -> tuple[Array, Array]:
    """From the gradient by what `with_sums` gave to those by the factor and the coefficients."""
    size, width = factor.shape
    radial = real_dot(slope, wide) / real_dot(factor, factor)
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


@compiled
def spared(begin: float, go_on: float, n_qubits: int) -> Array:
    """(3, 2**n): the chance that bursts miss all the qubits of a subset, and its derivatives."""
    # [subset so far, whether the next bond is hit, the value and its derivatives]
    chances = np.zeros((2**n_qubits, 2, 3))
    chances[0, 0, 0] = 1.0
    for qubit in range(n_qubits):
        is_inner = 1.0 * (qubit < n_qubits - 1)
        for subset in range(2**qubit - 1, -1, -1):
            own_clear, own_hit = chances[subset, 0, 0], chances[subset, 1, 0]
            for part in range(3):
                clear, hit = chances[subset, 0, part], chances[subset, 1, part]
                starts = is_inner * (begin * clear + (part == 1) * own_clear)
                lasts = is_inner * (go_on * hit + (part == 2) * own_hit)
                chances[2 * subset, 0, part] = clear + hit - starts - lasts
                chances[2 * subset, 1, part] = starts + lasts
                chances[2 * subset + 1, 0, part], chances[2 * subset + 1, 1, part] = (
                    clear - starts,
                    0,
                )
    return chances[:, 0].T.copy()
