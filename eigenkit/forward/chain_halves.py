"""The probabilities of the records under a short MPO, from all outcomes of each half.

For each setting, the left half gives a row vector for each of its outcomes, and the right half a
column vector. Their products are the table of all 2**n probabilities. Shots of one setting share
the outcomes of a few qubits, so with wide bonds this is many times faster than a product of
matrices for each shot.
"""

from collections.abc import Callable, Sequence

import numpy as np

from ..arrays import Array
from ..data.outcomes import Outcomes
from .chain_operator import ChainMap

_MOST_ENTRIES = 2**24  # 128 MiB

SitesPullback = Callable[[Array], list[Array]]


class HalvesMap:
    """For one set of records, readout error included. Build it with `Outcomes.prepared`."""

    def __init__(self, outcomes: Outcomes) -> None:
        n = outcomes.bits.shape[1]
        self._effects = outcomes.effects(slice(None)).swapaxes(0, 1)  # (n, settings, 2, 4)
        outcome_index = outcomes.bits @ (2 ** np.arange(n)[::-1])
        # Each record's place in the flattened (settings, 2**n) table.
        self._places = (outcomes.setting_index.astype(np.int64) << n) + outcome_index

    @staticmethod
    def cost(outcomes: Outcomes, size: int) -> float:
        """As `ChainMap.cost`. An outcome of a half costs as much as two qubits of a record."""
        records, n = outcomes.bits.shape
        settings = len(outcomes.settings)
        table_entries = settings * 2**n
        half_outcomes = settings * 2 ** ((n + 1) // 2)
        if n == 1 or max(table_entries, 4 * half_outcomes * size) > _MOST_ENTRIES:
            return np.inf
        return 2 * half_outcomes / (records * n) * ChainMap.cost(outcomes, size, False)

    def of_sites(self, sites: Sequence[Array]) -> tuple[Array, SitesPullback]:
        """From real (left, 4, right) tensors. The pull-back gives the gradient by each."""
        cut = len(sites) // 2
        left, pull_left = _half(sites[:cut], self._effects[:cut], is_mirrored=False)
        mirrored = [site.T for site in sites[cut:][::-1]]
        right, pull_right = _half(mirrored, self._effects[cut:][::-1], is_mirrored=True)
        table = left @ right.swapaxes(1, 2)

        def pullback(slope: Array) -> list[Array]:
            by_table = np.bincount(self._places, slope, table.size).reshape(table.shape)
            by_left = pull_left(by_table @ right)
            by_mirrored = pull_right(by_table.swapaxes(1, 2) @ left)
            return by_left + [gradient.T for gradient in by_mirrored[::-1]]

        return table.ravel()[self._places], pullback


def _half(sites: Sequence[Array], effects: Array, is_mirrored: bool) -> tuple[Array, SitesPullback]:
    """The (settings, outcomes, bond) products of these sites, and their pull-back.

    Each new qubit is the lowest bit of an outcome, or in a mirrored half the highest.
    """
    n_settings = effects.shape[1]
    edges = [np.ones((n_settings, 1, 1))]
    for site, effect in zip(sites, effects, strict=True):
        left, _, right = site.shape
        by_letter = edges[-1].reshape(-1, left) @ site.reshape(left, -1)
        by_bit = effect[:, None] @ by_letter.reshape(n_settings, -1, 4, right)
        if is_mirrored:
            by_bit = by_bit.swapaxes(1, 2)
        edges.append(by_bit.reshape(n_settings, -1, right))

    def pullback(slope: Array) -> list[Array]:
        gradients = []
        for site, effect, edge in zip(sites[::-1], effects[::-1], edges[-2::-1], strict=True):
            left, _, right = site.shape
            if is_mirrored:
                by_bit = slope.reshape(n_settings, 2, -1, right).swapaxes(1, 2)
            else:
                by_bit = slope.reshape(n_settings, -1, 2, right)
            by_letter = (effect.swapaxes(1, 2)[:, None] @ by_bit).reshape(-1, 4 * right)
            gradients.append((edge.reshape(-1, left).T @ by_letter).reshape(site.shape))
            slope = by_letter @ site.reshape(left, -1).T
        return gradients[::-1]

    return edges[-1], pullback
