"""L-BFGS that stops in the units of the likelihood.

SciPy's L-BFGS-B spends longer on its own bookkeeping than a small fit spends in the kernels, and
it cannot stop on the gain over several iterations, which is what shot noise makes meaningful.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Objective
from ..kernels.runtime import compiled, inlined_sum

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


@compiled
def _direction(gradient: Array, moves: Array, changes: Array, stored: int) -> Array:
    """The two-loop recursion over a ring buffer into which `stored` pairs have been written."""
    memory = len(moves)
    direction, curvatures, alphas = np.zeros(len(gradient)), np.empty(memory), np.empty(memory)
    _add(direction, -1.0, gradient)
    oldest = max(stored - memory, 0)
    for age in range(stored - 1, oldest - 1, -1):
        i = age % memory
        curvatures[i] = _inner(moves[i], changes[i])
        alphas[i] = _inner(moves[i], direction) / curvatures[i]
        _add(direction, -alphas[i], changes[i])
    newest = (stored - 1) % memory
    scale = curvatures[newest] / _inner(changes[newest], changes[newest])
    for i in range(len(direction)):
        direction[i] *= scale
    for age in range(oldest, stored):
        i = age % memory
        _add(direction, alphas[i] - _inner(changes[i], direction) / curvatures[i], moves[i])
    return direction


@compiled
def _remember(
    point: Array,
    gradient: Array,
    to: Array,
    ahead: Array,
    moves: Array,
    changes: Array,
    stored: int,
) -> int:
    """Add a step to the ring buffer if it shows positive curvature, and return the new count."""
    move, change = np.empty(len(point)), np.empty(len(point))
    for i in range(len(point)):
        move[i], change[i] = to[i] - point[i], ahead[i] - gradient[i]
    if not _inner(move, change) > 1e-10 * np.sqrt(_inner(move, move) * _inner(change, change)):
        return stored
    slot = stored % len(moves)
    for i in range(len(point)):
        moves[slot, i], changes[slot, i] = move[i], change[i]
    return stored + 1


@compiled
def _dot(a: Array, b: Array) -> float:
    return _inner(a, b)


@inlined_sum
def _inner(a: Array, b: Array) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@compiled
def _add(target: Array, scale: float, other: Array) -> None:
    for i in range(len(target)):
        target[i] += scale * other[i]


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
    moves, changes = np.empty((2, _MEMORY, len(point)))
    stored, history = 0, [value]
    for iteration in range(max_iterations):
        if stored:
            direction = _direction(gradient, moves, changes, stored)
        else:
            direction = -gradient * min(1.0, 0.3 / (np.linalg.norm(gradient) + 1e-300))
        slope, unseen = _dot(gradient, direction), _NEGLIGIBLE * tolerance.absolute
        found = _line_search(objective, point, value, direction, slope, unseen)
        if found is None:
            if not stored:  # not even the gradient leads down: the limit of the arithmetic
                return Minimum(point, value, iteration, True)
            stored = 0
            continue
        stored = _remember(point, gradient, found[0], found[2], moves, changes, stored)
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
    return (float(value) if math.isfinite(value + _dot(gradient, gradient)) else np.inf), gradient


def _line_search(
    objective: Objective, point: Array, value: float, direction: Array, slope: float, unseen: float
) -> tuple[Array, float, Array] | None:
    """A step with sufficient decrease, lengthened while the slope has hardly flattened."""
    step, best = 1.0, None
    for attempt in range(_MAX_BACKTRACKS):
        if not -step * slope > max(1e-16 * abs(value), unseen * (step < 1)):
            break
        trial = point + (direction if step == 1 else step * direction)
        new_value, gradient = _evaluate(objective, trial)
        if new_value <= value + 1e-4 * step * slope and (best is None or new_value < best[1]):
            best = trial, new_value, gradient
            if step < 1 or attempt >= 5 or _dot(gradient, direction) > 0.9 * slope:
                break
            step *= 4
        elif best is not None:
            break
        else:
            parabola = -slope * step / (2 * (new_value - value - step * slope))
            step *= min(max(parabola, 0.1), 0.5)
    return best
