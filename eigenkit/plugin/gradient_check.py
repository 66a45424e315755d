"""Hand-written pull-backs against finite differences, since a wrong one "converges" anywhere.

What is differentiated is a fixed random sum f of the records' probabilities. Unlike a cost, that
has no kinks, and is not stationary at a good first guess. Along a direction u, the slope that the
pull-back claims, u . grad f, is compared with the central difference
(f(x + h u) - f(x - h u)) / 2h.
"""

import copy
import weakref
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..arrays import Array
from ..data.measurements import Measurements
from ..errors import BackendError
from ..findings import raise_finding
from ..states import ChainState, VariationalState

_DIRECTIONS = 4  # one could be blind to a fault by chance
# Long enough for single precision, whose rounding swamps the usual step.
_STEP = 1e-3
_LONGER_STEP = 4e-3
_SMOOTH = 0.02  # the mismatch between those two steps, up to which differences are trusted
_AGREED = 0.05  # single precision passes, and a factor of two does not
# A gradient that is only scaled, or rotated by less than this, still leads to the minimum.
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
        # Off the start, where symmetry can hide a mistake and a kink can fake one.
        self._state = state.with_parameters(state.parameters + shake * rng.normal(size=size))
        self._point = np.array(self._state.parameters, np.float64)
        self._data = data
        self._directions = rng.normal(size=(_DIRECTIONS, size)) / np.sqrt(size)

        probabilities, pullback = self._state.differentiate(data)
        # Scaled so that likely and unlikely records count alike, and the sum is of order 1.
        scales = probabilities + np.median(probabilities) + 1e-300
        self._weights = rng.normal(size=len(probabilities)) / scales
        self._weights /= np.sqrt(len(probabilities))
        self._value = self._weights @ probabilities
        self._gradient = np.array(pullback(self._weights), np.float64)
        #: (directions,) the slopes according to the pull-back.
        self.claimed = self._directions @ self._gradient

    def _at(self, point: Array) -> float:
        probabilities, _ = self._state.with_parameters(point).differentiate(self._data)
        return float(self._weights @ probabilities)

    def measured(self, step: float) -> Array:
        """(directions,) the slopes by central differences."""
        moves = step * self._directions
        rises = [self._at(self._point + move) - self._at(self._point - move) for move in moves]
        return np.array(rises) / (2 * step)

    def is_repeatable(self) -> bool:
        """Whether the same parameters give the same value again, which sampling would not."""
        return abs(self._at(self._point.copy()) - self._value) < 1e-9

    def is_single_precision(self) -> bool:
        """Whether the values are too rough for a step that double precision resolves."""
        return mismatch(self.measured(1e-7), self.measured(1e-5)) > 1e-3

    def lacks_conjugate(self, measured: Array) -> bool:
        """Whether a complex conjugate somewhere would make the pull-back agree with `measured`."""
        candidates = self._with_conjugates()
        return any(mismatch(self._directions @ g, measured) < _AGREED for g in candidates)

    def _with_conjugates(self) -> Iterator[Array]:
        """The gradient with the cotangent, the result or both conjugated."""
        is_mps = isinstance(self._state, ChainState)
        method_name = "differentiate_chain" if is_mps else "differentiate_vector"

        def conjugate(cotangent: Any) -> Any:
            return [tensor.conj() for tensor in cotangent] if is_mps else cotangent.conj()

        def differentiate_conjugated() -> tuple[Any, Any]:
            value, pullback = getattr(self._state, method_name)()
            return value, lambda cotangent: pullback(conjugate(cotangent))

        patched = copy.copy(self._state)
        vars(patched)[method_name] = differentiate_conjugated
        _, patched_pullback = patched.differentiate(self._data)
        of_conjugate = np.asarray(patched_pullback(self._weights))
        yield of_conjugate

        # The imaginary parts are usually either every other parameter, or the second half.
        index = np.arange(len(self._point))
        for is_imaginary in (index % 2 == 1, index >= len(index) / 2):
            for gradient in (self._gradient, of_conjugate):
                yield np.where(is_imaginary, -gradient, gradient)

    def fault(self, measured: Array) -> str:
        """What is wrong with the pull-back, given slopes that can be trusted."""
        worst = abs(self.claimed - measured).argmax()
        factor = self.factor(measured)
        if self.lacks_conjugate(measured):
            cause = (
                "A complex conjugate is missing; jax.vjp needs conj(g), and "
                "eigenkit.plugin.JaxEstimator sees to that"
            )
        elif mismatch(self.claimed, factor * measured) < 1e-2:
            cause = f"It is {factor:.3g} times the true gradient"
        else:
            cause = "Its formula is wrong"
        return (
            f"the pull-back of {type(self._state).__name__} gives a slope of "
            f"{self.claimed[worst]:.4g}, and finite differences {measured[worst]:.4g}. "
            f"{cause}. {_CONTRACT}"
        )

    def factor(self, measured: Array) -> float:
        """The least-squares c in claimed = c * measured."""
        return float(self.claimed @ measured / (measured @ measured + 1e-300))


def mismatch(a: Array, b: Array) -> float:
    """The relative difference |a - b| / max(|a|, |b|), which is small if both nearly vanish."""
    scale = np.max([np.linalg.norm(a), np.linalg.norm(b), 1e-7])
    return float(np.linalg.norm(a - b) / scale)


def check_once(
    state: VariationalState, data: Measurements, rng: np.random.Generator | None = None
) -> None:
    """Stop at a plugin's pull-back that misleads, and warn of one that is merely inexact.

    `rng` is left as it was, even if the state draws from it.
    """
    state_class = type(state)
    is_built_in = state_class.__module__.startswith("eigenkit.")
    if is_built_in or state_class in _CHECKED.get(data, ()):
        return
    rng_state = rng.bit_generator.state if rng else {}
    with np.errstate(all="ignore"):
        _check(state, data)
    if rng:
        rng.bit_generator.state = rng_state
    _CHECKED.setdefault(data, set()).add(state_class)


def _check(state: VariationalState, data: Measurements) -> None:
    try:
        slopes = Slopes(state, data)
        measured = slopes.measured(_STEP)
        if not mismatch(slopes.claimed, measured) > _AGREED:  # NaN is the optimiser's to report
            return
        # Differences of sampled or rough values prove nothing.
        if not slopes.is_repeatable():
            return
        if not mismatch(measured, slopes.measured(_LONGER_STEP)) < _SMOOTH:
            return
    except (ValueError, ArithmeticError):  # the shaken point lies outside the ansatz's domain
        return
    factor = slopes.factor(measured)
    leads_down = factor > 0 and mismatch(slopes.claimed, factor * measured) < _MISLEADING
    if not leads_down or slopes.lacks_conjugate(measured):
        raise WrongGradientError(slopes.fault(measured))
    if type(state) not in _WARNED:
        _WARNED.add(type(state))
        raise_finding("inexact-gradient", f"the fit may stop early: {slopes.fault(measured)}")
