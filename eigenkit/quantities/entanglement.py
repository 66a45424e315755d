"""Entropies and measures of entanglement, from the eigenvalues of reduced states."""

import math
import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import metrics
from ..arrays import Array
from ..data.settings import PAULIS
from ..errors import InputError
from .reduction import chosen, reduced_matrix, whole_state
from .spectra import as_pure, levels, purity

Qubits = int | Sequence[int]


def entropy(
    state: Any, qubits: Qubits | None = None, *, order: float = 1, base: float = math.e
) -> float:
    """The entropy of some qubits, with the others traced out.

    For the eigenvalues p of their state, von Neumann's entropy is S = -sum p log p, and Rényi's
    of order a is log(sum p**a) / (1 - a).

    Args:
        state: a state, such as a (2**n,) vector, a (2**n, 2**n) matrix or a Reconstruction.
        qubits: one qubit or several. None takes all of them.
        order: 1 is von Neumann's entropy, and any other positive number Rényi's, up to `math.inf`.
        base: that of the logarithm. The default gives nats, and 2 gives bits.

    Returns:
        The entropy, which is at least 0.

    Raises:
        InputError: if `state` is not a state, the qubits are not distinct qubits of it, `order` is
            not positive, or `base` is not over 1.
        TooLargeError: if it needs the density matrix of more than 12 qubits. Order 2 of an MPS
            does not, nor does one side of a cut through a pure state.

    >>> round(entropy("bell", 0, base=2), 6)
    1.0
    """
    if not (isinstance(order, numbers.Real) and order > 0):
        raise InputError(f"the order of an entropy must be a positive number, not {order!r}")
    if not (isinstance(base, numbers.Real) and 1 < base < math.inf):
        raise InputError(f"the base of the logarithm must be over 1, such as 2, not {base!r}")
    whole = whole_state(state)
    part = chosen(qubits, whole.n_qubits)

    # Two orders need less than the whole spectrum.
    if order == 2:
        nats = -math.log(purity(whole, part))
    elif order == math.inf and len(part) == whole.n_qubits:
        nats = -math.log(metrics.eigenvalues(whole, 1)[0])
    else:
        nats = _entropy_of_spectrum(*levels(whole, part), order)
    return max(0.0, float(nats)) / math.log(base)


def _entropy_of_spectrum(values: Array, multiplicities: Array, order: float) -> float:
    from scipy.special import logsumexp

    logs = np.log(values)
    if abs(order - 1) < 1e-7:  # where Rényi's formula tends to 0 / 0
        return float(-(multiplicities * values) @ logs)
    if order == math.inf:
        return -logs.max()
    return logsumexp(order * logs + np.log(multiplicities)) / (1 - order)


def mutual_information(
    state: Any, first: Qubits, second: Qubits | None = None, *, base: float = math.e
) -> float:
    """The mutual information I(A:B) = S(A) + S(B) - S(AB), by von Neumann's entropy.

    Args:
        state: a state, such as a (2**n,) vector, a (2**n, 2**n) matrix or a Reconstruction.
        first: the qubit or qubits of A.
        second: those of B. None takes all the rest.
        base: that of the logarithm. The default gives nats, and 2 gives bits.

    Returns:
        The mutual information, which is at least 0.

    Raises:
        InputError: as for `entropy`, and if the parts overlap or one is empty.
        TooLargeError: as for `entropy`.

    >>> round(mutual_information("bell", 0, base=2), 6)
    2.0
    """
    whole = whole_state(state)
    part_a, part_b = _two_parts(first, second, whole.n_qubits)
    of_both = entropy(whole, part_a + part_b, base=base)
    of_a = entropy(whole, part_a, base=base)
    of_b = entropy(whole, part_b, base=base)
    return max(0.0, of_a + of_b - of_both)


def negativity(state: Any, first: Qubits, second: Qubits | None = None) -> float:
    """The negativity N = (||rho^T_A||_1 - 1) / 2 between two parts A and B.

    That is the sum of the sizes of the negative eigenvalues of the partial transpose rho^T_A
    (Vidal and Werner, Phys. Rev. A 65, 032314).

    Args:
        state: a state, such as a (2**n,) vector, a (2**n, 2**n) matrix or a Reconstruction.
        first: the qubit or qubits of A.
        second: those of B. None takes all the rest. Qubits in neither part are traced out.

    Returns:
        The negativity: 0 for a separable state, and 1/2 for a Bell pair.

    Raises:
        InputError: if `state` is not a state, the qubits are not distinct qubits of it, or a part
            is empty.
        TooLargeError: if it needs the density matrix of more than 12 qubits. A cut through a pure
            state does not.

    >>> round(negativity("bell", 0), 6)
    0.5
    """
    whole = whole_state(state)
    part_a, part_b = _two_parts(first, second, whole.n_qubits)
    if as_pure(whole) is not None and len(part_a + part_b) == whole.n_qubits:
        # For a pure state, ||rho^T_A||_1 is the square of the sum of its Schmidt coefficients.
        schmidt_weights, _ = levels(whole, part_a)
        trace_norm = np.sqrt(schmidt_weights).sum() ** 2
        return max(0.0, float(trace_norm - 1) / 2)

    matrix = reduced_matrix(whole, part_a + part_b)
    size_a = 2 ** len(part_a)
    size_b = 2 ** len(part_b)
    transposed = matrix.reshape(size_a, size_b, size_a, size_b).swapaxes(0, 2)
    values = np.linalg.eigvalsh(transposed.reshape(matrix.shape))
    return float(abs(values[values < 0]).sum())


def concurrence(state: Any, qubits: Sequence[int] | None = None) -> float:
    """The concurrence of two qubits, C = max(0, l1 - l2 - l3 - l4).

    The l are the square roots of the eigenvalues of rho (Y⊗Y) conj(rho) (Y⊗Y), in descending
    order (Wootters, Phys. Rev. Lett. 80, 2245).

    Args:
        state: a state, such as a (2**n,) vector, a (2**n, 2**n) matrix or a Reconstruction.
        qubits: the two qubits, which a state of just two need not name.

    Returns:
        The concurrence: 0 for a separable state, and 1 for a Bell pair.

    Raises:
        InputError: if `state` is not a state, or `qubits` are not two distinct qubits of it.

    >>> w_state = [0, 1, 1, 0, 1, 0, 0, 0]
    >>> round(concurrence(w_state, [0, 1]), 4)
    0.6667
    """
    whole = whole_state(state)
    pair = chosen(qubits, whole.n_qubits)
    if len(pair) != 2:
        raise InputError(f"the concurrence is of two qubits, such as [0, 1], not of {len(pair)}")

    # With rho = F F†, the l are the singular values of F^T (Y⊗Y) F.
    values, vectors = np.linalg.eigh(reduced_matrix(whole, pair))
    factor = vectors * np.sqrt(np.maximum(values, 0))
    spin_flip = np.kron(PAULIS["Y"], PAULIS["Y"])
    roots = np.linalg.svd(factor.T @ spin_flip @ factor, compute_uv=False)
    return float(np.clip(roots[0] - roots[1:].sum(), 0, 1))


def _two_parts(first: Any, second: Any, n_qubits: int) -> tuple[list[int], list[int]]:
    """Two checked, disjoint lists of qubits. A `second` of None stands for the rest."""
    part_a = chosen(first, n_qubits)
    if second is None:
        part_b = [qubit for qubit in range(n_qubits) if qubit not in part_a]
    else:
        part_b = chosen(second, n_qubits)
    if not part_b:
        raise InputError("the first part holds every qubit, which leaves none for the second")
    shared = set(part_a) & set(part_b)
    if shared:
        raise InputError(f"qubit {min(shared)} is in both parts")
    return part_a, part_b
