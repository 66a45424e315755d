"""The exact state after a noisy circuit, at any length.

The state is a matrix product operator in the Pauli basis: its tensors (left, 4, right) multiply to
the expectation of each Pauli string. Gates and noise act on it by their transfer matrices, and
nothing is truncated. The ideal state is carried along as an MPS, to start the search for
eigenstates from.
"""

from collections.abc import Iterable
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
_MOST_RATE = 0.25  # of each kind of error, on one qubit in one layer
# The expectations of I, X, Y and Z in |0> and in |+>.
_ZERO = (1.0, 0.0, 0.0, 1.0)
_PLUS = (1.0, 1.0, 0.0, 0.0)


def noisy_circuit(
    n_qubits: int, depth: int = 4, noise: float = 0.3, seed: Any = 0, *, gate_error: float = 0.0
) -> MixedState:
    """The state after `depth` layers of random one-qubit gates and CNOTs between neighbours.

    After each layer every qubit dephases, relaxes and depolarises, at rates of its own that stay
    the same from layer to layer. A last layer of one-qubit gates has no noise.

    Args:
        n_qubits: up to 1000.
        depth: up to 8, or up to 6 with gate errors.
        noise: the mean number of errors in a run, so that p1 is a little over exp(-noise). It is
            at most n_qubits * depth / 8. With 0, the same seed gives the circuit's ideal state.
        seed: of the gates and the rates.
        gate_error: the chance that a CNOT is followed by one of the 15 Pauli errors of its pair.

    Returns:
        The mixed state, which takes no memory that grows as 2**n.

    Raises:
        InputError: if a size is not a whole number, or `noise` or `gate_error` is out of range.
        TooLargeError: past those limits on the qubits and the depth.

    >>> noisy_circuit(20, depth=2).n_qubits
    20
    """
    require_size(n_qubits, MAX_CHAIN_QUBITS, "a noisy circuit")
    require_whole("depth", depth)
    max_depth = _MAX_DEPTH_WITH_GATE_ERRORS if gate_error else _MAX_DEPTH
    if depth > max_depth:
        raise TooLargeError(f"such a noisy circuit is limited to depth {max_depth}, not {depth}")
    require_fraction("the mean number of errors", noise, n_qubits * depth / 8)

    rng = np.random.default_rng(seed)
    layers = random_unitaries(n_qubits, depth + 1, rng)
    shares = rng.dirichlet(np.full(3 * n_qubits, 4.0)).reshape(n_qubits, 3)
    rates = np.minimum(shares * noise / depth, _MOST_RATE)
    channels = [_decay(*qubit_rates) for qubit_rates in rates]
    noisy_cnot = _noisy_cnot(gate_error)

    ket = [np.array([1.0, 0]).reshape(1, 2, 1)] * n_qubits
    operator = [np.reshape(_ZERO, (1, 4, 1))] * n_qubits
    for layer, unitaries in enumerate(layers):
        ket = _on_sites(unitaries, ket)
        operator = _on_sites([transfer_of([unitary]) for unitary in unitaries], operator)
        if layer < depth:
            ket = _on_pairs(_CNOT, ket, layer % 2)
            operator = _on_pairs(noisy_cnot, operator, layer % 2)
            operator = _on_sites(channels, operator)

    ideal = MPSState(ket)
    if noise or gate_error:
        return MPOState(operator, [ideal.canonical_chain])
    return Mixture([ideal], [1.0])


def ghz_circuit(n_qubits: int, noise: float = 0.3) -> MixedState:
    """A GHZ state made by a ladder of CNOTs, so that one fault can flip all later qubits.

    Args:
        n_qubits: up to 1000.
        noise: the mean number of errors in a run, at most (n_qubits - 1) / 2. Each is one of the
            15 Pauli errors of a gate's two qubits.

    Returns:
        The mixed state, which takes no memory that grows as 2**n.

    Raises:
        InputError: if `n_qubits` is not a whole number of at least 1, or `noise` is out of range.
        TooLargeError: past 1000 qubits.

    >>> from eigenkit.metrics import fidelity
    >>> round(fidelity(ghz_circuit(2, noise=0.15), "ghz"), 6)  # 3 of the 15 errors do no harm
    0.88
    """
    require_size(n_qubits, MAX_CHAIN_QUBITS, "a noisy circuit")
    require_fraction("the mean number of errors", noise, (n_qubits - 1) / 2)
    gate = _noisy_cnot(noise / max(n_qubits - 1, 1))
    # [the control before, the control after, the target after], for a target that starts in 0.
    # The target is the next gate's control, so it passes along the bond.
    site = (gate.reshape(4, 4, 4, 4) @ np.array(_ZERO)).transpose(2, 0, 1)
    last = np.eye(4)[..., None]
    operator = [site] * (n_qubits - 1) + [last]
    operator[0] = np.tensordot(_PLUS, operator[0], 1)[None]
    return MPOState(operator, [ghz_state(n_qubits).canonical_chain])


def _noisy_cnot(error: float) -> Array:
    """The (16, 16) transfer matrix of a CNOT, then with chance `error` one of 15 Pauli errors."""
    require_fraction("the gate error", error, 15 / 16)
    ideal = np.einsum("ast,tu,buv,sv->ab", _PAIRS, _CNOT, _PAIRS, _CNOT).real / 4
    # Every string but the identity anticommutes with 8 of the errors.
    shrinkage = np.append(1, np.full(15, 1 - 16 * error / 15))
    return shrinkage[:, None] * ideal


def _decay(dephasing: float, relaxation: float, depolarising: float) -> Array:
    """The transfer matrix of three kinds of error, each given by its chance."""
    damping = 2 * relaxation  # only the half of the population that is in |1> can decay
    transverse = (1 - 2 * dephasing) * np.sqrt(1 - damping)
    longitudinal = 1 - damping
    transfer = np.diag([1, transverse, transverse, longitudinal])
    transfer[3, 0] = damping
    transfer[1:] *= 1 - 4 * depolarising / 3
    return transfer


def _on_sites(matrices: Iterable[Array], tensors: list[Array]) -> list[Array]:
    """Each matrix on the physical index of its tensor."""
    return [matrix @ tensor for matrix, tensor in zip(matrices, tensors, strict=True)]


def _on_pairs(gate: Array, tensors: list[Array], first: int) -> list[Array]:
    """A two-site gate on every other pair, from site `first` on.

    The gate is written as sum_k A_k ⊗ B_k, its operator Schmidt decomposition, and k joins the
    bond between the two sites.
    """
    size = tensors[0].shape[1]
    by_site = gate.reshape([size] * 4).swapaxes(1, 2).reshape(size**2, size**2)
    u, strengths, vh = np.linalg.svd(by_site)
    kept = strengths > 1e-12
    on_left = (u * strengths).T[kept].reshape(-1, size, size)
    on_right = vh[kept].reshape(-1, size, size)

    tensors = list(tensors)
    for site in range(first, len(tensors) - 1, 2):
        left = np.einsum("kts,lsr->ltrk", on_left, tensors[site])
        right = np.einsum("kts,lsr->lktr", on_right, tensors[site + 1])
        tensors[site] = left.reshape(len(left), size, -1)
        tensors[site + 1] = right.reshape(-1, size, right.shape[-1])
    return tensors
