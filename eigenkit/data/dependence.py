"""Whether outcomes depend on something that a fit would sum over, such as a herald or a run."""

import numpy as np

from ..arrays import Array, row_keys
from .record_set import ROUNDED_SHOTS
from .records import Records

# Standard deviations, and a floor for few degrees of freedom; chance passes once in 10^7.
_SIGMAS = 6
_FLOOR = 20


def first_that_matters(
    labels: dict[str, Array], records: Records, qubits: list[int], exact: bool, shots: float | None
) -> str | None:
    """The name of a label of the records that the outcomes of `qubits` depend on."""
    setting = records.settings.distinct()[1][records.setting_index]
    counts = records.values
    outcome = np.unique(row_keys(records.bits[:, qubits]), return_inverse=True)[1]
    if exact or shots:
        counts = counts / (100 if counts.max() > 1.02 else 1) * (shots or ROUNDED_SHOTS)
    return next((k for k, of in labels.items() if depends_on(of, setting, outcome, counts)), None)


def depends_on(label: Array, setting: Array, outcome: Array, counts: Array) -> bool:
    """The test of homogeneity, summed over settings. Each argument has a number for each record."""
    seen = counts > 0
    if not seen.any():
        return False
    label, setting, outcome, counts = (a[seen] for a in (label, setting, outcome, counts))
    setting, row, column = (_joined(setting, other) for other in (0 * label, label, outcome))
    cell = _joined(row, column)
    shots, in_row, in_column, in_cell = (
        np.bincount(group, counts)[group] for group in (setting, row, column, cell)
    )
    ratio = in_cell * shots / (in_row * in_column)
    rows, columns = (np.bincount(setting, counts / totals) for totals in (in_row, in_column))
    sizes = np.bincount(setting, counts)
    mean = ((rows - 1) * (columns - 1) * sizes / np.maximum(sizes - 1, 1)).sum()
    # Pearson's statistic overshoots where rare events meet, and the likelihood ratio where most
    # cells hold a few shots, so both must pass.
    statistic = min(counts @ (ratio - 1), 2 * counts @ np.log(ratio))
    return bool(statistic > mean + _SIGMAS * np.sqrt(2 * max(mean, 0)) + _FLOOR)


def _joined(first: Array, second: Array) -> Array:
    """A number for each distinct pair, counted from 0."""
    pairs = first.astype(np.int64) * (int(second.max()) + 1) + second
    return np.unique(pairs, return_inverse=True)[1]
