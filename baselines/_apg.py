"""Solving a program by accelerated projected gradient, with backtracking and restarts."""

from collections.abc import Iterator

import numpy as np

from eigenkit.arrays import Array
from eigenkit.contracts import StateEstimate
from eigenkit.kernels.runtime import single_threaded_blas
from eigenkit.measurements import Measurements

from ._programs import Program
from ._spectral import inner, nearest_state

_GAP_EVERY = 10
_STEP_GROWTH = 1.1
_LEAST_STEP = 1e-20
# Keeps a start inside the likelihood's domain, whichever outcomes were seen.
_WHITE_IN_START = 1e-3


def default_tolerance(data: Measurements) -> float:
    return 1e-5


def solve(
    program: Program, tolerance: float | None, max_iterations: int, start: Array | None
) -> StateEstimate:
    design = program.design
    tolerance = tolerance or default_tolerance(design.data)
    with single_threaded_blas():
        point = np.eye(design.size, dtype=complex) / design.size
        if start is not None:
            point += (1 - _WHITE_IN_START) * (nearest_state(design.variable(start)) - point)
        status, iterations, probabilities = "stalled", 0, design.forward(point)
        for reached in _iterates(program, point, probabilities):
            point, probabilities = reached
            iterations += 1
            if iterations == max_iterations:
                status = "iteration limit"
                break
            if iterations % _GAP_EVERY == 0 and program.gap(probabilities) <= tolerance:
                break
        gap = program.gap(probabilities)
    converged = bool(gap <= tolerance)
    return StateEstimate(
        design.state(point),
        solver="APG",
        status="optimal" if converged else status,
        iterations=iterations,
        converged=converged,
        details={"gap": gap, "tolerance": float(tolerance), **program.details()},
        warnings=design.caveats(),
    )


def _iterates(program: Program, point: Array, fitted: Array) -> Iterator[tuple[Array, Array]]:
    """Feasible points with their probabilities, until no step makes progress."""
    design = program.design
    ahead, fitted_ahead, theta, step = point, fitted, 1.0, 1 / design.size
    while True:
        loss, slope = program(fitted_ahead)
        if loss == np.inf:  # momentum has carried a seen outcome's probability below zero
            ahead, fitted_ahead, theta = point, fitted, 1.0
            loss, slope = program(fitted)
        gradient = design.adjoint(slope)
        while True:
            trial = program.project(ahead - step * gradient)
            fitted_trial, move = design.forward(trial), trial - ahead
            excess = program(fitted_trial)[0] - loss - slope @ (fitted_trial - fitted_ahead)
            if excess <= inner(move, move) / (2 * step) + 1e-15*loss and trial.any():
                break
            step /= 2
            if step < _LEAST_STEP:
                return
        if inner(move, trial - point) < 0:  # the momentum points uphill
            theta = 1.0
        previous, theta = theta, (1 + np.sqrt(1 + 4 * theta**2)) / 2
        momentum = (previous - 1) / theta
        ahead = trial + momentum * (trial - point)
        fitted_ahead = fitted_trial + momentum * (fitted_trial - fitted)
        point, fitted = trial, fitted_trial
        step *= _STEP_GROWTH
        yield point, fitted
