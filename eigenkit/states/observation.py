"""What the data see of a vector or an MPS through a channel, with every gradient.

The functions here put a state and its channel into the arrays that `forward` takes, and carry the
gradients back. The gradient by a channel is flat: that by its transfer matrices, then that by the
rates of its errors that span qubits, then that by its shared errors.
"""

from collections.abc import Callable
from functools import cache
from typing import TypeVar

import numpy as np

from ..arrays import NOTHING, Array, as_real
from ..data.measurements import Measurements
from ..data.settings import PAULI_MATRICES
from ..forward.chain_operator import ChainMap, stacked, unstacked
from ..forward.planner import by_amplitudes, route_for
from ..forward.route import Job, Noise
from ..kernels.ket_chain import contract
from ..noise import shared_errors
from ..noise.channel import Channel
from .chains import Chain, widest_bond

T = TypeVar("T")
#: Probabilities, and the map from their slopes to the gradients by the state and by the channel.
Observed = tuple[Array, Callable[[Array], tuple[T, Array]]]


def of_factor(
    factor: Array, channel: Channel | None, data: Measurements, is_single: bool = False
) -> Observed[Array]:
    """For F F†. The pull-back gives (sum slope_r E_r) F, which is half the gradient by F."""
    factor, noise, pull_parts = as_arrays(factor, channel)
    route = route_for(data.outcomes, Job.of(factor.shape[1], noise, is_single))
    values, pull = route.of_factor(factor, noise, is_single)
    return values, lambda slope: pull_parts(*pull(slope))


def as_arrays(
    factor: Array, channel: Channel | None
) -> tuple[Array, Noise, Callable[[Array, Array, Array], tuple[Array, Array]]]:
    """The factor and the noise that a route takes, and their pull-back.

    Errors that all qubits share become further columns of the factor.
    """
    if channel is None:
        return factor, Noise(), lambda images, *_: (images, NOTHING)
    pull_wide = None
    if channel.shared is not None:
        factor, pull_wide = shared_errors.widened(factor, channel.shared)

    def pullback(images: Array, by_transfers: Array, by_rates: Array) -> tuple[Array, Array]:
        parts = [by_transfers.ravel(), by_rates]
        if pull_wide is not None:
            images, by_errors = pull_wide(images)
            parts.append(as_real(2 * by_errors))
        return images, np.concatenate(parts)

    return factor, Noise(channel.transfers, channel.spanning), pullback


def of_chain(
    chain: Chain, channel: Channel | None, data: Measurements, is_single: bool = False
) -> Observed[list[Array]]:
    """For an MPS at any norm, by which the probabilities are not divided."""
    if channel is None:
        if by_amplitudes(data.outcomes, widest_bond(chain), is_single):
            found, pull_found = amplitudes(chain, data)
            squares = found.real**2 + found.imag**2
            return squares, lambda slope: (pull_found(2 * slope * found), NOTHING)
        channel = Channel(np.tile(np.eye(4), (len(chain), 1, 1)))
    sites, bonds, pull_sites = noisy_sites(chain, channel)
    values, pull = data.outcomes.prepared(ChainMap).of_sites(sites, bonds, is_single)
    return np.maximum(values, 0), lambda slope: pull_sites(pull(slope))


def noisy_sites(
    chain: Chain, channel: Channel
) -> tuple[Array, Array, Callable[[Array], tuple[list[Array], Array]]]:
    """`pauli_sites` after the channel, whose bond joins the state's."""
    sites, bonds, pull_sites = pauli_sites(chain)
    n, _, size, _ = sites.shape
    width = channel.tensors.shape[1]
    # For each qubit, a matrix from the letter before to (letter after, left bond, right bond).
    maps = channel.tensors.transpose(0, 2, 1, 4, 3).reshape(n, -1, 4)
    flat = sites.reshape(n, 4, -1)
    # The axes become (qubit, letter, state's left, channel's left, state's right, channel's right).
    noisy = (maps @ flat).reshape(n, 4, width, width, size, size).transpose(0, 1, 4, 2, 5, 3)

    def pullback(slope: Array) -> tuple[list[Array], Array]:
        by_noisy = slope.reshape(noisy.shape).transpose(0, 1, 3, 5, 2, 4).reshape(n, -1, size**2)
        by_maps = (by_noisy @ flat.swapaxes(1, 2)).reshape(n, 4, width, width, 4)
        by_channel = channel.pull_tensors(by_maps.transpose(0, 2, 1, 4, 3))
        return pull_sites(maps.swapaxes(1, 2) @ by_noisy), by_channel

    return noisy.reshape(n, 4, size * width, size * width), bonds * width, pullback


def amplitudes(chain: Chain, data: Measurements) -> tuple[Array, Callable[[Array], list[Array]]]:
    """The (records,) amplitudes of an MPS before readout error, and their pull-back."""
    return contract(chain, data.settings.table.reshape(-1, 2), data.outcomes.paths)


def pauli_sites(chain: Chain) -> tuple[Array, Array, Callable[[Array], list[Array]]]:
    """|chain><chain| as the sites and bonds of `ChainMap`, and the pull-back to the tensors.

    The matrix for a letter P is the transfer matrix sum_st P[s, t] A[t] ⊗ A[s]* of the tensor A.
    It maps Hermitian matrices on the bond to Hermitian ones. Those are held as Re + Im, which
    loses nothing and makes everything real.
    """
    n = len(chain)
    kets, bonds = stacked(chain)
    bond = kets.shape[2]
    flat = kets.astype(np.complex128, copy=False).reshape(n, 1, 2, -1)
    acted = PAULI_MATRICES @ flat
    # (qubit, letter, ket's left, bra's left, ket's right, bra's right)
    transfer = (acted.swapaxes(2, 3) @ flat.conj()).reshape(n, 4, bond, bond, bond, bond)
    transfer = transfer.swapaxes(3, 4)
    sites = (transfer.real + transfer.imag.swapaxes(2, 3)).reshape(n, 4, bond**2, bond**2)
    order = _nested_order(bond)

    def pullback(slope: Array) -> list[Array]:
        back = np.argsort(order)
        by_sites = slope.reshape(sites.shape)[:, :, back[:, None], back].reshape(transfer.shape)
        by_transfer = by_sites + 1j * by_sites.swapaxes(2, 3)
        by_transfer = by_transfer.swapaxes(3, 4).reshape(sites.shape)
        # Each tensor enters twice: as the ket and as the bra.
        by_kets = (acted @ (by_transfer.swapaxes(2, 3) + by_transfer.conj())).sum(1)
        return unstacked(by_kets.reshape(kets.shape), bonds)

    return sites[:, :, order[:, None], order], bonds**2, pullback


@cache
def _nested_order(bond: int) -> Array:
    """The entries of a square matrix, ordered so that each leading block comes first."""
    return np.argsort(np.indices((bond, bond)).max(0).ravel(), kind="stable")
