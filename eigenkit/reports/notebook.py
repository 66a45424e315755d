"""The two forms that a notebook shows: HTML, in which all text is escaped, and a DataFrame."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from html import escape
from typing import Any

from .tables import Table


def paragraph(text: str) -> str:
    return f'<p style="max-width:50em">{escape(text)}</p>'


def paragraphs(texts: Iterable[str]) -> str:
    return "".join(map(paragraph, texts))


def tables_html(tables: Iterable[Table]) -> str:
    """The tables that have rows, each between its title and its note."""
    parts = []
    for table in tables:
        if not table.rows:
            continue
        if table.title:
            parts.append(f"<p><b>{escape(table.title)}</b></p>")
        # A notebook scrolls sideways, so it has room for every column.
        with_all_columns = replace(table, headings=(), headed=0)
        parts.append(with_all_columns.html(inline_style=True))
        if table.note:
            parts.append(paragraph(table.note))
    return "".join(parts)


def data_frame(content: Any) -> Any:
    try:
        import pandas
    except ImportError:
        raise ImportError("to_dataframe() needs pandas: pip install pandas") from None
    return pandas.DataFrame(content)


def rows_frame(rows: Sequence[dict[str, Any]]) -> Any:
    """A missing value is NaN, so that a column of nothing else can still be averaged."""
    filled = [
        {name: float("nan") if value is None else value for name, value in row.items()}
        for row in rows
    ]
    return data_frame(filled)
