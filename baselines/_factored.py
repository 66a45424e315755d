"""The opening phase of a likelihood fit: descent on F, where Y = F F† / tr(F F†).

Far from the optimum, outcomes of tiny probability force projected steps to be tiny too. Steps in
F shrink along with those probabilities, so they cover this ground quickly. They are slow to bring
eigenvalues to zero, which is what the projected steps that follow do at once.
"""

import numpy as np

from eigenkit.plugin import Array, Tolerance, as_complex, as_real, minimise

from ._programs import Program

_SLOWED_DOWN = Tolerance(absolute=1e-9, relative=1e-4)


def factored_loss(
    program: Program, parameters: Array, is_rough: bool = True
) -> tuple[float, Array]:
    """The loss and its gradient by the real and imaginary parts of F.

    With `is_rough` it may be in single precision, which is well inside the shot noise.
    """
    design = program.design
    trace = parameters @ parameters
    factor = as_complex(parameters).reshape(design.size, -1)
    if program.likelihood is not None and is_rough:
        loss, gradient = program.likelihood.of_factor(factor)
        return loss - program.likelihood.saturated, as_real(gradient)
    unnormalised, pullback = design.of_factor(factor)
    probabilities = unnormalised / trace
    loss, slope = program(probabilities)
    pulled = pullback(slope) - (slope @ probabilities) * factor
    return loss, as_real(pulled) * (2 / trace)


def approach(program: Program, start: Array, max_iterations: int) -> tuple[Array, int]:
    """A point nearer the optimum than the positive definite `start`, and the steps taken."""
    found = minimise(
        lambda parameters: factored_loss(program, parameters),
        as_real(np.linalg.cholesky(start)),
        _SLOWED_DOWN,
        max_iterations,
    )
    factor = as_complex(found.point).reshape(start.shape) / np.linalg.norm(found.point)
    return factor @ factor.conj().T, found.iterations
