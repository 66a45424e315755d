"""A reconstruction as HTML in a notebook, and as a DataFrame."""

from typing import Any

import numpy as np

from .. import metrics
from ..results.reconstruction import Reconstruction
from .fit_text import checks, headlines, tables
from .notebook import data_frame, html_table, paragraph
from .summary import summary


def fit_html(result: Reconstruction) -> str:
    parts = [paragraph(summary(result))]
    parts += [paragraph(f"Warning: {warning}.") for warning in result.warnings]
    parts += [html_table([table.title, *table.header], table.rows) for table in tables(result)]
    if result.uncertainty:
        parts.append(html_table(["Check", ""], [row[:2] for row in checks(result.uncertainty)]))
    return "".join([*parts, paragraph("; ".join(headlines(result)))])


def fit_frame(result: Reconstruction) -> Any:
    doubt: Any = result.uncertainty
    rows = []

    def add(name: str, value: float, field: str, index: Any = None) -> None:
        interval = getattr(doubt, field, None)
        if interval and index is not None:
            interval = interval[index]
        low, high = interval or (np.nan, np.nan)
        rows.append({"quantity": name, "value": float(value), "low": low, "high": high})

    for i, value in enumerate(result.eigenvalues):
        add(f"p{i + 1}", value, "eigenvalues", i)
    add("purity", metrics.purity(result.whole_state()), "purity")
    for name, value in vars(result.diagnosis).items() if result.diagnosis else ():
        if value is not None:
            add(name, value, name)
    for qubit, value in enumerate(() if result.qubit_errors is None else result.qubit_errors):
        add(f"qubit_error_{qubit}", value, "qubit_errors", qubit)
    for name, value in (result.correlated_errors or {}).items():
        add(f"correlated_error_{name}", value, "correlated_errors", name)
    if errors := result.gate_errors:
        if errors.average_fidelity is not None:
            add("average_fidelity", errors.average_fidelity, "")
        doubt = errors
        for name, value in errors.rotations.items():
            add(f"rotation_{name}", value, "rotation_intervals", name)
        for place, value in errors.incoherent.items():
            add("_".join(map(str, ["incoherent", *place])), value, "incoherent_intervals", place)
    return data_frame(rows).set_index("quantity")
