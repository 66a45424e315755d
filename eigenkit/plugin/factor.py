"""The likelihood of rho = (F F† + a² I / d) / trace, as a function of the factor F and of a."""

import numpy as np

from ..arrays import Array, as_real
from ..kernels.runtime import compiled
from ..kernels.shared_errors import real_dot
from ..states import Mixture
from .joint import LEAST_START_WEIGHT
from .likelihood import Likelihood
from .noise import NoiseBlock

_DAMPING = 0.003  # keeps the steps of an all but empty component finite


def _orthogonal_columns(factor: Array) -> tuple[Array, Array]:
    """Unit columns and their weights, heaviest first, for the same F F†."""
    if factor.shape[1] == 1 and (weight := np.vdot(factor, factor).real) > 0:
        return factor / np.sqrt(weight), np.array([weight])
    vectors, singular, _ = np.linalg.svd(factor, full_matrices=False)
    return vectors, singular**2


@compiled
def _unpacked(point: Array, scales: Array) -> tuple[Array, float, float]:
    """F and a at trace 1, and the norm that was divided out. The scale of a is the last."""
    width, root = len(scales) - 1, point[-1] * scales[-1]
    factor = np.empty((len(point) // (2 * width), width), np.complex128)
    for i in range(len(factor)):
        for k in range(width):
            at = 2 * (i * width + k)
            factor[i, k] = complex(scales[k] * point[at], scales[k] * point[at + 1])
    norm = np.sqrt(real_dot(factor, factor) + root * root)
    for i in range(len(factor)):
        for k in range(width):
            factor[i, k] *= 1 / norm
    return factor, root / norm, norm


@compiled
def _pulled(
    images: Array, by_floor: float, factor: Array, root: float, norm: float, scales: Array
) -> Array:
    """The gradient by the point of `_unpacked`."""
    radial, width = real_dot(factor, images) + root * root * by_floor, len(scales) - 1
    gradient = np.empty(2 * factor.size + 1)
    for i in range(len(factor)):
        for k in range(width):
            value = (images[i, k] - radial * factor[i, k]) * (2 / norm * scales[k])
            at = 2 * (i * width + k)
            gradient[at], gradient[at + 1] = value.real, value.imag
    gradient[-1] = (by_floor - radial) * root * 2 / norm * scales[-1]
    return gradient


class FactorObjective:
    """Weights ride on the columns' lengths, so components can trade weight and direction freely."""

    def __init__(self, mixture: Mixture, likelihood: Likelihood) -> None:
        self._likelihood = likelihood
        vectors, weights = _orthogonal_columns(mixture.factor())
        weights = np.maximum(np.append(weights, mixture.floor), LEAST_START_WEIGHT)
        # The curvature along a column grows with its weight; this evens it out.
        self._scales = (weights + _DAMPING) ** -0.5
        scaled = np.sqrt(weights) / self._scales
        self._noise, self._held = NoiseBlock(mixture.channel, likelihood.holds_noise), 0.0
        if likelihood.holds_noise:
            scaled[-1], self._held = 0, mixture.floor
        self.start = np.concatenate(
            [as_real(vectors * scaled[:-1]), scaled[-1:], self._noise.start]
        )

    def __call__(self, point: Array) -> tuple[float, Array]:
        point, channel = self._noise.split(point)
        (factor, root, norm), rest = _unpacked(point, self._scales), (1 - self._held) ** 0.5
        loss, images, by_floor, by_channel = self._likelihood.of_model(
            factor * rest, root**2 + self._held, channel
        )
        own = _pulled(
            np.multiply(images, rest, order="C"), by_floor, factor, root, norm, self._scales
        )
        return loss, np.concatenate([own, self._noise.pull(channel, by_channel)])

    def mixture(self, point: Array) -> Mixture:
        point, channel = self._noise.split(point)
        vectors, weights = _orthogonal_columns(_unpacked(point, self._scales)[0])
        return Mixture(list(vectors.T), weights * (1 - self._held), channel=channel)
