"""F F† for a factor of few columns, written straight into the layout of `strings`.

With F = A + iB, Re + Im of F F† is one real product, (A + B) A' + (B - A) B'. The lanes hold the
two lowest bits of the row and of the column, interleaved.
"""

import numpy as np

from ..arrays import Array
from .compiling import inlined, kernel
from .simd import LANES, aligned, load, spread, store

#: A wider factor is quicker as a matrix product.
MOST_COLUMNS = 8


@inlined
def _low_bits(lane: int) -> tuple[int, int]:
    """Of the row and of the column."""
    return (lane >> 2 & 2) | (lane >> 1 & 1), (lane >> 1 & 2) | (lane & 1)


@kernel
def outer(factor: Array, spaced: Array, like: Array) -> tuple[Array, Array]:
    """The product, and its two sides as `pull_outer` takes them."""
    size, width = len(spaced), factor.shape[1]
    span = 2 * LANES * width
    values, sides = aligned(size * size, like), aligned(size // 2 * span, like)
    half = len(sides) // 2
    for i in range(size // 4):
        for k in range(width):
            for lane in range(LANES):
                row, column = _low_bits(lane)
                at = i * span + 2 * LANES * k + lane
                left, right = factor[4 * i + row, k], factor[4 * i + column, k]
                sides[at], sides[at + LANES] = left.real + left.imag, left.imag - left.real
                sides[half + at], sides[half + at + LANES] = right.real, right.imag
    for i in range(size // 4):
        for j in range(size // 4):
            value = spread(0, load(sides, 0))
            for at in range(0, span, LANES):
                value = value + load(sides, i * span + at) * load(sides, half + j * span + at)
            store(values, np.int64(spaced[4 * i]) * 2 + np.int64(spaced[4 * j]), value)
    return values, sides


@kernel
def pull_outer(slopes: Array, sides: Array, spaced: Array) -> Array:
    """Half the gradient by the factor."""
    width = len(sides) // (LANES * len(spaced))
    span, half, sums = 2 * LANES * width, len(sides) // 2, aligned(len(sides), sides)
    sums[:] = 0
    for i in range(len(spaced) // 4):
        for j in range(len(spaced) // 4):
            slope = load(slopes, np.int64(spaced[4 * i]) * 2 + np.int64(spaced[4 * j]))
            for at in range(0, span, LANES):
                left, right = i * span + at, half + j * span + at
                store(sums, left, load(sums, left) + slope * load(sides, right))
                store(sums, right, load(sums, right) + slope * load(sides, left))
    images = np.zeros((len(spaced), width), np.complex128)
    for i in range(len(spaced) // 4):
        for k in range(width):
            for lane in range(LANES):
                row, column = _low_bits(lane)
                at = i * span + 2 * LANES * k + lane
                a, b = sums[at], sums[at + LANES]
                images[4 * i + row, k] += complex(0.5 * (a - b), 0.5 * (a + b))
                a, b = sums[half + at], sums[half + at + LANES]
                images[4 * i + column, k] += complex(0.5 * a, 0.5 * b)
    return images
