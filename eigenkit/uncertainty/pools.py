"""Outcomes pooled until each pool expects enough counts for a chi-square test (Cochran's rule)."""

from typing import Protocol

import numpy as np

from ..arrays import Array
from ..data.measurements import Measurements
from ..optimisation.likelihood import Likelihood

_LEAST_EXPECTED = 5.0  # an outcome expected less often is pooled with its neighbours
_POOL_SIZE = 8.0  # so that the smallest pool still expects about five
#: A setting with fewer shots has only one pool, which says nothing.
LEAST_SHOTS_TO_POOL = 2 * _POOL_SIZE


class Predictor(Protocol):
    """A state, or a process given its preparations."""

    def probabilities(self, data: Measurements) -> Array:
        """(records,) the chance of each outcome."""


class Pools:
    """The outcomes of each setting, pooled by what `model` expects of them.

    Attributes:
        observed: (pools,) the counts in each.
        own_expected: (pools,) those that `model` expects.
        setting: (pools,) the setting of each.
        share_kept: the number of pools over that of the outcomes.
    """

    def __init__(self, model: Predictor, data: Measurements) -> None:
        is_partly_recorded = data.exposure is not None
        records = data if is_partly_recorded else data.all_outcomes
        self._likelihood = Likelihood(records)
        expected = self._expected_of_records(model)
        if is_partly_recorded:
            self._pool_of_record = np.arange(len(data.counts))
        else:
            self._pool_of_record = _pool_numbers(expected.reshape(data.n_settings, -1))

        self.observed = np.bincount(self._pool_of_record, records.counts)
        self.own_expected = np.bincount(self._pool_of_record, expected)
        self.share_kept = len(self.observed) / len(records.counts)
        self.setting = np.empty(len(self.observed), int)
        self.setting[self._pool_of_record] = records.setting_index

    def expected(self, model: Predictor) -> Array:
        """(pools,) the counts that another model expects."""
        return np.bincount(self._pool_of_record, self._expected_of_records(model))

    def _expected_of_records(self, model: Predictor) -> Array:
        return self._likelihood.expected_counts(model.probabilities(self._likelihood.data))


def _pool_numbers(expected: Array) -> Array:
    """The pool of each entry of a (settings, outcomes) table, counted from 0.

    A frequent outcome is a pool of its own. A setting's rare ones are cut into pools of equal
    weight, in their own order, which the noise in the fit cannot sway.
    """
    n_settings, n_outcomes = expected.shape
    is_rare = expected < _LEAST_EXPECTED
    rare = np.where(is_rare, expected, 0)
    total = rare.sum(1, keepdims=True)
    n_pools = np.maximum(total // _POOL_SIZE, 1)
    midpoints = (rare.cumsum(1) - rare / 2) / (total + 1e-300)
    pool_of_rare = np.minimum(midpoints * n_pools, n_pools - 1).astype(int)

    within_setting = np.where(is_rare, n_outcomes + pool_of_rare, np.arange(n_outcomes))
    labels = (within_setting + 2 * n_outcomes * np.arange(n_settings)[:, None]).ravel()
    is_used = np.bincount(labels) > 0
    return (np.cumsum(is_used) - 1)[labels]
