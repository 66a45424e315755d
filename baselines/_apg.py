"""Solving a program by accelerated projected gradient (APG), with backtracking and restarts.

This is FISTA (Beck and Teboulle, SIAM J. Imaging Sci. 2, 183). Each step is taken from a point A
that the momentum has carried ahead of the last iterate:

    Y' = project(A - step * gradient(A)),    A' = Y' + (theta - 1) / theta' * (Y' - Y),

where theta' = (1 + sqrt(1 + 4 theta²)) / 2. The momentum is dropped when it points uphill. The
probabilities are linear in Y, so those of A are extrapolated too, which saves a pass over the data.
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from eigenkit.plugin import Array, StateEstimate

from ._design import Design
from ._factored import approach
from ._programs import Program
from ._spectral import inner, nearest_positive
from ._stopping import concluded, default_tolerance

_MOST_FACTORED = 200  # iterations of the opening phase
_GAP_EVERY = 5  # iterations, as the gap costs about as much as a step
_STEP_GROWTH = 1.1  # lets the step recover after backtracking
_LEAST_STEP = 1e-20
_MOST_STEP = 1e4
# Keeps a start inside the likelihood's domain, whichever outcomes were seen.
_WHITE_IN_START = 1e-3


def solve(
    program: Program, tolerance: float | None, max_iterations: int, start: Array | None
) -> StateEstimate:
    """Minimise `program`, from near the density matrix `start` or else from white noise."""
    design = program.design
    if tolerance is None:
        tolerance = default_tolerance(design.data)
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
    state = design.state(point)
    return concluded(program, state, "APG", gap, tolerance, iterations, max_iterations)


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
            _, slope = program(fitted)
        gradient = design.adjoint(slope)

        # Backtrack until the loss lies above its tangent by at most |move|² / (2 step).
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
