"""An MPS as a superposition of two states that differ all along it, as those of a GHZ state do.

Qubits far to the left of the middle cut then tell which branch the right half is in. So find the
observable on the cut's bond that is most correlated with single Paulis on those qubits, and split
the bond by the sign of its eigenvalues.
"""

from collections.abc import Sequence

import numpy as np

from ..arrays import Array
from ..data.settings import PAULI_MATRICES
from .environments import advance_overlap
from .mixture import Mixture
from .mps import MPSState

_LEAST_QUBITS = 6
_LEAST_WEIGHT = 0.02
# How much the qubits far to the left must tell of the branch, as a correlation.
_LEAST_CORRELATION = 0.2


def branches(state: MPSState) -> Mixture | None:
    """Splits a state into two branches that differ all along the chain.

    Args:
        state: a matrix product state.

    Returns:
        The incoherent mixture of the two branches, the heavier first, each at half the bond of
        `state`. None if there are fewer than 6 qubits, if the left end and the right half are
        hardly correlated, or if one branch has a weight under 0.02.
    """
    tensors = MPSState.from_state(state).tensors
    cut = state.n_qubits // 2
    if state.n_qubits < _LEAST_QUBITS or len(tensors[cut]) == 1:
        return None
    reduced, weighted = _states_on_cut(tensors[:cut])
    schmidt = np.diag(reduced).real
    observable = _most_correlated(reduced, weighted)
    if observable is None:
        return None

    values, axes = np.linalg.eigh(observable)
    projectors = [axes[:, side] @ axes[:, side].conj().T for side in (values > 0, values <= 0)]
    weights = np.array([schmidt @ np.diag(projector).real for projector in projectors])
    if weights.min() < _LEAST_WEIGHT:
        return None

    # Side by side the branches have the sum of their bonds, so each starts with half.
    half_bond = max(1, max(state.bonds) // 2)
    states = []
    for projector in projectors:
        branch = MPSState([*tensors[: cut - 1], tensors[cut - 1] @ projector, *tensors[cut:]])
        states.append(branch.truncated(lambda *_: half_bond))
    order = np.argsort(-weights)
    return Mixture([states[k] for k in order], weights[order] / weights.sum())


def _states_on_cut(left_half: Sequence[Array]) -> tuple[Array, Array]:
    """The right half's (bond, bond) reduced state, and (k, bond, bond) weighted versions of it.

    Each of those is weighted by one Pauli on a qubit in the far third of the left half.
    """
    edges = np.ones((1, 1, 1), np.complex128)  # the first has no Pauli
    for site, tensor in enumerate(left_half):
        moved = [advance_overlap(edges, tensor, tensor)]
        if site <= len(left_half) // 3:
            for pauli in PAULI_MATRICES[1:]:
                moved.append(advance_overlap(edges[:1], tensor, pauli @ tensor))
        edges = np.concatenate(moved)
    return edges[0], edges[1:]


def _most_correlated(reduced: Array, weighted: Array) -> Array | None:
    """The Hermitian matrix on the bond that the distant Paulis tell most of, or None."""
    means = np.trace(weighted, axis1=1, axis2=2)
    covariances = weighted - means[:, None, None] * reduced
    # Dividing by the Schmidt coefficients makes correlations of them; the offset guards faint ones.
    roots = np.sqrt(np.diag(reduced).real + 1e-3)
    correlations = (covariances / np.sqrt(np.outer(roots, roots))).reshape(len(covariances), -1)
    as_reals = np.hstack([correlations.real, correlations.imag])
    combinations, sizes, _ = np.linalg.svd(as_reals, full_matrices=False)
    if sizes[0] < _LEAST_CORRELATION:
        return None
    return np.tensordot(combinations[:, 0], covariances, 1)
