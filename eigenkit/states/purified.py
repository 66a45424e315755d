"""A mixed chain that is positive by construction: a locally purified density operator."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Array, Pullback, as_complex, as_real, frozen
from ..data.measurements import Measurements
from ..data.settings import PAULI_MATRICES
from ..errors import InputError, TooLargeError
from ..forward import precision
from ..forward.chain_halves import HalvesMap
from ..forward.chain_operator import ChainMap
from ..forward.planner import by_halves
from . import chains
from .chains import Chain
from .mpo import MAX_BOND, MPOState

_GUIDES = 8


class PurifiedState(MPOState):
    """rho = X X† / trace, for the chain X of (left, 2, purifying, right) tensors, qubit 0 first.

    Attributes:
        purification: those tensors, as given.
        parameters: their entries, as one real vector.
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
            if (bond := tensor.shape[3]) ** 2 > MAX_BOND:
                raise TooLargeError(f"a purified chain has bonds of at most {MAX_BOND**0.5:.0f}")
        if not tensors or bond != 1:
            raise InputError("a chain needs at least one tensor, and bond 1 at its right end")
        self._hold(_flat(tensors), [tensor.shape for tensor in tensors])
        with np.errstate(all="ignore"):
            if not (np.isfinite(self.parameters).all() and 0 < self._traced[-1][0] < np.inf):
                raise InputError("a purified chain must have a finite trace other than zero")

    def _hold(self, parameters: Array, shapes: Sequence[tuple[int, ...]]) -> PurifiedState:
        self.parameters = frozen(np.array(parameters, float))
        self.n_qubits = len(shapes)
        pieces = np.split(as_complex(self.parameters), np.cumsum(np.prod(shapes, axis=1))[:-1])
        self.purification = tuple(map(np.reshape, pieces, shapes))
        return self

    def with_parameters(self, parameters: Array) -> PurifiedState:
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
        """(records,) probabilities, and the map from their slopes to the gradient by parameters.

        For many counts it works in single precision, which is well inside their noise.
        """
        return self._observe(data, precision.is_single_for_chains(data))

    def _observe(self, data: Measurements, is_single: bool) -> tuple[Array, Pullback]:
        self.require_qubits_of(data)
        sites = self._unnormalised
        trace = self._traced[-1][0]
        seen, pull = _seen(sites, data, is_single)
        probabilities = np.maximum(seen / trace, 0)

        def pullback(slope: Array) -> Array:
            gradients = pull(slope / trace)
            right = np.array([-(slope @ probabilities) / trace])
            for gradient, site, left in zip(
                gradients[::-1], sites[::-1], self._traced[-2::-1], strict=True
            ):
                gradient[:, 0] += np.outer(left, right)
                right = site[:, 0] @ right
            return _flat(list(map(_pull_site, self.purification, gradients)))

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
        return [_real_site(tensor) for tensor in self.purification]

    @cached_property
    def _traced(self) -> list[Array]:
        """Entry q traces out the qubits before q."""
        identities = (site[:, 0] for site in self._unnormalised)
        return list(itertools.accumulate(identities, np.matmul, initial=np.ones(1)))

    @cached_property
    def tensors(self) -> tuple[Array, ...]:  # type: ignore[override]
        first, *rest = self._unnormalised
        return first / self._traced[-1][0], *rest

    @cached_property
    def _guides(self) -> Sequence[Chain]:  # type: ignore[override]
        """The pure states left by the likeliest values of the purifying indices."""
        tensors = canonical(self.purification)
        edges = np.ones((1, 1, 1), np.complex128)
        paths = np.zeros((1, 0), int)
        for tensor in tensors:
            grown = np.einsum("alm,lskr,mskt->akrt", edges, tensor, tensor.conj(), optimize=True)
            chances = np.trace(grown, axis1=2, axis2=3).real
            best = np.argsort(-chances.ravel(), kind="stable")[:_GUIDES]
            rows, values = np.unravel_index(
                best[chances.flat[best] > 1e-9 * chances.max()], chances.shape
            )
            edges = grown[rows, values]
            paths = np.column_stack([paths[rows], values])
        kets = ([t[:, :, k] for t, k in zip(tensors, path, strict=True)] for path in paths)
        return [chains.right_canonical(ket) for ket in kets]

    def to_arrays(self) -> dict[str, Array]:
        shapes = np.array([tensor.shape for tensor in self.purification], np.int64)
        return {"shapes": shapes, "entries": as_complex(self.parameters)}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Array]) -> PurifiedState:
        shapes = arrays["shapes"].tolist()
        pieces = np.split(arrays["entries"], np.cumsum(np.prod(shapes, axis=1))[:-1])
        return cls(list(map(np.reshape, pieces, shapes)))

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
    tensors = []
    carry = np.ones((1, 1))
    for tensor in purification:
        merged = np.tensordot(carry, tensor, 1)
        isometry, carry = np.linalg.qr(merged.reshape(-1, tensor.shape[3]))
        carry = carry / np.linalg.norm(carry)
        tensors.append(isometry.reshape(*merged.shape[:3], -1))
    for site in range(len(tensors) - 1, -1, -1):
        centre = tensors[site] @ carry
        by_value = centre.transpose(2, 0, 1, 3)
        _, weights, rows = _leading(by_value.reshape(len(by_value), -1), least)
        centre = (weights[:, None] * rows).reshape(-1, *by_value.shape[1:]).transpose(1, 2, 0, 3)
        columns, weights, rows = _leading(centre.reshape(len(centre), -1), least)
        tensors[site] = rows.reshape(-1, *centre.shape[1:])
        carry = columns * weights
    return tensors


def _leading(matrix: Array, least: float) -> tuple[Array, Array, Array]:
    u, singular, vh = np.linalg.svd(matrix, full_matrices=False)
    kept = max(1, int((singular**2 > least).sum()))
    return u[:, :kept], singular[:kept] / np.linalg.norm(singular[:kept]), vh[:kept]


def _flat(tensors: Sequence[Array]) -> Array:
    return as_real(np.concatenate([tensor.ravel() for tensor in tensors]))


def _with_letters(tensor: Array) -> tuple[Array, Array]:
    """The tensor as (2 * purifying, left * right), and that after each of I, X, Y and Z."""
    plain = tensor.transpose(1, 2, 0, 3).reshape(2, -1)
    rows = 2 * tensor.shape[2]
    return plain.reshape(rows, -1), (PAULI_MATRICES @ plain).reshape(4, rows, -1)


def _real_site(tensor: Array) -> Array:
    """(left**2, 4, right**2). A bond carries a Hermitian matrix, held as Re + Im."""
    (left, _, _, right), (plain, acted) = tensor.shape, _with_letters(tensor)
    both = (acted.swapaxes(1, 2) @ plain.conj()).reshape(4, left, right, left, right)
    both = both.transpose(1, 3, 0, 2, 4)
    return (both.real + both.imag.swapaxes(0, 1)).reshape(left**2, 4, right**2)


def _pull_site(tensor: Array, slope: Array) -> Array:
    left, _, purifying, right = tensor.shape
    slope = slope.reshape(left, left, 4, right, right)
    slope = (
        (slope + 1j * slope.swapaxes(0, 1)).transpose(2, 0, 3, 1, 4).reshape(4, left * right, -1)
    )
    gradient = (_with_letters(tensor)[1] @ (slope.swapaxes(1, 2) + slope.conj())).sum(0)
    return gradient.reshape(2, purifying, left, right).transpose(2, 0, 1, 3)


def _seen(
    sites: Sequence[Array], data: Measurements, is_single: bool
) -> tuple[Array, Callable[[Array], list[Array]]]:
    bonds = np.array([1, *(site.shape[2] for site in sites)])
    if by_halves(data.outcomes, int(bonds.max())):
        return data.outcomes.prepared(HalvesMap).of_sites(sites)
    padded = np.zeros((len(sites), 4, bonds.max(), bonds.max()))
    for block, site in zip(padded, sites, strict=True):
        block[:, : len(site), : site.shape[2]] = site.swapaxes(0, 1)
    seen, pull = data.outcomes.prepared(ChainMap).of_sites(padded, bonds, is_single)
    return seen, lambda slope: [
        block[:, : len(site), : site.shape[2]].swapaxes(0, 1)
        for block, site in zip(pull(slope), sites, strict=True)
    ]
