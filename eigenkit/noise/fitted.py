"""The channels that a fit can vary, as functions of free real parameters.

Every probability is the square of a parameter, so a channel is physical at any values of them, and
the optimiser needs no bounds. The cost is that an error of size zero has no gradient and could
never grow, so each new freedom starts a little away from zero.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any, NamedTuple, Self

import numpy as np

from ..arrays import NOTHING, Array, as_complex, as_real, complex_normal, row_keys
from ..kernels import kraus, plain
from .channel import Channel
from .spanning_errors import ErrorList, PauliErrors

_DEPOLARISING = np.eye(3, dtype=complex)[None]
_LEAST_START = 0.1  # of the mean size of an error
_LEAST_LEFT = 0.2  # of a qubit's local errors, when errors that span qubits take over from them
_SHAKE = 0.3  # moves p1 by under its shot noise, but a channel that the data leave open by far
# These scales took the fewest passes on noisy circuits and W states.
_SHAPE_STEP = 1.5
_SHARED_STEP = 2.0
_STIFFNESS = 6.0  # four times a typical curvature by the rate
_SHARED_SURCHARGE = 0.3  # with the scatter, about 1.8 a parameter, which predicts fresh counts best


@dataclass(frozen=True, eq=False)
class FittedErrors:
    """Errors that span qubits, with free rates. Error k has the rate roots[ties[k]]**2.

    Attributes:
        listed: which errors there are.
        ties: (errors,) the index of each error's root. Errors with the same index share a rate.
        roots: (roots,) the free parameters.
        surcharges: (roots,) the penalty on each root, in nats, beyond the one nat of any parameter.
            It is positive for an error that was picked from many candidates, and negative for one
            of many faint errors that are fitted together.
    """

    listed: ErrorList
    ties: Array
    roots: Array
    surcharges: Array

    @classmethod
    def of(cls, letters: Array, rates: Any, surcharge: Any = 0.0, ties: Any = None) -> Self:
        """From (errors, n) letters. Each other argument has a value for each error, or one for all.

        Errors with equal `ties` share the rate and the surcharge of the first of them. By default
        each error has a root of its own.
        """
        count = len(letters)
        labels = np.arange(count) if ties is None else np.broadcast_to(ties, count)
        _, first, ties = np.unique(labels, return_index=True, return_inverse=True)
        roots = np.sqrt(np.broadcast_to(rates, count)[first])
        surcharges = np.broadcast_to(surcharge, count)[first]
        return cls(ErrorList(letters), ties, roots, surcharges)

    @property
    def rates(self) -> Array:
        """(errors,) the rate of each error."""
        return self.roots[self.ties] ** 2

    def with_roots(self, roots: Array) -> Self:
        return type(self)(self.listed, self.ties, roots, self.surcharges)

    def only(self, kept: Array) -> Self | None:
        """The errors for which the (errors,) mask holds, or None if it holds for none."""
        if not kept.any():
            return None
        ties = self.ties[kept]
        return self.of(self.listed.letters[kept], self.rates[kept], self.surcharges[ties], ties)

    def beside(self, others: "FittedErrors | None") -> Self:
        """`others` and then these. An error that is in both is taken from these."""
        if others is None:
            return self
        is_replaced = np.isin(row_keys(others.listed.letters), row_keys(self.listed.letters))
        earlier = others.only(~is_replaced)
        if earlier is None:
            return self
        return type(self)(
            ErrorList(np.vstack([earlier.listed.letters, self.listed.letters])),
            np.append(earlier.ties, self.ties + len(earlier.roots)),
            np.append(earlier.roots, self.roots),
            np.append(earlier.surcharges, self.surcharges),
        )


class _Parts(NamedTuple):
    """The real parameters of a `FittedChannel`, in their order. A part that it lacks is empty."""

    rates: Array
    shapes: Array
    roots: Array
    shared: Array


@dataclass(eq=False, repr=False)
class FittedChannel(Channel):
    """Each qubit keeps its state or suffers one of three errors, which are sums of X, Y and Z.

    Error j of qubit q is E_j = rates[q] * (shapes[q, j] . (X, Y, Z)). The Kraus operators are I and
    the E_j, each times the one matrix that makes the channel preserve the trace. They hold every
    channel but for a unitary, which belongs to the state.

    Args:
        rates: (n,) the amplitude of each qubit's errors, or (1,) for all alike.
        shapes: the errors' complex coefficients, (n, 3, 3) or (1, 3, 3). None is depolarising.
        sparse: None, or the errors that span qubits.
        shared: (errors, 3n) complex, for errors that all qubits share. They act first.
        is_collective: whether the first of those is the same on every qubit.
    """

    n_qubits: int
    rates: Array
    shapes: Array | None = None
    sparse: FittedErrors | None = None
    shared: Array | None = None
    is_collective: bool = False

    def __post_init__(self) -> None:
        # The kernels take contiguous arrays of fixed types.
        self._rates = np.ascontiguousarray(self.rates, float)
        self._shapes = _DEPOLARISING
        if self.shapes is not None:
            self._shapes = np.ascontiguousarray(self.shapes, complex)
        # The transfer matrices come first, and then what their pull-back needs.
        self._factors = self._kernels.transfer_matrices(self.n_qubits, self._rates, self._shapes)
        spanning = PauliErrors(self.sparse.listed, self.sparse.rates) if self.sparse else None
        super().__init__(self._factors[0], spanning)

    @property
    def _kernels(self) -> Any:
        return plain if plain.is_plain(self.n_qubits) else kraus

    @classmethod
    def depolarising(cls, error: float, n_qubits: int) -> Self:
        """With one chance of an error for all qubits, which is 3 r**2 / (1 + 3 r**2) at rate r."""
        return cls(n_qubits, np.sqrt([error / (3 - 3 * error)]))

    @property
    def is_general(self) -> bool:
        """Whether each qubit's errors have a shape of their own."""
        return self.shapes is not None and len(self.shapes) == self.n_qubits

    def with_own_rates(self) -> Self:
        """The same channel, with a free rate for each qubit."""
        return replace(self, rates=np.resize(self.rates, self.n_qubits))

    def with_shapes(self, count: int) -> Self:
        """Nearly the same channel, with `count` free shapes: one for all qubits, or one each."""
        shapes = _DEPOLARISING if self.shapes is None else self.shapes
        # Along the principal axes of the errors, raise any that is too small to have a gradient.
        sizes, axes = np.linalg.eigh(shapes.swapaxes(1, 2) @ shapes.conj())
        sizes = np.maximum(sizes, _LEAST_START * sizes.mean())
        shapes = np.sqrt(sizes)[..., None] * axes.swapaxes(1, 2)
        squares = self.rates**2
        rates = np.sqrt(np.maximum(squares, _LEAST_START * np.mean(squares)))
        return replace(self, rates=rates, shapes=np.resize(shapes, (count, 3, 3)))

    def with_errors(self, new: FittedErrors) -> Self:
        """With more errors that span qubits.

        The local errors give way to them, so that each qubit keeps about its chance of an error.
        """

        def summed_by_rate(chances: Array) -> Array:
            return np.reshape(chances, (len(self.rates), -1)).sum(1)

        grown = replace(self, sparse=new.beside(self.sparse))
        local = summed_by_rate(Channel(self.transfers).errors)
        gained = summed_by_rate(np.maximum(grown.errors - self.errors, 0))
        share_left = np.maximum(1 - gained / (local + 1e-12), _LEAST_LEFT)
        return replace(grown, rates=self.rates * np.sqrt(share_left))

    def with_shared(self, coefficients: Array, is_collective: bool = False) -> Self:
        """With one more error that all qubits share, of (3n,) complex coefficients."""
        rows = [coefficients] if self.shared is None else [*self.shared, coefficients]
        return replace(
            self, shared=np.array(rows), is_collective=self.is_collective or is_collective
        )

    def shaken(self, rng: np.random.Generator) -> Self:
        """With each qubit's errors at another rate, and of a somewhat other kind."""
        shapes = self.shapes
        if shapes is not None:
            size = np.linalg.norm(shapes, axis=(1, 2), keepdims=True) / 3
            shapes = shapes + _SHAKE * size * complex_normal(rng, *shapes.shape)
        # Log-normal factors, whose squares have a mean of 1.
        factors = np.exp(_SHAKE * (rng.normal(size=len(self.rates)) - _SHAKE))
        return replace(self, rates=self.rates * factors, shapes=shapes)

    def scaled(self, factor: float) -> Self:
        """With the odds of every error multiplied by `factor`."""
        root = np.sqrt(factor)
        sparse = None if self.sparse is None else self.sparse.with_roots(root * self.sparse.roots)
        shared = None if self.shared is None else root * self.shared
        return replace(self, rates=root * self.rates, sparse=sparse, shared=shared)

    @property
    def odds(self) -> float:
        """The odds of each error against none, summed over all errors."""
        local = self._rates**2 * (abs(self._shapes) ** 2).sum((1, 2))
        shared = 0 if self.shared is None else np.vdot(self.shared, self.shared).real
        spanning = 0 if self.sparse is None else self.sparse.rates.sum()
        return float(self.n_qubits * local.mean() + shared + spanning)

    @property
    def penalty(self) -> float:
        """In nats: the AIC's one for each parameter, and the surcharges on those searched for."""
        penalty: float = self.n_parameters
        if self.sparse is not None:
            penalty += float(self.sparse.surcharges.sum())
        if self.shared is not None:
            searched = self.shared[1:] if self.is_collective else self.shared
            penalty += _SHARED_SURCHARGE * (2 * searched.size)
        return penalty

    @cached_property
    def n_parameters(self) -> int:
        """The independent real parameters, which are fewer than the entries of `parameters`."""
        if self.is_general:
            count = 9 * self.n_qubits  # a channel has 12, of which 3 are a unitary
        else:
            count = len(self.rates) if self.rates.any() else 0
            if self.shapes is not None:
                count += 8  # the ninth is its size, which the rates hold
        parts = self._parts()
        count += len(parts.roots) + len(parts.shared)
        if self.is_collective:
            count -= 6 * (self.n_qubits - 1)
        return count

    @property
    def parameters(self) -> Array:
        """Everything that a fit varies, as one real vector."""
        return np.concatenate(self._parts())

    def with_parameters(self, parameters: Array) -> Self:
        """The channel of the same form at other `parameters`."""
        flat_rates, flat_shapes, roots, flat_shared = [parameters[span] for span in self._spans]
        shapes = sparse = shared = None
        if self.shapes is not None:
            shapes = as_complex(flat_shapes).reshape(-1, 3, 3)
        if self.sparse is not None:
            sparse = self.sparse.with_roots(roots)
        if self.shared is not None:
            shared = as_complex(self._evened(flat_shared)).reshape(-1, 3 * self.n_qubits)
        return type(self)(self.n_qubits, flat_rates, shapes, sparse, shared, self.is_collective)

    def step_sizes(self) -> Array:
        """For each parameter, a step that moves the likelihood about as much as the others'.

        Each is about 1 / sqrt(curvature), so together they are a diagonal preconditioner.
        """
        n = self.n_qubits
        steps = [np.full(len(self.rates), np.sqrt(len(self.rates) / (3 * n)))]
        if self.shapes is not None:
            squares = np.resize(self.rates**2, n)
            sizes = (squares + 0.1 * squares.mean()).reshape(len(self.shapes), -1).sum(1)
            steps.append(np.repeat(_SHAPE_STEP * (sizes + 1e-12) ** -0.5, 18))  # 3 x 3 complex
        if self.sparse is not None:
            # By a root, the curvature is four times the rate, for each error that has it.
            total_rates = np.bincount(self.sparse.ties, self.sparse.rates + 1e-3)
            steps.append((_STIFFNESS * total_rates) ** -0.5)
        steps.append(np.full(len(self._parts().shared), _SHARED_STEP))
        return np.concatenate(steps)

    def pull(self, by_channel: Array) -> Array:
        """From the flat gradient that `split_gradient` takes to the gradient by `parameters`."""
        gradient = self.split_gradient(by_channel)
        by_rates, by_shapes = self._kernels.pull_transfers(
            gradient.by_transfers, self._factors, self._rates, self._shapes
        )
        parts = [by_rates]
        if self.shapes is not None:
            parts.append(as_real(by_shapes))
        if self.sparse is not None:
            by_tied_rates = np.bincount(self.sparse.ties, gradient.by_rates)
            parts.append(2 * self.sparse.roots * by_tied_rates)
        parts.append(self._evened(gradient.by_shared))
        return np.concatenate(parts)

    def _parts(self) -> _Parts:
        return _Parts(
            self.rates,
            NOTHING if self.shapes is None else as_real(self.shapes),
            NOTHING if self.sparse is None else self.sparse.roots,
            NOTHING if self.shared is None else as_real(self.shared),
        )

    @cached_property
    def _spans(self) -> list[slice]:
        """Where each of the parts lies in `parameters`."""
        edges = [0, *accumulate(map(len, self._parts()))]
        return [slice(*ends) for ends in pairwise(edges)]

    def _evened(self, shared: Array) -> Array:
        """Flat coefficients or their slopes, with a collective error's averaged over the qubits."""
        if not self.is_collective:
            return shared
        evened = shared.copy()
        collective = evened[: 6 * self.n_qubits].reshape(-1, 6)
        collective[:] = collective.sum(0) / self.n_qubits
        return evened


class NoiseBlock:
    """The last entries of an objective's point: the channel's parameters over their step sizes.

    The block is empty if there is no channel, if it is not a `FittedChannel`, or if it is held.
    """

    def __init__(self, channel: Channel | None, is_held: bool) -> None:
        self._channel = channel
        self._free: FittedChannel | None = None
        self.start = np.zeros(0)
        if isinstance(channel, FittedChannel) and not is_held:
            self._free = channel
            self._steps = channel.step_sizes()
            self.start = channel.parameters / self._steps

    def split(self, point: Array) -> tuple[Array, Channel | None]:
        """The entries of a point before this block, and the channel at that point."""
        if self._free is None:
            return point, self._channel
        edge = len(point) - len(self.start)
        return point[:edge], self._free.with_parameters(self._steps * point[edge:])

    def pull(self, channel: Any, by_channel: Array) -> Array:
        """From the gradient by the channel that `split` gave to the gradient by this block."""
        if self._free is None:
            return self.start
        return self._steps * channel.pull(by_channel)
