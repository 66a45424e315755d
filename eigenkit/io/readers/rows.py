"""Tables in memory: a pandas DataFrame, a list of rows, or a list of objects with one row each.

    [["basis", "outcome", "count"], ["XZ", "01", 12]]
    [{"basis": "XZ", "outcome": "01", "count": 12}]

Each is written out as cells of text, and then read like the same table in a file.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from ...data.measurements import Measurements
from ...errors import InputError
from . import limits
from .delimited import Grid, find_table, no_table
from .numerals import written
from .options import Options
from .tags import tags_of
from .text import cells_of


def recognises(source: Any, options: Options) -> bool:
    if hasattr(source, "to_csv"):
        return True
    if not isinstance(source, list | tuple) or not source:
        return False
    first = source[0]
    return isinstance(first, Mapping) or (
        isinstance(first, list | tuple) and any(isinstance(cell, str) for cell in first)
    )


def read(source: Any, options: Options) -> Measurements:
    first = 1  # the number of the header, in messages
    if hasattr(source, "to_csv"):
        has_labels = type(source.index).__name__ != "RangeIndex"
        rows = [cells_of(line, ",") for line in source.to_csv(index=has_labels).splitlines()]
    elif isinstance(source[0], Mapping):
        rows = _of_objects(source)
        first = 0  # the header is made up, and no row of the source
    else:
        listed = [row if isinstance(row, list | tuple) else [row] for row in source]
        rows = [[_as_text(cell) for cell in row] for row in listed]
    if reader := find_table([Grid.of_cells(rows, first)], options):
        return reader()
    raise no_table(" | ".join(rows[0]) if rows else "", options)


def _of_objects(entries: Sequence[Any]) -> list[list[str]]:
    """A header of every field that occurs, and a row for each entry."""
    flat = []
    for number, entry in enumerate(entries):
        if not isinstance(entry, Mapping):
            raise InputError(f"entry {number} is {entry!r:.60}, not an object like the first")
        nested = {name: entry[name] for name in entry if isinstance(entry[name], Mapping)}
        flat.append(tags_of(nested) | {name: entry[name] for name in entry if name not in nested})
    names = list(dict.fromkeys(name for entry in flat for name in entry))
    limits.require(len(names) * len(flat), limits.MAX_TABLE_CELLS, "the entries are", "cells")
    body = [[_as_text(entry.get(name)) for name in names] for entry in flat]
    return [list(map(str, names)), *body]


def _as_text(cell: object) -> str:
    if isinstance(cell, list | tuple):
        return "_".join(map(str, cell))
    if isinstance(cell, float):
        return written(cell)
    return "" if cell is None else str(cell)
