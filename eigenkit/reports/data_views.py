"""Measurements as HTML and as a DataFrame."""

from typing import Any

import numpy as np

from ..data.measurements import Measurements
from ..data.observables import PauliStrings
from . import notebook
from .fit_text import counted

_SHOWN_RECORDS = 8


def data_html(data: Measurements) -> str:
    columns = columns_of(data, _SHOWN_RECORDS)
    rows = [
        [cell if isinstance(cell, str) else f"{cell:.8g}" for cell in row]
        for row in zip(*columns.values(), strict=True)
    ]
    total = data.n_settings if data.settings.is_gaussian else len(data.counts)
    title = notebook.paragraph(f"{counted(data.n_qubits, 'qubit')}, {data.summary}")
    rest = f"The first {len(rows)} of {total:,} rows; to_dataframe() has them all."
    table = notebook.html_table(list(columns), rows)
    return title + table + notebook.paragraph(rest) * (total > len(rows))


def data_frame(data: Measurements) -> Any:
    return notebook.data_frame(columns_of(data, None))


def columns_of(data: Measurements, most: int | None) -> dict[str, Any]:
    settings = data.settings
    index = data.setting_index[:most]
    bits = data.bits[:most]
    labels = np.array(settings.labels(), object)
    if settings.is_gaussian:
        signed = np.where(data.bits.any(1), -data.counts, data.counts)
        values = np.bincount(data.setting_index, signed, data.n_settings) / data.totals
        errors = {} if data.exact else {"error": data.totals[:most] ** -0.5}
        return {"pauli": labels[:most], "value": values[:most], **errors}
    if isinstance(settings, PauliStrings):
        columns = {"pauli": labels[index], "eigenvalue": np.where(bits.any(1), -1, 1)}
    else:
        separator = " " * bool(bits.max() > 9)
        outcomes = [separator.join(map(str, row)) for row in bits.tolist()]
        columns = {"basis": labels[index], "outcome": np.array(outcomes, object)}
    if isinstance(inputs := data.preparations, list):
        bases = np.array(data.bases or labels, object)
        columns = {"preparation": np.array(inputs, object)[index], **columns, "basis": bases[index]}
    counts = data.counts[:most]
    is_whole = not data.exact and (counts == np.round(counts)).all() and counts.max() < 2**53
    columns["probability" if data.exact else "count"] = (
        counts.astype(np.int64) if is_whole else counts
    )
    extras = {"exposure": data.exposure, "background": data.background}
    return columns | {name: part[:most] for name, part in extras.items() if part is not None}
