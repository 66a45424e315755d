"""Whether outcomes depend on a label that a fit would sum over, such as a herald or a run.

This is the test of homogeneity in a contingency table. Each setting has a table with a row for each
value of the label and a column for each outcome. If they are independent, a cell's count O has the
mean E = (row total) (column total) / shots. Summed over all cells of all settings,

    Pearson's X^2 = sum of O (O / E - 1)   and   G = 2 sum of O ln(O / E)

are then about chi-squares. Written so, neither needs the empty cells.
"""

import numpy as np

from ..arrays import Array, row_keys
from .record_set import ROUNDED_SHOTS
from .records import Records

# Standard deviations, and a floor for few degrees of freedom; chance passes once in 10^7.
_SIGMAS = 6
_FLOOR = 20
_LARGEST_PROBABILITY = 1.02  # larger values are percentages


def first_that_matters(
    labels: dict[str, Array], records: Records, qubits: list[int], exact: bool, shots: float | None
) -> str | None:
    """The name of the first of the (records,) labels that the outcomes of `qubits` depend on.

    If `exact` or `shots` is given, the records hold probabilities and not counts.
    """
    _, distinct_index = records.settings.distinct()
    setting = distinct_index[records.setting_index]
    _, outcome = np.unique(row_keys(records.bits[:, qubits]), return_inverse=True)
    counts = records.values
    if exact or shots:
        if counts.max() > _LARGEST_PROBABILITY:
            counts = counts / 100
        counts = counts * (shots or ROUNDED_SHOTS)
    for name, label in labels.items():
        if depends_on(label, setting, outcome, counts):
            return name
    return None


def depends_on(label: Array, setting: Array, outcome: Array, counts: Array) -> bool:
    """Whether the test above clearly fails. Each argument has a number for each record."""
    is_seen = counts > 0
    if not is_seen.any():
        return False
    counts = counts[is_seen]
    _, table = np.unique(setting[is_seen], return_inverse=True)
    row = _numbered_pairs(table, label[is_seen])
    column = _numbered_pairs(table, outcome[is_seen])
    cell = _numbered_pairs(row, column)

    # For each record, the total of its row, of its column and of its cell.
    in_row = np.bincount(row, counts)[row]
    in_column = np.bincount(column, counts)[column]
    in_cell = np.bincount(cell, counts)[cell]
    shots = np.bincount(table, counts)
    observed_over_expected = in_cell * shots[table] / (in_row * in_column)
    pearson = counts @ (observed_over_expected - 1)
    likelihood_ratio = 2 * counts @ np.log(observed_over_expected)

    # Given its margins, a table of N shots has a mean X^2 of (rows - 1) (columns - 1) N / (N - 1).
    n_rows = np.bincount(table, counts / in_row)
    n_columns = np.bincount(table, counts / in_column)
    mean = ((n_rows - 1) * (n_columns - 1) * shots / np.maximum(shots - 1, 1)).sum()
    threshold = mean + _SIGMAS * np.sqrt(2 * max(mean, 0)) + _FLOOR
    # X^2 overshoots where rare events meet, and G where most cells hold a few shots, so both must
    # pass the threshold.
    return bool(min(pearson, likelihood_ratio) > threshold)


def _numbered_pairs(first: Array, second: Array) -> Array:
    """A number for each distinct pair, counted from 0."""
    pairs = first.astype(np.int64) * (int(second.max()) + 1) + second
    return np.unique(pairs, return_inverse=True)[1]
