"""Means over repeats and paired differences, each with a 95% Student t interval."""

import json
import math
import statistics
from collections.abc import Iterable, Sequence
from typing import Any

from ...reports.tables import Estimate
from ..results import METRIC

Row = dict[str, Any]

#: The columns that say which point of the grid a row belongs to, the method and repeat apart.
CONDITION = ("source", "qubits", "settings", "shots", "rank")


def estimate(values: Sequence[float]) -> Estimate | None:
    from scipy.special import stdtrit

    count = len(values)
    if count < 2:
        return Estimate(values[0], None, 1) if values else None
    error = statistics.stdev(values) / math.sqrt(count)
    return Estimate(statistics.fmean(values), float(stdtrit(count - 1, 0.975)) * error, count)


def mean_of(rows: Iterable[Row], column: str) -> Estimate | None:
    return estimate([row[column] for row in rows if _has(row, column)])


def paired(rows: Iterable[Row], reference: Iterable[Row], column: str) -> Estimate | None:
    """The mean of row - reference, over the data sets that both fitted."""
    base = {row["data_key"]: row[column] for row in reference if _has(row, column)}
    shared = [row for row in rows if _has(row, column) and row["data_key"] in base]
    return estimate([row[column] - base[row["data_key"]] for row in shared])


def differences(rows: Sequence[Row], reference: str) -> dict[str, Estimate | None]:
    """For the rows of one condition, each other method's accuracy less the reference's."""
    by_method = {label: own for (label,), own in grouped(rows, "method").items()}
    base = by_method.pop(reference, [])
    column = accuracy_column(rows)
    return {label: paired(own, base, column) for label, own in by_method.items()}


def accuracy_column(rows: Sequence[Row]) -> str:
    return "rf" if any(_has(row, "rf") for row in rows) else "test_log_likelihood"


def grouped(rows: Iterable[Row], *columns: str) -> dict[tuple[Any, ...], list[Row]]:
    """In order of first appearance."""
    groups: dict[tuple[Any, ...], list[Row]] = {}
    for row in rows:
        groups.setdefault(tuple(row[column] for column in columns), []).append(row)
    return groups


def varying(rows: Sequence[Row], columns: Iterable[str] = CONDITION) -> list[str]:
    return [column for column in columns if len({row[column] for row in rows}) > 1]


def naming_columns(rows: Sequence[Row]) -> list[str]:
    """Those that tell the cases apart. More would make a case's name too long to take in."""
    others = [column for column in CONDITION if column != "settings"]
    is_swept = any(varying(own, ["settings"]) for own in grouped(rows, *others).values())
    return [column for column in varying(rows) if column != "settings" or is_swept] or ["source"]


def entered(rows: Sequence[Row]) -> list[Row]:
    """Without the cases that a method declined, as though it had never been entered in them."""
    groups = grouped(rows, *CONDITION, "method").values()
    declined = {id(r) for own in groups if {r["status"] for r in own} == {"refused"} for r in own}
    return [row for row in rows if id(row) not in declined] or list(rows)


def describe(row: Row, columns: Iterable[str]) -> str:
    """The given columns of a row's condition, in words."""
    words = {
        "source": "{}",
        "qubits": "{} qubits",
        "settings": "{} settings" if isinstance(row["settings"], int) else "settings: {}",
        "shots": "exact probabilities" if row["shots"] == "exact" else "{} shots",
        "rank": "rank {}",
    }
    return ", ".join(words[name].format(row[name]) for name in columns if row[name] is not None)


def decoded(row: Row, column: str) -> dict[str, Any]:
    """A column that holds a JSON table. Rows of format 1 lack some."""
    return json.loads(row.get(column) or "{}")


def metric_columns(rows: Sequence[Row]) -> dict[str, str]:
    """The columns of the user's own metrics, with their labels."""
    return {name: name.removeprefix(METRIC) for name in rows[0] if name.startswith(METRIC)}


def _has(row: Row, column: str) -> bool:
    return row["status"] == "ok" and row.get(column) is not None and math.isfinite(row[column])
