"""Solving a program with cvxpy and SCS.

The variables are the 4**n Pauli coefficients of the state, of which an outcome in a Pauli basis
sees only 2**n. The state is positive if its real embedding [[Re, -Im], [Im, Re]] is. SCS's answer
is projected onto the feasible set, and judged by the same duality gap as the gradient solvers'.
"""

import threading
from typing import Any, NamedTuple

import numpy as np

from eigenkit import BackendError
from eigenkit.plugin import Array, StateEstimate, single_threaded_blas

from . import _pauli
from ._channels import Channels
from ._programs import Program

# cvxpy numbers its variables, and SCS handles interrupts, through process-wide state.
_ONE_AT_A_TIME = threading.Lock()
_SCS_INTERRUPTED = -5
# SCS judges its own residuals; a state further than this from the optimum is not passed as one.
_MOST_GAP = 1e-3
_LEAST_WHITE = 1e-9


class _Solution(NamedTuple):
    coefficients: Array | None  # (4**n,), or None if SCS found no finite ones
    status: str  # in cvxpy's words
    scs_status: str
    iterations: int


def load_solver() -> None:
    """Import the libraries, which takes longer than a small fit."""
    import cvxpy  # noqa: F401
    import scs  # noqa: F401


def solve(program: Program, name: str, tolerance: float, max_iterations: int) -> StateEstimate:
    """Minimise `program`. Raises BackendError, with the method's `name`, if no state is found."""
    import cvxpy as cp

    design = program.design
    channels = Channels(2**design.data.n_qubits) if design.data.is_choi else None
    solution = _run_scs(program, tolerance, max_iterations)
    variable = _feasible(program, channels, solution.coefficients)
    if variable is None or not variable.any():
        raise BackendError(
            f"{name} found no state: SCS ended as {solution.scs_status!r}; raise "
            f"max_iterations, or use the method '{name}-apg'"
        )

    gap = _gap(program, channels, variable)
    if gap == np.inf:  # rounding has ruled out an outcome of tiny frequency
        variable += _LEAST_WHITE * (np.eye(design.size) / design.size - variable)
        gap = _gap(program, channels, variable)
    status = solution.status
    if status == cp.OPTIMAL and gap > _MOST_GAP:
        status = cp.OPTIMAL_INACCURATE
    return StateEstimate(
        design.state(variable),
        solver="SCS",
        status=status,
        iterations=solution.iterations,
        converged=status == cp.OPTIMAL,
        details={"gap": gap, **program.details()},
        warnings=design.caveats(),
    )


def _run_scs(program: Program, tolerance: float, max_iterations: int) -> _Solution:
    import cvxpy as cp

    data = program.design.data
    record_map = _pauli.record_map(data)
    options = {"eps_abs": tolerance, "eps_rel": tolerance, "max_iters": int(max_iterations)}
    with _ONE_AT_A_TIME, single_threaded_blas():
        coefficients = cp.Variable(4**data.n_qubits)
        constraints = _constraints(program, record_map, coefficients)
        problem = cp.Problem(cp.Minimize(program.in_cvxpy(record_map, coefficients)), constraints)
        # Step by step, because `problem.solve` hides SCS's own status and swallows an interrupt.
        conic, reductions, inverse = problem.get_problem_data(cp.SCS, solver_opts=options)
        raw = reductions.solve_via_data(problem, conic, solver_opts=options)
        info = raw["info"]
        if info["status_val"] == _SCS_INTERRUPTED:
            raise KeyboardInterrupt
        solution = reductions.invert(raw, inverse)
    values = solution.primal_vars.get(coefficients.id)
    is_usable = values is not None and np.isfinite(values).all()
    found = np.ravel(values) if is_usable else None
    return _Solution(found, solution.status, info["status"], int(info["iter"]))


def _constraints(program: Program, record_map: Any, coefficients: Any) -> list[Any]:
    """That the state is positive, and whatever is asked of its trace."""
    import cvxpy as cp

    design = program.design
    n = design.data.n_qubits
    size = 2**n
    embedded = cp.reshape(_pauli.embedding_map(n) @ coefficients, (2 * size, 2 * size), order="C")
    constraints = [embedded >> 0]
    if design.data.is_choi:
        # The strings that are I on every output have the coefficients of white noise: 1 for the
        # identity, which comes first, and 0 for the others.
        letters = np.indices([4] * n).reshape(n, -1)
        fixed = np.flatnonzero(~letters[1::2].any(0))
        if not program.unit_trace:
            fixed = fixed[1:]
        constraints.append(coefficients[fixed] == (fixed == 0).astype(float))
    elif program.unit_trace and design.data.exposure is None:
        constraints.append(coefficients[0] == 1)
    elif program.unit_trace:  # sum w_r p_r takes the place of the trace
        constraints.append((record_map.T @ design.effort / size) @ coefficients == 1)
    return constraints


def _feasible(
    program: Program, channels: Channels | None, coefficients: Array | None
) -> Array | None:
    """The nearest point that meets the constraints exactly, which SCS does only to a tolerance."""
    if coefficients is None:
        return None
    variable = program.design.variable(_pauli.to_matrix(coefficients))
    if channels is None:
        return program.project(variable)
    trace = coefficients[0]
    return channels.nearest(variable / trace)


def _gap(program: Program, channels: Channels | None, variable: Array) -> float:
    if channels is None:
        return program.gap(program.design.forward(variable))
    return channels.gap(program, variable)
