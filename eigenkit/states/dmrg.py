"""The leading eigenpairs of a mixed chain, one at a time.

A noisy state's lesser eigenstates are local errors, and DMRG from a random start stays at
whichever it meets first. So each starts from the best sum of all single-qubit errors.
"""

from collections.abc import Sequence
from itertools import combinations_with_replacement

import numpy as np

from ..arrays import Array
from ..data.settings import PAULI_MATRICES
from . import chains
from .chains import Chain
from .mixed import NEGLIGIBLE
from .mps import MPSState
from .pure import PureState

#: (left, ket, bra, right) tensors.
Sites = Sequence[Array]

_DEFAULT_RANK = 8
_GUIDES_WITH_ERRORS = 2
_MOST_BOND = 32
_MOST_SWEEPS = 8
_SETTLED = 1e-6
_KRYLOV_STEPS = 6


class ChainOperator:
    def __init__(self, sites: Sites, guides: Sequence[Chain]) -> None:
        self.sites = sites
        self._guides = guides
        self._found: list[tuple[float, list[Array]]] = []

    def elements(self, states: Sequence[PureState]) -> Array:
        return _matrix([state.canonical_chain for state in states], self.sites)

    def square(self) -> float:
        edge = np.ones((1, 1))
        for site in self.sites:
            edge = np.tensordot(site.conj(), np.tensordot(edge, site, 1), ([0, 1, 2], [0, 1, 2]))
        return float(edge.item().real)

    def leading(self, rank: int | None) -> tuple[Array, tuple[PureState, ...]]:
        count = rank or max(len(self._guides), _DEFAULT_RANK)
        if len(self._found) < count:
            for start in _starts(self.sites, self._guides, count)[len(self._found) :]:
                self._found.append(_polished(self.sites, start, self._found))
        kets = [ket for _, ket in self._found[:count]]
        # Deflation leaves small overlaps; diagonalising within the span removes them.
        values, columns = _ritz(_matrix(kets, self.sites), _matrix(kets, _identity(self.sites)))
        states = (_sum(kets, column, 1e-15, None) for column in columns.T)
        return values, tuple(MPSState.around(state) for state in states)


def _identity(sites: Sites) -> Sites:
    return [np.eye(2).reshape(1, 2, 2, 1)] * len(sites)


def _advance(edges: Array, bra: Array, site: Array, ket: Array) -> Array:
    """Edges (..., bra bond, operator bond, ket bond), moved right past one qubit."""
    batch = edges.shape[:-3]
    (a, w, c) = edges.shape[-3:]
    opened = (edges.reshape(-1, c) @ ket.reshape(c, -1)).reshape(-1, 2 * w, ket.shape[2])
    acted = site.transpose(1, 3, 0, 2).reshape(-1, 2 * w) @ opened
    closed = bra.reshape(2 * a, -1).conj().T @ acted.reshape(
        -1, 2 * a, site.shape[3] * ket.shape[2]
    )
    return closed.reshape(*batch, bra.shape[2], site.shape[3], ket.shape[2])


def _retreat(edges: Array, bra: Array, site: Array, ket: Array) -> Array:
    return _advance(edges, bra.T, site.transpose(3, 1, 2, 0), ket.T)


def _edges(bra: Chain, sites: Sites, ket: Chain) -> list[Array]:
    """Entry q contracts the qubits from q on."""
    edges = [np.ones((1, 1, 1), np.complex128)]
    for layers in zip(bra[::-1], sites[::-1], ket[::-1], strict=True):
        edges.append(_retreat(edges[-1], *layers))
    return edges[::-1]


def _matrix(kets: Sequence[Chain], sites: Sites) -> Array:
    matrix = np.empty((len(kets), len(kets)), np.complex128)
    for i, j in combinations_with_replacement(range(len(kets)), 2):
        matrix[i, j] = _edges(kets[i], sites, kets[j])[0].item()
        matrix[j, i] = matrix[i, j].conjugate()
    return matrix


def _ritz(elements: Array, gram: Array) -> tuple[Array, Array]:
    """Descending eigenvalues within a span of dependent vectors, and their coefficients."""
    sizes, axes = np.linalg.eigh(gram)
    basis = axes[:, sizes > 1e-7] / np.sqrt(sizes[sizes > 1e-7])
    values, vectors = np.linalg.eigh(basis.conj().T @ elements @ basis)
    kept = np.flatnonzero(values > NEGLIGIBLE)[::-1]
    return values[kept], basis @ vectors[:, kept]


def _sum(kets: Sequence[Chain], coefficients: Array, least: float, most: int | None) -> list[Array]:
    summed = chains.direct_sum(kets, coefficients)
    return chains.right_canonical(summed, lambda weights, _: int((weights[:most] > least).sum()))


def _error_elements(bra: Chain, sites: Sites, ket: Chain) -> Array:
    """(1 + 3n, 1 + 3n) <E bra| operator |F ket>, for E and F the identity or one X, Y or Z."""
    n = len(sites)
    rights = _edges(bra, sites, ket)
    matrix = np.empty((1 + 3 * n, 1 + 3 * n), np.complex128)
    matrix[0, 0] = rights[0].item()
    # The edges that hold no error yet, or one in the bra, or one in the ket.
    in_bra = in_ket = np.ones((1, 1, 1, 1), np.complex128)
    for q, (a, site, b) in enumerate(zip(bra, sites, ket, strict=True)):
        bras = PAULI_MATRICES[1:, None] @ a
        kets = PAULI_MATRICES[1:, None] @ b
        here = slice(1 + 3 * q, 4 + 3 * q)
        right = rights[q + 1]
        by_ket = np.array([_retreat(right, a, site, k).ravel() for k in kets])
        by_bra = np.array([_retreat(right, e, site, b).ravel() for e in bras])
        matrix[: here.start, here] = in_bra.reshape(len(in_bra), -1) @ by_ket.T
        matrix[here, : here.start] = by_bra @ in_ket.reshape(len(in_ket), -1).T
        left = in_bra[0]
        matrix[here, here] = [
            [(_advance(left, e, site, k) * right).sum() for k in kets] for e in bras
        ]
        in_bra = np.concatenate(
            [_advance(in_bra, a, site, b), [_advance(left, e, site, b) for e in bras]]
        )
        in_ket = np.concatenate(
            [_advance(in_ket, a, site, b), [_advance(left, a, site, k) for k in kets]]
        )
    return matrix


def _with_errors(ket: Chain, coefficients: Array) -> list[Array]:
    """The sum of coefficient * E ket, over the errors of `_error_elements`, at twice the bond."""
    local = np.tensordot(coefficients[1:].reshape(-1, 3), PAULI_MATRICES[1:], 1)
    local[0] += coefficients[0] * np.eye(2)
    doubled = []
    for error, tensor in zip(local, ket, strict=True):
        left, _, right = tensor.shape
        block = np.zeros((2 * left, 2, 2 * right), np.complex128)
        block[:left, :, :right] = block[left:, :, right:] = tensor
        block[:left, :, right:] = error @ tensor
        doubled.append(block)
    doubled[0] = doubled[0][:1]
    doubled[-1] = doubled[-1][..., 1:]
    return doubled


def _starts(sites: Sites, guides: Sequence[Chain], count: int) -> list[list[Array]]:
    """The leading eigenvectors within the span of the guides and the first guides' errors."""
    sizes = [1 + 3 * len(sites) * (k < _GUIDES_WITH_ERRORS) for k in range(len(guides))]

    def within_span(operator: Sites) -> Array:
        blocks = [[np.zeros((rows, columns)) for columns in sizes] for rows in sizes]
        for i, j in combinations_with_replacement(range(len(guides)), 2):
            if sizes[i] > 1:
                blocks[i][j] = _error_elements(guides[i], operator, guides[j])[:, : sizes[j]]
            else:
                blocks[i][j] = _edges(guides[i], operator, guides[j])[0][0]
            blocks[j][i] = blocks[i][j].conj().T
        return np.block(blocks)

    starts = []
    for column in _ritz(within_span(sites), within_span(_identity(sites)))[1].T[:count]:
        parts = zip(guides, np.split(column, np.cumsum(sizes)[:-1]), strict=True)
        terms = [_with_errors(g, c) if len(c) > 1 else [c * g[0], *g[1:]] for g, c in parts]
        starts.append(_sum(terms, np.ones(len(terms)), 1e-9, _MOST_BOND))
    return starts


def _polished(
    sites: Sites, ket: list[Array], found: Sequence[tuple[float, Chain]]
) -> tuple[float, list[Array]]:
    """One-site DMRG on the operator less the eigenpairs `found`, from a right-canonical `ket`."""
    values = np.array([v for v, _ in found])
    others = [list(k) for _, k in found]
    previous = -np.inf
    for sweep in range(2 * _MOST_SWEEPS):
        value, ket = _swept(sites, ket, values, others)
        # Each sweep runs left to right, on the chain read from its other end.
        sites = [site.transpose(3, 1, 2, 0) for site in sites[::-1]]
        ket, *others = ([tensor.T for tensor in chain[::-1]] for chain in (ket, *others))
        if sweep % 2 and value - previous < _SETTLED:
            break
        previous = value
    return value, ket


def _swept(
    sites: Sites, ket: Chain, values: Array, others: Sequence[Chain]
) -> tuple[float, list[Array]]:
    one = _identity(sites)
    rights = _edges(ket, sites, ket)
    beside = [_edges(ket, one, other) for other in others]
    left, *lefts = np.ones((1 + len(others), 1, 1, 1), np.complex128)
    swept = []
    carry = np.ones((1, 1))
    value = 0.0
    for q, site in enumerate(sites):
        centre = np.tensordot(carry, ket[q], 1)
        shadows = [
            np.tensordot(edge[:, 0], other[q], 1) @ right[q + 1][:, 0].T
            for edge, other, right in zip(lefts, others, beside, strict=True)
        ]
        rows = np.reshape(shadows, (len(others), centre.size))
        half = np.tensordot(left, site, ([1], [0])).transpose(0, 2, 4, 1, 3)
        half = half.reshape(-1, 2 * len(centre))
        right = rights[q + 1].reshape(centre.shape[2], -1).T
        value, vector = _top(half, right, rows, values, centre.ravel())
        isometry, carry = np.linalg.qr(vector.reshape(-1, centre.shape[2]))
        swept.append(tensor := isometry.reshape(len(centre), 2, -1))
        left = _advance(left, tensor, site, tensor)
        lefts = [_advance(e, tensor, one[q], o[q]) for e, o in zip(lefts, others, strict=True)]
    swept[-1] = swept[-1] * carry
    return value, swept


def _top(
    half: Array, right: Array, rows: Array, values: Array, start: Array
) -> tuple[float, Array]:
    """A few Lanczos steps on one site's operator."""
    basis = [start / np.linalg.norm(start)]
    images = []
    while True:
        image = (half @ basis[-1].reshape(half.shape[1], -1)).reshape(-1, len(right)) @ right
        images.append(image.ravel() - (values * (rows.conj() @ basis[-1])) @ rows)
        known = np.array(basis)
        fresh = images[-1]
        for _ in range(2):
            fresh = fresh - (known.conj() @ fresh) @ known
        length = np.linalg.norm(fresh)
        if len(basis) == min(_KRYLOV_STEPS, len(start)) or length < 1e-7:
            break
        basis.append(fresh / length)
    found, vectors = np.linalg.eigh(known.conj() @ np.array(images).T)
    return float(found[-1]), vectors[:, -1] @ known
