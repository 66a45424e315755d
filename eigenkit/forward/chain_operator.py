"""The probabilities of the records under an MPO, at a cost linear in qubits and shots.

Each outcome of a qubit is a combination of I, X, Y and Z, and so picks the same combination of that
site's four matrices. A record's probability is entry [0, 0] of the product of what it picks. This
module builds the tables of those matrices, and a kernel multiplies along each record's path.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache, partial

import numpy as np

from ..arrays import Array, Pullback
from ..data.outcomes import Outcomes
from ..kernels.matrix_chain import Paths, padded_size

_MOST_JOINED = 3  # the 6**4 products of four neighbours would leave the cache
_MOST_TABLE_ENTRIES = 2**22  # 32 MiB for each slice of the settings
# Over a white state's probability. Products must stay well inside single precision's range.
_MOST_RATIO = 1e24


def stacked(tensors: Sequence[Array]) -> tuple[Array, Array]:
    """(left, letters, right) tensors as one zero-padded (n, letters, size, size) array.

    Returns that and the (n + 1,) bonds, which are what `ChainMap` takes.
    """
    bonds = np.array([1, *(tensor.shape[2] for tensor in tensors)])
    size = bonds.max()
    dtype = complex if any(tensor.dtype.kind == "c" for tensor in tensors) else float
    sites = np.zeros((len(tensors), tensors[0].shape[1], size, size), dtype)
    for site, tensor in zip(sites, tensors, strict=True):
        site[:, : tensor.shape[0], : tensor.shape[2]] = tensor.swapaxes(0, 1)
    return sites, bonds


def unstacked(sites: Array, bonds: Array) -> list[Array]:
    """The inverse of `stacked`, which is also its pull-back."""
    sizes = bonds.tolist()
    return [site[:, : sizes[q], : sizes[q + 1]].swapaxes(0, 1) for q, site in enumerate(sites)]


class ChainMap:
    """For one set of records, readout error included. Build it with `Outcomes.prepared`.

    An MPO is given as (n, 4, size, size) real `sites`, a matrix for each qubit and letter. The
    expectation of a Pauli string is entry [0, 0] of the product of its matrices. Only the leading
    bonds[q] x bonds[q + 1] block of a site is other than zero.
    """

    def __init__(self, outcomes: Outcomes) -> None:
        self._outcomes = outcomes
        self._joined_paths: dict[int, Paths] = {}
        self._paths_of_slice = lru_cache(maxsize=32)(partial(_paths_by_setting, outcomes))

    @staticmethod
    def cost(outcomes: Outcomes, size: int, is_single: bool) -> float:
        """Roughly the nanoseconds of one pass, for sites whose widest bond is `size`."""
        per_qubit = 1.5 + 0.055 * padded_size(size) ** 2
        if not is_single:
            per_qubit *= 2
        # That is with the most neighbours joined. Fewer cost more, and general bases join none.
        slowing = _MOST_JOINED / _joinable(outcomes, size) if outcomes.settings.is_pauli else 4
        return outcomes.bits.size * per_qubit * slowing**1.5

    def of_sites(
        self, sites: Array, bonds: Array, is_single: bool = False
    ) -> tuple[Array, Pullback]:
        """(records,) probabilities, and the map from their slopes to the gradient by `sites`.

        With `is_single` it tries single precision, on sites that are scaled to suit its range.
        """
        if is_single:
            with np.errstate(all="ignore"):
                scales = _scales(sites)
                ratios, pull = self._products((scales * sites).astype(np.float32), bonds)
                unit = 1 / scales.prod()
            if abs(ratios).max() < _MOST_RATIO:
                return unit * ratios.astype(float), lambda slope: scales * pull(unit * slope)
        return self._products(sites, bonds)

    def _products(self, sites: Array, bonds: Array) -> tuple[Array, Pullback]:
        """As `of_sites`, in the precision of `sites`. The kernel takes sizes in steps of four."""
        size = sites.shape[2]
        spare = padded_size(size) - size
        padded = np.pad(sites, ((0, 0), (0, 0), (0, spare), (0, spare))) if spare else sites
        padded_bonds = bonds + -bonds % 4
        if self._outcomes.settings.is_pauli:
            values, pullback = self._in_pauli_bases(padded, padded_bonds)
        else:
            values, pullback = self._in_general_bases(padded, padded_bonds)
        return values, lambda slope: pullback(slope)[:, :, :size, :size]

    def _in_pauli_bases(self, sites: Array, bonds: Array) -> tuple[Array, Pullback]:
        """A site has six outcomes in all, so the products of a few neighbours are tabulated."""
        n, _, size, _ = sites.shape
        joined = _joinable(self._outcomes, size)
        effects = self._outcomes.letter_effects.swapaxes(0, 1).reshape(n, 6, 4)
        # A matrix for each qubit and outcome. Identities fill up the last group of neighbours.
        n_filled = n + -n % joined
        matrices = np.tile(np.eye(size, dtype=sites.dtype), (n_filled, 6, 1, 1))
        matrices[:n] = _combined(effects, sites)
        table, pull_table = _joined(matrices.reshape(-1, joined, 6, size, size))
        group_bonds = np.append(bonds[:-1:joined], 4)
        values, pull_values = self._paths(joined).products(table, group_bonds)

        def pullback(slope: Array) -> Array:
            by_matrices = pull_table(pull_values(slope)).reshape(matrices.shape)[:n]
            return _combined(effects.swapaxes(1, 2), by_matrices)

        return values, pullback

    def _paths(self, joined: int) -> Paths:
        """Each record's outcome on each group of `joined` neighbours, as a number in base 6."""
        if joined not in self._joined_paths:
            by_qubit = self._outcomes.paths.T
            n, records = by_qubit.shape
            paths = np.zeros((math.ceil(n / joined), records), np.int32)
            for offset in range(joined):
                digits = by_qubit[offset::joined]
                paths *= 6
                paths[: len(digits)] += digits
            self._joined_paths[joined] = Paths(paths)
        return self._joined_paths[joined]

    def _in_general_bases(self, sites: Array, bonds: Array) -> tuple[Array, Pullback]:
        """Each setting has its own matrices. To save memory, the pull-back makes them again."""
        values = []
        for _, effects, paths in self._slices(sites):
            products, _ = paths.products(_combined(effects, sites), bonds)
            values.append(products)

        def pullback(slope: Array) -> Array:
            gradient = np.zeros_like(sites)
            for records, effects, paths in self._slices(sites):
                _, pull_products = paths.products(_combined(effects, sites), bonds)
                gradient += _combined(effects.swapaxes(1, 2), pull_products(slope[records]))
            return gradient

        return np.concatenate(values), pullback

    def _slices(self, sites: Array) -> Iterator[tuple[slice, Array, Paths]]:
        """For some settings at a time: their records, (n, 2 * settings, 4) effects and paths."""
        outcomes = self._outcomes
        step = max(1, 2 * _MOST_TABLE_ENTRIES // sites.size)
        for first in range(0, len(outcomes.settings), step):
            start, stop = np.searchsorted(outcomes.setting_index, [first, first + step])
            effects = outcomes.effects(slice(first, first + step)).swapaxes(0, 1)
            paths = self._paths_of_slice(start, stop)
            yield slice(start, stop), effects.reshape(len(sites), -1, 4), paths


def _joinable(outcomes: Outcomes, size: int) -> int:
    """How many neighbours to tabulate together, so that the table costs less than the records."""
    for joined in range(_MOST_JOINED, 1, -1):
        if 6**joined * (size + 8) < len(outcomes) / 4:
            return joined
    return 1


def _scales(sites: Array) -> Array:
    """(n, 1, 1, 1) factors that turn each probability into its ratio to a white state's."""
    edge = np.eye(sites.shape[2])[0]
    scales = []
    for traced in sites[:, 0]:
        edge = edge @ traced
        length = np.sqrt(edge @ edge)
        edge /= length
        scales.append(2 / length)
    return np.reshape(scales, (-1, 1, 1, 1))


def _paths_by_setting(outcomes: Outcomes, start: int, stop: int) -> Paths:
    """These records' paths through a table that has two matrices for each of their settings."""
    index = outcomes.setting_index[start:stop]
    return Paths(2 * (index - index[0]) + outcomes.bits[start:stop].T)


def _combined(coefficients: Array, matrices: Array) -> Array:
    """(n, a, b) coefficients times (n, b, size, size) matrices, as (n, a, size, size)."""
    n, count, *shape = matrices.shape
    flat = coefficients.astype(matrices.dtype, copy=False) @ matrices.reshape(n, count, -1)
    return flat.reshape(n, -1, *shape)


def _joined(groups: Array) -> tuple[Array, Callable[[Array], Array]]:
    """Every product within each group of neighbours, and the pull-back.

    From (groups, neighbours, 6, size, size) to (groups, 6**neighbours, size, size).
    """
    count, length, _, size, _ = groups.shape
    # With a site's six matrices side by side, one multiplication gives all their products.
    wide = groups.swapaxes(2, 3).reshape(count, length, size, 6 * size)
    products = [groups[:, 0]]
    for j in range(1, length):
        product = products[-1].reshape(count, -1, size) @ wide[:, j]
        product = product.reshape(count, -1, size, 6, size).swapaxes(2, 3)
        products.append(product.reshape(count, -1, size, size))

    def pullback(slope: Array) -> Array:
        gradient = np.empty_like(groups)
        for j in range(length - 1, 0, -1):
            slope = slope.reshape(count, -1, 6, size, size).swapaxes(2, 3)
            slope = slope.reshape(count, -1, 6 * size)
            by_wide = products[j - 1].reshape(count, -1, size).swapaxes(1, 2) @ slope
            gradient[:, j] = by_wide.reshape(count, size, 6, size).swapaxes(1, 2)
            slope = slope @ wide[:, j].swapaxes(1, 2)
        gradient[:, 0] = slope.reshape(count, 6, size, size)
        return gradient

    return products[-1], pullback
