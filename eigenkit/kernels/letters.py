"""The algebra of I, X, Y and Z, and the numbering of their strings."""

from functools import lru_cache

import numpy as np

from ..arrays import Array, frozen

PAULI_MATRICES = frozen(
    np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
)
#: 1 where two letters commute, and -1 where they do not.
COMMUTING = np.array([[1.0, 1, 1, 1], [1, 1, -1, -1], [1, -1, 1, -1], [1, -1, -1, 1]])
#: [a, b, j, k]: the transfer matrix of the map X -> P_j X P_k.
PROCESS_TO_TRANSFER = np.einsum("ast,jtu,buv,kvs->abjk", *[PAULI_MATRICES] * 4) / 2


def by_digits(values: list[int], count: int, base: int) -> Array:
    """For each string of `count` letters, the number whose digits are its letters' `values`."""
    numbers = np.zeros(1, np.int64)
    for _ in range(count):
        numbers = (base * numbers[:, None] + values).ravel()
    return numbers


@lru_cache(maxsize=4)
def _flips_and_signs(n_qubits: int) -> tuple[Array, Array]:
    index, bits = np.arange(2**n_qubits), 1 << np.arange(n_qubits)[::-1, None]
    return index ^ bits, np.where(index & bits, -1.0, 1.0)[..., None]


def single_errors(factor: Array) -> Array:
    """(3n, 2**n, k): X, Y and Z of each qubit, applied to each column."""
    flips, signs = _flips_and_signs(len(factor).bit_length() - 1)
    flipped = factor[flips]
    return np.stack([flipped, -1j * signs * flipped, signs * factor], 1).reshape(-1, *factor.shape)
