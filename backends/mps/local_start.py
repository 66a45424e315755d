"""A first guess from the data's local correlations.

On many qubits the likelihood is flat around a random state, and a cluster state has no
single-qubit marginals to start from. So estimate the mean m_P of each Pauli string P on each three
neighbours, and take the ground state of H = -sum m_P P, found by DMRG. That is the MPS whose
reduced states overlap most with the estimated ones.
"""

import numpy as np

from eigenkit import Measurements
from eigenkit.plugin import PAULI_MATRICES, Array, MPSState

_MOST_RECORDS = 100_000  # fixes each correlation to 0.02, which is more than a start needs
_SWEEPS = 4  # half of them at twice the bond; the likelihood does the rest
_RIDGE = 1e-3  # of the shots: shrinks the mean of a string that was seldom measured


def local_start(data: Measurements, bond: int, rng: np.random.Generator) -> MPSState:
    """An MPS of this bond that agrees with the correlations of each three neighbours."""
    hamiltonian = _hamiltonian(window_correlations(data, rng))
    start = MPSState.random(data.n_qubits, bond, rng)
    bonds = np.repeat([2 * bond, bond], _SWEEPS // 2).tolist()
    return MPSState.ground_state(hamiltonian, start, bonds)


def window_correlations(data: Measurements, rng: np.random.Generator) -> Array:
    """(n - 2, 4, 4, 4): the Pauli expectations of each three neighbours.

    Each is a least-squares estimate for that string alone, sum(counts x) / sum(counts x**2), where
    x is the string's expectation in the product state that a record found.
    """
    # (outcomes, 4): the expectations of I, X, Y and Z in each outcome of each one-qubit basis.
    bras = data.settings.table
    blochs = np.einsum("tos,psu,tou->top", bras, PAULI_MATRICES, bras.conj()).real
    blochs = np.asfortranarray(blochs.reshape(-1, 4))
    n_outcomes = len(blochs)

    records = np.flatnonzero(data.counts > 1e-6 * data.counts.max())
    records = rng.permutation(records)[:_MOST_RECORDS]
    counts = data.counts[records]
    bases = data.settings.codes[data.setting_index[records]].astype(np.intp)
    outcomes = (2 * bases + data.bits[records]).T.copy()  # (n, records), rows of `blochs`

    windows = []
    for qubit in range(data.n_qubits - 2):
        seen = outcomes[qubit : qubit + 3]
        times = counts
        if data.settings.is_pauli:  # three qubits then have few outcomes, so merge the records
            cells = (seen[0] * n_outcomes + seen[1]) * n_outcomes + seen[2]
            times = np.bincount(cells, counts, n_outcomes**3)
            seen = np.indices([n_outcomes] * 3).reshape(3, -1)
        first, second, third = (blochs.T.take(rows, 1) for rows in seen)
        pairs = (first[:, None] * second).reshape(16, -1)
        sums = pairs @ (times * third).T
        sums_of_squares = pairs**2 @ (times * third**2).T + _RIDGE * counts.sum()
        windows.append((sums / sums_of_squares).reshape(4, 4, 4))
    return np.array(windows)


def _hamiltonian(windows: Array) -> list[Array]:
    """-sum m_P P as (left, 2, 2, right) tensors, from the means in `window_correlations`."""
    # The bond says how far a term has got. Within a window it carries one Pauli letter.
    before = 0
    first_letter = slice(1, 5)
    last_letter = slice(5, 9)
    after = 9

    sites = np.zeros((len(windows) + 2, 10, 10, 2, 2), np.complex128)
    sites[:, before, before] = np.eye(2)
    sites[:-2, before, first_letter] = PAULI_MATRICES
    sites[1:-1, first_letter, last_letter] = -np.einsum("wabc,bst->wacst", windows, PAULI_MATRICES)
    sites[2:, last_letter, after] = PAULI_MATRICES
    sites[:, after, after] = np.eye(2)
    first, *middle, last = sites.transpose(0, 1, 3, 4, 2)
    return [first[[before]], *middle, last[..., [after]]]
