"""Extreme eigenvectors of an MPO, by the density matrix renormalisation group (DMRG).

DMRG (White, Phys. Rev. Lett. 69, 2863) holds all but one or two tensors of an MPS fixed, solves the
small eigenproblem that remains, and sweeps along the qubits. There are two variants here:

- `ground_state` updates two sites at a time, so its bonds can grow from a random start;
- `polished` updates one site at a time, which is cheaper where the start already has its bonds.

Each sweep runs from left to right, and the tensors are mirrored in between. At these small bonds,
quimb's DMRG spends nine tenths of its time on bookkeeping.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from .chains import Chain
from .environments import (
    Sites,
    advance,
    enlarged_block,
    identity,
    mirrored_mpo,
    mirrored_mps,
    mirrored_site,
    projected_block,
    right_edges,
)

_LEAST_SINGULAR_VALUE = 1e-5
_MOST_SWEEPS = 8  # there and back
_SETTLED = 1e-6  # the gain in the eigenvalue at which the sweeps stop
_KRYLOV_STEPS = 6  # the next sweep comes back to each site, so none needs to converge


class Eigenpair(NamedTuple):
    value: float
    ket: list[Array]


def ground_state(sites: Sites, start: Chain, bonds: Sequence[int]) -> list[Array]:
    """The lowest eigenvector by two-site DMRG, from a right-canonical `start`.

    There is one sweep for each entry of `bonds`, which is the largest bond that it may leave.
    """
    ket = list(start)
    edges = [np.ones((1, 1, 1))]
    for site, tensor in zip(sites[:1:-1], ket[:1:-1], strict=True):
        edges.append(projected_block(enlarged_block(edges[-1], mirrored_site(site)), tensor.T))
    for bond in bonds:
        edges = _two_site_sweep(sites, ket, edges, bond)
        ket = mirrored_mps(ket)
        sites = mirrored_mpo(sites)
    return mirrored_mps(ket) if len(bonds) % 2 else ket


def _two_site_sweep(sites: Sites, ket: list[Array], rights: list[Array], bond: int) -> list[Array]:
    """Updates `ket` in place. `rights` runs from the far end, as do the edges that it returns."""
    lefts = [np.ones((1, 1, 1))]
    for q, right in enumerate(rights[::-1]):
        near = enlarged_block(lefts[-1], sites[q])
        far = enlarged_block(right, mirrored_site(sites[q + 1]))
        effective = np.tensordot(near, far, (1, 1)).swapaxes(1, 2)
        _, vectors = np.linalg.eigh(effective.reshape(len(near) * len(far), -1))
        lowest = vectors[:, 0].reshape(len(near), -1)

        u, singular, vh = np.linalg.svd(lowest, full_matrices=False)
        kept = min(bond, int((singular > _LEAST_SINGULAR_VALUE).sum()))
        ket[q] = u[:, :kept].reshape(-1, 2, kept)
        ket[q + 1] = (singular[:kept, None] * vh[:kept]).reshape(kept, -1, 2).swapaxes(1, 2)
        lefts.append(projected_block(near, ket[q]))
    return lefts[:-1]


def polished(sites: Sites, ket: list[Array], found: Sequence[Eigenpair]) -> Eigenpair:
    """The highest eigenpair by one-site DMRG, from a right-canonical `ket`.

    The pairs already `found` are deflated: it works on operator - sum value |ket><ket|.
    """
    values = np.array([pair.value for pair in found])
    others = [pair.ket for pair in found]
    previous = -np.inf
    for sweep in range(2 * _MOST_SWEEPS):
        value, ket = _one_site_sweep(sites, ket, values, others)
        sites = mirrored_mpo(sites)
        ket = mirrored_mps(ket)
        others = [mirrored_mps(other) for other in others]
        is_upright = sweep % 2 == 1
        if is_upright and value - previous < _SETTLED:
            break
        previous = value
    return Eigenpair(value, ket)


def _one_site_sweep(sites: Sites, ket: Chain, values: Array, others: Sequence[Chain]) -> Eigenpair:
    """One sweep on the operator less sum values[k] |others[k]><others[k]|."""
    ones = identity(len(sites))
    left = np.ones((1, 1, 1), np.complex128)
    rights = right_edges(ket, sites, ket)
    # The edges of <ket|other>, for each of the others.
    other_lefts = [left] * len(others)
    other_rights = [right_edges(ket, ones, other) for other in others]

    swept = []
    carry = np.ones((1, 1))
    value = 0.0
    for q, site in enumerate(sites):
        centre = np.tensordot(carry, ket[q], 1)
        projections = [
            np.tensordot(edge[:, 0], other[q], 1) @ edges[q + 1][:, 0].T
            for edge, other, edges in zip(other_lefts, others, other_rights, strict=True)
        ]
        effective = _EffectiveOperator(
            left=enlarged_block(left, site).reshape(-1, 2 * len(centre)),
            right=rights[q + 1].reshape(centre.shape[2], -1).T,
            deflated=np.reshape(projections, (len(others), centre.size)),
            values=values,
        )
        value, vector = effective.highest(centre.ravel())

        isometry, carry = np.linalg.qr(vector.reshape(-1, centre.shape[2]))
        tensor = isometry.reshape(len(centre), 2, -1)
        swept.append(tensor)
        left = advance(left, tensor, site, tensor)
        other_lefts = [
            advance(edge, tensor, ones[q], other[q])
            for edge, other in zip(other_lefts, others, strict=True)
        ]
    swept[-1] = swept[-1] * carry
    return Eigenpair(value, swept)


class _EffectiveOperator(NamedTuple):
    """The deflated operator as it acts on the flattened tensor of one site."""

    #: (bra bond * 2 * operator bond, ket bond * 2) the left edge with this site's operator.
    left: Array
    #: (operator bond * ket bond, bra bond) the right edge.
    right: Array
    #: (k, size) the eigenvectors found before, projected on this site, and their (k,) eigenvalues.
    deflated: Array
    values: Array

    def apply(self, vector: Array) -> Array:
        with_left = self.left @ vector.reshape(self.left.shape[1], -1)
        image = with_left.reshape(-1, len(self.right)) @ self.right
        return image.ravel() - (self.values * (self.deflated.conj() @ vector)) @ self.deflated

    def highest(self, start: Array) -> tuple[float, Array]:
        """The highest Ritz pair after a few Lanczos steps."""
        basis = [start / np.linalg.norm(start)]
        images = []
        while True:
            images.append(self.apply(basis[-1]))
            known = np.array(basis)
            fresh = images[-1]
            for _ in range(2):  # one pass of Gram-Schmidt leaves rounding errors
                fresh = fresh - (known.conj() @ fresh) @ known
            length = np.linalg.norm(fresh)
            if len(basis) == min(_KRYLOV_STEPS, len(start)) or length < 1e-7:
                break
            basis.append(fresh / length)
        values, vectors = np.linalg.eigh(known.conj() @ np.array(images).T)
        return float(values[-1]), vectors[:, -1] @ known
