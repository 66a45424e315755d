"""The probabilities of the records under a short mixed chain, from all outcomes of each half.

Shots of one setting share the outcomes of a few qubits. With wide bonds this is many times
faster than a product of matrices for each shot.
"""

from collections.abc import Callable, Sequence

import numpy as np

from ..arrays import Array
from ..data.outcomes import Outcomes
from .chain_operator import ChainMap

_MOST_ENTRIES = 2**24  # 128 MiB

SitesPullback = Callable[[Array], list[Array]]


class HalvesMap:
    def __init__(self, outcomes: Outcomes) -> None:
        n = outcomes.bits.shape[1]
        self._effects = outcomes.effects(slice(None)).swapaxes(0, 1)  # (n, settings, 2, 4)
        index = outcomes.bits @ (1 << np.arange(n)[::-1])
        self._places = (outcomes.setting_index.astype(np.int64) << n) + index

    @staticmethod
    def cost(outcomes: Outcomes, size: int) -> float:
        """As `ChainMap.cost`. An outcome of a half costs as much as two qubits of a record."""
        (records, n), settings = outcomes.bits.shape, len(outcomes.settings)
        halves = settings << (n + 1) // 2
        if n == 1 or max(settings << n, 4 * halves * size) > _MOST_ENTRIES:
            return np.inf
        return 2 * halves / (records * n) * ChainMap.cost(outcomes, size, False)

    def of_sites(self, sites: Sequence[Array]) -> tuple[Array, SitesPullback]:
        """From real (left, 4, right) tensors. The pull-back gives the gradient by each."""
        cut = len(sites) // 2
        left, pull_left = _half(sites[:cut], self._effects[:cut], False)
        mirrored = [site.T for site in sites[: cut - 1 : -1]]
        right, pull_right = _half(mirrored, self._effects[: cut - 1 : -1], True)
        table = left @ right.swapaxes(1, 2)

        def pullback(slope: Array) -> list[Array]:
            full = np.bincount(self._places, slope, table.size).reshape(table.shape)
            by_right = pull_right(full.swapaxes(1, 2) @ left)
            return [*pull_left(full @ right), *(site.T for site in by_right[::-1])]

        return table.ravel()[self._places], pullback


def _half(sites: Sequence[Array], effects: Array, mirrored: bool) -> tuple[Array, SitesPullback]:
    """(settings, outcomes, bond) edges. In a mirrored half, each new bit is the highest."""
    count = effects.shape[1]
    edges = [np.ones((effects.shape[1], 1, 1))]
    for site, effect in zip(sites, effects, strict=True):
        opened = edges[-1].reshape(-1, len(site)) @ site.reshape(len(site), -1)
        seen = effect[:, None] @ opened.reshape(count, -1, 4, site.shape[2])
        edges.append((seen.swapaxes(1, 2) if mirrored else seen).reshape(count, -1, site.shape[2]))

    def pullback(slope: Array) -> list[Array]:
        gradients = []
        for site, effect, edge in zip(sites[::-1], effects[::-1], edges[-2::-1], strict=True):
            if mirrored:
                slope = slope.reshape(count, 2, -1, site.shape[2]).swapaxes(1, 2)
            else:
                slope = slope.reshape(count, -1, 2, site.shape[2])
            opened = (effect.swapaxes(1, 2)[:, None] @ slope).reshape(-1, 4 * site.shape[2])
            gradients.append((edge.reshape(-1, len(site)).T @ opened).reshape(site.shape))
            slope = opened @ site.reshape(len(site), -1).T
        return gradients[::-1]

    return edges[-1], pullback
