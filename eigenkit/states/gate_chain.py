"""The Choi state of a circuit, as a chain."""

from collections.abc import Iterable, Sequence

import numpy as np

from ..arrays import Array
from ..errors import TooLargeError
from . import chains
from .mps import MPSState

_MOST_BOND = 128


def circuit_chain(gates: Iterable[tuple[Array, Sequence[int]]], n: int) -> MPSState:
    """From each gate's matrix, and its qubits with the most significant first."""
    chain = [np.eye(2, dtype=complex).reshape(shape) for shape in [(1, 2, 2), (2, 2, 1)] * n]
    for matrix, qubits in gates:
        sites, count = sorted(2 * qubit + 1 for qubit in qubits), len(qubits)
        # As an operator chain: each site takes a row and a column, and passes the rest on.
        axes = np.column_stack([order := np.argsort(qubits), count + order]).ravel()
        rest = matrix.reshape([2] * 2 * count).transpose(axes).reshape(1, -1)
        for site in range(sites[0], sites[-1] + 1):
            bond = len(rest)
            if site == sites[-1]:
                local = rest.reshape(bond, 2, 2, 1)
            elif site in sites:
                u, singular, vh = np.linalg.svd(rest.reshape(4 * bond, -1), full_matrices=False)
                kept = singular > 1e-12
                local, rest = u[:, kept].reshape(bond, 2, 2, -1), (singular[:, None] * vh)[kept]
            else:
                local = np.einsum("ab,st->astb", np.eye(bond), np.eye(2))
            joined = np.einsum("astb,ltr->alsbr", local, chain[site])
            chain[site] = joined.reshape(bond * len(chain[site]), 2, -1)
        if count > 1:
            chain = chains.right_canonical(chain)
            if max(map(len, chain)) > _MOST_BOND:
                raise TooLargeError(f"as a chain, this circuit needs a bond past {_MOST_BOND}")
    return MPSState(chain)
