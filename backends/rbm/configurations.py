"""Configurations of the qubits, as bits and as NetKet's spins."""

import numpy as np

from eigenkit.plugin import Array


def bits_of(indices: Array, n_qubits: int) -> Array:
    """The (m, n) bits of (m,) integers, qubit 0 the most significant."""
    shifts = np.arange(n_qubits)[::-1]
    return ((indices[:, None] >> shifts) & 1).astype(np.uint8)


def spins_of(bits: Array) -> Array:
    """NetKet's Spin lists +1 first, so bit 0 is +1."""
    return 1 - 2 * bits.astype(np.int8)


def all_spins(n_qubits: int) -> Array:
    """(2**n, n) spins, in the order of a state vector's entries."""
    return spins_of(bits_of(np.arange(2**n_qubits), n_qubits))
