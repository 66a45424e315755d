"""A table, and its Markdown, CSV, LaTeX and terminal forms. In each, a label stays mere text."""

import csv
import io
import itertools
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from .latex import tabulars

#: A difference under this is within the solvers' tolerances, however steady it is.
_NEGLIGIBLE = 1e-5


@dataclass(frozen=True)
class Estimate:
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
    """`formats` gives some columns a format other than four decimals.

    On a page, where width is short, each row's entry in `headings` stands above it in place of
    the first `headed` columns.
    """

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]
    note: str = ""
    formats: dict[str, str] = field(default_factory=dict)
    headings: Sequence[str] = ()
    headed: int = 0

    @property
    def groups(self) -> list[tuple[str, list[list[str]]]]:
        """Each heading, and the cells under it without the columns that it stands for."""
        pairs = zip(self.headings or [""] * len(self.rows), self.cells, strict=True)
        return [
            (_one_line(heading), [line[self.headed :] for _, line in own])
            for heading, own in itertools.groupby(pairs, lambda pair: pair[0])
        ]

    @property
    def cells(self) -> list[list[str]]:
        formats = [self.formats.get(name, ".4f") for name in self.header]
        return [[_shown(*pair) for pair in zip(row, formats, strict=True)] for row in self.rows]

    @property
    def numeric(self) -> list[bool]:
        return [
            any(isinstance(row[i], int | float | Estimate) for row in self.rows)
            for i in range(len(self.header))
        ]

    def without_empty_columns(self) -> "Table":
        if not self.rows:
            return self
        kept = [i for i in range(len(self.header)) if any(r[i] is not None for r in self.rows)]
        rows = [[row[i] for i in kept] for row in self.rows]
        headed = sum(i < self.headed for i in kept)
        return replace(self, header=[self.header[i] for i in kept], rows=rows, headed=headed)

    def text(self) -> str:
        lines = [[_one_line(name) for name in self.header], *self.cells]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        numeric = self.numeric
        return "\n".join(
            "  ".join(
                cell.rjust(width) if right else cell.ljust(width)
                for cell, width, right in zip(line, widths, numeric, strict=True)
            ).rstrip()
            for line in lines
        )

    def markdown(self) -> str:
        lines = [[markdown_text(cell) for cell in line] for line in (self.header, *self.cells)]
        lines.insert(1, ["---:" if right else "---" for right in self.numeric])
        body = "".join(f"| {' | '.join(line)} |\n" for line in lines)
        return body + (f"\n{markdown_text(self.note)}\n" if self.note else "")

    def latex(self) -> str:
        """Tabulars that need no package and fit a plain article."""
        header = [_one_line(name) for name in self.header[self.headed :]]
        return tabulars(header, self.groups, self.numeric[self.headed :])

    def csv(self) -> str:
        """Unrounded, with each interval's half-width in a column of its own."""
        columns: list[list[Any]] = []
        for i, name in enumerate(self.header):
            values = [row[i] for row in self.rows]
            columns.append([name, *(getattr(value, "mean", value) for value in values)])
            if any(isinstance(value, Estimate) for value in values):
                columns.append([f"{name} ci95", *(getattr(v, "half_width", None) for v in values)])
        return csv_text(zip(*columns, strict=True))


def csv_text(lines: Iterable[Sequence[Any]]) -> str:
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(map(_no_formula, line) for line in lines)
    return buffer.getvalue()


def markdown_text(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|&$~#])", r"\\\1", _one_line(text))


def _no_formula(value: Any) -> Any:
    """A spreadsheet would run text that starts like a formula."""
    if not isinstance(value, str):
        return value
    line = _one_line(value)
    return f"'{line}" if line.startswith(("=", "+", "-", "@")) else line


def _one_line(text: str) -> str:
    return re.sub(r"[\s\x00-\x1f\x7f]+", " ", text).strip()


def _shown(value: Any, spec: str) -> str:
    if isinstance(value, Estimate):
        spread = "" if value.half_width is None else f" ± {value.half_width:{spec.lstrip('+')}}"
        return f"{value.mean:{spec}}{spread}"
    if isinstance(value, float):
        return format(value, spec)
    return "-" if value is None else _one_line(str(value))
