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

    The operator e I + v . sigma has the eigenvalues e + |v| and e - |v|, along v and against it.
    Those are the chances of reading 0 for each sharp outcome.

    Returns the (..., 3) axes, and the (..., 2, 2) assignment matrices [seen, true].
    """
    vectors = effects[..., 1:] + [0, 0, 1e-100]  # a blind measurement gets the axis Z
    # An axis is kept in the upper half of the sphere, where its frame is well defined.
    length = np.copysign(np.sqrt((vectors**2).sum(-1)), vectors[..., 2])
    reads_zero = effects[..., :1] + length[..., None] * [1, -1]
    return vectors / length[..., None], np.stack([reads_zero, 1 - reads_zero], axis=-2)


def turns(axes: Array) -> tuple[Array, Array]:
    """c and s of the unitaries [[c, s], [-s*, c]] whose first row is the bra along each axis."""
    c = np.sqrt((1 + axes[..., 2]) / 2)
    return c, (axes[..., 0] - 1j * axes[..., 1]) / (2 * c)


class TableRoute(Route):
    """It costs n 2**n for each setting and column, however few outcomes were seen."""

    def __init__(self, outcomes: Outcomes) -> None:
        super().__init__(outcomes)
        self._tables = OutcomeTables(len(outcomes.settings), outcomes.setting_index, outcomes.bits)

    @staticmethod
    def cost(outcomes: Outcomes, job: Job) -> float:
        settings = outcomes.settings
        n = settings.n_qubits
        if not settings.has_bases or n > _MOST_QUBITS or job.has_letters:
            return inf
        # For each qubit: the cost of a cell of a table, and that of preparing a setting.
        per_cell = 0.5 * job.width
        per_setting = 0.0
        overhead = 3e4
        if job.has_channel or outcomes.readout is not None:
            per_cell += 0.3
            per_setting += 250
            overhead += 1e5
        if not job.is_single:
            per_cell *= 2
        work = n * max(len(settings), LANES) * (per_cell * 2.0**n + per_setting)
        return job.repeats * (work + overhead)

    def of_factor(
        self, factor: Array, noise: Noise, is_single: bool = False
    ) -> tuple[Array, NoisyPullback]:
        dtype = np.float32 if is_single else np.float64
        if len(noise.transfers) or self._outcomes.readout is not None:
            return self._through_noise(factor, noise, dtype)

        def pullback(slope: Array) -> tuple[Array, Array, Array]:
            return self.adjoint_operator(slope, is_single)(factor), NOTHING, NOTHING

        return self._tables.forward(factor, self._noiseless_rotations[dtype], NOTHING), pullback

    def _through_noise(
        self, factor: Array, noise: Noise, dtype: type
    ) -> tuple[Array, NoisyPullback]:
        # For each subset of the qubits, the share of its parity that survives spanning errors.
        if noise.spanning:
            survival, pull_survival = noise.spanning.on_subsets()
        else:
            survival = NOTHING
            pull_survival = np.copy
        effects = self._effects @ noise.transfers if len(noise.transfers) else self._effects
        axes, assignment = tilted(effects.swapaxes(0, 1))
        is_blind = abs(_contrast(assignment)) < _LEAST_CONTRAST
        assignment[is_blind] += _LEAST_CONTRAST * np.array([[1, -1], [-1, 1]])
        # (settings, n, 7): each qubit's rotation, and then its misreading.
        rotations = _packed(*turns(axes))
        misreadings = assignment.reshape(*is_blind.shape, 4)
        local = self._tables.grouped(np.concatenate([rotations, misreadings], axis=-1), dtype)

        def pullback(slope: Array) -> tuple[Array, Array, Array]:
            images, by_survival, moments = self._tables.backward(factor, local, survival, slope)
            by_effect = _in_lab_frame(moments, axes) / _contrast(assignment)[..., None]
            by_transfers = self._effects.swapaxes(1, 2) @ by_effect.swapaxes(0, 1)
            return images, by_transfers, pull_survival(by_survival)

        return self._tables.forward(factor, local, survival), pullback

    def adjoint_operator(self, weights: Array, is_single: bool = False) -> Pullback:
        if self._outcomes.readout is not None:
            return super().adjoint_operator(weights, is_single)
        local = self._noiseless_rotations[np.float32 if is_single else np.float64]
        return lambda factor: self._tables.backward(factor, local, NOTHING, weights)[0]

    @cached_property
    def _effects(self) -> Array:
        """(n, settings, 4) the operator of outcome 0; that of 1 is the identity less it."""
        return np.ascontiguousarray(self._outcomes.effects()[:, :, 0].swapaxes(0, 1))

    @cached_property
    def _noiseless_rotations(self) -> dict[type, Array]:
        """The settings' own rotations as the kernel takes them, in each precision."""
        bras = self._outcomes.settings.unitaries()[:, :, 0]
        # A bra's phase is free, and is chosen to make its first entry real.
        phases = np.exp(-1j * np.angle(bras[..., 0]))
        rotations = _packed(abs(bras[..., 0]), bras[..., 1] * phases)
        return {dtype: self._tables.grouped(rotations, dtype) for dtype in (np.float32, np.float64)}


def _packed(c: Array, s: Array) -> Array:
    """(..., 3) the real numbers of the unitaries [[c, s], [-s*, c]]."""
    return np.stack([c, s.real, s.imag], axis=-1)


def _contrast(assignment: Array) -> Array:
    """How much likelier a true 0 is to be read as 0 than a true 1 is."""
    return assignment[..., 0, 0] - assignment[..., 0, 1]


def _in_lab_frame(moments: Array, axes: Array) -> Array:
    """(settings, n, 4) the kernel's moments, as expectations of I, X, Y and Z."""
    real, imag, up, down = np.moveaxis(moments, 2, 0)
    x, y, z = np.moveaxis(axes, 2, 0)
    # The Bloch vector, rotated back by the rotation that takes Z to the axis.
    across = 2 * (x * real + y * imag)
    along = up - down - across / (1 + z)
    return np.stack(
        [up + down, 2 * real + x * along, 2 * imag + y * along, z * (up - down) - across], axis=-1
    )
