"""Array types and the small array helpers that several modules share."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .errors import TooLargeError

Array = NDArray[Any]
#: Maps the gradient by a function's result to the gradient by its input.
Pullback = Callable[[Array], Array]
#: Maps a point to a function's value and gradient there.
Objective = Callable[[Array], tuple[float, Array]]

#: Stands for a part that a model does not have.
NOTHING: Array = np.zeros(0)

MAX_VECTOR_QUBITS = 26  # 1 GiB a vector
MAX_MATRIX_QUBITS = 13  # 1 GiB a matrix


def require_vector_size(n_qubits: int) -> None:
    """Raise TooLargeError if a (2**n,) vector is past the limit."""
    if n_qubits > MAX_VECTOR_QUBITS:
        raise TooLargeError(
            f"a dense vector of {n_qubits} qubits is past the limit of {MAX_VECTOR_QUBITS}; "
            "work with overlaps, expectations or to_mps() instead"
        )


def require_matrix_size(n_qubits: int) -> None:
    """Raise TooLargeError if a (2**n, 2**n) matrix is past the limit."""
    if n_qubits > MAX_MATRIX_QUBITS:
        raise TooLargeError(
            f"a density matrix of {n_qubits} qubits is past the limit of {MAX_MATRIX_QUBITS}; "
            "work with the eigenvalues and eigenstates instead"
        )


def bits_of(indices: Array, n_qubits: int) -> Array:
    """The (m, n) uint8 bits of (m,) integers, qubit 0 the most significant. Up to 63 qubits."""
    indices = np.asarray(indices, np.int64)
    bits = np.empty((len(indices), n_qubits), np.uint8)
    for qubit in range(n_qubits):
        bits[:, qubit] = (indices >> (n_qubits - 1 - qubit)) & 1
    return bits


def indices_of(bits: Array) -> Array:
    """The (m,) integers that (m, n) bits spell: the inverse of `bits_of`."""
    indices = np.zeros(len(bits), np.int64)
    for column in bits.T:
        indices <<= 1
        indices |= column
    return indices


def row_keys(rows: Array) -> Array:
    """One sortable value per row, ordering rows by their bytes."""
    flat = np.ascontiguousarray(rows).reshape(len(rows), -1).view(np.uint8)
    return flat.view(f"V{flat.shape[1]}").ravel()


def as_real(values: Array) -> Array:
    """Complex numbers as interleaved real and imaginary parts.

    Args:
        values: m complex numbers, in any shape.

    Returns:
        (2 m,) real numbers. They share the memory of a contiguous complex128 array.

    >>> as_real(np.array([1 + 2j, 3j])).tolist()
    [1.0, 2.0, 0.0, 3.0]
    """
    return np.ascontiguousarray(values, np.complex128).ravel().view(np.float64)


def as_complex(parameters: Array) -> Array:
    """The inverse of `as_real`.

    Args:
        parameters: (2 m,) interleaved real and imaginary parts.

    Returns:
        (m,) complex numbers. They share the memory of a contiguous float64 array.

    >>> as_complex(np.array([1.0, 2.0, 0.0, 3.0])).tolist()
    [(1+2j), 3j]
    """
    return np.ascontiguousarray(parameters, np.float64).view(np.complex128)


def complex_normal(rng: np.random.Generator, *shape: int) -> Array:
    """Standard complex Gaussian entries, of unit mean square."""
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def frozen(array: Array) -> Array:
    """The same array, made read-only."""
    array.setflags(write=False)
    return array
