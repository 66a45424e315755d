import jax
import jax.numpy as jnp

from eigenkit.plugin import JaxEstimator


class Circuit(JaxEstimator):
    """Layers of Y and Z rotations on every qubit, each followed by CZ gates along the line."""

    name = "circuit"
    restarts = 3

    def __init__(self, layers=6):
        self.layers = layers

    def first_guess(self, problem):
        return problem.rng.normal(size=(self.layers, problem.n_qubits, 2))

    def ansatz(self, angles, n_qubits):
        index = jnp.arange(2**n_qubits)
        signs = 1 - 2 * (jnp.bitwise_count(index & (index >> 1)).astype(int) % 2)

        def layer(state, pairs):
            for qubit, (y, z) in enumerate(pairs):
                cos, sin, phase = jnp.cos(y), jnp.sin(y), jnp.exp(1j * z)
                gate = jnp.array([[cos, -sin], [phase * sin, phase * cos]])
                state = (gate @ state.reshape(2**qubit, 2, -1)).ravel()
            return signs * state, None

        return jax.lax.scan(layer, (index == 0) + 0j, angles)[0]
