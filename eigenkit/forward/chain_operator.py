"""The probabilities of the records under a mixed chain, at a cost linear in qubits and shots."""

from collections.abc import Callable, Iterator
from functools import lru_cache, partial

import numpy as np

from ..arrays import Array, Pullback
from ..data.outcomes import Outcomes
from ..kernels.matrix_chain import Paths, padded_size

_MOST_JOINED = 3  # the 6**4 products of four neighbours would leave the cache
_MOST_TABLE_ENTRIES = 2**22  # 32 MiB for each slice of the settings
# Over a white state's probability. Products must stay well inside single precision's range.
_MOST_RATIO = 1e24


class ChainMap:
    """A mixed chain is (n, 4, size, size) real `sites`, a matrix for each qubit and letter.

    The expectation of a Pauli string is entry [0, 0] of the product of its matrices.
    Only the leading bonds[q] x bonds[q + 1] block of a site is other than zero.
    """

    def __init__(self, outcomes: Outcomes) -> None:
        self._outcomes = outcomes
        self._joined_paths: dict[int, Paths] = {}
        self._own_paths = lru_cache(maxsize=32)(partial(_paths_by_setting, outcomes))

    @staticmethod
    def cost(outcomes: Outcomes, size: int, is_single: bool) -> float:
        """Roughly the nanoseconds of one pass, for sites whose widest bond is `size`."""
        step = (1.5 + 0.055 * padded_size(size) ** 2) * (1 if is_single else 2)
        slowing = _MOST_JOINED / _joinable(outcomes, size) if outcomes.settings.is_pauli else 4
        return outcomes.bits.size * step * slowing**1.5

    def of_sites(
        self, sites: Array, bonds: Array, is_single: bool = False
    ) -> tuple[Array, Pullback]:
        """(records,) probabilities, and the map from their slopes to the gradient by `sites`."""
        if is_single:
            with np.errstate(all="ignore"):
                scales = _scales(sites)
                ratios, pull = self._products((scales * sites).astype(np.float32), bonds)
                unit = 1 / scales.prod()
            if abs(ratios).max() < _MOST_RATIO:
                return unit * ratios.astype(float), lambda slope: scales * pull(unit * slope)
        return self._products(sites, bonds)

    def _products(self, sites: Array, bonds: Array) -> tuple[Array, Pullback]:
        size = sites.shape[2]
        spare = padded_size(sites.shape[2]) - sites.shape[2]
        padded = np.pad(sites, ((0, 0), (0, 0), (0, spare), (0, spare))) if spare else sites
        route = self._of_letters if self._outcomes.settings.is_pauli else self._of_unitaries
        values, pullback = route(padded, bonds + -bonds % 4)
        return values, lambda slope: pullback(slope)[:, :, :size, :size]

    def _of_letters(self, sites: Array, sizes: Array) -> tuple[Array, Pullback]:
        """A site has six outcomes in all, so the products of a few neighbours are tabulated."""
        n, _, size, _ = sites.shape
        joined = _joinable(self._outcomes, size)
        effects = self._outcomes.letter_effects.swapaxes(0, 1).reshape(n, 6, 4)
        single = np.tile(np.eye(size, dtype=sites.dtype), (n + -n % joined, 6, 1, 1))
        single[:n] = _combined(effects, sites)
        table, pull_table = _joined(single.reshape(-1, joined, 6, size, size))
        values, pullback = self._paths(joined).products(table, np.append(sizes[:-1:joined], 4))

        def pull(slope: Array) -> Array:
            by_single = pull_table(pullback(slope)).reshape(single.shape)[:n]
            return _combined(effects.swapaxes(1, 2), by_single)

        return values, pull

    def _paths(self, joined: int) -> Paths:
        if joined not in self._joined_paths:
            single = self._outcomes.paths.T
            paths = np.zeros((-(-len(single) // joined), single.shape[1]), np.int32)
            for offset in range(joined):
                paths *= 6
                paths[: len(single[offset::joined])] += single[offset::joined]
            self._joined_paths[joined] = Paths(paths)
        return self._joined_paths[joined]

    def _of_unitaries(self, sites: Array, sizes: Array) -> tuple[Array, Pullback]:
        def parts() -> Iterator[tuple[slice, Array, Paths]]:
            outcomes = self._outcomes
            step = max(1, 2 * _MOST_TABLE_ENTRIES // sites.size)
            for first in range(0, len(outcomes.settings), step):
                rows = slice(*np.searchsorted(outcomes.setting_index, [first, first + step]))
                effects = outcomes.effects(slice(first, first + step)).swapaxes(0, 1)
                yield (
                    rows,
                    effects.reshape(len(sites), -1, 4),
                    self._own_paths(rows.start, rows.stop),
                )

        def pullback(slope: Array) -> Array:
            gradient = np.zeros_like(sites)
            for rows, effects, paths in parts():
                by_table = paths.products(_combined(effects, sites), sizes)[1](slope[rows])
                gradient += _combined(effects.swapaxes(1, 2), by_table)
            return gradient

        values = [paths.products(_combined(e, sites), sizes)[0] for _, e, paths in parts()]
        return np.concatenate(values), pullback


def _joinable(outcomes: Outcomes, size: int) -> int:
    """How many neighbours to tabulate together, so that the table costs less than the records."""
    sizes = range(1, _MOST_JOINED + 1)
    return max(k for k in sizes if k == 1 or 6**k * (size + 8) < len(outcomes) / 4)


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
    index = outcomes.setting_index[start:stop]
    return Paths(2 * (index - index[0]) + outcomes.bits[start:stop].T)


def _combined(coefficients: Array, matrices: Array) -> Array:
    """For each site, (a, b) coefficients times b matrices."""
    flat = coefficients.astype(matrices.dtype, copy=False) @ matrices.reshape(
        *matrices.shape[:2], -1
    )
    return flat.reshape(*flat.shape[:2], *matrices.shape[2:])


def _joined(groups: Array) -> tuple[Array, Callable[[Array], Array]]:
    """Every product within each group of neighbours, from (groups, neighbours, 6, size, size)."""
    count, length, _, size, _ = groups.shape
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
