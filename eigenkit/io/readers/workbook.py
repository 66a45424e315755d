"""Excel workbooks.

Each sheet becomes rows of text, and is searched for a table as a CSV file is. A formula gives its
stored value, and a label in merged cells holds for every row that it spans.
"""

import re
import warnings
import zipfile
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...data.measurements import Measurements
from ...errors import InputError, unknown
from . import limits
from .archive import checked_members
from .delimited import Grid, find_photon_rows, find_table, no_table
from .numerals import written
from .options import Options
from .source import parsing
from .text import plain_text

_MERGED_DOWN = re.compile(rb"""mergeCell ref=["']([A-Z]{1,3})(\d{1,7}):\1(\d{1,7})["']""")
_EXACT_DIGITS = 15  # Excel keeps no more of a number


def read_workbook(file: Path, options: Options) -> Measurements:
    """From the one sheet that holds a table, or the sheet that `options` names."""
    with parsing(".xlsx file"):
        with zipfile.ZipFile(file) as archive:
            checked_members(archive, limits.MAX_WORKBOOK_BYTES)
        sheets = _sheets(file, options.sheet)
    options = replace(options, sheet=None)
    readers = {}
    for name, rows in sheets.items():
        grids = [Grid.of_cells(rows)]
        if reader := find_table(grids, options) or find_photon_rows(grids, options):
            readers[name] = reader
    if not readers:
        first = next((row for rows in sheets.values() for row in rows if any(row)), [])
        raise no_table(" | ".join(first), options)
    if len(readers) > 1:
        raise InputError(
            f"the sheets {', '.join(map(repr, readers))} each hold a table; "
            "choose one with sheet=NAME (--sheet NAME)"
        )
    name, reader = readers.popitem()
    options.tell(f"the sheet {name!r:.40}")
    return reader()


def _sheets(file: Path, wanted: str | None) -> dict[str, list[list[str]]]:
    """The rows of each sheet, or of the `wanted` one, as text."""
    sheets = _values(file, wanted, computed=False)
    if any(_is_formula(cell) for rows in sheets.values() for row in rows for cell in row):
        # A formula that was never computed stays as text, so that it cannot pass for a zero.
        for name, rows in _values(file, wanted, computed=True).items():
            for row, computed in zip(sheets[name], rows, strict=True):
                pairs = zip(row, computed, strict=True)
                row[:] = [formula if value is None else value for formula, value in pairs]
    texts = {}
    for name, rows in sheets.items():
        width = max(map(len, rows), default=0)
        _require_cells(width * sum(map(bool, rows)))
        texts[name] = [_padded_text(row, width) if row else [] for row in rows]
    return texts


def _padded_text(row: list[Any], width: int) -> list[str]:
    return [_as_text(cell) for cell in row] + [""] * (width - len(row))


def _values(file: Path, wanted: str | None, *, computed: bool) -> dict[str, list[list[Any]]]:
    import openpyxl

    # openpyxl judges a path by its suffix, and warns of styles that do not matter here.
    with open(file, "rb") as stream, warnings.catch_warnings(action="ignore"):
        book = openpyxl.load_workbook(stream, read_only=True, data_only=computed, keep_links=False)
        if wanted is not None and wanted not in book.sheetnames:
            raise unknown("sheet", wanted, book.sheetnames)
        sheets: dict[str, list[list[Any]]] = {}
        cells = 0
        for sheet in book.worksheets:
            if wanted in (None, sheet.title):
                sheet.reset_dimensions()  # some writers declare too few rows
                rows = sheets[sheet.title] = []
                for row in sheet.iter_rows(values_only=True):
                    cells += max(len(row), 8)  # even an empty row takes memory
                    _require_cells(cells)
                    rows.append(list(row))
                _fill_merged(rows, sheet)
        return sheets


def _fill_merged(rows: list[list[Any]], sheet: Any) -> None:
    """Repeat a label down the rows that its cell spans, as pandas merges the levels of an index."""
    from openpyxl.utils import column_index_from_string

    with sheet._get_source() as source:  # a read-only sheet does not list its merged cells
        spans = _MERGED_DOWN.findall(source.read())
    filled = 0
    for letters, top, bottom in spans:
        column = column_index_from_string(letters.decode()) - 1
        spanned = rows[int(top) - 1 : int(bottom)]
        filled += len(spanned)
        _require_cells(filled)
        # The last cell of a row is its count, which repeating would multiply.
        for row in spanned[1:]:
            if column < len(spanned[0]) and any(cell is not None for cell in row[column + 1 :]):
                row[column] = spanned[0][column]


def _require_cells(cells: int) -> None:
    limits.require(cells, limits.MAX_TABLE_CELLS, "the workbook is", "cells; save it as CSV")


def _is_formula(cell: object) -> bool:
    # An array formula is an object of openpyxl's own.
    return cell.startswith("=") if isinstance(cell, str) else hasattr(cell, "ref")


def _as_text(cell: object) -> str:
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        if abs(cell) >= 10**_EXACT_DIGITS:
            return f"{cell:.14e}"
        return written(cell)
    return "" if cell is None else " ".join(plain_text(str(cell)).split())
