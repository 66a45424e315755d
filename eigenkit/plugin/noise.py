"""Families of channels, as functions of free parameters."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Self

import numpy as np

from ..arrays import NOTHING, Array, as_complex, as_real, complex_normal
from ..kernels.kraus import pull_transfers, transfer_matrices
from ..states.channel import PROCESS_TO_TRANSFER, Channel

_OF_ERRORS = PROCESS_TO_TRANSFER[:, :, 1:, 1:].copy()
_DEPOLARISING = np.eye(3, dtype=complex)[None]
_LEAST_START, _SHAKE = 0.1, 0.3
_SHAPE_STEP, _CORRELATED_STEP = 1.5, 2.0
# Bursts start with this share of each qubit's errors, and this chance of going on.
_FIRST_SHARE, _FIRST_CONTINUATION = 0.4, 0.15


@dataclass(eq=False, repr=False)
class FittedChannel(Channel):
    """Each qubit keeps its state or suffers one of three errors, which are sums of X, Y and Z.

    The Kraus operators are I and the errors, times the one matrix that keeps the trace. They hold
    every channel but for a unitary, which belongs to the state.

    Args:
        rates: (n,) the size of each qubit's errors, or (1,) for all alike.
        shapes: the errors' complex coefficients, (n, 3, 3) or (1, 3, 3). None is depolarising.
        angles: their squared sines are the two chances of the bursts. None for no bursts.
        correlated: (errors, 3n) complex, for errors that all qubits share. They come first.
    """

    n_qubits: int
    rates: Array
    shapes: Array | None = None
    angles: Array | None = None
    correlated: Array | None = None

    def __post_init__(self) -> None:
        shapes = (
            _DEPOLARISING if self.shapes is None else np.ascontiguousarray(self.shapes, complex)
        )
        self._errors = np.ascontiguousarray(self.rates, float), shapes, _OF_ERRORS
        self._factors = transfer_matrices(self.n_qubits, *self._errors)
        super().__init__(
            self._factors[0], None if self.angles is None else np.sin(self.angles) ** 2
        )

    @classmethod
    def depolarising(cls, error: float, n_qubits: int) -> Self:
        """With one chance of an error for all qubits."""
        return cls(n_qubits, np.sqrt([error / (3 - 3 * error)]))

    @property
    def is_general(self) -> bool:
        """Whether each qubit's errors have a shape of their own."""
        return self.shapes is not None and len(self.shapes) == self.n_qubits

    def with_own_rates(self) -> Self:
        return replace(self, rates=np.resize(self.rates, self.n_qubits))

    def with_shapes(self, count: int) -> Self:
        """With errors of any kind: one shape for all qubits, or one for each."""
        shapes = _DEPOLARISING if self.shapes is None else self.shapes
        # An error of amplitude zero has no gradient, so it could never grow.
        values, axes = np.linalg.eigh(shapes.swapaxes(1, 2) @ shapes.conj())
        values = np.maximum(values, _LEAST_START * values.mean())
        shapes = np.resize(np.sqrt(values)[..., None] * axes.swapaxes(1, 2), (count, 3, 3))
        rates = np.sqrt(np.maximum(self.rates**2, _LEAST_START * np.mean(self.rates**2)))
        return replace(self, rates=rates, shapes=shapes)

    def with_bursts(self) -> Self:
        """About as many errors, some of which come in bursts."""
        rate = _FIRST_SHARE * self.errors.mean() / (1.5 + 0.75 * _FIRST_CONTINUATION)
        angles = np.arcsin(np.sqrt([rate, _FIRST_CONTINUATION]))
        return replace(self, rates=self.rates * np.sqrt(1 - _FIRST_SHARE), angles=angles)

    def with_correlated(self, coefficients: Array) -> Self:
        rows = [coefficients] if self.correlated is None else [*self.correlated, coefficients]
        return replace(self, correlated=np.array(rows))

    def only_correlated(self) -> Self:
        """A rate of zero has no gradient, so it stays there."""
        return replace(self, rates=np.zeros(1), shapes=None, angles=None)

    def shaken(self, rng: np.random.Generator) -> Self:
        """With each qubit's errors at another rate, and of a somewhat other kind."""
        shapes = self.shapes
        if shapes is not None:
            size = np.linalg.norm(shapes, axis=(1, 2), keepdims=True) / 3
            shapes = shapes + _SHAKE * size * complex_normal(rng, *shapes.shape)
        rates = self.rates * np.exp(_SHAKE * (rng.normal(size=len(self.rates)) - _SHAKE))
        return replace(self, rates=rates, shapes=shapes)

    def scaled(self, factor: float) -> Self:
        """With the odds of every error multiplied."""
        root, angles = np.sqrt(factor), self.angles
        if angles is not None:
            angles = np.array([np.arctan(np.tan(angles[0]) * root), angles[1]])
        correlated = None if self.correlated is None else root * self.correlated
        return replace(self, rates=root * self.rates, angles=angles, correlated=correlated)

    @cached_property
    def n_parameters(self) -> int:
        rates = len(self.rates) * bool(self.rates.any())
        own = 9 * self.n_qubits if self.is_general else rates + 8 * (self.shapes is not None)
        return own + sum(len(part) for part in self._parts()[2:])

    def _parts(self) -> list[Array]:
        return [
            self.rates,
            NOTHING if self.shapes is None else as_real(self.shapes),
            NOTHING if self.angles is None else self.angles,
            NOTHING if self.correlated is None else as_real(self.correlated),
        ]

    @property
    def parameters(self) -> Array:
        return np.concatenate(self._parts())

    def step_sizes(self) -> Array:
        """For each parameter, a step that moves the likelihood about as much as the others'."""
        n = self.n_qubits
        steps = [np.full(len(self.rates), np.sqrt(len(self.rates) / (3 * n)))]
        if self.shapes is not None:
            squares = np.resize(self.rates**2, n)
            sizes = (squares + 0.1 * squares.mean()).reshape(len(self.shapes), -1).sum(1)
            steps.append(np.repeat(_SHAPE_STEP * (sizes + 1e-12) ** -0.5, 18))
        if self.angles is not None:
            steps.append(np.array([2 / np.sqrt(n), 10.0]))
        return np.concatenate([*steps, np.full(len(self._parts()[3]), _CORRELATED_STEP)])

    @cached_property
    def _spans(self) -> list[tuple[int, int]]:
        return list(pairwise([0, *accumulate(map(len, self._parts()))]))

    def with_parameters(self, parameters: Array) -> Self:
        rates, shapes, angles, correlated = [parameters[a:b] for a, b in self._spans]
        return type(self)(
            self.n_qubits,
            rates,
            as_complex(shapes).reshape(-1, 3, 3) if len(shapes) else None,
            angles if len(angles) else None,
            as_complex(correlated).reshape(-1, 3 * self.n_qubits) if len(correlated) else None,
        )

    def pull(self, slope: Array) -> Array:
        """From the gradient of `observation` to that by `parameters`."""
        by_rates, by_shapes = pull_transfers(slope, self._factors, *self._errors)
        parts, rest = [by_rates], slope[16 * self.n_qubits :]
        if self.shapes is not None:
            parts.append(as_real(by_shapes))
        if self.angles is not None:
            parts.append(np.sin(2 * self.angles) * rest[:2])
            rest = rest[2:]
        return np.concatenate([*parts, rest])


class NoiseBlock:
    """The last parameters of an objective, which belong to the channel if it is a fitted one."""

    def __init__(self, channel: Channel | None) -> None:
        self._channel, self.start = channel, np.zeros(0)
        if isinstance(channel, FittedChannel):
            self._steps = channel.step_sizes()
            self.start = channel.parameters / self._steps

    def split(self, point: Array) -> tuple[Array, Channel | None]:
        """The other parameters, and the channel."""
        if not isinstance(self._channel, FittedChannel):
            return point, self._channel
        edge = len(point) - len(self.start)
        return point[:edge], self._channel.with_parameters(self._steps * point[edge:])

    def pull(self, channel: Channel | None, slope: Array) -> Array:
        return (
            self._steps * channel.pull(slope) if isinstance(channel, FittedChannel) else self.start
        )
