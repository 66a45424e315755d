"""The same optimum through a factor of few columns, where a whole matrix is too slow to rotate.

The factor gains the directions in which the gradient still leads down, until the duality gap
shows that none is left. Only that test needs a whole matrix.
"""

import numpy as np

from eigenkit.plugin import Array, StateEstimate, Tolerance, as_complex, as_real, minimise, progress

from ._apg import default_tolerance
from ._factored import factored_loss
from ._programs import Program

_FIRST_COLUMNS = 24
# The gap is of first order in the error and the loss of second, so the loss is much nearer.
_TOLERANCE = 3e-3
_NEW_WEIGHT = 1e-3
_LEAST_WEIGHT = 1e-7
_MOST_ROUNDS = 30


def solve(
    program: Program, tolerance: float | None, max_iterations: int, start: Array | None
) -> StateEstimate:
    design = program.design
    tolerance = tolerance or max(
        default_tolerance(design.data), 0 if design.data.exact else _TOLERANCE
    )
    factor = _first_factor(design.size, start)
    iterations = 0
    gap = 1.0
    for _ in range(_MOST_ROUNDS):
        # The loss lies above its minimum by about the square of the gap.
        settled = Tolerance(min(1e-5, 1e-2 * gap**2))
        found = minimise(
            lambda parameters: factored_loss(program, parameters, tolerance >= _TOLERANCE),
            as_real(factor / np.linalg.norm(factor)),
            settled,
            max_iterations - iterations,
        )
        iterations += found.iterations
        factor = as_complex(found.point).reshape(design.size, -1) / np.linalg.norm(found.point)
        reached = factor
        probabilities = design.of_factor(factor)[0]
        loss, slope = program(probabilities)
        values, vectors = np.linalg.eigh(design.adjoint(slope))
        gains = slope @ probabilities - values
        gap = max(0.0, min(loss, float(gains[0])))
        progress.info("rank %d, loss %.6f, within %.1e of the least", factor.shape[1], loss, gap)
        if gap <= tolerance or iterations >= max_iterations:
            break
        factor = _revised(factor, vectors[:, gains > tolerance], gap)
    converged = gap <= tolerance
    shortfall = "iteration limit" if iterations >= max_iterations else "stalled"
    return StateEstimate(
        design.state(reached @ reached.conj().T),
        solver="factored L-BFGS",
        status="optimal" if converged else shortfall,
        iterations=iterations,
        converged=converged,
        details={"gap": gap, "tolerance": float(tolerance), **program.details()},
        warnings=design.caveats(),
    )


def _first_factor(size: int, start: Array | None) -> Array:
    """Any start leads to the one optimum, so a fixed one serves."""
    if start is None:
        return as_complex(np.random.default_rng(0).normal(size=2 * size * _FIRST_COLUMNS)).reshape(
            size, -1
        )
    values, vectors = np.linalg.eigh(start)
    return (vectors * np.sqrt(np.maximum(values, _LEAST_WEIGHT)))[:, -2 * _FIRST_COLUMNS :]


def _revised(factor: Array, downhill: Array, gap: float) -> Array:
    """Without its empty columns, and with the steepest directions that it lacks."""
    basis, singular, _ = np.linalg.svd(factor, full_matrices=False)
    kept = singular**2 > _LEAST_WEIGHT
    lacking = np.linalg.norm(basis[:, kept].conj().T @ downhill, axis=0) ** 2 < 0.5
    added = downhill[:, lacking][:, : max(_FIRST_COLUMNS, kept.sum())]
    return np.hstack([(basis * singular)[:, kept], np.sqrt(min(gap, 1) * _NEW_WEIGHT) * added])
