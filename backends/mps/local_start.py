"""A first guess from the data's local correlations.

On many qubits the likelihood is flat around a random state, and a cluster state has no
single-qubit marginals to start from. So estimate the reduced state of each three neighbours,
and let DMRG find the chain that agrees best with all of them.
"""

import numpy as np

from eigenkit import Measurements
from eigenkit.plugin import PAULI_MATRICES, Array, MPSState

_MOST_RECORDS = 100_000  # fixes each correlation to 0.02, which a start does not need
_SWEEPS = 4  # half of them at twice the bond; the likelihood does the rest


def window_correlations(data: Measurements, rng: np.random.Generator) -> Array:
    """(n - 2, 4, 4, 4): the Pauli expectations of each three neighbours."""
    bras = data.settings.table
    blochs = np.einsum("tos,psu,tou->top", bras, PAULI_MATRICES, bras.conj()).real
    records = np.flatnonzero(data.counts > 1e-6 * data.counts.max())
    records = rng.permutation(records)[:_MOST_RECORDS]
    rows = data.setting_index[records]
    counts = data.counts[records]
    outcomes = (2 * data.settings.codes[rows].astype(np.intp) + data.bits[records]).T.copy()
    blochs = np.asfortranarray(blochs.reshape(-1, 4))
    windows = []
    kinds = np.indices([len(blochs)] * 3).reshape(3, -1) if data.settings.is_pauli else None
    for qubit in range(data.n_qubits - 2):
        seen = outcomes[qubit : qubit + 3]
        times = counts
        if kinds is not None:  # three qubits have few outcomes, so the records are merged
            cells = (seen[0] * len(blochs) + seen[1]) * len(blochs) + seen[2]
            seen = kinds
            times = np.bincount(cells, counts, kinds.shape[1])
        first, second, third = (blochs.T.take(own, 1) for own in seen)
        pairs = (first[:, None] * second).reshape(16, -1)
        # Least squares for each string alone, shrunk a little where it was seldom measured.
        exposure = pairs**2 @ (times * third**2).T + 1e-3 * counts.sum()
        windows.append((pairs @ (times * third).T / exposure).reshape(4, 4, 4))
    return np.array(windows)


def local_start(data: Measurements, bond: int, rng: np.random.Generator) -> MPSState:
    n = data.n_qubits
    # The operator's bond: 0 before a window, 1-4 and 5-8 inside it, 9 after it.
    sites = np.zeros((n, 10, 10, 2, 2), np.complex128)
    sites[:, 0, 0] = sites[:, 9, 9] = np.eye(2)
    sites[:-2, 0, 1:5] = PAULI_MATRICES
    sites[1:-1, 1:5, 5:9] = -np.einsum(
        "wabc,bst->wacst", window_correlations(data, rng), PAULI_MATRICES
    )
    sites[2:, 5:9, 9] = PAULI_MATRICES
    energy = [sites[0, :1], *sites[1:-1], sites[-1, :, 9:]]
    chain = list(MPSState.random(n, bond, rng).canonical_chain)
    edges = [np.ones((1, 1, 1))]
    for site, tensor in zip(energy[:1:-1], chain[:1:-1], strict=True):
        edges.append(_advanced(_opened(edges[-1], site.swapaxes(0, 1)), tensor.T))
    for most in [2 * bond] * (_SWEEPS // 2) + [bond] * (_SWEEPS // 2):
        edges = _sweep(chain, energy, edges, most)
        chain = [t.T for t in chain[::-1]]
        energy = [site.swapaxes(0, 1) for site in energy[::-1]]
    return MPSState(chain)


def _sweep(chain: list[Array], energy: list[Array], rights: list[Array], most: int) -> list[Array]:
    """Two-site DMRG from left to right, in place. Returns the edges for the way back.

    At these bonds quimb's spends nine tenths of its time on bookkeeping.
    """
    lefts = [np.ones((1, 1, 1))]
    for q, right in enumerate(rights[::-1]):
        near = _opened(lefts[-1], energy[q])
        far = _opened(right, energy[q + 1].swapaxes(0, 1))
        both = np.tensordot(near, far, (1, 1)).swapaxes(1, 2).reshape(len(near) * len(far), -1)
        u, s, v = np.linalg.svd(np.linalg.eigh(both)[1][:, 0].reshape(len(near), -1), False)
        kept = min(most, int((s > 1e-5).sum()))
        chain[q] = u[:, :kept].reshape(-1, 2, kept)
        chain[q + 1] = (s[:kept, None] * v[:kept]).reshape(kept, -1, 2).swapaxes(1, 2)
        lefts.append(_advanced(near, chain[q]))
    return lefts[:-1]


def _opened(edge: Array, site: Array) -> Array:
    """An edge is (bra, operator, ket). This takes in a site, whose qubit joins bra and ket."""
    opened = np.tensordot(edge, site, (1, 0)).transpose(0, 3, 2, 1, 4)
    return opened.reshape(2 * len(edge), site.shape[1], -1)


def _advanced(opened: Array, tensor: Array) -> Array:
    columns = tensor.reshape(len(opened), -1)
    return np.tensordot(columns.conj(), opened @ columns, (0, 0))
