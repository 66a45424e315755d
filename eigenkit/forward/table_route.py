"""The route by tables of all outcomes, for any local bases.

A channel on a qubit moves onto its measurement, which becomes a sharp one along a tilted axis
whose outcome is then misread. Readout error is part of that misreading. Errors that span qubits
can be taken only if they replace those qubits, which shrinks the parities of any basis alike.
"""

from functools import cached_property
from math import inf

import numpy as np

from ..arrays import NOTHING, Array, Pullback
from ..data.outcomes import Outcomes
from ..kernels.outcome_tables import OutcomeTables
from ..kernels.simd import LANES
from .route import Job, Noise, NoisyPullback, Route

_MOST_QUBITS = 20  # each thread then holds half a GiB of tables
_LEAST_CONTRAST = 1e-7  # the gradient divides by it; single precision resolves no less


def tilted(effects: Array) -> tuple[Array, Array]:
    """Operators (..., 4) of outcome 0 as sharp measurements along an axis, then misread.

    Returns the (..., 3) axes, and the (..., 2, 2) assignment matrices [seen, true].
    """
    vectors = effects[..., 1:] + [0, 0, 1e-100]
    # An axis is kept in the upper half of the sphere, where its frame is well defined.
    length = np.copysign(np.sqrt((vectors**2).sum(-1)), vectors[..., 2])
    zero = effects[..., :1] + length[..., None] * [1, -1]
    return vectors / length[..., None], np.stack([zero, 1 - zero], axis=-2)


def turns(axes: Array) -> tuple[Array, Array]:
    """c and s of the unitaries [[c, s], [-s*, c]] whose first row is the bra along each axis."""
    c = np.sqrt((1 + axes[..., 2]) / 2)
    return c, (axes[..., 0] - 1j * axes[..., 1]) / (2 * c)


class TableRoute(Route):
    def __init__(self, outcomes: Outcomes) -> None:
        super().__init__(outcomes)
        self._tables = OutcomeTables(len(outcomes.settings), outcomes.setting_index, outcomes.bits)

    @staticmethod
    def cost(outcomes: Outcomes, job: Job) -> float:
        settings = outcomes.settings
        n = outcomes.settings.n_qubits
        if not settings.has_bases or n > _MOST_QUBITS or job.has_letters:
            return inf
        is_noisy = job.has_channel or outcomes.readout is not None
        cell = (0.3 * is_noisy + 0.5 * job.width) * (1 if job.is_single else 2)
        each = n * max(len(settings), LANES) * (cell * 2.0**n + 250 * is_noisy)
        return job.repeats * (each + 3e4 + 1e5 * is_noisy)

    def of_factor(
        self, factor: Array, noise: Noise, is_single: bool = False
    ) -> tuple[Array, NoisyPullback]:
        dtype = np.float32 if is_single else np.float64
        (transfers, spanning) = noise
        if not len(transfers) and self._outcomes.readout is None:
            values = self._tables.forward(factor, self._plain_turns[dtype], NOTHING)
            return values, lambda slope: (
                self.adjoint_operator(slope, is_single)(factor),
                NOTHING,
                NOTHING,
            )
        survival, pull_survival = spanning.on_subsets() if spanning else (NOTHING, np.copy)
        effects = self._effects @ transfers if len(transfers) else self._effects
        axes, assignment = tilted(effects.swapaxes(0, 1))
        blind = abs(assignment[..., 0, 0] - assignment[..., 0, 1]) < _LEAST_CONTRAST
        assignment[blind] += _LEAST_CONTRAST * np.array([[1, -1], [-1, 1]])
        both = np.concatenate([_rows(*turns(axes)), assignment.reshape(*blind.shape, 4)], axis=-1)
        local = self._tables.grouped(both, dtype)

        def pullback(slope: Array) -> tuple[Array, Array, Array]:
            images, by_survival, moments = self._tables.backward(factor, local, survival, slope)
            contrast = assignment[..., 0, 0] - assignment[..., 0, 1]
            by_effect = _in_lab_frame(moments, axes) / contrast[..., None]
            by_transfers = self._effects.swapaxes(1, 2) @ by_effect.swapaxes(0, 1)
            return images, by_transfers, pull_survival(by_survival)

        return self._tables.forward(factor, local, survival), pullback

    def adjoint_operator(self, weights: Array, is_single: bool = False) -> Pullback:
        if self._outcomes.readout is not None:
            return super().adjoint_operator(weights, is_single)
        local = self._plain_turns[np.float32 if is_single else np.float64]
        return lambda factor: self._tables.backward(factor, local, NOTHING, weights)[0]

    @cached_property
    def _effects(self) -> Array:
        """(n, settings, 4) the operator of outcome 0; that of 1 is the identity less it."""
        return np.ascontiguousarray(self._outcomes.effects()[:, :, 0].swapaxes(0, 1))

    @cached_property
    def _plain_turns(self) -> dict[type, Array]:
        bras = self._outcomes.settings.unitaries()[:, :, 0]
        rows = _rows(abs(bras[..., 0]), bras[..., 1] * np.exp(-1j * np.angle(bras[..., 0])))
        return {dtype: self._tables.grouped(rows, dtype) for dtype in (np.float32, np.float64)}


def _rows(c: Array, s: Array) -> Array:
    return np.stack([c, s.real, s.imag], axis=-1)


def _in_lab_frame(moments: Array, axes: Array) -> Array:
    """(settings, n, 4) the kernel's moments, as expectations of I, X, Y and Z."""
    real, imag, up, down = np.moveaxis(moments, 2, 0)
    x, y, z = np.moveaxis(axes, 2, 0)
    # The Bloch vector, turned back by the rotation that takes Z to the axis.
    across = 2 * (x * real + y * imag)
    along = up - down - across / (1 + z)
    return np.stack(
        [up + down, 2 * real + x * along, 2 * imag + y * along, z * (up - down) - across], axis=-1
    )
