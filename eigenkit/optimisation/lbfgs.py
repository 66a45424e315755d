"""L-BFGS that stops in the units of the likelihood.

SciPy's L-BFGS-B spends longer on its own bookkeeping than a small fit spends in the kernels, and
it cannot stop on the gain over several iterations, which is what shot noise makes meaningful.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Objective

_MEMORY = 12  # the usual range is 5 to 20
_MAX_BACKTRACKS = 25  # the step is then under single precision
_NEGLIGIBLE = 0.01  # of the tolerance: no step is shortened to gain less


@dataclass(frozen=True)
class Tolerance:
    """Stop when `window` iterations gain under absolute + relative * (value - least)."""

    absolute: float
    relative: float = 0.0
    least: float = 0.0
    window: int = 4

    def at(self, value: float) -> float:
        return self.absolute + self.relative * max(value - self.least, 0)


@dataclass(frozen=True)
class Minimum:
    point: Array
    value: float
    iterations: int
    converged: bool


class _Memory:
    """The last steps s and changes of the gradient y, in a ring.

    Each of the usual two loops solves a system in R, the upper triangle of s_i . y_j in order of
    age. Its inverse is kept up to date, so a direction takes a few matrix products.
    """

    def __init__(self, size: int) -> None:
        self._moves, self._changes = np.zeros((2, _MEMORY, size))
        self._inverse = np.zeros((_MEMORY, _MEMORY))
        self._curvatures = np.zeros(_MEMORY)
        self.stored = 0
        self._scale = 0.0

    def remember(self, move: Array, change: Array) -> None:
        """Only a step that shows positive curvature is kept."""
        curvature = float(move.dot(change))
        square = float(change.dot(change))
        if not curvature > 1e-10 * math.sqrt(square * move.dot(move)):
            return
        slot = self.stored % _MEMORY
        inverse = self._inverse
        self._moves[slot] = move
        self._changes[slot] = change
        self._curvatures[slot] = curvature
        inverse[slot] = 0  # the oldest pair's column has no other entry
        inverse[:, slot] = inverse.dot(self._moves.dot(change)) / -curvature
        inverse[slot, slot] = 1 / curvature
        self.stored = self.stored + 1
        self._scale = curvature / square

    def direction(self, gradient: Array) -> Array:
        first = self._inverse.dot(self._moves.dot(gradient))
        downhill = self._scale * (first.dot(self._changes) - gradient)
        second = (self._curvatures * first + self._changes.dot(downhill)).dot(self._inverse)
        return downhill - second.dot(self._moves)


def minimise(
    objective: Objective, start: Array, tolerance: Tolerance, max_iterations: int
) -> Minimum:
    """Descend from `start`. A point where the objective is not finite is stepped back from."""
    with np.errstate(all="ignore"):
        return _descend(objective, np.array(start, np.float64), tolerance, max_iterations)


def _descend(
    objective: Objective, point: Array, tolerance: Tolerance, max_iterations: int
) -> Minimum:
    value, gradient = _evaluate(objective, point)
    if not np.isfinite(value):
        raise FloatingPointError("the objective or its gradient is NaN or infinite at the start")
    memory = _Memory(len(point))
    history = [value]
    for iteration in range(max_iterations):
        if memory.stored:
            direction = memory.direction(gradient)
        else:
            direction = -gradient * min(1.0, 0.3 / (np.linalg.norm(gradient) + 1e-300))
        slope = float(gradient.dot(direction))
        unseen = _NEGLIGIBLE * tolerance.absolute
        found = _line_search(objective, point, value, direction, slope, unseen)
        if found is None:
            if not memory.stored:  # not even the gradient leads down: the limit of the arithmetic
                return Minimum(point, value, iteration, True)
            memory = _Memory(len(point))
            continue
        memory.remember(found[0] - point, found[2] - gradient)
        point, value, gradient = found
        history.append(value)
        if len(history) > tolerance.window and (
            history[-1 - tolerance.window] - value < tolerance.at(value)
        ):
            return Minimum(point, value, iteration + 1, True)
    return Minimum(point, value, max_iterations, False)


def _evaluate(objective: Objective, point: Array) -> tuple[float, Array]:
    value, gradient = objective(point)
    gradient = np.array(gradient, np.float64)
    if gradient.shape != point.shape:
        raise FloatingPointError(f"the gradient has shape {gradient.shape}, not {point.shape}")
    return (float(value) if math.isfinite(value + gradient.dot(gradient)) else np.inf), gradient


def _line_search(
    objective: Objective, point: Array, value: float, direction: Array, slope: float, unseen: float
) -> tuple[Array, float, Array] | None:
    """A step with sufficient decrease, lengthened while the slope has hardly flattened."""
    step = 1.0
    best = None
    for attempt in range(_MAX_BACKTRACKS):
        if not -step * slope > max(1e-16 * abs(value), unseen * (step < 1)):
            break
        trial = point + (direction if step == 1 else step * direction)
        new_value, gradient = _evaluate(objective, trial)
        if new_value <= value + 1e-4 * step * slope and (best is None or new_value < best[1]):
            best = trial, new_value, gradient
            if step < 1 or attempt >= 5 or gradient.dot(direction) > 0.9 * slope:
                break
            step *= 4
        elif best is not None:
            break
        else:
            parabola = -slope * step / (2 * (new_value - value - step * slope))
            step *= min(max(parabola, 0.1), 0.5)
    return best
