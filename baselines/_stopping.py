"""When the gradient solvers stop, and how they say so.

Each stops once the duality gap, a bound on how far the loss per shot lies above its minimum, is
within a tolerance.
"""

import numpy as np

from eigenkit import Measurements
from eigenkit.plugin import Array, StateEstimate

from ._programs import Program

_TIGHTEST = 1e-7
_LOOSEST = 1e-5
_EXACT_PER_PARAMETER = 1e-12


def default_tolerance(data: Measurements) -> float:
    """For counts about one nat over all the shots, which is less than they can resolve."""
    if data.exact:
        return _EXACT_PER_PARAMETER * 4.0**data.n_qubits
    return float(np.clip(1 / data.shots, _TIGHTEST, _LOOSEST))


def concluded(
    program: Program,
    state: Array,
    solver: str,
    gap: float,
    tolerance: float,
    iterations: int,
    max_iterations: int,
) -> StateEstimate:
    """The density matrix that a solver ended with, and whether it met its tolerance."""
    if gap <= tolerance:
        status = "optimal"
    elif iterations >= max_iterations:
        status = "iteration limit"
    else:
        status = "stalled"
    return StateEstimate(
        state,
        solver=solver,
        status=status,
        iterations=iterations,
        converged=status == "optimal",
        details={"gap": gap, "tolerance": float(tolerance), **program.details()},
        warnings=program.design.caveats(),
    )
