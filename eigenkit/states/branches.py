"""A chain as a superposition of two states that differ all along it."""

import numpy as np

from ..arrays import Array
from ..data.settings import PAULI_MATRICES
from .mixture import Mixture
from .mps import MPSState

_LEAST_QUBITS = 6
_LEAST_WEIGHT = 0.02
# How much the qubits far to the left must tell of the branch, as a correlation.
_LEAST_CORRELATION = 0.2


def branches(state: MPSState) -> Mixture | None:
    """None if the ends of the chain know nothing of each other."""
    tensors = MPSState.from_state(state).tensors
    n = state.n_qubits
    cut = n // 2
    if n < _LEAST_QUBITS or len(tensors[cut]) == 1:
        return None
    # Each entry of `told` is the right half's state on the cut, weighted by one distant Pauli.
    told = np.ones((1, 1, 1), np.complex128)
    for site, tensor in enumerate(tensors[:cut]):
        moved = _moved(told, tensor, tensor)
        if site <= cut // 3:
            marked = [_moved(told[:1], tensor, pauli @ tensor) for pauli in PAULI_MATRICES[1:]]
            moved = np.concatenate([moved, *marked])
        told = moved
    schmidt = np.diag(told[0]).real
    roots = np.sqrt(schmidt + 1e-3)
    centred = told[1:] - np.trace(told[1:], axis1=1, axis2=2)[:, None, None] * told[0]
    scaled = (centred / np.sqrt(np.outer(roots, roots))).reshape(len(centred), -1)
    mix, sizes, _ = np.linalg.svd(np.hstack([scaled.real, scaled.imag]), full_matrices=False)
    if sizes[0] < _LEAST_CORRELATION:
        return None
    values, axes = np.linalg.eigh(np.tensordot(mix[:, 0], centred, 1))
    parts = [axes[:, side] @ axes[:, side].conj().T for side in (values > 0, values <= 0)]
    weights = np.array([schmidt @ np.diag(part).real for part in parts])
    if weights.min() < _LEAST_WEIGHT:
        return None
    states = [
        MPSState([*tensors[: cut - 1], tensors[cut - 1] @ part, *tensors[cut:]]) for part in parts
    ]
    # Side by side the branches have the sum of their bonds, so each starts with half.
    half = max(1, max(state.bonds) // 2)
    states = [branch.truncated(lambda *_: half) for branch in states]
    order = np.argsort(-weights)
    return Mixture([states[k] for k in order], weights[order] / weights.sum())


def _moved(edges: Array, bra: Array, ket: Array) -> Array:
    half = (edges @ ket.reshape(len(ket), -1)).reshape(len(edges), -1, ket.shape[2])
    return bra.reshape(-1, bra.shape[2]).conj().T @ half
