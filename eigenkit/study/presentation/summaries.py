"""The tables of a report."""

from collections.abc import Sequence
from dataclasses import replace
from statistics import fmean, median

from ...reports.tables import Table
from ..results import Results
from ..sweeps import in_words
from .statistics import (
    CONDITION,
    Row,
    accuracy_column,
    decoded,
    describe,
    differences,
    entered,
    grouped,
    mean_of,
    metric_columns,
    varying,
)

_NOT_RUN = ("refused", "pending")
NAMES = {
    "rf": "RF",
    "fidelity": "fidelity",
    "trace_distance": "trace distance",
    "overlap_1": "overlap 1",
    "eigenvalue_1": "p1",
    "eigenvalue_error_1": "p1 bias",
    "eigenvalue_error_2": "p2 bias",
    "test_log_likelihood": "held-out log-likelihood",
}


def summary_table(rows: Sequence[Row], columns: Sequence[str] = tuple(NAMES)) -> Table:
    shown = varying(rows)
    lines = []
    own_metrics = metric_columns(rows)
    for condition in grouped(entered(rows), *CONDITION).values():
        for (label,), own in grouped(condition, "method").items():
            done = [row for row in own if row["status"] == "ok"]
            lines.append(
                [
                    *(own[0][column] for column in shown),
                    label,
                    f"{len(done)} of {len(own)}",
                    *(mean_of(own, column) for column in (*columns, *own_metrics)),
                    *(
                        float(median(row[column] for row in done)) if done else None
                        for column in ("parameters", "seconds", "peak_memory_mb")
                    ),
                ]
            )
    # The space keeps a metric that is called "seconds" from taking that column's format.
    labels = [
        f"{label} " if label in ("seconds", "parameters") else label
        for label in own_metrics.values()
    ]
    measures = [*(NAMES[column] for column in columns), *labels]
    table = Table(
        "Summary",
        [*shown, "method", "finished", *measures, "parameters", "seconds", "peak MB"],
        lines,
        "Means over the finished repeats, ± the half-width of a 95% Student t interval. "
        "Parameters, seconds and memory are medians. RF is the fidelity of the rank-r estimate "
        "divided by the best that rank allows. A bias is signed: the estimate less the truth. "
        "Log-likelihoods are in nats per shot.",
        {"parameters": ".0f", "seconds": ".3f", "peak MB": ".0f"} | dict.fromkeys(labels, ".4g"),
    )
    return _under_headings(table, shown)


def paired_table(results: Results) -> Table:
    shown = varying(results.rows)
    lines = []
    for rows in grouped(entered(results.rows), *CONDITION).values():
        for label, gap in differences(rows, results.reference).items():
            outcome = [gap.count, gap, gap.verdict] if gap else [0, None, "no pairs"]
            measure = NAMES[accuracy_column(rows)]
            lines.append([*(rows[0][column] for column in shown), label, measure, *outcome])
    table = Table(
        f"Paired differences from {results.reference}",
        [*shown, "method", "measure", "pairs", "difference", "verdict"],
        lines,
        f"Each method less {results.reference} on the very same data, with a 95% interval. A tie "
        "is an interval that holds zero, or a difference under 0.00001: these repeats do not "
        "tell the two apart. Intervals are not corrected for the number of comparisons.",
        {"difference": "+.5f"},
    )
    return _under_headings(table, shown)


def coverage_table(rows: Sequence[Row]) -> Table:
    shown = varying(rows)
    lines = []
    count = sum(name.startswith("eigenvalue_low_") for name in rows[0])
    for (*_, label), own in grouped(_by_condition(rows), *CONDITION, "method").items():
        for i in range(1, count + 1):
            if given := [row for row in own if row[f"eigenvalue_low_{i}"] is not None]:
                widths = [row[f"eigenvalue_high_{i}"] - row[f"eigenvalue_low_{i}"] for row in given]
                known = [hit for row in given if (hit := row.get(f"covered_{i}")) is not None]
                lines.append(
                    [
                        *(own[0][column] for column in shown),
                        *(label, f"p{i}", f"{len(given)} of {len(own)}"),
                        f"{sum(known)} of {len(known)}" if known else None,
                        fmean(widths),
                        float(median(row["interval_seconds"] for row in given)),
                    ]
                )
    level = 100 * (rows[0].get("confidence") or 0)
    table = Table(
        "Intervals and their coverage",
        [*shown, "method", "eigenvalue", "intervals", "held the truth", "mean width", "seconds"],
        lines,
        f"How many repeats gave a {level:g}% interval, and how many of those held the true "
        "eigenvalue. The seconds are the median for all of a fit's intervals.",
        {"seconds": ".2f"},
    )
    return _under_headings(table, shown)


def source_table(rows: Sequence[Row]) -> Table:
    lines = []
    for (label,), (row, *_) in grouped(rows, "source").items():
        readout = None
        if row.get("readout_error") is not None:
            told = "given to the methods" if row["calibrated"] else "unknown to the methods"
            readout = f"{row['readout_error']:.3g} a bit, {told}"
        state = row.get("state") or ("simulated" if row["simulated"] else "from a file")
        settings = (in_words(decoded(row, name)) or None for name in ("state_options", "noise"))
        lines.append([label, state, *settings, readout])
    header = ["source", "state", "options", "noise", "readout error"]
    return Table("States and data", header, lines).without_empty_columns()


def method_table(rows: Sequence[Row]) -> Table:
    lines = []
    for (label,), (row, *_) in grouped(rows, "method").items():
        own, of_scheme = (in_words(decoded(row, key)) for key in ("options", "scheme_options"))
        lines.append(
            [label, row["method_name"], own or "defaults", row["scheme"], of_scheme or None]
        )
    header = ["method", "name", "options", "scheme", "scheme options"]
    return Table("Methods", header, lines).without_empty_columns()


def _by_condition(rows: Sequence[Row]) -> list[Row]:
    return [row for own in grouped(rows, *CONDITION).values() for row in own]


def _under_headings(table: Table, shown: Sequence[str]) -> Table:
    """For a table whose first columns are those `shown` of the condition."""
    conditions = (
        dict.fromkeys(CONDITION) | dict(zip(shown, line, strict=False)) for line in table.rows
    )
    headings = [describe(condition, shown) for condition in conditions]
    return replace(table, headings=headings, headed=len(shown)).without_empty_columns()


def failure_table(rows: Sequence[Row]) -> Table:
    failed = [row for row in rows if row["status"] not in ("ok", *_NOT_RUN)]
    note = "These tasks gave no result. They are left out of means and pairs."
    return _messages("Failures", failed, varying(rows), note)


def not_run_table(rows: Sequence[Row]) -> Table:
    note = "The method declined such data, or the task is still to come. Neither counts against it."
    return _messages("Not run", [r for r in rows if r["status"] in _NOT_RUN], varying(rows), note)


def warning_table(rows: Sequence[Row]) -> Table:
    warned = [row for row in rows if row["status"] == "ok" and row["message"]]
    return _messages("Warnings", warned, varying(rows), "These fits finished, with a caveat.")


def _messages(title: str, rows: list[Row], shown: list[str], note: str) -> Table:
    header = [*shown, "method", "status", "message"]
    lines = [[*values, len(own)] for values, own in grouped(_by_condition(rows), *header).items()]
    return _under_headings(Table(title, [*header, "repeats"], lines, note), shown)
