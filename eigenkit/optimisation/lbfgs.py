"""Limited-memory BFGS (L-BFGS) that stops in the units of the likelihood.

The method is that of Nocedal and Wright, Numerical Optimization, chapter 7. Each iteration takes a
quasi-Newton direction from the last few steps, and searches along it for a sufficient decrease.

SciPy's L-BFGS-B spends longer on its own bookkeeping than a small fit spends in the kernels, and
it cannot stop on the gain over several iterations, which is what shot noise makes meaningful.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Objective

_MEMORY = 12  # the usual range is 5 to 20
_MAX_BACKTRACKS = 25  # the step is then under single precision
_NEGLIGIBLE = 0.01  # of the tolerance: no step is shortened to gain less
_LONGEST_FIRST_STEP = 0.3  # before anything is known of the curvature
# The usual c1 and c2 of the Wolfe conditions.
_SUFFICIENT_DECREASE = 1e-4
_STILL_STEEP = 0.9


@dataclass(frozen=True)
class Tolerance:
    """When `minimise` stops: once `window` iterations together gain less than `at(value)`.

    For a `Likelihood`, whose loss is per shot, `Tolerance(0.1 / data.shots)` is a tenth of a nat.

    Args:
        absolute: a gain that is too small to go on for, in the units of the objective.
        relative: the share of the distance to `least` that is too small as well.
        least: the value that the descent aims at, such as the lowest that is possible.
        window: the number of iterations whose gains are added up.
    """

    absolute: float
    relative: float = 0.0
    least: float = 0.0
    window: int = 4

    def at(self, value: float) -> float:
        """The gain needed to go on from `value`: absolute + relative * max(value - least, 0)."""
        return self.absolute + self.relative * max(value - self.least, 0)


@dataclass(frozen=True)
class Minimum:
    """Where `minimise` ended.

    Attributes:
        point: (parameters,) the best point found.
        value: the objective there.
        iterations: how many iterations it took.
        converged: False if it ran out of iterations.
    """

    point: Array
    value: float
    iterations: int
    converged: bool


class _Evaluated(NamedTuple):
    """A point with the objective's value and gradient there."""

    point: Array
    value: float
    gradient: Array


class _Memory:
    """The last steps s_i and changes of the gradient y_i, as the rows of S and Y, in a ring.

    Each loop of the L-BFGS two-loop recursion solves a triangular system in R, where
    R_ij = s_i . y_j if pair i is no newer than pair j, and 0 otherwise. The inverse of R is kept up
    to date, so a direction takes a few matrix products and no Python loop. This is the compact form
    of Byrd, Nocedal and Schnabel (1994).
    """

    def __init__(self, size: int) -> None:
        self._steps, self._changes = np.zeros((2, _MEMORY, size))
        self._inverse = np.zeros((_MEMORY, _MEMORY))
        self._curvatures = np.zeros(_MEMORY)  # the diagonal D of R
        self._gamma = 0.0  # the first guess of the inverse Hessian is gamma * I
        self.stored = 0

    def remember(self, step: Array, change: Array) -> None:
        """Store a pair if s . y > 0, which keeps the inverse Hessian positive definite."""
        curvature = float(step.dot(change))
        change_squared = float(change.dot(change))
        if not curvature > 1e-10 * math.sqrt(change_squared * step.dot(step)):
            return
        slot = self.stored % _MEMORY
        self._steps[slot] = step
        self._changes[slot] = change
        self._curvatures[slot] = curvature

        inverse = self._inverse
        inverse[slot] = 0  # drops the oldest pair, whose column has no other entry
        inverse[:, slot] = inverse.dot(self._steps.dot(change)) / -curvature
        inverse[slot, slot] = 1 / curvature
        self._gamma = curvature / change_squared
        self.stored += 1

    def direction(self, gradient: Array) -> Array:
        """-H g, for the gradient g and the BFGS estimate H of the inverse Hessian."""
        # The first loop: alpha = R^-1 S g, and r = -gamma (g - Y^T alpha).
        alphas = self._inverse.dot(self._steps.dot(gradient))
        downhill = self._gamma * (alphas.dot(self._changes) - gradient)
        # The second loop: r - S^T R^-T (D alpha + Y r).
        corrections = (self._curvatures * alphas + self._changes.dot(downhill)).dot(self._inverse)
        return downhill - corrections.dot(self._steps)


def minimise(
    objective: Objective, start: Array, tolerance: Tolerance, max_iterations: int
) -> Minimum:
    """Find a local minimum by L-BFGS.

    Args:
        objective: maps a real vector of shape (parameters,) to its value and its gradient, of the
            same shape. The search steps back from a point where either is NaN or infinite.
        start: (parameters,) the first point. It is not changed.
        tolerance: when to stop. The descent also stops where no step along the gradient leads down.
        max_iterations: the most iterations, each of which may evaluate `objective` several times.

    Returns:
        The best `point`, its `value`, the number of `iterations`, and whether it `converged`,
        which is False if it ran out of iterations.

    Raises:
        FloatingPointError: if the value or the gradient is not finite at `start`, or if a gradient
            has the wrong shape.
    """
    with np.errstate(all="ignore"):
        return _descend(objective, np.array(start, np.float64), tolerance, max_iterations)


def _descend(
    objective: Objective, start: Array, tolerance: Tolerance, max_iterations: int
) -> Minimum:
    here = _evaluate(objective, start)
    if not np.isfinite(here.value):
        raise FloatingPointError("the objective or its gradient is NaN or infinite at the start")
    memory = _Memory(len(start))
    history = [here.value]
    negligible = _NEGLIGIBLE * tolerance.absolute
    for iteration in range(max_iterations):
        if memory.stored:
            direction = memory.direction(here.gradient)
        else:
            steepness = np.linalg.norm(here.gradient) + 1e-300
            direction = -here.gradient * min(1.0, _LONGEST_FIRST_STEP / steepness)

        there = _line_search(objective, here, direction, negligible)
        if there is None:
            if not memory.stored:  # not even the gradient leads down: the limit of the arithmetic
                return Minimum(here.point, here.value, iteration, converged=True)
            memory = _Memory(len(start))
            continue
        memory.remember(there.point - here.point, there.gradient - here.gradient)
        here = there

        history.append(here.value)
        if len(history) > tolerance.window:
            recent_gain = history[-1 - tolerance.window] - here.value
            if recent_gain < tolerance.at(here.value):
                return Minimum(here.point, here.value, iteration + 1, converged=True)
    return Minimum(here.point, here.value, max_iterations, converged=False)


def _evaluate(objective: Objective, point: Array) -> _Evaluated:
    """The value counts as infinite wherever it or the gradient is not finite."""
    value, gradient = objective(point)
    gradient = np.array(gradient, np.float64)
    if gradient.shape != point.shape:
        raise FloatingPointError(f"the gradient has shape {gradient.shape}, not {point.shape}")
    if not math.isfinite(value + gradient.dot(gradient)):
        value = np.inf
    return _Evaluated(point, float(value), gradient)


def _line_search(
    objective: Objective, here: _Evaluated, direction: Array, negligible: float
) -> _Evaluated | None:
    """A point x + t d that meets Armijo's condition, or None if no worthwhile step does.

    The condition is f(x + t d) <= f(x) + c1 t f', where f' is the slope along d at x. From t = 1, a
    step that fails it is shortened, and one that meets it is lengthened for as long as the slope at
    its end is still steeper than c2 f'.
    """
    slope = float(here.gradient.dot(direction))
    rounding_error = 1e-16 * abs(here.value)
    step = 1.0
    best: _Evaluated | None = None
    for attempt in range(_MAX_BACKTRACKS):
        least_gain = max(rounding_error, negligible) if step < 1 else rounding_error
        if not -step * slope > least_gain:
            break
        shift = direction if step == 1 else step * direction
        trial = _evaluate(objective, here.point + shift)
        is_sufficient = trial.value <= here.value + _SUFFICIENT_DECREASE * step * slope
        if is_sufficient and (best is None or trial.value < best.value):
            best = trial
            if step < 1 or attempt >= 5 or trial.gradient.dot(direction) > _STILL_STEEP * slope:
                break
            step *= 4
        elif best is not None:
            break
        else:
            # Go to the minimum of the parabola through f(x), f' and f(x + t d), within bounds.
            fraction = -slope * step / (2 * (trial.value - here.value - step * slope))
            step *= min(max(fraction, 0.1), 0.5)
    return best
