"""All the amplitudes of NetKet's complex RBM, as products.

exp(theta) factorises over the qubits, so the exponentials of the two halves of the register serve
every configuration. NetKet takes a complex logarithm for each one, which is ten times slower.
"""

import numpy as np

from eigenkit.plugin import Array, Pullback, compiled

from .configurations import bits_of, spins_of

_LEAST_AMPLITUDE = 1e-200  # its square would underflow long before


@compiled
def _products(high: Array, low: Array) -> tuple[Array, Array]:
    """Amplitudes, and the derivatives of their logarithms by each column's angle.

    An angle is a row of `high` plus one of `low`. Each column gives a cosh, but the last an exp.
    """
    (up, down), (rise, fall) = _exponentials(high), _exponentials(low)
    count = low.shape[0]
    last = low.shape[1] - 1
    vector = np.empty(len(high) * count, np.complex128)
    derivatives = np.ones((len(vector), last + 1), np.complex128)
    for i in range(len(high)):
        for j in range(count):
            amplitude = up[i, last] * rise[j, last]
            for unit in range(last):
                plus = up[i, unit] * rise[j, unit]
                minus = down[i, unit] * fall[j, unit]
                total = plus + minus
                amplitude *= total
                inverse = 1 / (total.real**2 + total.imag**2 + 1e-300)
                derivatives[i * count + j, unit] = (plus - minus) * total.conjugate() * inverse
            vector[i * count + j] = amplitude
    return vector, derivatives


@compiled
def _exponentials(angles: Array) -> tuple[Array, Array]:
    """Of the angles and of their negatives, with each column scaled to at most 1."""
    up = np.empty(angles.shape, np.complex128)
    down = np.empty(angles.shape, np.complex128)
    for unit in range(angles.shape[1]):
        shift = 0.0
        for i in range(len(angles)):
            shift = max(shift, abs(angles[i, unit].real))
        for i in range(len(angles)):
            size = angles[i, unit].real
            angle = angles[i, unit].imag
            phase = complex(np.cos(angle), np.sin(angle))
            up[i, unit] = np.exp(size - shift) * phase
            down[i, unit] = np.exp(-size - shift) * phase.conjugate()
    return up, down


class Products:
    """The parameters are the real and then the imaginary parts of the hidden biases, of the
    (n, hidden) weights, and of the visible biases."""

    def __init__(self, n_qubits: int, hidden: int) -> None:
        spins = spins_of(bits_of(np.arange(2**n_qubits), n_qubits))
        self._inputs = np.column_stack([np.ones(len(spins)), spins])
        cut = 1 + n_qubits // 2
        low = 2 ** (n_qubits - n_qubits // 2)
        self._halves = self._inputs[::low].copy(), self._inputs[:low].copy()
        self._halves[0][:, cut:] = self._halves[1][:, :cut] = 0
        # Where each entry of the table [1 and the spins, the hidden units and the visible biases]
        # has its two parts. The corner is a global factor, and no parameter.
        places = np.zeros((n_qubits + 1, hidden + 1, 2), int)
        start = 0
        for block in (places[0, :-1], places[1:, :-1], places[1:, -1]):
            parts = np.moveaxis(block, -1, 0)
            parts[:] = start + np.arange(block.size).reshape(parts.shape)
            start += block.size
        places[0, -1] = start
        self._places = places.reshape(n_qubits + 1, -1)
        self._order = np.argsort(places.ravel(), kind="stable")[:start]

    def vector(self, parameters: Array) -> tuple[Array, Pullback] | None:
        """As `Network.vector`. None if weights are so large that the products underflow."""
        if not (found := self._with_derivatives(parameters)):
            return None
        vector, derivatives = found

        def pullback(slope: Array) -> Array:
            by_angle = derivatives * (vector * slope.conj())[:, None]
            table = (self._inputs.T @ by_angle.view(float)).view(complex).conj()
            return table.view(float).ravel()[self._order]

        return vector, pullback

    def scores(self, parameters: Array) -> Array | None:
        """As `Network.scores`."""
        if not (found := self._with_derivatives(parameters)):
            return None
        both = (found[1][..., None] * [1, 1j]).reshape(len(self._inputs), 1, -1)
        return (self._inputs[..., None] * both).reshape(len(both), -1).take(self._order, 1)

    def _with_derivatives(self, parameters: Array) -> tuple[Array, Array] | None:
        table = np.append(parameters, 0.0)[self._places]
        vector, derivatives = _products(*((half @ table).view(complex) for half in self._halves))
        if not (largest := abs(vector).max()) > _LEAST_AMPLITUDE:
            return None
        return vector * (1 / largest), derivatives
