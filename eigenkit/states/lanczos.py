"""The leading eigenvectors of a Hermitian operator."""

from collections.abc import Callable, Sequence

import numpy as np

from ..arrays import Array, complex_normal

_EXACT_SIZE = 32
_KRYLOV_BLOCKS = 12
_SPARE_VECTORS = 32
_MOST_PRODUCTS = 15
_RESIDUAL = 1e-9


def leading_eigenvectors(
    apply: Callable[[Array], Array],
    size: int,
    count: int,
    rng: np.random.Generator,
    excluded: Sequence[Array] = (),
) -> Array:
    """(size, count) Ritz vectors orthogonal to `excluded`, the largest eigenvalue first.

    Block Lanczos with a fixed budget: a start needs no convergence, and ARPACK would spend
    hundreds of products on the clustered eigenvalues of shot noise.
    """
    fixed = np.array(excluded, np.complex128).reshape(len(excluded), size).T
    room = size - len(excluded)
    if size <= _EXACT_SIZE or count * _KRYLOV_BLOCKS >= room:
        complete = np.linalg.qr(np.hstack([fixed, complex_normal(rng, size, room)]))[0]
        basis = complete[:, len(excluded) :]
        images = apply(basis)
    else:
        known = np.linalg.qr(fixed)[0]
        block = complex_normal(rng, size, count)
        blocks = []
        for _ in range(_KRYLOV_BLOCKS):
            # The noise keeps the block independent when the operator has low rank.
            block = block + (1e-9 * abs(block).max() + 1e-100) * complex_normal(rng, size, count)
            for _ in range(2):
                block = np.linalg.qr(block - known @ (known.conj().T @ block))[0]
            known = np.hstack([known, block])
            block = apply(block)
            blocks.append(block)
        basis = known[:, len(excluded) :]
        images = np.hstack(blocks)
    return basis @ np.linalg.eigh(basis.conj().T @ images)[1][:, ::-1][:, :count]


def converged_eigenpairs(matrix: Array, count: int) -> tuple[Array, Array]:
    """The leading eigenvalues of a positive matrix, descending, and their (size, count) vectors."""
    size = len(matrix)
    width = count + _SPARE_VECTORS
    if size > 4 * width:
        # A noisy state's spectrum falls in steps, so a wide block converges in a few products.
        block = complex_normal(np.random.default_rng(0), size, width)
        for _ in range(_MOST_PRODUCTS):
            basis = np.linalg.qr(block)[0]
            block = matrix @ basis
            values, turn = np.linalg.eigh(basis.conj().T @ block)
            values = values[::-1][:count]
            turn = turn[:, ::-1][:, :count]
            if np.linalg.norm(block @ turn - basis @ turn * values) < _RESIDUAL:
                return values, basis @ turn
            block = matrix @ block
    values, vectors = np.linalg.eigh(matrix)
    return values[::-1], vectors[:, ::-1]
