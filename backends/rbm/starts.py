"""First guesses from the data. From random weights, training often ends orthogonal to the state."""

import numpy as np

from eigenkit import Measurements
from eigenkit.plugin import Array, Tolerance, minimise

from .network import Network, built_in_network
from .state import RBMState

_GOOD_ENOUGH = 0.003  # the direction aimed at is noisier than this
_ITERATIONS = 200  # only a start


def from_bloch_vectors(network: Network, blochs: Array, rng: np.random.Generator) -> Array:
    """Small random weights, with the visible biases of the product state along (n, 3) `blochs`."""
    parameters = network.initial(rng)
    if network.recipe is None:
        return parameters
    x, y, z = blochs.T
    log_odds = np.arctanh(np.clip(z, -0.9, 0.9))
    angle = -np.arctan2(y, x) * (np.hypot(x, y) > 0.05)
    tree = network.unflatten(parameters)
    if network.recipe[0] == "paper":
        tree["amplitude"]["visible_bias"] = log_odds
        tree["phase"]["visible_bias"] = angle
    else:
        tree["visible_bias"] = (log_odds + 1j * angle) / 2
    return network.flatten(tree)


def for_sampling(
    network: Network, data: Measurements, rng: np.random.Generator, attempt: int = 0
) -> Array:
    """The measured product state, with each hidden unit tied to one qubit.

    The tie leaves the state as it is, but makes every pair coupling linear in the weights.
    Around zero weights they are quadratic, and training is caught in local minima.
    """
    tree = network.unflatten(from_bloch_vectors(network, _measured_bloch_vectors(data), rng))
    for layer in (tree["amplitude"]["Dense"], tree["phase"]["Dense"]):
        layer["kernel"] = 0.1 * layer["kernel"] + np.eye(*layer["kernel"].shape)
        layer["bias"] = 0.1 * layer["bias"]
    if attempt:  # the local minima lie in the phases, so later tries range wider in those
        layer = tree["phase"]["Dense"]
        layer["kernel"] += 1.5 * rng.normal(size=layer["kernel"].shape) / np.sqrt(data.n_qubits)
        layer["bias"] += 0.5 * rng.normal(size=layer["bias"].shape)
    return network.flatten(tree)


def _measured_bloch_vectors(data: Measurements) -> Array:
    blochs = np.zeros((data.n_qubits, 3))
    for qubit, bloch in enumerate(blochs):
        codes = data.settings.codes[data.setting_index, qubit]
        signed = data.counts * (1.0 - 2 * data.bits[:, qubit])
        bloch[:] = np.bincount(codes, signed, 3) / (np.bincount(codes, data.counts, 3) + 1e-300)
    return blochs


def _bloch_vectors(vector: Array, n_qubits: int) -> Array:
    blochs = []
    for qubit in range(n_qubits):
        zero, one = vector.reshape(1 << qubit, 2, -1).swapaxes(0, 1)
        cross = 2 * np.vdot(zero, one)
        blochs.append([cross.real, cross.imag, 1 - 2 * np.linalg.norm(one) ** 2])
    return np.array(blochs)


def _turned(network: Network, start: Array, direction: Array) -> tuple[float, Array]:
    """The parameters nearest to `direction` from `start`, after minus the log of their overlap."""

    def miss(parameters: Array) -> tuple[float, Array]:
        raw, pullback = network.vector(parameters)
        norm = np.linalg.norm(raw)
        overlap = np.vdot(direction, raw / norm)
        squared = abs(overlap) ** 2 + 1e-12
        slope = 2 * (abs(overlap) ** 2 * raw / norm - overlap * direction) / (squared * norm)
        return -np.log(squared), pullback(slope)

    found = minimise(miss, start, Tolerance(1e-5, 0.003, window=8), _ITERATIONS)
    return found.value, found.point


def towards(network: Network, direction: Array, tries: int, rng: np.random.Generator) -> RBMState:
    """The best of `tries` networks turned to `direction`. This costs no pass over the data."""
    blochs = _bloch_vectors(direction, network.n_qubits)
    found = []
    for attempt in range(tries):
        start = from_bloch_vectors(network, blochs, rng)
        # Later tries range wider: a cat or a cluster state has no product state nearby.
        start += 0.3 * min(attempt, 2) * rng.normal(size=len(start)) / np.sqrt(network.n_qubits)
        found.append(_turned(network, start, direction))
        if found[-1][0] < _GOOD_ENOUGH:
            break
    return RBMState(network, min(found, key=lambda pair: pair[0])[1])


def widened(state: RBMState, hidden: int, direction: Array, rng: np.random.Generator) -> RBMState:
    """`state` with new, weakly coupled hidden units up to `hidden`, turned to `direction`."""
    import jax

    narrow = state.network
    assert narrow.recipe is not None
    wide = built_in_network(narrow.recipe[0], hidden, state.n_qubits)
    tree = wide.unflatten(wide.initial(rng))
    for new, old in zip(
        *map(jax.tree.leaves, (tree, narrow.unflatten(state.parameters))), strict=True
    ):
        new[..., : old.shape[-1]] = old
    return RBMState(wide, _turned(wide, wide.flatten(tree), direction)[1])
