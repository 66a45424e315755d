"""The same programs over the Choi states of processes that keep the trace.

Such a state has each qubit's reference before its output, and tracing out the outputs leaves the
references maximally mixed. In terms of Kraus operators, which are the columns of a factor F of the
state, that is S = sum K†K = I. Any factor meets it once each K is replaced by K S^(-1/2).
"""

import numpy as np

from eigenkit.plugin import Array, Pullback, StateEstimate, Tolerance, as_complex, as_real, minimise

from ._programs import Program
from ._spectral import nearest_positive
from ._stopping import concluded, default_tolerance

# The gap is of first order in the error and the loss of second, so the loss is much nearer.
_TOLERANCE = 1e-3
_EXACT_TOLERANCE = 1e-6
_MOST_ROUNDS = 12  # each asks L-BFGS for a tenth of the last one's tolerance
_WHITE_IN_START = 1e-3  # gives the start full rank
_MOST_PROJECTION_STEPS = 1000


class Channels:
    """The constraint, for Choi matrices of this size."""

    def __init__(self, size: int) -> None:
        n = size.bit_length() // 2  # the gate's qubits, as size is 4**n
        self._inputs = 2**n
        references = range(0, 2 * n, 2)
        outputs = range(1, 2 * n, 2)
        by_qubit = np.arange(size).reshape([2] * 2 * n)
        # The matrix's row for each (reference, output).
        self._places = by_qubit.transpose(*references, *outputs).reshape(self._inputs, -1)

    def of_references(self, matrix: Array) -> Array:
        """The (2**n, 2**n) trace of a Choi matrix over the outputs."""
        return matrix[self._places[:, None], self._places].sum(2)

    def on_references(self, operator: Array) -> Array:
        """A (2**n, 2**n) operator on the references, times the identity on the outputs."""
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
            # In the eigenbasis of S, the divided differences of x^(-1/2) carry its change. Between
            # the eigenvalues a² and b², that is -1 / (a b (a + b)).
            by_rows = self._rows(slope)
            by_whitener = axes.conj().T @ (by_rows @ rows.conj().T) @ axes
            denominators = np.outer(roots, roots) * (roots[:, None] + roots)
            in_eigenbasis = (by_whitener + by_whitener.conj().T) / denominators
            through_s = self._inputs * axes @ in_eigenbasis @ axes.conj().T
            return self._factor(whitener @ by_rows - through_s @ rows)

        return self._factor(whitener @ rows), pullback

    def nearest(self, matrix: Array) -> Array:
        """The Choi state of a process that is nearest to `matrix` in the Frobenius norm.

        It is the positive part of matrix + L ⊗ I, for the Lagrange multiplier L that solves the
        dual problem.
        """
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
        found = minimise(dual, start, Tolerance(1e-14), _MOST_PROJECTION_STEPS)
        state, _ = shifted(found.point)
        # Normalising removes what is left of the error in the constraint.
        values, vectors = np.linalg.eigh(state)
        factor, _ = self.normalised(vectors * np.sqrt(np.maximum(values, 0)))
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
        """The factor with a row for each reference, and a column for each output and column."""
        return factor[self._places].reshape(self._inputs, -1)

    def _factor(self, rows: Array) -> Array:
        """The inverse of `_rows`."""
        return rows.reshape(self._places.size, -1)[np.argsort(self._places.ravel())]


def factored_loss(program: Program, channels: Channels, parameters: Array) -> tuple[float, Array]:
    """The loss and its gradient by the real and imaginary parts of a factor of any norm."""
    raw = as_complex(parameters).reshape(program.design.size, -1)
    factor, to_raw = channels.normalised(raw)
    probabilities, to_factor = program.design.of_factor(factor)
    loss, slope = program.of_process(probabilities)
    return loss, as_real(to_raw(2 * to_factor(slope)))


def solve(
    program: Program, tolerance: float | None, max_iterations: int, start: Array | None
) -> StateEstimate:
    """By descent on a factor of full rank, since a projection here is a program of its own."""
    design = program.design
    channels = Channels(design.size)
    of_states = default_tolerance(design.data)
    if tolerance is None:
        tolerance = max(of_states, _EXACT_TOLERANCE if design.data.exact else _TOLERANCE)
    white = np.eye(design.size, dtype=complex) / design.size
    factor = np.linalg.cholesky(white if start is None else start + _WHITE_IN_START * white)

    iterations = 0
    least_gain = min(of_states, tolerance)
    for _ in range(_MOST_ROUNDS):
        least_gain /= 10
        found = minimise(
            lambda parameters: factored_loss(program, channels, parameters),
            as_real(factor),
            Tolerance(least_gain),
            max_iterations - iterations,
        )
        iterations += found.iterations
        factor = channels.normalised(as_complex(found.point).reshape(white.shape))[0]
        state = factor @ factor.conj().T
        gap = channels.gap(program, state)
        if gap <= tolerance or iterations >= max_iterations:
            break
    return concluded(program, state, "factored L-BFGS", gap, tolerance, iterations, max_iterations)
