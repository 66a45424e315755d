"""The files of `eigenkit same-state`. They are made without pyplot, so no window can open."""

from collections.abc import Sequence
from typing import Any

from ...reports.pages import png_of, write_page
from ...reports.plotting import new_figure, save_figure
from .result import SameState, change_table, sentences_with_warnings


def save_plot(test: SameState, path: str) -> None:
    save_figure(_figure(test), path)


def write_report(test: SameState, path: str, title: str, differences: Sequence[str]) -> None:
    """`differences` are lines on the quantities that the user asked to compare."""
    write_page(
        path,
        "lab/two_runs/page.html.jinja",
        title,
        sentences=sentences_with_warnings(test),
        changes=change_table(test),
        differences=differences,
        image=png_of(_figure(test)) if test.changes else None,
    )


def _figure(test: SameState) -> Any:
    figure = new_figure(height=3.8, width=7)
    test.plot(figure.subplots())
    return figure
