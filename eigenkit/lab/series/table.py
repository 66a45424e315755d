"""The result of a series, and its forms: text, CSV, JSON, HTML, a DataFrame and a figure."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass
from typing import Any

from ...atomic import write_text
from ...io.readers.advice import some_names
from ...reports.fit_text import counted
from ...reports.notebook import html_table, paragraph, rows_frame
from ...reports.tables import Table, csv_text
from .recipe import Recipe
from .runs import SeriesRun

_ENDS = ("", "_low", "_high")
_MOST_SHOWN_EIGENVALUES = 3  # a baseline may report 2**n, which only the files and `rows` hold
_MOST_NAMED = 6


@dataclass(frozen=True, eq=False, repr=False)
class Series:
    """A row for each run. `series["fidelity"]` is a column, as a list.

    Attributes:
        rows: dicts with the run's labels, its figures, `shots`, `warnings` and `error`. With a
            confidence, each figure has bounds such as `p1_low` and `p1_high`. A figure that a
            run lacks is None, as is an eigenvalue that its data do not support.
        confidence: the level of the bounds, or None.
    """

    rows: list[dict[str, Any]]
    confidence: float | None
    labels: list[str]
    figures: list[str]
    readings: list[str]

    @classmethod
    def of(cls, runs: list[SeriesRun], recipe: Recipe) -> Series:
        found = {name for run in runs for name in run.figures}
        rank = max(recipe.rank or 1, sum(bool(re.fullmatch(r"p\d+", name)) for name in found))
        figures = [f"p{i + 1}" for i in range(min(rank, 2 ** max(map(_state_qubits, runs))))]
        figures += [name for name in ("fidelity", "average_fidelity", "purity") if name in found]
        figures += [*recipe.observables, *recipe.quantities]
        ends = _ENDS if recipe.confidence else _ENDS[:1]
        rows = []
        for run in runs:
            row: dict[str, Any] = {}
            for name in figures:
                values = run.figures.get(name, [None] * len(ends))
                row |= {name + end: value for end, value in zip(ends, values, strict=False)}
            has_shots = run.data and not (run.data.exact or run.data.settings.is_gaussian)
            row["shots"] = round(run.data.shots) if run.data and has_shots else None
            row["warnings"] = " | ".join(dict.fromkeys(run.warnings))
            row["error"] = str(run.error or "")
            labels = {f"run_{k}" if k in row else k: label for k, label in run.labels.items()}
            rows.append(labels | row)
        own = rf"only where {re.escape([*runs[0].labels][-1])} is [^;]*(; )?"
        readings = dict.fromkeys(re.sub(own, "", run.data.reading) for run in runs if run.data)
        return cls(rows, recipe.confidence, list(labels), figures, list(filter(None, readings)))

    def __len__(self) -> int:
        return len(self.rows)

    def __iter__(self) -> Any:
        return iter(self.rows)

    def __getitem__(self, column: str) -> list[Any]:
        if column not in self.rows[0]:
            raise KeyError(f"no column {column!r}; there are {', '.join(self.rows[0])}")
        return [row[column] for row in self.rows]

    def to_dataframe(self) -> Any:
        """A pandas DataFrame, with NaN for a figure that is missing."""
        return rows_frame(self.rows)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the table as CSV, unrounded."""
        text = csv_text([list(self.rows[0]), *(list(row.values()) for row in self.rows)])
        # Without the mark, Excel takes UTF-8 for a code page.
        write_text(path, "\ufeff" * (not text.isascii()) + text.encode(errors="replace").decode())

    def plot(self, path: str | os.PathLike[str] | None = None) -> Any:
        """A Matplotlib figure with a panel a column. `path` saves it as .png, .pdf or .svg."""
        from ...reports.series_figure import series_figure

        return series_figure(self.rows, self.labels, self._shown(), self.confidence, path)

    def __str__(self) -> str:
        table = self._table()
        blocks = ["\n".join(self._headlines()), table.text(), "\n".join(self._notes())]
        return "\n\n".join(filter(None, blocks))

    def __repr__(self) -> str:
        return f"<Series of {counted(len(self), 'run')}: {', '.join(self.labels + self.figures)}>"

    def _repr_html_(self) -> str:
        table = self._table()
        lines = self._notes() + self._headlines()
        return html_table(table.header, table.cells) + "".join(map(paragraph, lines))

    def _shown(self) -> list[str]:
        hidden = {f"p{i + 1}" for i in range(_MOST_SHOWN_EIGENVALUES, len(self.figures))}
        return [name for name in self.figures if name not in hidden]

    def _headlines(self) -> list[str]:
        bounds = f", with {100 * self.confidence:g}% intervals" if self.confidence else ""
        readings = [f"read as: {reading}" for reading in self.readings[:_MOST_NAMED]]
        return [counted(len(self), "run") + bounds, *readings]

    def _table(self) -> Table:
        def cell(row: dict[str, Any], name: str) -> str | None:
            value, low, high = (row.get(name + end) for end in _ENDS)
            span = "" if low is None else f" ({low:z.4f} to {high:z.4f})"
            return None if value is None else f"{value:z.4f}{span}"

        shown = self._shown()
        rows = [
            [
                *(str(row[name]) for name in self.labels),
                *(cell(row, name) for name in shown),
                "FAILED" if row["error"] else "warning" if row["warnings"] else "",
            ]
            for row in self.rows
        ]
        return Table("", [*self.labels, *shown, ""], rows)

    def _notes(self) -> list[str]:
        """Each message once, after the runs that it is of."""
        runs: dict[str, list[str]] = {}
        for row in self.rows:
            for message in filter(None, [row["error"], *row["warnings"].split(" | ")]):
                runs.setdefault(message, []).append(" ".join(str(row[k]) for k in self.labels))
        return [
            f"{' and '.join(self.labels)} {some_names(names, _MOST_NAMED)}: {message}"
            for message, names in runs.items()
        ]


def _state_qubits(run: SeriesRun) -> int:
    return run.data.n_qubits * (1 + run.data.is_process) if run.data else 0
