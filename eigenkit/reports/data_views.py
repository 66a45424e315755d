"""Measurements as columns: for `eigenkit inspect`, for a notebook, and as a DataFrame.

A row is one outcome of one setting. For expectation values with Gaussian errors, it is one Pauli
string.
"""

from typing import Any

import numpy as np

from ..arrays import Array
from ..data.measurements import Measurements
from ..data.observables import PauliStrings
from . import notebook
from .tables import Table
from .words import counted

SHOWN_ROWS = 8
_LARGEST_EXACT_INTEGER = 2**53  # in a float


def data_html(data: Measurements) -> str:
    table = first_rows(data)
    html = notebook.paragraph(data_title(data)) + notebook.tables_html([table])
    total = row_count(data)
    if total > SHOWN_ROWS:
        rest = f"The first {SHOWN_ROWS} of {total:,} rows; to_dataframe() has them all."
        html += notebook.paragraph(rest)
    return html


def data_frame(data: Measurements) -> Any:
    return notebook.data_frame(columns_of(data))


def data_title(data: Measurements) -> str:
    return f"{counted(data.n_qubits, 'qubit')}, {data.summary}"


def row_count(data: Measurements) -> int:
    return data.n_settings if data.settings.is_gaussian else len(data.counts)


def first_rows(data: Measurements) -> Table:
    columns = columns_of(data, SHOWN_ROWS)
    rows = [
        [cell if isinstance(cell, str) else f"{cell:.8g}" for cell in row]
        for row in zip(*columns.values(), strict=True)
    ]
    return Table("", list(columns), rows)


def columns_of(data: Measurements, most_rows: int | None = None) -> dict[str, Array]:
    """Each column by its name, as an array with an entry a row."""
    rows = slice(most_rows)
    labels = np.array(data.settings.labels(), object)
    if data.settings.is_gaussian:
        return _expectation_columns(data, labels, rows)

    setting_index = data.setting_index[rows]
    bits = data.bits[rows]
    columns = {}
    if isinstance(data.preparations, list):
        columns["preparation"] = np.array(data.preparations, object)[setting_index]
    if isinstance(data.settings, PauliStrings):
        columns["pauli"] = labels[setting_index]
        columns["eigenvalue"] = np.where(bits.any(1), -1, 1)
    else:
        columns["basis"] = labels[setting_index]
        columns["outcome"] = _outcome_texts(bits)
    if "preparation" in columns:  # a label would name the preparation again
        columns["basis"] = np.array(data.bases or labels, object)[setting_index]

    if data.exact:
        columns["probability"] = data.counts[rows]
    else:
        columns["count"] = _integers_if_whole(data.counts[rows])
    if data.exposure is not None:
        columns["exposure"] = data.exposure[rows]
    if data.background is not None:
        columns["background"] = data.background[rows]
    return columns


def _expectation_columns(data: Measurements, labels: Array, rows: slice) -> dict[str, Array]:
    """An expectation value is held as weights on +1 and -1, which sum to 1 / error²."""
    signed_counts = np.where(data.bits.any(1), -data.counts, data.counts)
    values = np.bincount(data.setting_index, signed_counts, data.n_settings) / data.totals
    columns = {"pauli": labels[rows], "value": values[rows]}
    if not data.exact:
        columns["error"] = data.totals[rows] ** -0.5
    return columns


def _outcome_texts(digits: Array) -> Array:
    """`digits` is (rows, qubits). A POVM with more than ten outcomes needs spaces between them."""
    separator = " " if digits.max() > 9 else ""
    return np.array([separator.join(map(str, row)) for row in digits.tolist()], object)


def _integers_if_whole(counts: Array) -> Array:
    if (counts == np.round(counts)).all() and counts.max() < _LARGEST_EXACT_INTEGER:
        return counts.astype(np.int64)
    return counts
