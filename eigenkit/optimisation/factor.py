"""The likelihood of rho = (F F† + a² I / d) / trace, as a function of the factor F and of a."""

import numpy as np

from ..arrays import Array, as_real
from ..noise.fitted import NoiseBlock
from ..states import Mixture
from .joint import LEAST_START_WEIGHT
from .likelihood import Likelihood

_DAMPING = 0.003  # keeps the steps of an all but empty component finite


def _orthogonal_columns(factor: Array) -> tuple[Array, Array]:
    """Unit columns and their weights, heaviest first, for the same F F†."""
    if factor.shape[1] == 1 and (weight := np.vdot(factor, factor).real) > 0:
        return factor / np.sqrt(weight), np.array([weight])
    vectors, singular, _ = np.linalg.svd(factor, full_matrices=False)
    return vectors, singular**2


class FactorObjective:
    """Weights ride on the columns' lengths, so components can trade weight and direction freely."""

    def __init__(self, mixture: Mixture, likelihood: Likelihood) -> None:
        self._likelihood = likelihood
        vectors, weights = _orthogonal_columns(mixture.factor())
        weights = np.maximum(np.append(weights, mixture.floor), LEAST_START_WEIGHT)
        # The curvature along a column grows with its weight; this evens it out.
        scales = (weights + _DAMPING) ** -0.5
        scaled = np.sqrt(weights) / scales
        self._scales = np.append(np.tile(scales[:-1].repeat(2), len(vectors)), scales[-1])
        self._noise = NoiseBlock(mixture.channel, likelihood.holds_noise)
        self._held = 0.0
        if likelihood.holds_noise:
            scaled[-1] = 0
            self._held = mixture.floor
        self._shape = vectors.shape
        self.start = np.concatenate(
            [as_real(vectors * scaled[:-1]), scaled[-1:], self._noise.start]
        )

    def _unpacked(self, point: Array) -> tuple[Array, Array, float]:
        """F and then a as real numbers, at the trace that is not held; F; and what scaled them."""
        flat = point * self._scales
        scale = ((1 - self._held) / flat.dot(flat)) ** 0.5
        flat *= scale
        return flat, flat[:-1].view(complex).reshape(self._shape), scale

    def __call__(self, point: Array) -> tuple[float, Array]:
        point, channel = self._noise.split(point)
        flat, factor, scale = self._unpacked(point)
        root = float(flat[-1])
        found = self._likelihood.of_model(factor, root**2 + self._held, channel)
        loss, images, by_floor, by_channel = found
        gradient = np.empty(len(self.start))
        own = gradient[: len(flat)]
        own[:-1].view(complex)[:] = images.ravel()
        own[-1] = by_floor * root
        own -= own.dot(flat) / (1 - self._held) * flat
        own *= 2 * scale * self._scales
        gradient[len(flat) :] = self._noise.pull(channel, by_channel)
        return loss, gradient

    def mixture(self, point: Array) -> Mixture:
        point, channel = self._noise.split(point)
        vectors, weights = _orthogonal_columns(self._unpacked(point)[1])
        return Mixture(list(vectors.T), weights, channel=channel)
