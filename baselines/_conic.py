"""Solving a program with cvxpy and SCS."""

import threading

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


def load_solver() -> None:
    import cvxpy  # noqa: F401
    import scs  # noqa: F401


def solve(program: Program, name: str, tolerance: float, max_iterations: int) -> StateEstimate:
    """The variables are Pauli coefficients, of which an outcome in a Pauli basis sees only 2**n."""
    import cvxpy as cp

    design = program.design
    n = design.data.n_qubits
    size = 2**n
    record_map = _pauli.record_map(design.data)
    channels = Channels(size) if design.data.is_choi else None

    def gap_of(variable: Array) -> float:
        return (
            channels.gap(program, variable) if channels else program.gap(design.forward(variable))
        )

    with _ONE_AT_A_TIME, single_threaded_blas():
        coefficients = cp.Variable(size**2)
        embedded = cp.reshape(_pauli.embedding_map(n) @ coefficients, (2 * size,) * 2, order="C")
        constraints = [embedded >> 0]
        if channels:  # the strings that are I on every output have the coefficients of white
            letters = np.indices([4] * n).reshape(n, -1)
            held = np.flatnonzero(~letters[1::2].any(0))[0 if program.unit_trace else 1 :]
            constraints.append(coefficients[held] == (held == 0).astype(float))
        elif program.unit_trace and design.data.exposure is None:
            constraints.append(coefficients[0] == 1)
        elif program.unit_trace:
            constraints.append((record_map.T @ design.effort / size) @ coefficients == 1)
        problem = cp.Problem(cp.Minimize(program.in_cvxpy(record_map, coefficients)), constraints)
        # Step by step, because `problem.solve` hides SCS's own status and swallows an interrupt.
        options = {"eps_abs": tolerance, "eps_rel": tolerance, "max_iters": int(max_iterations)}
        conic, chain, inverse = problem.get_problem_data(cp.SCS, solver_opts=options)
        raw = chain.solve_via_data(problem, conic, solver_opts=options)
        if raw["info"]["status_val"] == _SCS_INTERRUPTED:
            raise KeyboardInterrupt
        solution = chain.invert(raw, inverse)
    values = solution.primal_vars.get(coefficients.id)
    variable = np.zeros((1, 1))
    if values is not None and np.isfinite(values).all():
        variable = design.variable(_pauli.to_matrix(np.ravel(values)))
        variable = channels.nearest(variable / values[0]) if channels else program.project(variable)
    if not variable.any():
        raise BackendError(
            f"{name} found no state: SCS ended as {raw['info']['status']!r}; raise "
            f"max_iterations, or use the method '{name}-apg'"
        )
    gap = gap_of(variable)
    if gap == np.inf:  # rounding has ruled out an outcome of tiny frequency
        variable += _LEAST_WHITE * (np.eye(design.size) / design.size - variable)
        gap = gap_of(variable)
    status = solution.status
    if status == cp.OPTIMAL and gap > _MOST_GAP:
        status = cp.OPTIMAL_INACCURATE
    return StateEstimate(
        design.state(variable),
        solver="SCS",
        status=status,
        iterations=int(raw["info"]["iter"]),
        converged=status == cp.OPTIMAL,
        details={"gap": gap, **program.details()},
        warnings=design.caveats(),
    )
