"""The exact state after a noisy circuit, at any length."""

from typing import Any

import numpy as np

from ..arrays import Array
from ..data.settings import PAULI_MATRICES
from ..errors import TooLargeError, require_whole
from ..states import MixedState, Mixture, MPOState, MPSState
from ..states.channel import transfer_of
from .bases import random_unitaries
from .noise import require_fraction
from .states import MAX_CHAIN_QUBITS, require_size

_MAX_DEPTH = 8
_PAIRS = np.einsum("ast,buv->absutv", PAULI_MATRICES, PAULI_MATRICES).reshape(16, 4, 4)


def noisy_circuit(n_qubits: int, depth: int = 4, noise: float = 0.3, seed: Any = 0) -> MixedState:
    """The state after `depth` layers of random one-qubit gates and CNOTs between neighbours.

    After each layer every qubit dephases, relaxes and depolarises, at rates of its own that stay
    the same from layer to layer.

    Args:
        noise: the mean number of errors in a run, so that p1 is a little over exp(-noise).
            With 0, the same seed gives the ideal state of the same circuit.
    """
    require_size(n_qubits, MAX_CHAIN_QUBITS, "a noisy circuit")
    require_whole("depth", depth)
    if depth > _MAX_DEPTH:
        raise TooLargeError(f"a noisy circuit is limited to depth {_MAX_DEPTH}, not {depth}")
    require_fraction("the mean number of errors", noise, n_qubits * depth / 8)
    rng = np.random.default_rng(seed)
    gates = random_unitaries(n_qubits, depth + 1, rng)
    rates = rng.dirichlet(np.full(3 * n_qubits, 4.0)).reshape(-1, 3) * noise / depth
    channels = [_decay(*np.minimum(own, 0.25)) for own in rates]
    cnot = np.eye(4)[[0, 1, 3, 2]]
    of_cnot = np.einsum("ast,tu,buv,sv->ab", _PAIRS, cnot, _PAIRS, cnot).real / 4
    ket = [np.array([1.0, 0]).reshape(1, 2, 1)] * n_qubits
    state = [np.array([1.0, 0, 0, 1]).reshape(1, 4, 1)] * n_qubits
    for layer, turns in enumerate(gates):
        ket = [turn @ tensor for turn, tensor in zip(turns, ket, strict=True)]
        state = [transfer_of([turn]) @ tensor for turn, tensor in zip(turns, state, strict=True)]
        if layer < depth:
            ket, state = _on_pairs(cnot, ket, layer % 2), _on_pairs(of_cnot, state, layer % 2)
            state = [channel @ tensor for channel, tensor in zip(channels, state, strict=True)]
    ideal = MPSState(ket)
    return MPOState(state, [ideal.canonical_chain]) if noise else Mixture([ideal], [1.0])


def _decay(dephasing: float, relaxation: float, depolarising: float) -> Array:
    """The transfer matrix of three kinds of error, each given by its chance."""
    lost = 2 * relaxation
    across, along = (1 - 2 * dephasing) * np.sqrt(1 - lost), 1 - lost
    transfer = np.diag([1, across, across, along])
    transfer[3, 0] = lost
    transfer[1:] *= 1 - 4 * depolarising / 3
    return transfer


def _on_pairs(gate: Array, chain: list[Array], first: int) -> list[Array]:
    """A two-site gate on every other pair, as a sum of products that widens the bond between."""
    size, chain = chain[0].shape[1], list(chain)
    u, strengths, vh = np.linalg.svd(gate.reshape([size] * 4).swapaxes(1, 2).reshape(size**2, -1))
    kept = strengths > 1e-12
    lefts, rights = (half.reshape(-1, size, size) for half in ((u * strengths).T[kept], vh[kept]))
    for site in range(first, len(chain) - 1, 2):
        a, b = chain[site], chain[site + 1]
        chain[site] = np.einsum("kts,lsr->ltrk", lefts, a).reshape(len(a), size, -1)
        chain[site + 1] = np.einsum("kts,lsr->lktr", rights, b).reshape(-1, size, b.shape[2])
    return chain
