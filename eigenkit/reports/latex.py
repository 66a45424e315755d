"""Tables for pdflatex that need no package, and that fit the page of a plain article.

A tabular cannot break across pages or wrap by itself. So the widths of the columns are estimated
here, long text goes into paragraph columns, and a table that is too wide or too long is split.
Widths are in points.
"""

import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from .latex_signs import latex_text, text_width

_PAGE_WIDTH = 345.0  # the text of a 10 pt article
_PAGE_LINES = 44  # at \footnotesize
_GAP = 5.0
_WIDEST_TEXT = 190.0
_WIDEST_NAME = 110.0  # of the first column
_RAGGEDNESS = 1.2  # a paragraph takes this many times the lines that its width alone would

#: Each heading, which may be empty, with the rows under it.
Groups = Sequence[tuple[str, list[list[str]]]]


@dataclass(frozen=True)
class _Column:
    index: int
    name: str
    width: float
    is_numeric: bool
    is_wrapped: bool

    @property
    def specifier(self) -> str:
        if self.is_wrapped:
            return f"p{{{self.width:.0f}pt}}"
        return "r" if self.is_numeric else "l"

    def head(self) -> str:
        if self.is_wrapped:
            return _wrapped(self.name)
        return _stacked(self.name, self.width, "r" if self.is_numeric else "l")

    def cell(self, row: Sequence[str]) -> str:
        text = row[self.index]
        return _wrapped(text) if self.is_wrapped else latex_text(text)

    def height(self, row: Sequence[str]) -> int:
        """In lines."""
        if not self.is_wrapped:
            return 1
        return 1 + int(_RAGGEDNESS * text_width(row[self.index]) / self.width)


def tabulars(header: Sequence[str], groups: Groups, numeric: Sequence[bool]) -> str:
    """One tabular if that fits a page, or else several, which each repeat the first column."""
    rows = [row for _, group in groups for row in group]
    columns = [_column(index, name, numeric[index], rows) for index, name in enumerate(header)]
    parts = [_tabular(block, page) for block in _blocks(columns) for page in _pages(block, groups)]
    opening = rf"{{\footnotesize\setlength{{\tabcolsep}}{{{_GAP / 2:g}pt}}"
    return opening + "\n" + "\n\\par\\medskip\n".join(parts) + "\\par}\n"


def _column(index: int, name: str, is_numeric: bool, rows: list[list[str]]) -> _Column:
    widest_cell = max((text_width(row[index]) for row in rows), default=0)
    if is_numeric:  # its name is stacked, so only each word must fit
        unbroken = widest_cell
        wanted = max([widest_cell, *map(text_width, name.split())])
    else:
        unbroken = max(widest_cell, text_width(name))
        wanted = unbroken
    width = min(wanted, _WIDEST_NAME if index == 0 else _WIDEST_TEXT)
    return _Column(index, name, width, is_numeric, is_wrapped=unbroken > width)


def _blocks(columns: list[_Column]) -> Iterator[list[_Column]]:
    """As many columns at a time as fit across the page, each time after the first column."""
    first, *others = columns
    block = [first]
    for column in others:
        if len(block) > 1 and _total_width([*block, column]) > _PAGE_WIDTH:
            yield block
            block = [first]
        block.append(column)
    yield block


def _total_width(columns: list[_Column]) -> float:
    return sum(column.width + _GAP for column in columns)


def _pages(columns: list[_Column], groups: Groups) -> Iterator[list[str]]:
    """The lines of LaTeX on each page. A heading is repeated if its rows go on to a new one."""
    page: list[str] = []
    used_lines = 0
    for heading, rows in groups:
        for position, row in enumerate(rows):
            height = max(column.height(row) for column in columns)
            if used_lines + height > _PAGE_LINES:
                yield page
                page = []
                used_lines = 0
            if heading and (position == 0 or not page):
                line, heading_height = _heading(heading, columns)
                page.append(line)
                used_lines += heading_height
            page.append(_line([column.cell(row) for column in columns]))
            used_lines += height
    yield page


def _heading(heading: str, columns: list[_Column]) -> tuple[str, int]:
    """A line of LaTeX that spans the columns, and its height in lines."""
    if text_width(heading) < _PAGE_WIDTH - _GAP:
        # It is given no width, so that a long heading does not stretch the last column.
        specifier = "l"
        content = rf"\rlap{{\itshape {latex_text(heading)}}}"
        height = 1
    else:
        room = _total_width(columns) - _GAP
        specifier = f"p{{{room:.0f}pt}}"
        content = rf"\itshape {_wrapped(heading)}"
        height = 1 + int(text_width(heading) / room)
    return _line([rf"\multicolumn{{{len(columns)}}}{{{specifier}}}{{{content}}}"]), height


def _tabular(columns: list[_Column], body: list[str]) -> str:
    specifiers = "".join(column.specifier for column in columns)
    lines = [
        r"\noindent",
        rf"\begin{{tabular}}{{{specifiers}}}",
        r"\hline",
        _line([column.head() for column in columns]),
        r"\hline",
        *body,
        r"\hline",
        r"\end{tabular}",
    ]
    return "\n".join(lines)


def _line(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"


def _stacked(name: str, width: float, alignment: str) -> str:
    """A column's name, on as many lines as its width takes."""
    lines: list[str] = []
    for word in name.split():
        if lines and text_width(f"{lines[-1]} {word}") <= width:
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    stack = r"\\".join(map(latex_text, lines))
    if len(lines) <= 1:
        return stack
    return rf"\shortstack[{alignment}]{{\strut {stack}}}"


def _wrapped(text: str) -> str:
    """Ragged text for a paragraph column, where even a long file name must break."""
    words = []
    for word in unicodedata.normalize("NFC", text).split():
        if text_width(word) > _WIDEST_NAME:
            words.append(r"\allowbreak{}".join(map(latex_text, word)))
        else:
            words.append(latex_text(word))
    return r"\rightskip=0pt plus 1fil\relax " + " ".join(words)
