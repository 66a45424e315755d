"""The leading eigenvectors of a Hermitian operator: roughly for a start, or converged."""

from collections.abc import Callable, Sequence

import numpy as np

from ..arrays import Array, complex_normal

_EXACT_SIZE = 32  # up to here the whole space is diagonalised
_KRYLOV_BLOCKS = 12
_SPARE_VECTORS = 32  # subspace iteration converges by the gap to the first eigenvalue past these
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
    hundreds of products on the clustered eigenvalues of shot noise. `apply` multiplies the
    operator into (size, k) columns.
    """
    fixed = np.array(excluded, np.complex128).reshape(len(excluded), size).T
    room = size - len(excluded)
    if size <= _EXACT_SIZE or count * _KRYLOV_BLOCKS >= room:
        complete, _ = np.linalg.qr(np.hstack([fixed, complex_normal(rng, size, room)]))
        basis = complete[:, len(excluded) :]
        images = apply(basis)
    else:
        basis, images = _krylov_basis(apply, fixed, count, rng)
    _, vectors = np.linalg.eigh(basis.conj().T @ images)
    return basis @ vectors[:, ::-1][:, :count]


def _krylov_basis(
    apply: Callable[[Array], Array], fixed: Array, width: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Orthonormal columns of a block Krylov space orthogonal to `fixed`, and their images."""
    size, n_fixed = fixed.shape
    known, _ = np.linalg.qr(fixed)
    block = complex_normal(rng, size, width)
    images = []
    for _ in range(_KRYLOV_BLOCKS):
        # The noise keeps the block independent when the operator has low rank.
        block = block + (1e-9 * abs(block).max() + 1e-100) * complex_normal(rng, size, width)
        for _ in range(2):  # one pass of Gram-Schmidt leaves rounding errors
            block = np.linalg.qr(block - known @ (known.conj().T @ block))[0]
        known = np.hstack([known, block])
        block = apply(block)
        images.append(block)
    return known[:, n_fixed:], np.hstack(images)


def converged_eigenpairs(matrix: Array, count: int) -> tuple[Array, Array]:
    """At least `count` leading eigenvalues of a positive matrix, descending, and their columns.

    It tries subspace iteration on a large matrix, and otherwise returns the whole spectrum.
    """
    size = len(matrix)
    width = count + _SPARE_VECTORS
    if size > 4 * width:
        # A noisy state's spectrum falls in steps, so a wide block converges in a few products.
        block = complex_normal(np.random.default_rng(0), size, width)
        for _ in range(_MOST_PRODUCTS):
            basis = np.linalg.qr(block)[0]
            images = matrix @ basis
            values, coefficients = np.linalg.eigh(basis.conj().T @ images)
            values = values[::-1][:count]
            coefficients = coefficients[:, ::-1][:, :count]
            vectors = basis @ coefficients
            if np.linalg.norm(images @ coefficients - vectors * values) < _RESIDUAL:
                return values, vectors
            block = matrix @ images
    values, vectors = np.linalg.eigh(matrix)
    return values[::-1], vectors[:, ::-1]
