"""The probabilities of the records when a vector passes a channel on each qubit first.

A channel is its 4 x 4 transfer matrix, which acts on the expectations of I, X, Y and Z.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ..arrays import NOTHING, Array, Pullback
from ..kernels import pauli
from ..kernels.outcome_tables import OutcomeTables
from ..kernels.pauli import PauliMap
from ..kernels.strings import strings_of
from .outcomes import Outcomes

#: From a slope for each record to (sum slope_r E_r) F, the gradient by the transfer matrices,
#: and that by the survival of each subset of the qubits.
NoisyPullback = Callable[[Array], tuple[Array, Array, Array]]

_LEAST_CONTRAST = 1e-7
_WITH_CHANNEL = 1.4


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


def pauli_map(outcomes: Outcomes) -> PauliMap:
    """Before any readout error."""
    return PauliMap(outcomes.settings.codes, outcomes.setting_index, outcomes.bits)


def reading(outcomes: Outcomes) -> Array:
    """Readout error as transfer matrices: it acts alike on whichever letter is measured."""
    effects = outcomes.letter_effects
    matrices = np.zeros((outcomes.settings.n_qubits, 4, 4))
    matrices[:, 0, 0] = 1
    matrices[:, 1:] = (effects[:, :, 0] - effects[:, :, 1]).swapaxes(0, 1)
    return matrices


class NoisyMap:
    def __init__(self, outcomes: Outcomes, route: str = "auto") -> None:
        self._outcomes, self._settings, self._route = outcomes, outcomes.settings, route

    def work(self, width: int) -> float:
        """Rough cost of one pass."""
        return min(self._works(width))

    def _works(self, width: int) -> tuple[float, float]:
        count, n = self._settings.codes.shape
        by_pauli = np.inf
        if self._settings.is_pauli and n <= pauli.MAX_QUBITS and self._route != "vector":
            by_pauli = _WITH_CHANNEL * PauliMap.work(n, count, width)
        return by_pauli, np.inf if self._route == "pauli" else OutcomeTables.work(n, count, width)

    def of_factor(
        self, factor: Array, transfers: Array, survival: Array, dtype: type = np.float64
    ) -> tuple[Array, NoisyPullback]:
        """For the state F F†, with F of shape (2**n, k) and `transfers` (n, 4, 4).

        `survival` is that of the bursts, which come first, or else empty. `dtype` is the least
        precision that will do.
        """
        by_pauli, by_tables = self._works(factor.shape[1])
        if by_pauli < by_tables * np.dtype(dtype).itemsize / 4:
            return self._by_pauli(factor, transfers, survival)
        return self._by_tables(factor, transfers, survival, dtype)

    @cached_property
    def _pauli(self) -> PauliMap:
        return self._outcomes.prepared(pauli_map)

    @cached_property
    def _reading(self) -> Array:
        return reading(self._outcomes)

    def _by_pauli(
        self, factor: Array, transfers: Array, survival: Array
    ) -> tuple[Array, NoisyPullback]:
        strings = strings_of(len(transfers), np.float64)
        coefficients, pull = strings.of_factor(factor, self._reading @ transfers, survival)

        def pullback(weights: Array) -> tuple[Array, Array, Array]:
            images, by_total, by_survival = pull(self._pauli.from_records(weights))
            return images, self._reading.swapaxes(1, 2) @ by_total, by_survival

        return self._pauli.to_records(coefficients), pullback

    @cached_property
    def _tables(self) -> OutcomeTables:
        return OutcomeTables(len(self._settings), self._outcomes.setting_index, self._outcomes.bits)

    @cached_property
    def _effects(self) -> Array:
        """(n, settings, 4) the operator of outcome 0; that of 1 is the identity less it."""
        return np.ascontiguousarray(self._outcomes.effects()[:, :, 0].swapaxes(0, 1))

    def of_plain_factor(self, factor: Array) -> tuple[Array, Pullback]:
        """With no noise or readout error, in single precision."""
        values = self._tables.forward(factor, self._plain_turns, NOTHING)
        return values, lambda weights: self.plain_adjoint(factor, weights)

    def plain_adjoint(self, factor: Array, weights: Array) -> Array:
        return self._tables.backward(factor, self._plain_turns, NOTHING, weights)[0]

    @cached_property
    def _plain_turns(self) -> Array:
        bras = self._settings.table[self._settings.codes][:, :, 0]
        c, s = abs(bras[..., 0]), bras[..., 1] * np.exp(-1j * np.angle(bras[..., 0]))
        return self._tables.grouped(np.stack([c, s.real, s.imag], axis=-1), np.float32)

    def _by_tables(
        self, factor: Array, transfers: Array, survival: Array, dtype: type
    ) -> tuple[Array, NoisyPullback]:
        n = len(transfers)
        axes, assignment = tilted((self._effects @ transfers).swapaxes(0, 1))
        # The gradient undoes one assignment at a time, so none may be singular.
        blind = abs(assignment[..., 0, 0] - assignment[..., 0, 1]) < _LEAST_CONTRAST
        assignment[blind] += _LEAST_CONTRAST * np.array([[1, -1], [-1, 1]])
        c, s = turns(axes)
        turn = np.stack([c, s.real, s.imag], axis=-1)
        both = np.concatenate([turn, assignment.reshape(-1, n, 4)], axis=-1)
        local = self._tables.grouped(both, dtype)

        def pullback(weights: Array) -> tuple[Array, Array, Array]:
            images, by_survival, moments = self._tables.backward(factor, local, survival, weights)
            contrast = assignment[..., 0, 0] - assignment[..., 0, 1]
            by_effect = _in_lab_frame(moments, axes) / contrast[..., None]
            return images, self._effects.swapaxes(1, 2) @ by_effect.swapaxes(0, 1), by_survival

        return self._tables.forward(factor, local, survival), pullback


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
