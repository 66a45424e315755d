"""The exact state after a noisy circuit, at any length."""

from typing import Any

import numpy as np

from ..arrays import Array
from ..data.settings import PAULI_MATRICES
from ..errors import TooLargeError, require_whole
from ..noise.channel import transfer_of
from ..states import MixedState, Mixture, MPOState, MPSState
from ..states.named import MAX_CHAIN_QUBITS, ghz_state, require_size
from .bases import random_unitaries
from .noise import require_fraction

# Two layers multiply the operator's bond by 4, or by 5 with gate errors, and it stays within 256.
_MAX_DEPTH = 8
_MAX_DEPTH_WITH_GATE_ERRORS = 6
_CNOT = np.eye(4)[[0, 1, 3, 2]]
_PAIRS = np.einsum("ast,buv->absutv", PAULI_MATRICES, PAULI_MATRICES).reshape(16, 4, 4)


def noisy_circuit(
    n_qubits: int, depth: int = 4, noise: float = 0.3, seed: Any = 0, *, gate_error: float = 0.0
) -> MixedState:
    """The state after `depth` layers of random one-qubit gates and CNOTs between neighbours.

    After each layer every qubit dephases, relaxes and depolarises, at rates of its own that stay
    the same from layer to layer.

    Args:
        noise: the mean number of errors in a run, so that p1 is a little over exp(-noise).
            With 0, the same seed gives the ideal state of the same circuit.
        gate_error: the chance that a CNOT is followed by one of the 15 Pauli errors of its pair.
    """
    require_size(n_qubits, MAX_CHAIN_QUBITS, "a noisy circuit")
    require_whole("depth", depth)
    if depth > (most := _MAX_DEPTH_WITH_GATE_ERRORS if gate_error else _MAX_DEPTH):
        raise TooLargeError(f"such a noisy circuit is limited to depth {most}, not {depth}")
    require_fraction("the mean number of errors", noise, n_qubits * depth / 8)
    rng = np.random.default_rng(seed)
    gates = random_unitaries(n_qubits, depth + 1, rng)
    rates = rng.dirichlet(np.full(3 * n_qubits, 4.0)).reshape(-1, 3) * noise / depth
    channels = [_decay(*np.minimum(own, 0.25)) for own in rates]
    of_cnot = _noisy_cnot(gate_error)
    ket = [np.array([1.0, 0]).reshape(1, 2, 1)] * n_qubits
    state = [np.array([1.0, 0, 0, 1]).reshape(1, 4, 1)] * n_qubits
    for layer, turns in enumerate(gates):
        ket = [turn @ tensor for turn, tensor in zip(turns, ket, strict=True)]
        state = [transfer_of([turn]) @ tensor for turn, tensor in zip(turns, state, strict=True)]
        if layer < depth:
            ket = _on_pairs(_CNOT, ket, layer % 2)
            state = _on_pairs(of_cnot, state, layer % 2)
            state = [channel @ tensor for channel, tensor in zip(channels, state, strict=True)]
    ideal = MPSState(ket)
    return (
        MPOState(state, [ideal.canonical_chain]) if noise or gate_error else Mixture([ideal], [1.0])
    )


def ghz_circuit(n_qubits: int, noise: float = 0.3) -> MixedState:
    """A GHZ state made by a ladder of CNOTs, so that one fault can flip all later qubits.

    Args:
        noise: the mean number of errors in a run. Each is one of the 15 of a gate's two qubits.
    """
    require_size(n_qubits, MAX_CHAIN_QUBITS, "a noisy circuit")
    require_fraction("the mean number of errors", noise, (n_qubits - 1) / 2)
    gate = _noisy_cnot(noise / max(n_qubits - 1, 1))
    zero = np.array([1.0, 0, 0, 1])
    # [the control before, the control after, the target after], for a target that starts in 0.
    site = (gate.reshape(4, 4, 4, 4) @ zero).transpose(2, 0, 1)
    state = [site] * (n_qubits - 1) + [np.eye(4)[..., None]]
    state[0] = np.tensordot([1.0, 1, 0, 0], state[0], 1)[None]
    return MPOState(state, [ghz_state(n_qubits).canonical_chain])


def _noisy_cnot(error: float) -> Array:
    """The (16, 16) transfer matrix."""
    require_fraction("the gate error", error, 15 / 16)
    ideal = np.einsum("ast,tu,buv,sv->ab", _PAIRS, _CNOT, _PAIRS, _CNOT).real / 4
    return np.append(1, np.full(15, 1 - 16 * error / 15))[:, None] * ideal


def _decay(dephasing: float, relaxation: float, depolarising: float) -> Array:
    """The transfer matrix of three kinds of error, each given by its chance."""
    lost = 2 * relaxation
    across = (1 - 2 * dephasing) * np.sqrt(1 - lost)
    along = 1 - lost
    transfer = np.diag([1, across, across, along])
    transfer[3, 0] = lost
    transfer[1:] *= 1 - 4 * depolarising / 3
    return transfer


def _on_pairs(gate: Array, chain: list[Array], first: int) -> list[Array]:
    """A two-site gate on every other pair, as a sum of products that widens the bond between."""
    size = chain[0].shape[1]
    chain = list(chain)
    u, strengths, vh = np.linalg.svd(gate.reshape([size] * 4).swapaxes(1, 2).reshape(size**2, -1))
    kept = strengths > 1e-12
    lefts, rights = (half.reshape(-1, size, size) for half in ((u * strengths).T[kept], vh[kept]))
    for site in range(first, len(chain) - 1, 2):
        a = chain[site]
        b = chain[site + 1]
        chain[site] = np.einsum("kts,lsr->ltrk", lefts, a).reshape(len(a), size, -1)
        chain[site + 1] = np.einsum("kts,lsr->lktr", rights, b).reshape(-1, size, b.shape[2])
    return chain
