"""The same optimum through a factor of few columns, where a whole matrix is too slow to rotate.

The factor gains the directions in which the gradient still leads down, until the duality gap
shows that none is left. Only that test needs a whole matrix.
"""

import numpy as np

from eigenkit.plugin import Array, StateEstimate, Tolerance, as_complex, as_real, minimise, progress

from ._factored import factored_loss
from ._programs import Program
from ._stopping import concluded, default_tolerance

_FIRST_COLUMNS = 24
# The gap is of first order in the error and the loss of second, so the loss is much nearer.
_TOLERANCE = 3e-3
_NEW_WEIGHT = 1e-3  # of an added column, times the gap
_LEAST_WEIGHT = 1e-7  # a lighter column counts as empty
_MOST_ROUNDS = 30


def solve(
    program: Program, tolerance: float | None, max_iterations: int, start: Array | None
) -> StateEstimate:
    """Minimise a `program` of unit trace, from near the density matrix `start` if there is one."""
    design = program.design
    if tolerance is None:
        tolerance = default_tolerance(design.data)
        if not design.data.exact:
            tolerance = max(tolerance, _TOLERANCE)
    is_rough = tolerance >= _TOLERANCE

    guess = _first_factor(design.size, start)
    iterations = 0
    gap = 1.0
    for _ in range(_MOST_ROUNDS):
        # The loss lies above its minimum by about the square of the gap.
        settled = Tolerance(min(1e-5, 1e-2 * gap**2))
        found = minimise(
            lambda parameters: factored_loss(program, parameters, is_rough),
            as_real(guess / np.linalg.norm(guess)),
            settled,
            max_iterations - iterations,
        )
        iterations += found.iterations
        factor = as_complex(found.point).reshape(design.size, -1) / np.linalg.norm(found.point)

        # Moving weight onto an eigenvector of the gradient G gains tr(G Y) less its eigenvalue.
        probabilities = design.of_factor(factor)[0]
        loss, slope = program(probabilities)
        values, vectors = np.linalg.eigh(design.adjoint(slope))
        gains = slope @ probabilities - values
        gap = max(0.0, min(loss, float(gains[0])))
        progress.info("rank %d, loss %.6f, within %.1e of the least", factor.shape[1], loss, gap)
        if gap <= tolerance or iterations >= max_iterations:
            break
        guess = _revised(factor, vectors[:, gains > tolerance], gap)
    state = design.state(factor @ factor.conj().T)
    return concluded(program, state, "factored L-BFGS", gap, tolerance, iterations, max_iterations)


def _first_factor(size: int, start: Array | None) -> Array:
    """Any start leads to the one optimum, so a fixed one serves."""
    if start is None:
        entries = np.random.default_rng(0).normal(size=2 * size * _FIRST_COLUMNS)
        return as_complex(entries).reshape(size, _FIRST_COLUMNS)
    values, vectors = np.linalg.eigh(start)
    factor = vectors * np.sqrt(np.maximum(values, _LEAST_WEIGHT))
    return factor[:, -2 * _FIRST_COLUMNS :]  # the heaviest


def _revised(factor: Array, downhill: Array, gap: float) -> Array:
    """Without its empty columns, and with the steepest directions that it lacks."""
    basis, singular_values, _ = np.linalg.svd(factor, full_matrices=False)
    kept = singular_values**2 > _LEAST_WEIGHT
    old_columns = (basis * singular_values)[:, kept]
    share_in_span = np.linalg.norm(basis[:, kept].conj().T @ downhill, axis=0) ** 2
    most_added = max(_FIRST_COLUMNS, kept.sum())
    directions = downhill[:, share_in_span < 0.5][:, :most_added]
    new_columns = np.sqrt(min(gap, 1) * _NEW_WEIGHT) * directions
    return np.hstack([old_columns, new_columns])
