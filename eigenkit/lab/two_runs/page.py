"""The files of `eigenkit same-state`. They are made without pyplot, so no window can open."""

import base64
import io
from collections.abc import Sequence
from html import escape
from typing import Any

from ...atomic import write_text
from ...reports.notebook import paragraph
from ...reports.plotting import save_figure
from .result import SameState


def save_plot(test: SameState, path: str) -> None:
    save_figure(_figure(test), path)


def write_report(test: SameState, path: str, title: str, lines: Sequence[str]) -> None:
    body = f"<h2>{escape(title)}</h2>{test.to_html()}{''.join(map(paragraph, lines))}"
    if test.changes:
        _figure(test).savefig(image := io.BytesIO(), format="png", dpi=150)
        source = f"data:image/png;base64,{base64.b64encode(image.getvalue()).decode()}"
        body += f'<img src="{source}" alt="The largest changes, in both runs" width="640">'
    style = "body{font-family:sans-serif;max-width:50em;margin:2em auto} td,th{padding-right:2em}"
    head = f'<meta charset="utf-8"><title>{escape(title)}</title><style>{style}</style>'
    write_text(
        path, f'<!DOCTYPE html><html lang="en"><head>{head}</head><body>{body}</body></html>'
    )


def _figure(test: SameState) -> Any:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 3.8), layout="constrained")
    test.plot(figure.subplots())
    return figure
