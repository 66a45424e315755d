"""Finding where the data start in text or in a sheet, and what kind they are.

    Bell state, 3 May             a title
    projector;count;time          the header
    ;counts;s                     units
    HH;980;10                     the data

Each delimiter that occurs gives a `Grid` of cells. Going down the first rows, every grid is tried
until a row is a header with data below it, or is itself data.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

from ...data.measurements import Measurements
from ...errors import InputError
from . import kwiat
from .advice import nothing_fits
from .headings import UNIT
from .headless import from_first_row
from .layout import Layout, from_header
from .numerals import complex_value
from .options import Options
from .tables import read_table
from .text import DELIMITERS, HEAD_ROWS, Row, cells_of, is_blank, rows_of

_LONGEST_TITLE = 2**21
_FEWEST_PHOTON_CELLS = 5  # a time, singles, coincidences and the two amplitudes of one photon


@dataclass(frozen=True)
class Grid:
    """One way to cut an input into cells."""

    head: list[list[str]]  # the first rows
    rows_from: Callable[[int], Iterator[Row]]  # all the rows from one, counted from 0
    point_is_safe: bool  # a file with these delimiters does not mark thousands with a point

    @classmethod
    def of_cells(cls, rows: list[list[str]], first: int = 1) -> "Grid":
        """From rows that are already cut. Messages give the first of them the number `first`."""

        def rows_from(start: int) -> Iterator[Row]:
            return enumerate(rows[start:], start + first)

        return cls(rows[:HEAD_ROWS], rows_from, point_is_safe=True)


def head_of(lines: list[str]) -> list[str]:
    """The first lines, among which a table must start."""
    head = []
    size = 0
    for line in lines[:HEAD_ROWS]:
        head.append(line)
        size += len(line)
        if size > _LONGEST_TITLE and len(head) > 2:
            break
    return head


def grids_of(lines: list[str]) -> list[Grid]:
    """One for each delimiter that occurs in the first lines."""
    head = head_of(lines)
    return [
        Grid([cells_of(line, mark) for line in head], partial(rows_of, lines, mark), mark in ", ")
        for mark in DELIMITERS
        if mark == " " or any(mark in line for line in head)
    ]


def no_table(first_row: str, options: Options) -> InputError:
    found = f"no table of measurements; the first row is {first_row.strip()!r:.80}"
    if options.columns:
        return nothing_fits(found, f"No header gives a table with the columns {options.columns}")
    if options.povm is not None:
        return nothing_fits(found, "The outcomes of a POVM need a header such as outcome,count")
    return nothing_fits(
        found,
        "A table needs a header such as basis,outcome,count, or projector,count, or "
        "pauli,expectation; name other headings with columns={'basis': ..., 'outcome': ..., "
        "'count': ...} (--column basis=NAME --column outcome=NAME --column count=NAME). "
        "For the outcomes of a POVM, give povm= (--povm)",
    )


def find_table(grids: list[Grid], options: Options) -> Callable[[], Measurements] | None:
    """The reader of the first row that is a header, or that is data with no header."""
    for start in range(len(grids[0].head)):
        for grid in grids:
            layout = _layout_at(grid.head, start, options)
            if layout is not None:
                rows = grid.rows_from(start if layout.header is None else start + 1)
                if units := layout.units:
                    rows = (row for row in rows if row[1] != units)
                return partial(read_table, layout, rows, options, point_is_safe=grid.point_is_safe)
    return None


def _layout_at(head: list[list[str]], start: int, options: Options) -> Layout | None:
    """The layout of a table that starts in row `start`, if one does."""
    row = head[start]
    if len(row) < (2 if options.povm is None else 1):
        return None
    later = (cells for cells in head[start + 1 :] if not is_blank(cells))
    below = next(later, [])
    units: list[str] = []
    if _are_units(below, row):
        units = below
        below = next(later, [])
    if row[0].lstrip().startswith("#"):
        # NumPy writes a header as a comment, but a comment in words is no header.
        bare = row[0].lstrip("# ")
        row = [bare, *row[1:]] if bare or len(row) == len(below) else row[1:]
        if len(row) != len(below) or _is_words(below):
            return None
        return from_header(row, below, options)
    layout = from_header(row, below, options)
    if layout is not None:
        layout.units = units
        # A title can have the words of a header, but no data follow it.
        return None if below and _is_words(below) else layout
    if options.columns or options.povm is not None:  # both need a header
        return None
    return _layout_without_header(head, start)


def _layout_without_header(head: list[list[str]], start: int) -> Layout | None:
    """If the row is data. The row above it must then be a title, or the number of qubits."""
    layout = from_first_row(head[start])
    if layout is None:
        return None
    above = next((_filled(cells) for cells in reversed(head[:start]) if not is_blank(cells)), [])
    # The text of a classical shadow: the number of qubits, then rows such as X 1 Y -1.
    if len(above) == 1 and above[0].isdecimal() and layout.basis[-1] + 2 == layout.width:
        if above[0].lstrip("0") != str(len(layout.basis)):
            raise InputError(
                f"the file announces {above[0]:.20} qubits, but row {start + 1} has "
                f"{len(layout.basis)}"
            )
        layout.signs = True
    elif len(above) >= layout.width or any(cell[0].isdigit() for cell in above[1:]):
        raise InputError(
            f"the row above row {start + 1}, {' | '.join(above)!r:.80}, is neither data nor a "
            "known header such as basis,outcome,count; name other headings with "
            "columns={'basis': ..., 'outcome': ..., 'count': ...} (--column basis=...), "
            "or start a title with #"
        )
    return layout


def find_photon_rows(grids: list[Grid], options: Options) -> Callable[[], Measurements] | None:
    """The reader of rows of numbers in the Kwiat lab's layout."""
    for start in range(len(grids[0].head)):
        for grid in grids:
            if _starts_photon_rows(grid.head, start):
                rows = (row for row in grid.rows_from(start) if not is_blank(row[1]))
                return partial(kwiat.from_rows, rows, options)
    return None


def _starts_photon_rows(head: list[list[str]], start: int) -> bool:
    cells = _filled(head[start])
    if len(cells) < _FEWEST_PHOTON_CELLS or is_blank(cells):
        return False
    n_numbers = sum(complex_value(cell) is not None for cell in cells)
    if n_numbers == len(cells):
        return True
    # A damaged first row is no title, and is reported as the row that it is.
    below = _filled(next((row for row in head[start + 1 :] if any(row)), []))
    are_numbers_below = bool(below) and all(complex_value(cell) is not None for cell in below)
    return 2 * n_numbers > len(cells) and are_numbers_below


def _are_units(cells: list[str], header: list[str]) -> bool:
    """Whether the row below a header gives its units."""
    others = [cell for cell in _filled(cells) if not UNIT.fullmatch(cell)]
    if not _is_words([cell for cell in others if cell.strip("-[]()")]):
        return False
    if len(others) == len(_filled(cells)):  # none is known, so only gaps mark the row
        return len(cells) == len(header) and len(others) < len(_filled(header)) and _is_words(cells)
    # A header below a title has the word counts too, among other headings.
    return not any(map(str.isalpha, "".join(others))) or any(
        UNIT.fullmatch(cell) and cell.lower() not in ("count", "counts") for cell in _filled(cells)
    )


def _is_words(cells: list[str]) -> bool:
    """Whether a row has no number, sign or polarisation, and so is no data."""
    return not any(re.search("[0-9+-]|^[HVDARL]+$", cell.strip()) for cell in cells)


def _filled(cells: list[str]) -> list[str]:
    return [cell.strip() for cell in cells if cell.strip()]
