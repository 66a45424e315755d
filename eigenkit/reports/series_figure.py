"""The figure of a series: its columns against the label of the runs."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..plots.style import RED, finish
from .plotting import FONT, save_figure

Rows = Sequence[Mapping[str, Any]]

# Inches.
_PANEL_WIDTH = 4.0
_PANEL_HEIGHT = 2.1
_LETTER_WIDTH = 0.07
_MOST_TICKS = 24
_LONGEST_LABEL = 28
_MOST_LINES = 10  # Matplotlib has no more colours
_DECADES_FOR_LOG = 2


def series_figure(
    rows: Rows,
    labels: Sequence[str],
    columns: Sequence[str],
    confidence: float | None,
    path: str | os.PathLike[str] | None,
) -> Any:
    """Against the last of `labels`. Where its values repeat, the first tells the lines apart."""
    from matplotlib import rc_context

    if path is not None and Path(path).suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(f"the figure's file {path} must end in .png, .pdf or .svg")
    by = labels[-1]
    names: list[Any] = []
    if any(isinstance(row[by], str) and not row["error"] for row in rows):
        names = list(dict.fromkeys(row[by] for row in rows))
    else:  # a label that is no number has no place on the axis
        rows = [row for row in rows if not isinstance(row[by], str)]
    places = np.array([names.index(row[by]) if names else row[by] for row in rows], float)
    do_repeat = len(labels) > 1 and len(set(places)) < len(places)
    lines = np.array([row[labels[0]] if do_repeat else "" for row in rows])
    across = min(len(columns), 2)
    down = -(-len(columns) // across)
    with rc_context(FONT | {"text.usetex": False}):
        below = 0.5 + _LETTER_WIDTH * max(map(len, _short(names)), default=0)
        figure = _figure((_PANEL_WIDTH * across, _PANEL_HEIGHT * down + below), path is None)
        for index, column in enumerate(columns):
            axes = figure.add_subplot(down, across, index + 1, sharex=next(iter(figure.axes), None))
            _draw(axes, rows, places, lines, column, not names)
            if is_last := index + across >= len(columns):
                axes.set_xlabel(_text(by))
            _mark_axis(axes, places, names)
            axes.tick_params(labelbottom=is_last)
        if 1 < len(set(lines)) <= _MOST_LINES:
            handles = figure.axes[0].lines
            shown = _short(list(dict.fromkeys(lines)))
            handles = [line for line in handles if line.get_gid()]
            figure.legend(handles, shown, loc="outside lower center", ncols=3, frameon=False)
        figure.suptitle(_key(rows, confidence), x=0.99, ha="right", fontsize="small")
        if path is not None:
            save_figure(figure, path)
    return figure


def _figure(size: tuple[float, float], is_for_screen: bool) -> Any:
    if is_for_screen:
        from matplotlib import pyplot

        return pyplot.figure(figsize=size, layout="constrained")
    from matplotlib.figure import Figure

    return Figure(size, layout="constrained")


def _draw(axes: Any, rows: Rows, places: Any, lines: Any, column: str, is_joined: bool) -> None:
    value, low, high = (
        np.array([row.get(column + end) for row in rows], float) for end in ("", "_low", "_high")
    )
    warned, failed = (np.array([bool(row[key]) for row in rows]) for key in ("warnings", "error"))
    size = 4 if len(rows) <= 60 else 2  # so that the points do not run together
    for number, line in enumerate(dict.fromkeys(lines)):
        own = lines == line
        style = {"color": f"C{number}", "markersize": size, "linewidth": 0.8}
        axes.vlines(places[own], low[own], high[own], color=style["color"], linewidth=size / 4)
        axes.plot(places[own], value[own], "o-" if is_joined else "o", gid="run", **style)
        axes.plot(places[own & warned], value[own & warned], "o", mfc="white", **style)
    along = axes.get_xaxis_transform()
    cross = {"color": RED, "transform": along, "clip_on": False, "in_layout": False}
    axes.plot(places[failed], np.zeros(failed.sum()), "x", **cross)
    axes.ticklabel_format(axis="y", useOffset=False)
    finish(axes, _text(column))


def _mark_axis(axes: Any, places: Any, names: list[Any]) -> None:
    if names:
        step = -(-len(names) // _MOST_TICKS)
        shown = _short(names)[::step]
        turn = 90 * (len(shown) * max(map(len, shown)) > 40)  # more letters than fit across
        axes.set_xticks(range(0, len(names), step), shown, rotation=turn)
        axes.set_xlim(-0.6, len(names) - 0.4)
        return
    least = places.min()
    most = places.max()
    if 0 < least * 10**_DECADES_FOR_LOG <= most and np.median(places) < most / 5:
        axes.set_xscale("log")  # most points would crowd at the left
    elif not (places % 1).any():
        axes.locator_params(axis="x", integer=True)


def _key(rows: Rows, confidence: float | None) -> str:
    said = {
        f"bars: {100 * (confidence or 0):g}% intervals": confidence,
        "no error bars: fit with a confidence": not confidence,
        "hollow: has a warning": any(row["warnings"] for row in rows),
        "red cross: failed": any(row["error"] for row in rows),
    }
    return "; ".join(filter(said.get, said))


def _short(names: list[Any]) -> list[str]:
    """Files go without their folders, where that still tells them apart."""
    bare = {Path(name).name for name in map(str, names) if Path(name).suffix[1:2].isalpha()}
    return [_text(Path(name).name if len(bare) == len(names) else str(name)) for name in names]


def _text(label: str) -> str:
    """A dollar sign would start a formula."""
    line = "".join(c if c.isprintable() else " " for c in label)
    if len(line) > _LONGEST_LABEL:
        line = f"{line[: _LONGEST_LABEL // 2]}…{line[1 - _LONGEST_LABEL // 2 :]}"
    return line.replace("$", r"\$")
