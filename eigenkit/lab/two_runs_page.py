"""The files of `eigenkit same-state`. They are made without pyplot, so no window can open."""

import base64
import io
from collections.abc import Sequence
from html import escape
from pathlib import Path
from typing import BinaryIO

from ..atomic import atomic_file, write_text
from ..reports.notebook import paragraph
from .two_runs_result import SameState


def save_plot(test: SameState, path: str) -> None:
    with atomic_file(path) as file:
        _draw(test, file, Path(path).suffix[1:].lower())


def write_report(test: SameState, path: str, title: str, lines: Sequence[str]) -> None:
    body = f"<h2>{escape(title)}</h2>{test.to_html()}{''.join(map(paragraph, lines))}"
    if test.changes:
        _draw(test, image := io.BytesIO(), "png")
        source = f"data:image/png;base64,{base64.b64encode(image.getvalue()).decode()}"
        body += f'<img src="{source}" alt="The largest changes, in both runs" width="640">'
    style = "body{font-family:sans-serif;max-width:50em;margin:2em auto} td,th{padding-right:2em}"
    head = f'<meta charset="utf-8"><title>{escape(title)}</title><style>{style}</style>'
    write_text(
        path, f'<!DOCTYPE html><html lang="en"><head>{head}</head><body>{body}</body></html>'
    )


def _draw(test: SameState, file: BinaryIO, kind: str) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 3.8), layout="constrained")
    test.plot(figure.subplots())
    figure.savefig(file, format=kind, dpi=150)
