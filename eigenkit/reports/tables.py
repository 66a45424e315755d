"""The one type of table, and its forms: terminal text, Markdown, HTML, LaTeX and CSV.

Cells may hold a user's labels, so each form escapes whatever it would take for markup.
"""

import csv
import io
import itertools
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from .html_table import html_table
from .latex import tabulars

#: A difference under this is within the solvers' tolerances, however steady it is.
_NEGLIGIBLE = 1e-5
_DEFAULT_FORMAT = ".4f"


@dataclass(frozen=True)
class Estimate:
    """The mean of `count` values, and the half-width of its 95% interval."""

    mean: float
    half_width: float | None  # None for a single value
    count: int

    @property
    def verdict(self) -> str:
        """For a difference in which more is better."""
        if self.half_width is None:
            return "one repeat"
        if abs(self.mean) <= max(self.half_width, _NEGLIGIBLE):
            return "tie"
        return "better" if self.mean > 0 else "worse"


@dataclass(frozen=True)
class Table:
    """Rows of values under a header. Numbers are aligned on the right, and text on the left.

    Attributes:
        title: may be empty. The caller places it, so no form includes it.
        header: the name of each column.
        rows: each cell is text, a number, an `Estimate`, or None for a missing value.
        note: explains the columns.
        formats: by a column's name, a format other than four decimals.
        headings: for each row, the words that stand for its first `headed` cells. In HTML and
            LaTeX, where width is short, they stand once above the rows that share them.
        headed: how many columns the headings replace.
    """

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]
    note: str = ""
    formats: dict[str, str] = field(default_factory=dict)
    headings: Sequence[str] = ()
    headed: int = 0

    @property
    def cells(self) -> list[list[str]]:
        """The rows, with each value as one line of text."""
        formats = [self.formats.get(name, _DEFAULT_FORMAT) for name in self.header]
        return [
            [_cell_text(value, spec) for value, spec in zip(row, formats, strict=True)]
            for row in self.rows
        ]

    @property
    def groups(self) -> list[tuple[str, list[list[str]]]]:
        """Each heading, and the cells under it without the columns that it stands for."""
        headings = self.headings or [""] * len(self.rows)
        headed_rows = zip(headings, self.cells, strict=True)
        return [
            (_one_line(heading), [cells[self.headed :] for _, cells in group])
            for heading, group in itertools.groupby(headed_rows, key=lambda pair: pair[0])
        ]

    @property
    def numeric(self) -> list[bool]:
        """Whether each column holds a number."""
        return [
            any(isinstance(row[column], int | float | Estimate) for row in self.rows)
            for column in range(len(self.header))
        ]

    def without_empty_columns(self) -> "Table":
        if not self.rows:
            return self
        kept = [
            column
            for column in range(len(self.header))
            if any(row[column] is not None for row in self.rows)
        ]
        return replace(
            self,
            header=[self.header[column] for column in kept],
            rows=[[row[column] for column in kept] for row in self.rows],
            headed=sum(column < self.headed for column in kept),
        )

    def text(self) -> str:
        """Aligned columns, two spaces apart."""
        rows = [[_one_line(name) for name in self.header], *self.cells]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        aligners = [str.rjust if is_numeric else str.ljust for is_numeric in self.numeric]
        lines = []
        for row in rows:
            columns = zip(aligners, row, widths, strict=True)
            lines.append("  ".join(align(cell, width) for align, cell, width in columns).rstrip())
        return "\n".join(lines)

    def markdown(self) -> str:
        """A pipe table, followed by the note."""
        header = [markdown_text(name) for name in self.header]
        rule = ["---:" if is_numeric else "---" for is_numeric in self.numeric]
        rows = [[markdown_text(cell) for cell in row] for row in self.cells]
        text = "".join(f"| {' | '.join(line)} |\n" for line in (header, rule, *rows))
        if self.note:
            text += f"\n{markdown_text(self.note)}\n"
        return text

    def html(self, row_classes: Mapping[int, str] | None = None, inline_style: bool = False) -> str:
        """A <table> in a box that scrolls. A header with no names is left out.

        Args:
            row_classes: the CSS class of some rows, by their index.
            inline_style: carry the style in attributes, for a notebook, which lacks `page.css`.
        """
        header = self.header[self.headed :]
        numeric = self.numeric[self.headed :]
        return html_table(header, self.groups, numeric, row_classes or {}, inline_style)

    def latex(self) -> str:
        """Tabulars that need no package and fit a plain article."""
        header = [_one_line(name) for name in self.header[self.headed :]]
        return tabulars(header, self.groups, self.numeric[self.headed :])

    def csv(self) -> str:
        """Unrounded, with each interval's half-width in a column of its own."""
        columns: list[list[Any]] = []
        for index, name in enumerate(self.header):
            values = [row[index] for row in self.rows]
            columns.append([name, *(getattr(value, "mean", value) for value in values)])
            if any(isinstance(value, Estimate) for value in values):
                half_widths = [getattr(value, "half_width", None) for value in values]
                columns.append([f"{name} ci95", *half_widths])
        return csv_text(zip(*columns, strict=True))


def csv_text(lines: Iterable[Sequence[Any]]) -> str:
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerows(map(_no_formula, line) for line in lines)
    return buffer.getvalue()


def markdown_text(text: str) -> str:
    """One line of Markdown that shows `text` as it is."""
    return re.sub(r"([\\`*_\[\]<>|&$~#])", r"\\\1", _one_line(text))


def _no_formula(value: Any) -> Any:
    """Quote text that starts like a formula, since a spreadsheet would run it."""
    if not isinstance(value, str):
        return value
    line = _one_line(value)
    return f"'{line}" if line.startswith(("=", "+", "-", "@")) else line


def _one_line(text: str) -> str:
    return re.sub(r"[\s\x00-\x1f\x7f]+", " ", text).strip()


def _cell_text(value: Any, spec: str) -> str:
    if value is None:
        return "-"
    if isinstance(value, float):
        return format(value, spec)
    if not isinstance(value, Estimate):
        return _one_line(str(value))
    mean = format(value.mean, spec)
    if value.half_width is None:
        return mean
    return f"{mean} ± {value.half_width:{spec.lstrip('+')}}"
