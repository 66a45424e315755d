"""A first guess from the data's local correlations.

On many qubits the likelihood is flat around a random state, and a cluster state has no
single-qubit marginals to start from. So estimate the reduced state of each three neighbours,
and let DMRG find the chain that agrees best with all of them.
"""

import numpy as np

from eigenkit import Measurements
from eigenkit.plugin import PAULI_MATRICES, Array, MPSState

_MOST_RECORDS = 100_000  # fixes each correlation to 0.02, which a start does not need
_SWEEPS = 4  # the likelihood does the rest


def window_correlations(data: Measurements, rng: np.random.Generator) -> Array:
    """(n - 2, 4, 4, 4): the Pauli expectations of each three neighbours."""
    bras = data.settings.table
    blochs = np.einsum("tos,psu,tou->top", bras, PAULI_MATRICES, bras.conj()).real
    records = np.flatnonzero(data.counts > 1e-6 * data.counts.max())
    records = rng.permutation(records)[:_MOST_RECORDS]
    rows, counts = data.setting_index[records], data.counts[records]
    outcomes = (2 * data.settings.codes[rows].astype(np.intp) + data.bits[records]).T.copy()
    blochs, windows = np.asfortranarray(blochs.reshape(-1, 4)), []
    kinds = np.indices([len(blochs)] * 3).reshape(3, -1) if data.settings.is_pauli else None
    for qubit in range(data.n_qubits - 2):
        seen, times = outcomes[qubit : qubit + 3], counts
        if kinds is not None:  # three qubits have few outcomes, so the records are merged
            cells = (seen[0] * len(blochs) + seen[1]) * len(blochs) + seen[2]
            seen, times = kinds, np.bincount(cells, counts, kinds.shape[1])
        first, second, third = (blochs.T.take(own, 1) for own in seen)
        pairs = (first[:, None] * second).reshape(16, -1)
        # Least squares for each string alone, shrunk a little where it was seldom measured.
        exposure = pairs**2 @ (times * third**2).T + 1e-3 * counts.sum()
        windows.append((pairs @ (times * third).T / exposure).reshape(4, 4, 4))
    return np.array(windows)


def local_start(data: Measurements, bond: int, rng: np.random.Generator) -> MPSState:
    from quimb.tensor import DMRG2, MatrixProductOperator

    n = data.n_qubits
    # The operator's bond: 0 before a window, 1-4 and 5-8 inside it, 9 after it.
    sites = np.zeros((n, 10, 10, 2, 2), np.complex128)
    sites[:, 0, 0] = sites[:, 9, 9] = np.eye(2)
    sites[:-2, 0, 1:5] = PAULI_MATRICES
    sites[1:-1, 1:5, 5:9] = -np.einsum(
        "wabc,bst->wacst", window_correlations(data, rng), PAULI_MATRICES
    )
    sites[2:, 5:9, 9] = PAULI_MATRICES
    # quimb's DMRG puts the ket on an operator's upper index, hence "lrdu".
    energy = MatrixProductOperator([sites[0, 0], *sites[1:-1], sites[-1, :, 9]], shape="lrdu")
    guess = MPSState.random(n, bond, rng).to_mps()
    solver = DMRG2(energy, bond_dims=[2 * bond, 2 * bond, bond], cutoffs=1e-10, p0=guess)
    solver.opts["local_eig_backend"] = "numpy"  # exact and repeatable at these sizes
    solver.opts["local_eig_ham_dense"] = True
    solver.solve(tol=0, max_sweeps=_SWEEPS, sweep_sequence="RL", suppress_warnings=True)
    return MPSState.from_quimb(solver.state)
