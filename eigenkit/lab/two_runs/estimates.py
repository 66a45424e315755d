"""The estimates of all strings in both runs, with the errors that the tests need.

An estimate x is treated as the mean of N shots whose values have the mean square m, so that

    variance of x = (m - x^2) / N.

For raw counts in Pauli bases a shot is +1 or -1, m is 1, and this is the binomial variance. Undoing
readout error makes m larger. Where the settings of a run scatter more than shot noise allows, as
under drift, N is divided by that overdispersion, as in a quasi-binomial model.
"""

from collections.abc import Sequence

import numpy as np

from ...arrays import Array
from .strings import Block, Scatter

_LEAST_FREEDOM = 10  # fewer do not fix a variance to a half


class StringEstimates:
    """The strings of all blocks, side by side. An array of shape (2, strings) has a row a run.

    Attributes:
        block_index: (strings,) the block of each string.
        lengths: (strings,) the number of qubits on which it acts.
        was_searched: (strings,) whether those qubits were chosen for what the data show.
        values, mean_squares, shots: (2, strings) x, m and N above.
        change: (strings,) x in the second run, less x in the first.
        pooled: (strings,) the weighted mean of the two, which is the estimate if the runs agree.
        overdispersion: (blocks, 2) the factor by which the variances were widened.
        overdispersion_errors: (blocks, 2) its relative standard error.
        variance_floor: (strings,) the square of the change that two flipped shots make. Below this
            variance a few rare outcomes would decide, and nothing is near to normal.
    """

    def __init__(self, blocks: Sequence[Block], n_qubits: int) -> None:
        self.blocks = blocks
        self.n_qubits = n_qubits
        self.block_index = np.repeat(np.arange(len(blocks)), [len(block.axes) for block in blocks])
        self.lengths = np.array([len(block.qubits) for block in blocks])[self.block_index]
        self.was_searched = np.array([block.was_searched for block in blocks])[self.block_index]

        self.values = np.hstack([block.values for block in blocks])
        self.mean_squares = np.hstack([block.mean_squares for block in blocks])
        self.overdispersion, self.overdispersion_errors = _overdispersion(blocks)
        shots = np.hstack([block.shots for block in blocks])
        self.shots = shots / self.overdispersion[self.block_index].T
        self.variance_floor = (16 * self.mean_squares / self.shots**2).max(0)

        self.change = self.values[1] - self.values[0]
        precisions = self.shots / self.mean_squares  # 1 / variance, for a string whose mean is 0
        self.pooled = np.average(self.values, axis=0, weights=precisions)
        self._pooled_precision = precisions.sum(0)

        draws = np.hstack([block.noise_draws for block in blocks])
        root_mean_squares = draws.std(2, mean=0, keepdims=True)
        self._unit_draws = draws / np.maximum(root_mean_squares, 1e-30)

    def variances_at(self, means: Array) -> Array:
        """(2, strings) those of the estimates, if the strings truly have these means."""
        return np.maximum(self.mean_squares - means**2, 0) / self.shots

    @property
    def errors(self) -> Array:
        """(2, strings) standard errors. Shots that all agree leave one shot's worth."""
        one_shot = self.mean_squares / self.shots**2
        return np.sqrt(np.maximum(self.variances_at(self.values), one_shot))

    def are_nonzero(self, sigmas: float) -> Array:
        """(strings,) whether the pooled value is over this many standard errors from 0."""
        return self.pooled**2 * self._pooled_precision > sigmas**2

    def noise_of_changes(self, variances: Array, chosen: Array) -> Array:
        """(chosen strings, draws) random values of `change`, if the runs agree.

        They have the correlations of the real estimates, and these (2, strings) variances.
        """
        return (np.sqrt(variances[:, chosen, None]) * self._unit_draws[:, chosen]).sum(0)


def _overdispersion(blocks: Sequence[Block]) -> tuple[Array, Array]:
    """(blocks, 2) the scatter of the settings over that of shot noise, and its relative error.

    It is measured for each block, and more precisely for all blocks of one length together. Once
    some length clearly scatters too much, every length is widened by what it shows.
    """
    lengths = np.array([len(block.qubits) for block in blocks])
    scatters = np.array([block.scatter for block in blocks])
    of_block = _as_scatter(scatters)
    of_length = _as_scatter(np.array([scatters[lengths == length].sum(0) for length in lengths]))
    by_block = _clear_ratio(of_block)
    clear_by_length = _clear_ratio(of_length)
    if (clear_by_length == 1).all():
        return by_block, np.zeros(by_block.shape)

    measured = np.maximum(of_length.seen / of_length.expected, 1)
    worst_of_run = clear_by_length.max(0)
    by_length = np.where(of_length.freedom < _LEAST_FREEDOM, worst_of_run, measured)
    relative_errors = np.sqrt(2 / np.maximum(of_length.freedom, _LEAST_FREEDOM))
    return np.maximum(by_block, by_length), relative_errors


def _as_scatter(table: Array) -> Scatter:
    """From (blocks, 2, 3), kept above 0 so that the fields can be divided."""
    return Scatter(*np.moveaxis(np.maximum(table, 1e-9), -1, 0))


def _clear_ratio(scatter: Scatter) -> Array:
    """seen / expected where that is about three standard errors above 1, and otherwise 1."""
    bar = scatter.expected * (1 + 4 / np.sqrt(scatter.freedom))
    is_clear = (scatter.freedom > 0.5) & (scatter.seen > bar)
    return np.where(is_clear, scatter.seen / scatter.expected, 1)
