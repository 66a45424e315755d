"""Outcomes pooled until each pool expects enough counts to be judged."""

import numpy as np

from ..arrays import Array
from ..data.measurements import Measurements
from ..optimisation.likelihood import Likelihood
from ..states import MixedState

_LEAST_EXPECTED = 5.0  # an outcome expected less often is pooled with its neighbours
_POOL_SIZE = 8.0  # so that the smallest pool still expects about five
LEAST_SHOTS_TO_POOL = 2 * _POOL_SIZE


class Pools:
    """The outcomes of each setting, pooled until each pool expects several counts."""

    def __init__(self, model: MixedState, data: Measurements) -> None:
        records = data.all_outcomes if data.exposure is None else data
        self._likelihood = Likelihood(records)
        expected = self._expected(model)
        if data.exposure is None:
            self._pool = _pool_numbers(expected.reshape(data.n_settings, -1))
        else:
            self._pool = np.arange(len(data.counts))
        self.observed = np.bincount(self._pool, records.counts)
        #: The number of pools over that of the outcomes.
        self.share_kept = len(self.observed) / len(self._pool)
        #: What `model` itself expects.
        self.own_expected = np.bincount(self._pool, expected)
        self.setting = np.empty(len(self.observed), int)
        self.setting[self._pool] = records.setting_index

    def expected(self, model: MixedState) -> Array:
        return np.bincount(self._pool, self._expected(model))

    def _expected(self, model: MixedState) -> Array:
        return self._likelihood.expected_counts(model.probabilities(self._likelihood.data))


def _pool_numbers(expected: Array) -> Array:
    """Rare outcomes are pooled in their own order, which the noise in the fit cannot sway."""
    settings, size = expected.shape
    is_rare = expected < _LEAST_EXPECTED
    rare = np.where(is_rare, expected, 0)
    total = rare.sum(1, keepdims=True)
    pools = np.maximum(total // _POOL_SIZE, 1)
    place = np.minimum((rare.cumsum(1) - rare / 2) / (total + 1e-300) * pools, pools - 1)
    within = np.where(is_rare, size + place.astype(int), np.arange(size))
    labels = (within + 2 * size * np.arange(settings)[:, None]).ravel()
    is_used = np.bincount(labels) > 0
    return (np.cumsum(is_used) - 1)[labels]
