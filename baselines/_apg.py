"""Solving a program by accelerated projected gradient, with backtracking and restarts."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from eigenkit import Measurements
from eigenkit.plugin import Array, StateEstimate

from ._design import Design
from ._factored import approach
from ._programs import Program
from ._spectral import inner, nearest_positive

_TIGHTEST = 1e-7
_LOOSEST = 1e-5
_EXACT_PER_PARAMETER = 1e-12
_MOST_FACTORED = 200
_GAP_EVERY = 5
_STEP_GROWTH = 1.1
_LEAST_STEP = 1e-20
_MOST_STEP = 1e4
# Keeps a start inside the likelihood's domain, whichever outcomes were seen.
_WHITE_IN_START = 1e-3


def default_tolerance(data: Measurements) -> float:
    """For counts about one nat over all the shots, which is less than they can resolve."""
    if data.exact:
        return _EXACT_PER_PARAMETER * 4.0**data.n_qubits
    return float(np.clip(1 / data.shots, _TIGHTEST, _LOOSEST))


def solve(
    program: Program, tolerance: float | None, max_iterations: int, start: Array | None
) -> StateEstimate:
    design = program.design
    tolerance = tolerance or default_tolerance(design.data)
    point = _first_point(design, start)
    iterations = 0
    if program.unit_trace:
        point, iterations = approach(program, point, min(_MOST_FACTORED, max_iterations))
    probabilities = design.forward(point)
    steps = islice(_iterates(program, point, probabilities), max_iterations - iterations)
    for reached in steps:
        point, probabilities = reached
        iterations += 1
        if iterations % _GAP_EVERY == 0 and program.gap(probabilities) <= tolerance:
            break
    gap = program.gap(probabilities)
    shortfall = "iteration limit" if iterations == max_iterations else "stalled"
    converged = bool(gap <= tolerance)
    return StateEstimate(
        design.state(point),
        solver="APG",
        status="optimal" if converged else shortfall,
        iterations=iterations,
        converged=converged,
        details={"gap": gap, "tolerance": float(tolerance), **program.details()},
        warnings=design.caveats(),
    )


def _first_point(design: Design, start: Array | None) -> Array:
    white = np.eye(design.size, dtype=complex) / design.size
    if start is None:
        return white
    near = nearest_positive(design.variable(np.asarray(start, complex)))
    near += _WHITE_IN_START * white
    return near / np.trace(near).real


def _iterates(program: Program, point: Array, fitted: Array) -> Iterator[tuple[Array, Array]]:
    """Feasible points with their probabilities, until no step makes progress."""
    design = program.design
    ahead = point
    fitted_ahead = fitted
    theta = 1.0
    step = 1 / design.size
    while True:
        loss, slope = program(fitted_ahead)
        if loss == np.inf:  # momentum has carried a seen outcome's probability below zero
            ahead = point
            fitted_ahead = fitted
            theta = 1.0
            slope = program(fitted)[1]
        gradient = design.adjoint(slope)
        while True:
            trial = program.project(ahead - step * gradient)
            fitted_trial = design.forward(trial)
            move = trial - ahead
            excess = program.above_tangent(fitted_ahead, fitted_trial - fitted_ahead)
            if excess <= inner(move, move) / (2 * step):
                break
            step /= 2
            if step < _LEAST_STEP:
                return
        if inner(move, trial - point) < 0:  # the momentum points uphill
            theta = 1.0
        previous = theta
        theta = (1 + np.sqrt(1 + 4 * theta**2)) / 2
        momentum = (previous - 1) / theta
        ahead = trial + momentum * (trial - point)
        fitted_ahead = fitted_trial + momentum * (fitted_trial - fitted)
        point = trial
        fitted = fitted_trial
        step = min(step * _STEP_GROWTH, _MOST_STEP)
        yield point, fitted
