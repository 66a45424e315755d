"""Readout calibrations from files."""

import re
from itertools import chain
from typing import Any

import numpy as np

from ..arrays import Array
from ..data.calibration import of_table
from ..data.measurements import Measurements, keeps_findings
from ..errors import InputError
from .readers.archive import read_npy
from .readers.headings import TIERS
from .readers.numerals import amounts, complex_table, complex_value
from .readers.python_text import is_document, parse_document
from .readers.source import PathLike, checked_file, container_of, naming
from .readers.tags import plain_name
from .readers.text import DELIMITERS, cells_of, content_lines, lines_of, read_text

_LONG = (
    ("prepared", "prep", "preparedstate", "preparation", "input", "true", "ideal", "label"),
    ("seen", "measured", "meas", "measuredstate", "observed", "read", *chain(*TIERS["outcome"])),
    tuple(chain(*TIERS["count"])),
)
_PER_QUBIT = ("probmeas1prep0", "probmeas0prep1")  # as IBM's devices list them


@keeps_findings
def with_readout_file(
    data: Measurements, path: PathLike, little_endian: bool | None = None
) -> Measurements:
    """From matrices as .npy, JSON or rows of numbers, or from calibration counts as JSON or CSV."""
    with naming(path):
        file = checked_file(path)
        if container_of(file) == "npy":
            return data.with_readout(read_npy(path), little_endian=little_endian)
        text = read_text(file)
        content = parse_document(text) if is_document(text) else _of_table(text)
        return data.with_readout(content, little_endian=little_endian)


def _of_table(text: str) -> Any:
    lines, place = content_lines(lines_of(text), 0)
    mark = next((mark for mark in DELIMITERS if mark in lines[-1].strip()), " ")
    rows = [[cell.strip() for cell in cells_of(line, mark)] for line in lines]
    while all(len(row) > 1 and not row[-1] for row in rows):  # a delimiter ends each line
        rows = [row[:-1] for row in rows]
    # Titles fill fewer cells than a header, which may lack only its corner.
    filled = [sum(map(bool, row)) for row in rows]
    start = next(i for i, count in enumerate(filled) if count >= min(2, max(filled)))
    header = rows[start]
    body = rows[start + 1 :]
    if not body or all(complex_value(cell) is not None for cell in header):
        return complex_table(enumerate(rows[start:], start + 1))[0].real
    for number, row in enumerate(body, start + 1):
        if len(row) != len(header):
            raise InputError(f"{place(number)} has {len(row)} cells, but the header {len(header)}")
    names = list(map(plain_name, header))
    columns = list(map(list, zip(*body, strict=True)))

    def numbers(column: int, blank: str = "") -> Array:
        cells = [cell or blank for cell in columns[column]]
        try:
            return amounts(cells, lambda i: place(start + 1 + i), None, point_is_safe=mark in ", ")
        except InputError as error:  # the option for the decimal mark is the data's alone
            advice = "write numbers with no mark for thousands"
            raise InputError(re.sub("name the decimal mark.*", advice, str(error))) from None

    if set(_PER_QUBIT) <= set(names):
        up, down = (numbers(names.index(name)) for name in _PER_QUBIT)
        order = np.argsort(numbers(names.index("qubit"))) if "qubit" in names else slice(None)
        return np.array([[1 - up, down], [up, 1 - down]]).transpose(2, 0, 1)[order]
    found = [names.index(n) for role in _LONG if (n := next((w for w in role if w in names), ""))]
    if len(found) == len(_LONG) and "qubit" not in names:
        counts: dict[str, dict[str, float]] = {}
        for row, count in zip(body, numbers(found[2]), strict=True):
            seen = counts.setdefault(row[found[0]], {})
            seen[row[found[1]]] = seen.get(row[found[1]], 0) + count
        return counts
    if not all(name.isdigit() for name in names[1:]) or len(names) < 2:
        raise InputError(
            f"the header {' | '.join(header)!r:.80} is not that of a calibration. Give the columns "
            "prepared,seen,count; or the bits of each state down and across; or a row for each "
            "qubit under prob_meas1_prep0,prob_meas0_prep1"
        )
    table = np.stack([numbers(column, "0") for column in range(1, len(header))], axis=1)
    if names[0].startswith("prep"):
        states = zip(columns[0], table, strict=True)
        return {state: dict(zip(header[1:], row, strict=True)) for state, row in states}
    return of_table(columns[0], header[1:], table)
