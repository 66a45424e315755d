"""The route by amplitudes: only the outcomes that were seen, and no noise.

A record's amplitude comes from projecting the vector on one qubit's outcome after another, which
halves it each time. Records that begin alike share those steps, so they form a tree.
"""

from math import inf

import numpy as np

from ..arrays import NOTHING, Array
from ..data.outcomes import Outcomes
from ..kernels.tree import AmplitudeTree
from .route import Job, Noise, NoisyPullback, Route

_MOST_HELD_AMPLITUDES = 2**24  # 256 MiB; wider factors go through in slices


class TreeRoute(Route):
    def __init__(self, outcomes: Outcomes) -> None:
        super().__init__(outcomes)
        self._tree = AmplitudeTree(outcomes.settings.table.reshape(-1, 2), outcomes.paths)

    @staticmethod
    def cost(outcomes: Outcomes, job: Job) -> float:
        settings = outcomes.settings
        n = settings.n_qubits
        if job.has_channel or outcomes.readout is not None or not settings.has_bases:
            return inf
        # The tree has a node for each distinct beginning of a record.
        levels = np.arange(1.0, n + 1)
        nodes = np.minimum(len(outcomes), len(settings) * 2**levels)
        if settings.is_pauli:
            nodes = np.minimum(nodes, 6**levels)
        per_node = job.width * 2 ** (n - levels) + 25
        return job.repeats * (2e4 + nodes @ per_node)

    def amplitudes(self, factor: Array) -> Array:
        """(records, k), before any readout error."""
        return self._tree.amplitudes(factor)

    def of_factor(
        self, factor: Array, noise: Noise, is_single: bool = False
    ) -> tuple[Array, NoisyPullback]:
        most_columns = max(1, _MOST_HELD_AMPLITUDES // len(self._outcomes))
        if factor.shape[1] > most_columns:
            return self._in_slices(factor, most_columns)
        amplitudes = self.amplitudes(factor)

        def pullback(slope: Array) -> tuple[Array, Array, Array]:
            return self._tree.adjoint(amplitudes, slope), NOTHING, NOTHING

        return _squared(amplitudes), pullback

    def _in_slices(self, factor: Array, columns: int) -> tuple[Array, NoisyPullback]:
        """A few columns at a time, whose amplitudes are computed again on the way back."""
        parts = np.split(factor, range(columns, factor.shape[1], columns), axis=1)

        def pullback(slope: Array) -> tuple[Array, Array, Array]:
            images = [self._tree.adjoint(self.amplitudes(part), slope) for part in parts]
            return np.hstack(images), NOTHING, NOTHING

        return np.sum([_squared(self.amplitudes(part)) for part in parts], axis=0), pullback


def _squared(amplitudes: Array) -> Array:
    """(records,) the sum of |amplitude|**2 over the columns, with no temporary array."""
    parts = amplitudes.view(np.float64)
    return np.einsum("rk,rk->r", parts, parts)
