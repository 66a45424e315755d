"""Families of channels, as functions of free parameters."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any, Self

import numpy as np

from ..arrays import NOTHING, Array, as_complex, as_real, complex_normal, row_keys
from ..kernels import kraus, plain
from .channel import Channel
from .spanning_errors import ErrorList, PauliErrors

_DEPOLARISING = np.eye(3, dtype=complex)[None]
_LEAST_START = 0.1  # of the mean size of an error
_SHAKE = 0.3  # moves p1 by under its shot noise, but a channel that the data leave open by far
# They took the fewest passes on noisy circuits and W states.
_SHAPE_STEP = 1.5
_SHARED_STEP = 2.0
_STIFFNESS = 6.0  # four times a typical curvature by the rate
_SHARED_SURCHARGE = 0.3  # with the scatter, about 1.8 a parameter, which predicts fresh counts best


@dataclass(frozen=True, eq=False)
class FittedErrors:
    """Errors that span qubits. Error k has the rate roots[ties[k]]**2, so several can share one.

    Attributes:
        surcharges: for each root, the nats that it costs beyond a parameter's one. They are
            positive for one that was searched for, and negative for one of many faint ones.
    """

    listed: ErrorList
    ties: Array
    roots: Array
    surcharges: Array

    @classmethod
    def of(cls, letters: Array, rates: Any, surcharge: Any = 0.0, ties: Any = None) -> Self:
        """Each with a root of its own, but for those with equal `ties`. One rate may serve all."""
        ties = np.arange(len(letters)) if ties is None else np.broadcast_to(ties, len(letters))
        _, first, ties = np.unique(ties, return_index=True, return_inverse=True)
        rates, surcharge = (np.broadcast_to(x, len(letters))[first] for x in (rates, surcharge))
        return cls(ErrorList(letters), ties, np.sqrt(rates), surcharge)

    @property
    def rates(self) -> Array:
        return self.roots[self.ties] ** 2

    def with_roots(self, roots: Array) -> Self:
        return type(self)(self.listed, self.ties, roots, self.surcharges)

    def only(self, kept: Array) -> Self | None:
        """The errors for which the mask holds."""
        parts = self.listed.letters, self.rates, self.surcharges[self.ties], self.ties
        return self.of(*(part[kept] for part in parts)) if kept.any() else None

    def beside(self, others: "FittedErrors | None") -> Self:
        """With `others` before them, but for those that these replace."""
        rows = row_keys(self.listed.letters)
        if not (others := others and others.only(~np.isin(row_keys(others.listed.letters), rows))):
            return self
        return type(self)(
            ErrorList(np.vstack([others.listed.letters, self.listed.letters])),
            np.append(others.ties, self.ties + len(others.roots)),
            np.append(others.roots, self.roots),
            np.append(others.surcharges, self.surcharges),
        )


@dataclass(eq=False, repr=False)
class FittedChannel(Channel):
    """Each qubit keeps its state or suffers one of three errors, which are sums of X, Y and Z.

    The Kraus operators are I and the errors, times the one matrix that keeps the trace. They hold
    every channel but for a unitary, which belongs to the state.

    Args:
        rates: (n,) the size of each qubit's errors, or (1,) for all alike.
        shapes: the errors' complex coefficients, (n, 3, 3) or (1, 3, 3). None is depolarising.
        sparse: None, or the errors that span qubits.
        shared: (errors, 3n) complex, for errors that all qubits share. They come first.
        is_collective: whether the first of those is the same on every qubit.
    """

    n_qubits: int
    rates: Array
    shapes: Array | None = None
    sparse: FittedErrors | None = None
    shared: Array | None = None
    is_collective: bool = False

    def __post_init__(self) -> None:
        shapes = (
            _DEPOLARISING if self.shapes is None else np.ascontiguousarray(self.shapes, complex)
        )
        self._errors = np.ascontiguousarray(self.rates, float), shapes
        self._factors = self._kernels.transfer_matrices(self.n_qubits, *self._errors)
        spanning = PauliErrors(self.sparse.listed, self.sparse.rates) if self.sparse else None
        super().__init__(self._factors[0], spanning)

    @property
    def _kernels(self) -> Any:
        return plain if plain.is_plain(self.n_qubits) else kraus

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

    def with_errors(self, new: FittedErrors) -> Self:
        """Each qubit keeps about its chance of an error: its own give way to the new ones."""
        grown = replace(self, sparse=new.beside(self.sparse))
        own = Channel(self.transfers).errors
        gained = np.maximum(grown.errors - self.errors, 0)
        own, gained = (np.reshape(part, (len(self.rates), -1)).sum(1) for part in (own, gained))
        return replace(
            grown, rates=self.rates * np.sqrt(np.maximum(1 - gained / (own + 1e-12), 0.2))
        )

    def with_shared(self, coefficients: Array, is_collective: bool = False) -> Self:
        rows = [coefficients] if self.shared is None else [*self.shared, coefficients]
        return replace(
            self, shared=np.array(rows), is_collective=self.is_collective or is_collective
        )

    def _evened(self, shared: Array) -> Array:
        """Flat coefficients or their slopes, with a collective error's alike on all qubits."""
        if not self.is_collective:
            return shared
        evened = shared.copy()
        first = evened[: 6 * self.n_qubits].reshape(-1, 6)
        first[:] = first.sum(0) / self.n_qubits
        return evened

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
        root = np.sqrt(factor)
        sparse = self.sparse and self.sparse.with_roots(root * self.sparse.roots)
        shared = None if self.shared is None else root * self.shared
        return replace(self, rates=root * self.rates, sparse=sparse, shared=shared)

    @property
    def odds(self) -> float:
        """Of each error, summed. `scaled` multiplies them."""
        own = self._errors[0] ** 2 * (abs(self._errors[1]) ** 2).sum((1, 2))
        shared = 0 if self.shared is None else np.vdot(self.shared, self.shared).real
        spanning = self.sparse.rates.sum() if self.sparse else 0
        return float(self.n_qubits * own.mean() + shared + spanning)

    @property
    def price(self) -> float:
        """In nats: what its parameters, and the search for them, would gain from noise."""
        searched = 0 if self.shared is None else 2 * self.shared[self.is_collective :].size
        surcharges = float(self.sparse.surcharges.sum()) if self.sparse else 0
        return self.n_parameters + surcharges + _SHARED_SURCHARGE * searched

    @cached_property
    def n_parameters(self) -> int:
        rates = len(self.rates) * bool(self.rates.any())
        own = 9 * self.n_qubits if self.is_general else rates + 8 * (self.shapes is not None)
        tied = 6 * (self.n_qubits - 1) * self.is_collective
        return own + sum(len(part) for part in self._parts()[2:]) - tied

    def _parts(self) -> list[Array]:
        return [
            self.rates,
            NOTHING if self.shapes is None else as_real(self.shapes),
            NOTHING if self.sparse is None else self.sparse.roots,
            NOTHING if self.shared is None else as_real(self.shared),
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
        if self.sparse is not None:
            # By a root, the curvature is four times the rate, for each error that has it.
            steps.append(
                (_STIFFNESS * np.bincount(self.sparse.ties, self.sparse.rates + 1e-3)) ** -0.5
            )
        return np.concatenate([*steps, np.full(len(self._parts()[3]), _SHARED_STEP)])

    @cached_property
    def _spans(self) -> list[tuple[int, int]]:
        return list(pairwise([0, *accumulate(map(len, self._parts()))]))

    def with_parameters(self, parameters: Array) -> Self:
        rates, shapes, roots, shared = [parameters[a:b] for a, b in self._spans]
        return type(self)(
            self.n_qubits,
            rates,
            as_complex(shapes).reshape(-1, 3, 3) if len(shapes) else None,
            self.sparse and self.sparse.with_roots(roots),
            as_complex(self._evened(shared)).reshape(-1, 3 * self.n_qubits)
            if len(shared)
            else None,
            self.is_collective,
        )

    def pull(self, slope: Array) -> Array:
        """From the gradient of `observation` to that by `parameters`."""
        by_rates, by_shapes = self._kernels.pull_transfers(slope, self._factors, *self._errors)
        parts = [by_rates]
        rest = slope[16 * self.n_qubits :]
        if self.shapes is not None:
            parts.append(as_real(by_shapes))
        if self.sparse is not None:
            by_rate = rest[: len(self.sparse.ties)]
            rest = rest[len(self.sparse.ties) :]
            parts.append(2 * self.sparse.roots * np.bincount(self.sparse.ties, by_rate))
        return np.concatenate([*parts, self._evened(rest)])


class NoiseBlock:
    """The last parameters of an objective, which belong to the channel if it is a fitted one."""

    def __init__(self, channel: Channel | None, is_held: bool) -> None:
        self._channel = channel
        self.start = np.zeros(0)
        self._free = channel if isinstance(channel, FittedChannel) and not is_held else None
        if self._free:
            self._steps = self._free.step_sizes()
            self.start = self._free.parameters / self._steps

    def split(self, point: Array) -> tuple[Array, Channel | None]:
        """The other parameters, and the channel."""
        if not self._free:
            return point, self._channel
        edge = len(point) - len(self.start)
        return point[:edge], self._free.with_parameters(self._steps * point[edge:])

    def pull(self, channel: Any, slope: Array) -> Array:
        return self._steps * channel.pull(slope) if self._free else self.start
