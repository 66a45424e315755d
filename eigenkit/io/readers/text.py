"""Text files: their encoding, their lines, and the cells of a line.

The encoding is that of a byte-order mark, or UTF-16 if many bytes are zero, or else UTF-8 or a
legacy code page. Rows keep the numbers that an editor shows, so that an error can point to one.
"""

import codecs
import csv
import re
import unicodedata
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from ...data.bitstrings import Place
from ...errors import InputError
from . import limits

Row = tuple[int, list[str]]  # its number as an editor shows it, and its cells

DELIMITERS = ("\t", ";", ",", "|", " ")
HEAD_ROWS = 200  # how far down a table may start

# UTF-32 comes first, as its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_ERROR_CELL = "#(N/A|[A-Z/0]+[!?])"  # of a spreadsheet
_NO_COMMENT = re.compile(rf"#\d+|{_ERROR_CELL}")  # the first is a serial number
_TYPOGRAPHY = {
    **dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060")),
    **dict.fromkeys(map(ord, "−–"), "-"),
    **dict.fromkeys(map(ord, "‘’"), "'"),
}


def read_text(file: Path) -> str:
    """The text of a file in any encoding, with plain line ends, spaces and minus signs."""
    text = _decoded(file.read_bytes()).rstrip("\0\x1a")
    if "\0" in text:
        raise InputError("this is neither text nor an .npz, .npy, .mat, HDF5 or .xlsx file")
    text = plain_text(text)
    if not text or text.isspace():
        raise InputError("the file is empty")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def plain_text(text: str) -> str:
    """Typographic and full-width characters as their ASCII kin."""
    return text if text.isascii() else unicodedata.normalize("NFKC", text.translate(_TYPOGRAPHY))


def _decoded(raw: bytes) -> str:
    encoding = next((name for mark, name in _MARKS.items() if raw.startswith(mark)), None)
    head = raw[:400]
    if encoding is None and head.count(0) > len(head) // 3:
        # ASCII in UTF-16 has every other byte zero.
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        return raw.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(f"byte {error.start} is not valid {encoding} text") from error
    # Bases, outcomes and numbers are ASCII in every legacy code page, so only notes can suffer.
    return raw.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")


def lines_of(text: str) -> list[str]:
    limits.require(text.count("\n"), limits.MAX_ROWS, "the file is", "lines")
    lines = text.split("\n")
    limits.require_bytes(max(map(len, lines)), limits.MAX_LINE_BYTES, "the longest line")
    return lines


def first_line(lines: list[str], is_data: Callable[[str], object]) -> int:
    """Where the data start, below any titles."""
    return next((i for i, line in enumerate(lines[:HEAD_ROWS]) if is_data(line)), 0)


def content_lines(lines: list[str], start: int) -> tuple[list[str], Place]:
    """The lines that are neither blank nor comments, and the name of each one's row."""
    is_content = re.compile(rf"[ \t,;]*+([^#]|{_ERROR_CELL})").match
    kept = np.fromiter(map(bool, map(is_content, lines)), bool, len(lines))
    kept[:start] = False
    rows = np.flatnonzero(kept)
    if not len(rows):
        raise InputError("the file holds nothing but comments")
    return [lines[row] for row in rows.tolist()], lambda record: f"row {rows[record] + 1}"


def cells_of(line: str, delimiter: str) -> list[str]:
    """The cells of one line on its own; none if it is not valid."""
    try:
        cells = next(rows_of([line], delimiter), (0, []))[1]
    except InputError:
        return []
    limits.require(len(cells), limits.MAX_COLUMNS, "a row is", "columns")
    return cells


def rows_of(lines: list[str], delimiter: str, start: int = 0) -> Iterator[Row]:
    """The rows from line `start`, counted from 0. A space stands for any run of white space."""
    rest = islice(lines, start, None)
    if delimiter == " ":
        for number, line in enumerate(rest, start + 1):
            yield number, _words(line) if '"' in line else line.split()
        return
    padding = re.compile(f'(?<=") +(?={re.escape(delimiter)}|$)')
    unpadded = (padding.sub("", line) if '" ' in line else line for line in rest)
    reader = csv.reader(unpadded, delimiter=delimiter, skipinitialspace=True, strict=True)
    number = start + 1
    try:
        for cells in reader:
            yield number, cells
            number = start + reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"row {number}: a quotation mark is out of place ({error})") from error


def _words(line: str) -> list[str]:
    return [word.strip('"') for word in re.findall(r'"[^"]*"|\S+', line)]


def is_blank(cells: list[str]) -> bool:
    """Whether a row is empty or a comment."""
    first = next((cell.strip() for cell in cells if cell.strip()), "")
    if not first.startswith("#"):
        return not first
    is_data = len(cells) > 1 and _NO_COMMENT.fullmatch(first)
    return not is_data
