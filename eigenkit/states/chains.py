"""Algebra on matrix product states, held as chains: lists of (left, physical, right) tensors.

The bond is 1 at both ends. Canonical forms and truncation are the usual ones; see Schollwöck,
Ann. Phys. 326, 96 (2011).
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..arrays import Array, as_real
from ..data.settings import PAULIS, Settings
from ..errors import InputError, TooLargeError
from .environments import advance_overlap, mirrored_mps

_SAMPLING_BLOCK = 2**14  # shots that are drawn together
_CONTRACTED_QUBITS = 20  # up to here a quimb network of any shape is contracted to a vector
_MOST_BOND = 256

Chain = Sequence[Array]
#: Given a cut's descending Schmidt weights and the size of its two neighbours, how many to keep.
Truncation = Callable[[Array, int], int]


def lossless(weights: Array, neighbours: int) -> int:
    """The truncation that drops rounding errors only."""
    return int((weights > 1e-26).sum())


def widest_bond(chain: Chain) -> int:
    return max(len(tensor) for tensor in chain)


def flattened(tensors: Sequence[Array]) -> Array:
    """All the complex entries, as one real vector."""
    return as_real(np.concatenate([tensor.ravel() for tensor in tensors]))


def unflattened(entries: Array, shapes: Sequence[Sequence[int]]) -> list[Array]:
    """Views of a complex vector as tensors of these shapes. A wrong length raises ValueError."""
    tensors = []
    start = 0
    for shape in shapes[:-1]:
        stop = start + math.prod(shape)
        tensors.append(entries[start:stop].reshape(shape))
        start = stop
    return [*tensors, entries[start:].reshape(shapes[-1])]


def left_canonical(chain: Chain) -> list[Array]:
    """Normalised, with every tensor an isometry from the left. Rescaling avoids underflow."""
    result = []
    carry = np.ones((1, 1))
    for tensor in chain:
        merged = (carry @ tensor.reshape(len(tensor), -1)).reshape(-1, tensor.shape[2])
        isometry, carry = np.linalg.qr(merged)
        carry = carry / np.linalg.norm(carry)
        result.append(isometry.reshape(-1, 2, isometry.shape[1]))
    result[-1] = result[-1] * carry
    return result


def right_canonical(chain: Chain, keep: Truncation = lossless) -> list[Array]:
    """Normalised and truncated, with each bond in its Schmidt basis."""
    result = left_canonical(chain)
    for site in range(len(result) - 1, 0, -1):
        left, _, right = result[site].shape
        u, singular, vh = np.linalg.svd(result[site].reshape(left, -1), full_matrices=False)
        neighbours = len(result[site - 1]) + right
        kept = max(1, min(len(singular), keep(singular**2, neighbours)))
        result[site] = vh[:kept].reshape(kept, 2, right)
        scale = singular[:kept] / np.linalg.norm(singular[:kept])
        result[site - 1] = result[site - 1] @ (u[:, :kept] * scale)
    return result


def from_vector(vector: Array) -> list[Array]:
    """The exact MPS of 2**n amplitudes, by one QR decomposition after another."""
    chain = []
    rest = vector.reshape(1, -1)
    while rest.shape[1] > 2:
        isometry, rest = np.linalg.qr(rest.reshape(2 * len(rest), -1))
        chain.append(isometry.reshape(-1, 2, isometry.shape[1]))
    return [*chain, rest.reshape(-1, 2, 1)]


def direct_sum(chains: Sequence[Chain], coefficients: Array) -> list[Array]:
    """The chain of the linear combination: block diagonal, so the bonds add up."""
    result = []
    for tensors in zip(*chains, strict=True):
        lefts = np.cumsum([0, *(tensor.shape[0] for tensor in tensors)])
        rights = np.cumsum([0, *(tensor.shape[2] for tensor in tensors)])
        block = np.zeros((lefts[-1], tensors[0].shape[1], rights[-1]), np.result_type(*tensors))
        for k, tensor in enumerate(tensors):
            block[lefts[k] : lefts[k + 1], :, rights[k] : rights[k + 1]] = tensor
        result.append(block)
    result[0] = np.tensordot(coefficients, result[0], 1)[None]
    result[-1] = result[-1].sum(2, keepdims=True)
    return result


def left_environments(bra: Chain, ket: Chain) -> list[Array]:
    """Entry q contracts sites before q, indexed [bra bond, ket bond]; the last is <bra|ket>."""
    edges = [np.ones((1, 1), np.complex128)]
    for a, b in zip(bra, ket, strict=True):
        edges.append(advance_overlap(edges[-1], a, b))
    return edges


def overlap_and_holes(bra: Chain, ket: Chain) -> tuple[complex, list[Array]]:
    """<bra|ket>, and its derivative by the conjugate of each tensor of `bra`.

    That derivative is the same network with a hole where the tensor was.
    """
    lefts = left_environments(bra, ket)
    right = np.ones((1, 1), np.complex128)
    holes = []
    for a, b, left in zip(bra[::-1], ket[::-1], lefts[-2::-1], strict=True):
        half = (b.reshape(-1, b.shape[2]) @ right.T).reshape(len(b), -1)
        holes.append((left @ half).reshape(a.shape))
        right = a.reshape(len(a), -1).conj() @ half.T
    return complex(lefts[-1].item()), holes[::-1]


def vector_and_pullback(chain: Chain) -> tuple[Array, Callable[[Array], list[Array]]]:
    """All 2**n amplitudes: the cheaper way when most outcomes of few qubits were seen."""
    products = [np.ones((1, 1), np.complex128)]  # entry q is (2**q, bond), of the first q tensors
    for tensor in chain:
        product = products[-1] @ tensor.reshape(len(tensor), -1)
        products.append(product.reshape(-1, tensor.shape[2]))

    def pullback(slope: Array) -> list[Array]:
        gradients = []
        for tensor, before in zip(chain[::-1], products[-2::-1], strict=True):
            slope = slope.reshape(len(before), -1)
            gradients.append(before.conj().T @ slope)
            slope = slope @ tensor.reshape(len(tensor), -1).conj().T
        return gradients[::-1]

    return products[-1].ravel(), pullback


def pauli_element(bra: Chain, pauli: str, ket: Chain) -> complex:
    """<bra| pauli |ket>, for a string of I, X, Y and Z."""
    acted = [PAULIS[letter] @ tensor for letter, tensor in zip(pauli, ket, strict=True)]
    return complex(left_environments(bra, acted)[-1].item())


def sample(canonical: Chain, settings: Settings, index: Array, rng: np.random.Generator) -> Array:
    """(shots, n) bits from a right-canonical chain, where `index` names each shot's setting.

    Each qubit is drawn given those before it, which is exact (Ferris and Vidal, Phys. Rev. B 85,
    165146). In this gauge the qubits after it trace out to the identity.
    """
    bits = np.empty((len(index), len(canonical)), np.uint8)
    unitaries = settings.table.reshape(-1, 4).T.copy()
    for start in range(0, len(index), _SAMPLING_BLOCK):
        codes = settings.codes[index[start : start + _SAMPLING_BLOCK]]
        shots = len(codes)
        # The shots are the last axis, along which NumPy is quick.
        edge = np.ones((1, shots), np.complex128)
        for qubit, tensor in enumerate(canonical):
            up, down = tensor.transpose(1, 2, 0) @ edge
            u00, u01, u10, u11 = unitaries.take(codes[:, qubit], 1)
            if_zero = u00 * up + u01 * down
            if_one = u10 * up + u11 * down
            p_zero = (if_zero.real**2 + if_zero.imag**2).sum(0)
            p_one = (if_one.real**2 + if_one.imag**2).sum(0)
            is_one = rng.random(shots) * (p_zero + p_one) >= p_zero
            edge = np.where(is_one, if_one, if_zero) * np.where(is_one, p_one, p_zero) ** -0.5
            bits[start : start + shots, qubit] = is_one
    return bits


def to_quimb(chain: Chain) -> Any:
    """A quimb MatrixProductState of copies of the tensors."""
    from quimb.tensor import MatrixProductState

    if len(chain) == 1:
        return MatrixProductState([chain[0].ravel().copy()])
    first, *middle, last = (tensor.copy() for tensor in chain)
    return MatrixProductState([first[0], *middle, last[..., 0]], shape="lpr")


def from_quimb(network: Any) -> list[Array]:
    """From any quimb network that is a state of qubits; one that is no open chain is contracted."""
    from quimb.tensor import MatrixProductState

    sites = list(getattr(network, "site_inds", ()))
    if not sites or set(sites) != set(network.outer_inds()):
        raise InputError(f"a quimb {type(network).__name__} is no pure state with an index a qubit")
    if any(network.ind_size(site) != 2 for site in sites):
        raise InputError(f"the sites of this quimb {type(network).__name__} are not all qubits")
    n = len(sites)
    if n > 1 and isinstance(network, MatrixProductState) and not network.cyclic:
        ordered = network.copy()
        ordered.permute_arrays("lpr")
        first, *middle, last = (np.asarray(ordered[site].data) for site in range(n))
        return [first[None], *middle, last[..., None]]
    if n <= _CONTRACTED_QUBITS:
        return from_vector(np.asarray(network.to_dense(sites), np.complex128).ravel())
    return from_quimb(_compressed(network, sites))


def _compressed(network: Any, sites: list[str]) -> Any:
    """A long quimb network whose sites lie in a line, as an open MatrixProductState."""
    from quimb.tensor import MatrixProductState, tensor_network_1d_compress

    if tuple(network.sites) != tuple(range(len(sites))):
        raise TooLargeError(
            f"a quimb {type(network).__name__} of over {_CONTRACTED_QUBITS} qubits must have its "
            "sites in a line; give a MatrixProductState"
        )
    line = tensor_network_1d_compress(network, _MOST_BOND, 1e-14, method="zipup-first")
    if line.max_bond() >= _MOST_BOND:
        raise TooLargeError(f"as a chain, this quimb state needs a bond of {_MOST_BOND} or more")
    return line.view_as(MatrixProductState, L=len(sites), cyclic=False)


def applied(chain: Chain, gate: Array, sites: Sequence[int], least: float = 1e-20) -> list[Array]:
    """The normalised chain after a matrix on these sites, of which the first is its highest bit.

    Schmidt weights under `least` are dropped.
    """
    result = list(chain)
    for site, factor in enumerate(_as_mpo(gate, sites), start=min(sites)):
        joined = np.einsum("astb,ltr->alsbr", factor, chain[site])
        result[site] = joined.reshape(len(factor) * len(chain[site]), 2, -1)
    result = right_canonical(result, lambda weights, _: int((weights > least).sum()))
    _require_bond(widest_bond(result))
    return result


def _as_mpo(gate: Array, sites: Sequence[int]) -> list[Array]:
    """The gate as a (left, row, column, right) tensor for each site from its first to its last."""
    count = len(sites)
    ascending = np.argsort(sites)
    # Each site's row and column become neighbours, in the order of the chain.
    legs = np.column_stack([ascending, ascending + count]).ravel()
    rest = gate.reshape([2] * (2 * count)).transpose(legs).reshape(1, -1)
    factors = []
    for site in range(min(sites), max(sites)):
        if site in sites:
            u, singular, vh = np.linalg.svd(rest.reshape(4 * len(rest), -1), full_matrices=False)
            kept = singular > 1e-12 * singular[0]
            factors.append((u * singular)[:, kept].reshape(len(rest), 2, 2, -1))
            rest = vh[kept]
        else:  # the bond passes by this qubit
            factors.append(np.einsum("ab,st->astb", np.eye(len(rest)), np.eye(2)))
    return [*factors, rest.reshape(-1, 2, 2, 1)]


def permuted(chain: Chain, places: Sequence[int]) -> list[Array]:
    """The chain whose site `places[k]` is site k of this one, by a bubble sort of neighbours."""
    result = list(chain)
    goals = list(places)
    n = len(chain)
    swaps = np.triu(np.greater.outer(goals, goals)).sum()
    if 2 * swaps > n * (n - 1) // 2:  # mirroring costs nothing, and leaves fewer swaps
        result = mirrored_mps(result)
        goals = goals[::-1]
    while goals != sorted(goals):
        result = right_canonical(result)
        for k in range(n - 1):
            pair = np.tensordot(result[k], result[k + 1], 1)
            if goals[k] > goals[k + 1]:
                pair = pair.swapaxes(1, 2)
                goals[k], goals[k + 1] = goals[k + 1], goals[k]
            u, singular, vh = np.linalg.svd(pair.reshape(2 * len(pair), -1), full_matrices=False)
            kept = int((singular > 1e-8).sum())
            _require_bond(kept)
            result[k] = u[:, :kept].reshape(-1, 2, kept)
            result[k + 1] = (singular[:kept, None] * vh[:kept]).reshape(kept, 2, -1)
    return right_canonical(result)


def _require_bond(bond: int) -> None:
    if bond > _MOST_BOND:
        raise TooLargeError(
            f"as a chain in this order of its qubits, the state needs a bond of over {_MOST_BOND}"
        )
