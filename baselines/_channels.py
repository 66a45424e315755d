"""The same programs over the Choi states of processes that keep the trace.

Such a state has each qubit's reference before its output, and its references are white.
"""

import numpy as np

from eigenkit.plugin import Array, Pullback, StateEstimate, Tolerance, as_complex, as_real, minimise

from ._apg import default_tolerance
from ._programs import Program
from ._spectral import nearest_positive

# The gap is of first order in the error and the loss of second, so the loss is much nearer.
_TOLERANCE = 1e-3
_MOST_ROUNDS = 12
_WHITE_IN_START = 1e-3
_MOST_PROJECTION_STEPS = 1000


class Channels:
    """The constraint, for Choi matrices of this size."""

    def __init__(self, size: int) -> None:
        n = size.bit_length() // 2
        axes = [*range(0, 2 * n, 2), *range(1, 2 * n, 2)]
        self._places = np.arange(size).reshape([2] * 2 * n).transpose(axes).reshape(2**n, -1)
        self._inputs = 2**n

    def of_references(self, matrix: Array) -> Array:
        """The trace over the outputs."""
        return matrix[self._places[:, None], self._places].sum(2)

    def on_references(self, operator: Array) -> Array:
        """Beside the identity on the outputs."""
        matrix = np.zeros((self._places.size,) * 2, complex)
        matrix[self._places[:, None], self._places] = operator[..., None]
        return matrix

    def normalised(self, factor: Array) -> tuple[Array, Pullback]:
        """Each Kraus operator K as K S^(-1/2), and the pull-back of a gradient by the result."""
        rows = self._rows(factor)
        values, axes = np.linalg.eigh(self._inputs * rows @ rows.conj().T)
        roots = np.sqrt(values)
        whitener = (axes / roots) @ axes.conj().T

        def pullback(slope: Array) -> Array:
            # In the eigenbasis of S, the divided differences of x^(-1/2) carry its change.
            by_rows = self._rows(slope)
            inner = axes.conj().T @ (by_rows @ rows.conj().T) @ axes
            inner = (inner + inner.conj().T) / (np.outer(roots, roots) * (roots[:, None] + roots))
            through = self._inputs * axes @ inner @ axes.conj().T
            return self._factor(whitener @ by_rows - through @ rows)

        return self._factor(whitener @ rows), pullback

    def nearest(self, matrix: Array) -> Array:
        """In the Frobenius norm, by the dual problem in the constraint's multiplier."""
        shape = (self._inputs,) * 2
        white = np.eye(self._inputs) / self._inputs

        def shifted(point: Array) -> tuple[Array, Array]:
            shift = as_complex(point).reshape(shape)
            shift = (shift + shift.conj().T) / 2
            return nearest_positive(matrix + self.on_references(shift)), shift

        def dual(point: Array) -> tuple[float, Array]:
            state, shift = shifted(point)
            value = np.vdot(state, state) / 2 - np.vdot(white, shift)
            return float(value.real), as_real(self.of_references(state) - white)

        start = np.zeros(2 * white.size)
        state = shifted(minimise(dual, start, Tolerance(1e-14), _MOST_PROJECTION_STEPS).point)[0]
        values, vectors = np.linalg.eigh(state)
        factor = self.normalised(vectors * np.sqrt(np.maximum(values, 0)))[0]
        return factor @ factor.conj().T

    def gap(self, program: Program, state: Array) -> float:
        """A bound on how far the loss lies above the least of any process."""
        loss, slope = program.of_process(program.design.forward(state))
        if loss == np.inf:
            return loss
        gradient = program.design.adjoint(slope)
        # At the optimum G rho = (multiplier ⊗ I) rho, and G less that has no negative eigenvalue.
        multiplier = self._inputs * self.of_references(gradient @ state)
        multiplier = (multiplier + multiplier.conj().T) / 2
        lowest = np.linalg.eigvalsh(gradient - self.on_references(multiplier))[0]
        return max(0.0, min(loss, -float(lowest)))

    def _rows(self, factor: Array) -> Array:
        return factor[self._places].reshape(self._inputs, -1)

    def _factor(self, rows: Array) -> Array:
        return rows.reshape(self._places.size, -1)[np.argsort(self._places.ravel())]


def factored_loss(program: Program, channels: Channels, parameters: Array) -> tuple[float, Array]:
    """The loss and its gradient by the real and imaginary parts of a factor of any norm."""
    factor, pull = channels.normalised(as_complex(parameters).reshape(program.design.size, -1))
    probabilities, pullback = program.design.of_factor(factor)
    loss, slope = program.of_process(probabilities)
    return loss, as_real(pull(2 * pullback(slope)))


def solve(
    program: Program, tolerance: float | None, max_iterations: int, start: Array | None
) -> StateEstimate:
    """By descent on a factor of full rank, since a projection here is a program of its own."""
    design = program.design
    channels = Channels(program.design.size)
    usual = default_tolerance(design.data)
    state = np.eye(design.size, dtype=complex) / design.size
    tolerance = tolerance or max(usual, _TOLERANCE * (1e-3 if design.data.exact else 1))
    state = state if start is None else start + _WHITE_IN_START * state
    factor = np.linalg.cholesky(state)
    iterations = 0
    settled = min(usual, tolerance)
    for _ in range(_MOST_ROUNDS):
        found = minimise(
            lambda parameters: factored_loss(program, channels, parameters),
            as_real(factor),
            Tolerance(settled := settled / 10),
            max_iterations - iterations,
        )
        iterations += found.iterations
        factor = channels.normalised(as_complex(found.point).reshape(state.shape))[0]
        gap = channels.gap(program, state := factor @ factor.conj().T)
        if gap <= tolerance or iterations >= max_iterations:
            break
    shortfall = "iteration limit" if iterations >= max_iterations else "stalled"
    return StateEstimate(
        state,
        solver="factored L-BFGS",
        status="optimal" if gap <= tolerance else shortfall,
        iterations=iterations,
        converged=gap <= tolerance,
        details={"gap": gap, "tolerance": float(tolerance), **program.details()},
    )
