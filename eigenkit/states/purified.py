"""A mixed state that is positive by construction: a locally purified density operator (LPDO).

Each qubit's tensor has one more index, which is traced out between the ket and the bra (Verstraete,
García-Ripoll and Cirac, Phys. Rev. Lett. 93, 207204). That gives an MPO of the squared bond,
through which the probabilities are computed.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Array, Pullback, as_complex, frozen
from ..data.measurements import Measurements
from ..data.settings import PAULI_MATRICES
from ..errors import InputError, TooLargeError
from ..forward import precision
from ..forward.chain_halves import HalvesMap
from ..forward.chain_operator import ChainMap, stacked, unstacked
from ..forward.planner import by_halves
from . import chains
from .chains import Chain
from .mpo import MAX_BOND, MPOState

_GUIDES = 8  # pure states from which the search for eigenstates starts


class PurifiedState(MPOState):
    """rho = X X† / tr(X X†), where X is a matrix product operator.

    Like any mixed state, it has `probabilities`, `density_matrix` and `spectrum`.

    Args:
        purification: the tensors of X, one of shape (left, 2, purifying, right) for each qubit,
            qubit 0 first, at any norm. The two outer bonds are 1.

    Attributes:
        purification: those tensors, as given.
        parameters: their entries, as one real vector.

    Raises:
        InputError: if the shapes do not join up, or the trace is zero or not finite.
        TooLargeError: if a bond is over 16.
    """

    floor = 0.0
    channel = unfolded = None  # the noise lies in the tensors, where a Mixture holds it apart

    def __init__(self, purification: Sequence[Any]) -> None:
        tensors = [np.asarray(tensor, np.complex128) for tensor in purification]
        bond = 1
        for site, tensor in enumerate(tensors):
            if tensor.ndim != 4 or tensor.shape[:2] != (bond, 2) or not tensor.size:
                raise InputError(
                    f"tensor {site} has shape {tensor.shape}, not ({bond}, 2, purifying, right)"
                )
            bond = tensor.shape[3]
            if bond**2 > MAX_BOND:
                raise TooLargeError(f"a purified chain has bonds of at most {MAX_BOND**0.5:.0f}")
        if not tensors or bond != 1:
            raise InputError("a chain needs at least one tensor, and bond 1 at its right end")
        self._hold(chains.flattened(tensors), [tensor.shape for tensor in tensors])
        with np.errstate(all="ignore"):
            if not (np.isfinite(self.parameters).all() and 0 < self._trace < np.inf):
                raise InputError("a purified chain must have a finite trace other than zero")

    def _hold(self, parameters: Array, shapes: Sequence[tuple[int, ...]]) -> PurifiedState:
        self.parameters = frozen(np.array(parameters, float))
        self.n_qubits = len(shapes)
        self.purification = tuple(chains.unflattened(as_complex(self.parameters), shapes))
        return self

    def with_parameters(self, parameters: Array) -> PurifiedState:
        """The state with tensors of the same shapes, whose entries are this real vector."""
        shapes = [tensor.shape for tensor in self.purification]
        return object.__new__(PurifiedState)._hold(parameters, shapes)

    @property
    def bonds(self) -> list[int]:
        """The dimension of each of the n - 1 inner bonds."""
        return [tensor.shape[3] for tensor in self.purification[:-1]]

    @property
    def purifying(self) -> list[int]:
        """The dimension of each qubit's purifying index."""
        return [tensor.shape[2] for tensor in self.purification]

    @property
    def n_parameters(self) -> int:
        """Less the gauge of the bonds and the purifying indices, and at most those of any state."""
        gauge = sum(2 * bond**2 for bond in self.bonds) + sum(k**2 for k in self.purifying)
        free = len(self.parameters) - gauge + self.n_qubits - 2
        return min(free, 4**self.n_qubits - 1)

    def differentiate(self, data: Measurements) -> tuple[Array, Pullback]:
        """The probabilities of the records of `data`, and their pull-back.

        For many counts it works in single precision, which is well inside their noise.

        Returns:
            The (records,) probabilities p, readout error included, and the map from dL/dp to
            dL/dparameters.

        Raises:
            InputError: if the data have another number of qubits.
        """
        return self._observe(data, precision.is_single_for_chains(data))

    def _observe(self, data: Measurements, is_single: bool) -> tuple[Array, Pullback]:
        self.require_qubits_of(data)
        sites = self._unnormalised
        trace = self._trace
        seen, pull_seen = _seen(sites, data, is_single)
        probabilities = np.maximum(seen / trace, 0)

        def pullback(slope: Array) -> Array:
            by_sites = pull_seen(slope / trace)
            # The trace adds a term to each site's letter I, between the traces of the two sides.
            right = np.array([-(slope @ probabilities) / trace])
            for q in reversed(range(self.n_qubits)):
                by_sites[q][:, 0] += np.outer(self._traced[q], right)
                right = sites[q][:, 0] @ right
            pairs = zip(self.purification, by_sites, strict=True)
            return chains.flattened([_pull_site(tensor, by_site) for tensor, by_site in pairs])

        return probabilities, pullback

    def probabilities(self, data: Measurements) -> Array:
        return self._observe(data, False)[0]

    def to_mpo(self) -> Any:
        """The density operator as a quimb MatrixProductOperator of trace 1."""
        from quimb.tensor import MatrixProductOperator

        if self.n_qubits == 1:
            return MatrixProductOperator([self.sites[0][0, :, :, 0].copy()])
        first, *middle, last = (site.copy() for site in self.sites)
        return MatrixProductOperator([first[0], *middle, last[..., 0]], shape="ludr")

    @cached_property
    def _unnormalised(self) -> list[Array]:
        """X X† as the real tensors of an `MPOState`."""
        return [_real_site(tensor) for tensor in self.purification]

    @cached_property
    def _traced(self) -> list[Array]:
        """Entry q traces out the qubits before q."""
        identities = (site[:, 0] for site in self._unnormalised)
        return list(itertools.accumulate(identities, np.matmul, initial=np.ones(1)))

    @property
    def _trace(self) -> float:
        return self._traced[-1][0]

    @cached_property
    def tensors(self) -> tuple[Array, ...]:  # type: ignore[override]
        first, *rest = self._unnormalised
        return first / self._trace, *rest

    @cached_property
    def _guides(self) -> Sequence[Chain]:  # type: ignore[override]
        """The pure states left by the likeliest values of the purifying indices: a beam search."""
        tensors = canonical(self.purification)
        # For each path that is kept, its values so far, and its state on the bond.
        paths = np.zeros((1, 0), int)
        edges = np.ones((1, 1, 1), np.complex128)
        for tensor in tensors:
            grown = np.einsum("alm,lskr,mskt->akrt", edges, tensor, tensor.conj(), optimize=True)
            chances = np.trace(grown, axis1=2, axis2=3).real
            best = np.argsort(-chances.ravel(), kind="stable")[:_GUIDES]
            best = best[chances.flat[best] > 1e-9 * chances.max()]
            parents, values = np.unravel_index(best, chances.shape)
            edges = grown[parents, values]
            paths = np.column_stack([paths[parents], values])
        guides = []
        for path in paths:
            ket = [tensor[:, :, value] for tensor, value in zip(tensors, path, strict=True)]
            guides.append(chains.right_canonical(ket))
        return guides

    def to_arrays(self) -> dict[str, Array]:
        """The form that is saved, which `from_arrays` reads."""
        shapes = np.array([tensor.shape for tensor in self.purification], np.int64)
        return {"shapes": shapes, "entries": as_complex(self.parameters)}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Array]) -> PurifiedState:
        return cls(chains.unflattened(arrays["entries"], arrays["shapes"].tolist()))

    def truncated(self, least: float = 1e-24) -> PurifiedState:
        """Normalised and right-canonical, without bond or purifying values of weight under `least`.

        The values of each index are in descending order of their weights.
        """
        return PurifiedState(canonical(self.purification, least))

    def __repr__(self) -> str:
        return (
            f"<PurifiedState: {self.n_qubits} qubits, bond {max(self.bonds, default=1)}, "
            f"purifying dimension {max(self.purifying)}>"
        )


def canonical(purification: Sequence[Array], least: float = 1e-24) -> list[Array]:
    """The tensors of `PurifiedState.truncated`: a sweep of QR to the right, and one of SVD back."""
    tensors = []
    carry = np.ones((1, 1))
    for tensor in purification:
        merged = np.tensordot(carry, tensor, 1)
        isometry, carry = np.linalg.qr(merged.reshape(-1, tensor.shape[3]))
        carry = carry / np.linalg.norm(carry)
        tensors.append(isometry.reshape(*merged.shape[:3], -1))

    for site in reversed(range(len(tensors))):
        centre = tensors[site] @ carry
        left, _, purifying, right = centre.shape
        # A unitary on the purifying index changes nothing, so the SVD's is dropped.
        by_value = centre.transpose(2, 0, 1, 3).reshape(purifying, -1)
        _, singular, vh = _truncated_svd(by_value, least)
        centre = (singular[:, None] * vh).reshape(-1, left, 2, right).transpose(1, 2, 0, 3)
        # Then the bond to the left.
        u, singular, vh = _truncated_svd(centre.reshape(left, -1), least)
        tensors[site] = vh.reshape(-1, *centre.shape[1:])
        carry = u * singular
    return tensors


def _truncated_svd(matrix: Array, least: float) -> tuple[Array, Array, Array]:
    """Without the singular values whose square is under `least`, and with the others normalised."""
    u, singular, vh = np.linalg.svd(matrix, full_matrices=False)
    kept = max(1, int((singular**2 > least).sum()))
    return u[:, :kept], singular[:kept] / np.linalg.norm(singular[:kept]), vh[:kept]


def _with_letters(tensor: Array) -> tuple[Array, Array]:
    """The tensor as (2 * purifying, left * right), and that after each of I, X, Y and Z."""
    plain = tensor.transpose(1, 2, 0, 3).reshape(2, -1)
    rows = 2 * tensor.shape[2]
    return plain.reshape(rows, -1), (PAULI_MATRICES @ plain).reshape(4, rows, -1)


def _real_site(tensor: Array) -> Array:
    """(left**2, 4, right**2) the transfer matrix for each letter, as in `observation.pauli_sites`.

    A bond carries a Hermitian matrix, held as Re + Im.
    """
    left, _, _, right = tensor.shape
    plain, acted = _with_letters(tensor)
    transfer = (acted.swapaxes(1, 2) @ plain.conj()).reshape(4, left, right, left, right)
    transfer = transfer.transpose(1, 3, 0, 2, 4)
    return (transfer.real + transfer.imag.swapaxes(0, 1)).reshape(left**2, 4, right**2)


def _pull_site(tensor: Array, slope: Array) -> Array:
    """From the gradient by `_real_site(tensor)` to that by the tensor."""
    left, _, purifying, right = tensor.shape
    by_site = slope.reshape(left, left, 4, right, right)
    by_transfer = by_site + 1j * by_site.swapaxes(0, 1)
    by_transfer = by_transfer.transpose(2, 0, 3, 1, 4).reshape(4, left * right, -1)
    _, acted = _with_letters(tensor)
    # The tensor enters twice: as the ket and as the bra.
    gradient = (acted @ (by_transfer.swapaxes(1, 2) + by_transfer.conj())).sum(0)
    return gradient.reshape(2, purifying, left, right).transpose(2, 0, 1, 3)


def _seen(
    sites: Sequence[Array], data: Measurements, is_single: bool
) -> tuple[Array, Callable[[Array], list[Array]]]:
    """The (records,) probabilities under an MPO of any trace, and the pull-back to its sites."""
    if by_halves(data.outcomes, chains.widest_bond(sites)):
        return data.outcomes.prepared(HalvesMap).of_sites(sites)
    padded, bonds = stacked(sites)
    seen, pullback = data.outcomes.prepared(ChainMap).of_sites(padded, bonds, is_single)
    return seen, lambda slope: unstacked(pullback(slope), bonds)
