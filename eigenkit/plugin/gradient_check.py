"""Hand-written pull-backs against finite differences, since a wrong one "converges" anywhere.

What is differentiated is a fixed random sum of the records' probabilities. Unlike a cost, that
has no kinks, and is not stationary at a good first guess.
"""

import copy
import weakref
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..arrays import Array
from ..data.measurements import Measurements
from ..errors import BackendError, warn
from ..states import ChainState, VariationalState

_DIRECTIONS = 4  # one could be blind to a fault by chance
# Long enough for single precision, whose rounding swamps the usual step.
_STEPS = (1e-3, 4e-3)
_AGREED = 0.05  # single precision passes, and a factor of two does not
# A gradient that is only scaled, or turned by less than this, still leads to the minimum.
_MISLEADING = 0.2

_CONTRACT = (
    "The pull-back takes g = dL/dRe(v) + i dL/dIm(v) and must return "
    "Re(sum(conj(g) * dv/dparameter)) for each parameter"
)
_CHECKED: "weakref.WeakKeyDictionary[Measurements, set[type]]" = weakref.WeakKeyDictionary()
# Intervals refit many data sets, and one warning is enough.
_WARNED: "weakref.WeakSet[type]" = weakref.WeakSet()


class WrongGradientError(BackendError):
    """A pull-back is not the derivative of the amplitudes."""


class Slopes:
    """One state's derivatives along a few fixed directions, by either route."""

    def __init__(self, state: VariationalState, data: Measurements, shake: float = 0.01) -> None:
        rng = np.random.default_rng(0)
        size = len(state.parameters)
        # Off the start, where symmetry can hide a slip and a kink can fake one.
        self._state = state.with_parameters(state.parameters + shake * rng.normal(size=size))
        self._point = np.array(self._state.parameters, np.float64)
        self._data = data
        self._directions = rng.normal(size=(_DIRECTIONS, size)) / np.sqrt(size)
        values, pullback = self._state.differentiate(data)
        self._weights = rng.normal(size=len(values)) / (values + np.median(values) + 1e-300)
        self._weights /= np.sqrt(len(values))
        self._value = self._weights @ values
        self._gradient = np.array(pullback(self._weights), np.float64)
        self.claimed = self._directions @ self._gradient

    def _at(self, point: Array) -> float:
        return float(
            self._weights @ self._state.with_parameters(point).differentiate(self._data)[0]
        )

    def measured(self, step: float) -> Array:
        moves = step * self._directions
        ends = [self._at(self._point + move) - self._at(self._point - move) for move in moves]
        return np.array(ends) / (2 * step)

    def is_repeatable(self) -> bool:
        return abs(self._at(self._point.copy()) - self._value) < 1e-9

    def is_single_precision(self) -> bool:
        """Whether the values are too rough for a step that double precision resolves."""
        return mismatch(self.measured(1e-7), self.measured(1e-5)) > 1e-3

    def lacks_conjugate(self, measured: Array) -> bool:
        candidates = self._with_conjugates()
        return any(mismatch(self._directions @ g, measured) < _AGREED for g in candidates)

    def _with_conjugates(self) -> Iterator[Array]:
        """The gradient with the cotangent, the result or both conjugated."""
        is_chain = isinstance(self._state, ChainState)
        name = "differentiate_chain" if is_chain else "differentiate_vector"

        def conjugated() -> tuple[Any, Any]:
            value, pullback = getattr(self._state, name)()
            return value, lambda g: pullback([t.conj() for t in g] if is_chain else g.conj())

        twin = copy.copy(self._state)
        index = np.arange(len(self._point))
        vars(twin)[name] = conjugated
        turned = np.asarray(twin.differentiate(self._data)[1](self._weights))
        yield turned
        for is_imaginary in (index % 2 == 1, index >= len(index) / 2):
            yield from (np.where(is_imaginary, -g, g) for g in (self._gradient, turned))

    def fault(self, measured: Array) -> str:
        """What is wrong with the pull-back, given slopes that can be trusted."""
        worst = abs(self.claimed - measured).argmax()
        cause = "Its formula is wrong"
        if self.lacks_conjugate(measured):
            cause = (
                "A complex conjugate is missing; jax.vjp needs conj(g), and "
                "eigenkit.plugin.JaxEstimator sees to that"
            )
        elif mismatch(self.claimed, (factor := self.factor(measured)) * measured) < 1e-2:
            cause = f"It is {factor:.3g} times the true gradient"
        return (
            f"the pull-back of {type(self._state).__name__} gives a slope of "
            f"{self.claimed[worst]:.4g}, and finite differences {measured[worst]:.4g}. "
            f"{cause}. {_CONTRACT}"
        )

    def factor(self, measured: Array) -> float:
        return float(self.claimed @ measured / (measured @ measured + 1e-300))


def mismatch(a: Array, b: Array) -> float:
    return float(np.linalg.norm(a - b) / np.max([np.linalg.norm(a), np.linalg.norm(b), 1e-7]))


def check_once(
    state: VariationalState, data: Measurements, rng: np.random.Generator | None = None
) -> None:
    """Stop at a plugin's pull-back that misleads, and warn of one that is merely inexact.

    `rng` is left as it was, even if the state draws from it.
    """
    kind = type(state)
    if kind.__module__.startswith("eigenkit.") or kind in _CHECKED.get(data, ()):
        return
    drawn = rng.bit_generator.state if rng else {}
    with np.errstate(all="ignore"):
        _check(state, data)
    if rng:
        rng.bit_generator.state = drawn
    _CHECKED.setdefault(data, set()).add(kind)


def _check(state: VariationalState, data: Measurements) -> None:
    try:
        slopes = Slopes(state, data)
        measured = slopes.measured(_STEPS[0])
        if not mismatch(slopes.claimed, measured) > _AGREED:  # NaN is the optimiser's to report
            return
        # Differences of sampled or rough values prove nothing.
        if not (slopes.is_repeatable() and mismatch(measured, slopes.measured(_STEPS[1])) < 0.02):
            return
    except (ValueError, ArithmeticError):  # the shaken point lies outside the ansatz's domain
        return
    factor = slopes.factor(measured)
    leads_down = factor > 0 and mismatch(slopes.claimed, factor * measured) < _MISLEADING
    if not leads_down or slopes.lacks_conjugate(measured):
        raise WrongGradientError(slopes.fault(measured))
    if type(state) not in _WARNED:
        _WARNED.add(type(state))
        warn(f"the fit may stop early: {slopes.fault(measured)}")
