"""Contractions of <bra| operator |ket> for MPS and MPO, one qubit at a time.

An environment, or edge, is the part of that network on one side of a cut. The shapes are:

- a tensor of an MPS: (left, 2, right);
- a site of an MPO: (left, row, column, right);
- an edge: (bra bond, operator bond, ket bond), or (bra bond, ket bond) with no operator.

Everything moves from left to right. To move the other way, mirror the tensors and the sites.
"""

from collections.abc import Sequence

import numpy as np

from ..arrays import Array

#: The (left, row, column, right) tensors of an MPO.
Sites = Sequence[Array]


def identity(n_qubits: int) -> Sites:
    """The identity as an MPO."""
    return [np.eye(2).reshape(1, 2, 2, 1)] * n_qubits


def mirrored_site(site: Array) -> Array:
    """With its left and right bonds exchanged. For a tensor of an MPS that is `.T`."""
    return site.transpose(3, 1, 2, 0)


def mirrored_mpo(sites: Sites) -> list[Array]:
    """The MPO read from its other end."""
    return [mirrored_site(site) for site in sites[::-1]]


def mirrored_mps(tensors: Sequence[Array]) -> list[Array]:
    """The MPS read from its other end."""
    return [tensor.T for tensor in tensors[::-1]]


def advance_overlap(edges: Array, bra: Array, ket: Array) -> Array:
    """Edges (..., bra bond, ket bond) with no operator, moved right past one qubit."""
    with_ket = edges @ ket.reshape(len(ket), -1)
    with_ket = with_ket.reshape(*edges.shape[:-2], -1, ket.shape[2])
    return bra.reshape(-1, bra.shape[2]).conj().T @ with_ket


def advance(edges: Array, bra: Array, site: Array, ket: Array) -> Array:
    """Edges (..., bra bond, operator bond, ket bond), moved right past one qubit."""
    *batch, bra_left, site_left, ket_left = edges.shape
    bra_right = bra.shape[2]
    site_right = site.shape[3]
    ket_right = ket.shape[2]
    with_ket = edges.reshape(-1, ket_left) @ ket.reshape(ket_left, -1)
    with_ket = with_ket.reshape(-1, 2 * site_left, ket_right)
    with_site = site.transpose(1, 3, 0, 2).reshape(-1, 2 * site_left) @ with_ket
    with_site = with_site.reshape(-1, 2 * bra_left, site_right * ket_right)
    with_bra = bra.reshape(2 * bra_left, -1).conj().T @ with_site
    return with_bra.reshape(*batch, bra_right, site_right, ket_right)


def retreat(edges: Array, bra: Array, site: Array, ket: Array) -> Array:
    """Edges (..., bra bond, operator bond, ket bond), moved left past one qubit."""
    return advance(edges, bra.T, mirrored_site(site), ket.T)


def right_edges(bra: Sequence[Array], sites: Sites, ket: Sequence[Array]) -> list[Array]:
    """Entry q contracts the qubits from q on, so the first is <bra| operator |ket>."""
    edges = [np.ones((1, 1, 1), np.complex128)]
    for layers in zip(bra[::-1], sites[::-1], ket[::-1], strict=True):
        edges.append(retreat(edges[-1], *layers))
    return edges[::-1]


def enlarged_block(edge: Array, site: Array) -> Array:
    """An edge with one more site of the operator, and that qubit left open.

    The shape is (bra bond * 2, operator bond, ket bond * 2). DMRG builds its effective operator
    from this.
    """
    block = np.tensordot(edge, site, (1, 0)).transpose(0, 2, 4, 1, 3)
    return block.reshape(2 * len(edge), site.shape[3], -1)


def projected_block(block: Array, tensor: Array) -> Array:
    """The next edge, from an `enlarged_block` and the tensor that is both its bra and its ket."""
    columns = tensor.reshape(len(block), -1)
    return np.tensordot(columns.conj(), block @ columns, (0, 0))
