"""The HTML form of a `Table`. All text is escaped here, so a page may insert it as it is."""

from collections.abc import Mapping, Sequence
from html import escape

_LONGEST_UNBROKEN_CELL = 24  # in characters; a longer cell is prose, and may wrap
_INLINE_STYLES = {
    "div": "max-height:32em;overflow:auto;margin-bottom:.8em",
    "table": "margin:0;table-layout:auto",
    "th": "text-align:left",
    "td": "text-align:left;white-space:nowrap",
}


def html_table(
    header: Sequence[str],
    groups: Sequence[tuple[str, list[list[str]]]],
    numeric: Sequence[bool],
    row_classes: Mapping[int, str],
    inline_style: bool,
) -> str:
    """`groups` holds each heading, which may be empty, with the rows under it."""

    def element(tag: str, content: str, css_class: str = "", **attributes: object) -> str:
        if css_class:
            attributes["class"] = css_class
        if inline_style and tag in _INLINE_STYLES:
            attributes["style"] = _INLINE_STYLES[tag]
        listed = "".join(f' {name}="{escape(str(value))}"' for name, value in attributes.items())
        return f"<{tag}{listed}>{content}</{tag}>"

    def cells(tag: str, texts: Sequence[str], **attributes: str) -> str:
        return "".join(
            element(tag, _cell_html(text), _cell_class(text, is_numeric), **attributes)
            for text, is_numeric in zip(texts, numeric, strict=True)
        )

    parts = []
    if any(header):
        parts.append(element("thead", element("tr", cells("th", header, scope="col"))))
    row_index = 0
    for heading, rows in groups:
        lines = []
        if heading:
            spanning = element("th", escape(heading), scope="rowgroup", colspan=len(header))
            lines.append(element("tr", spanning))
        for row in rows:
            lines.append(element("tr", cells("td", row), row_classes.get(row_index, "")))
            row_index += 1
        parts.append(element("tbody", "\n".join(lines)))
    return element("div", element("table", "\n".join(parts)), "scroll", tabindex=0)


def _cell_html(text: str) -> str:
    """A line never breaks between ± and its number."""
    return escape(text).replace("± ", "±\N{NO-BREAK SPACE}")


def _cell_class(text: str, is_numeric: bool) -> str:
    if is_numeric:
        return "number"
    return "prose" if len(text) > _LONGEST_UNBROKEN_CELL else ""
