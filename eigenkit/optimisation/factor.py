"""The likelihood as a function of free vectors, in the Burer-Monteiro form rho = F F†.

The state is (channel(F F†) + a**2 I / d) / trace, for a (d, k) factor F and a real number a, so it
is positive for any values of them. The weights of the components are the squared lengths of the
columns of F, which lets components trade weight and direction freely.
"""

import numpy as np

from ..arrays import Array, as_real
from ..noise.fitted import NoiseBlock
from ..states import Mixture
from .joint import LEAST_START_WEIGHT
from .likelihood import Likelihood

_DAMPING = 0.003  # keeps the steps of an all but empty component finite


class FactorObjective:
    """The loss and its gradient, for `descend`.

    A point holds the real and imaginary parts of F, then a, then the channel's parameters. Each is
    divided by a scale that evens out the curvature.
    """

    def __init__(self, mixture: Mixture, likelihood: Likelihood) -> None:
        self._likelihood = likelihood
        self._noise = NoiseBlock(mixture.channel, likelihood.holds_noise)
        vectors, weights = _orthogonal_columns(mixture.factor())
        self._shape = vectors.shape
        weights = np.maximum(np.append(weights, mixture.floor), LEAST_START_WEIGHT)

        # The curvature along a column grows with its weight; this evens it out.
        scales = (weights + _DAMPING) ** -0.5
        scales_of_a_row = scales[:-1].repeat(2)  # for the real and the imaginary part
        self._scales = np.append(np.tile(scales_of_a_row, len(vectors)), scales[-1])

        lengths = np.sqrt(weights) / scales
        self._held_floor = 0.0
        if likelihood.holds_noise:  # a = 0 has no gradient, so it stays there
            lengths[-1] = 0
            self._held_floor = mixture.floor
        columns = as_real(vectors * lengths[:-1])
        self.start = np.concatenate([columns, lengths[-1:], self._noise.start])

    def __call__(self, point: Array) -> tuple[float, Array]:
        point, channel = self._noise.split(point)
        flat, normaliser = self._normalised(point)
        floor_root = float(flat[-1])
        floor = floor_root**2 + self._held_floor
        found = self._likelihood.of_model(self._factor_in(flat), floor, channel)

        gradient = np.empty(len(self.start))
        by_flat = gradient[: len(flat)]  # a view, filled in place
        by_flat[:-1].view(complex)[:] = found.half_by_factor.ravel()
        by_flat[-1] = found.by_floor * floor_root
        # The trace is divided out, so the gradient has no part along the point itself.
        by_flat -= by_flat.dot(flat) / (1 - self._held_floor) * flat
        by_flat *= 2 * normaliser * self._scales
        gradient[len(flat) :] = self._noise.pull(channel, found.by_channel)
        return found.loss, gradient

    def mixture(self, point: Array) -> Mixture:
        """The model at a point, with orthogonal components, heaviest first."""
        point, channel = self._noise.split(point)
        flat, _ = self._normalised(point)
        vectors, weights = _orthogonal_columns(self._factor_in(flat))
        return Mixture(list(vectors.T), weights, channel=channel)

    def _normalised(self, point: Array) -> tuple[Array, float]:
        """F and a as real numbers, scaled to give a trace of 1, and the number that did so."""
        flat = point * self._scales
        normaliser = ((1 - self._held_floor) / flat.dot(flat)) ** 0.5
        flat *= normaliser
        return flat, normaliser

    def _factor_in(self, flat: Array) -> Array:
        return flat[:-1].view(complex).reshape(self._shape)


def _orthogonal_columns(factor: Array) -> tuple[Array, Array]:
    """Orthonormal columns and their weights, heaviest first, for the same F F†."""
    if factor.shape[1] == 1:
        weight = np.vdot(factor, factor).real
        if weight > 0:
            return factor / np.sqrt(weight), np.array([weight])
    vectors, singular_values, _ = np.linalg.svd(factor, full_matrices=False)
    return vectors, singular_values**2
