"""The figures of a report. They are drawn without pyplot, so no display or global state is used."""

from __future__ import annotations

import io
import math
import textwrap
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

from ..results import Results
from ..sweeps import labelled, shown
from .ranking import contests, is_contested, ranked, subjects
from .scoreboard import CAPTION, scoreboard
from .statistics import (
    CONDITION,
    Row,
    accuracy_column,
    decoded,
    describe,
    differences,
    entered,
    grouped,
    mean_of,
    metric_columns,
    naming_columns,
    varying,
)
from .summaries import NAMES

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Styles = dict[str, dict[str, Any]]

# Okabe and Ito's colours, which stay distinct under colour blindness; markers serve print.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#6B4C9A", "#555555")
_MARKERS = "osD^vPX<>h*"
_PANELS_PER_FIGURE = 12
_CASES_PER_FIGURE = 40
#: Each swept key of the grid, with the column and the label of its axis.
_SWEEPS = {
    "qubits": ("qubits", "qubits"),
    "shots": ("shots", "shots per setting"),
    "settings": ("n_settings", "number of settings"),
}
_THEME: dict[Any, Any] = {
    "font.size": 9.5,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
    "lines.markersize": 4.5,
    "pdf.fonttype": 42,
    "text.parse_math": False,  # a label may hold dollar signs
    "text.usetex": False,
}


@dataclass(frozen=True)
class Picture:
    name: str
    caption: str
    png: bytes
    pdf: bytes


@contextmanager
def theme() -> Iterator[None]:
    import matplotlib

    with matplotlib.rc_context(_THEME):
        yield


def panels(count: int, across: int = 3, height: float = 3.3) -> tuple[Figure, list[Axes]]:
    from matplotlib.figure import Figure

    columns = min(count, 2 if count == 4 else across)
    lines = math.ceil(count / columns)
    figure = Figure((max(6.0, 3.9 * columns), height * lines + 0.5), layout="constrained")
    return figure, [figure.add_subplot(lines, columns, i + 1) for i in range(count)]


def rendered(figure: Figure, kind: str) -> bytes:
    buffer = io.BytesIO()
    undated = {"CreationDate": None} if kind == "pdf" else None
    figure.savefig(buffer, format=kind, dpi=140, metadata=undated)
    return buffer.getvalue()


def method_styles(rows: Sequence[Row]) -> Styles:
    return {
        label: {"color": COLOURS[i % len(COLOURS)], "marker": _MARKERS[i % len(_MARKERS)]}
        for i, (label,) in enumerate(grouped(rows, "method"))
    }


def add_legend(figure: Figure, styles: Styles) -> None:
    from matplotlib.lines import Line2D

    handles = [Line2D([], [], **style) for style in styles.values()]
    inches = 0.7 + 0.07 * max(map(len, styles))
    lines = math.ceil(len(styles) / max(1, figure.get_figwidth() // inches))
    columns = math.ceil(len(styles) / lines)
    figure.legend(handles, list(styles), loc="outside lower center", ncols=columns)


def draw_curves(axes: Axes, rows: Sequence[Row], x: str, y: str, styles: Styles) -> None:
    """Each method's mean `y` against `x`, in its 95% band."""
    for (label,), own in grouped(rows, "method").items():
        means = {key[0]: mean_of(group, y) for key, group in grouped(own, x).items()}
        points = sorted((at, mean) for at, mean in means.items() if mean)
        places = [at for at, _ in points]
        axes.plot(places, [mean.mean for _, mean in points], **styles[label])
        spreads = [(m.mean, math.nan if m.half_width is None else m.half_width) for _, m in points]
        fraction = y == "rf" or y.startswith("overlap")
        ceiling = 1 if fraction else math.inf
        floor = 0 if fraction or y == "seconds" else -math.inf
        lower = [max(mean - spread, floor) for mean, spread in spreads]
        upper = [min(mean + spread, ceiling) for mean, spread in spreads]
        axes.fill_between(places, lower, upper, color=styles[label]["color"], alpha=0.13, lw=0)
    ticks = sorted({row[x] for row in rows if row[x] is not None})
    if ticks and 0 < 12 * ticks[0] < ticks[-1]:
        axes.set_xscale("log")
        axes.minorticks_off()
    ticks = ticks[:: math.ceil(len(ticks) / 9) or 1]
    axes.set_xticks(ticks, [f"{tick:.10g}" for tick in ticks])


def report_pictures(results: Results) -> list[Picture]:
    rows = entered(results.rows)
    styles = method_styles(results.rows)
    pictures: list[Picture] = []

    def add(
        name: str,
        caption: str,
        groups: list[list[Row]],
        titled: Sequence[str],
        draw: Callable[[Axes, list[Row]], None],
        legend: bool = True,
        looks: Styles | None = None,
    ) -> None:
        height = 3.3 if legend else max(2.0, 1.1 + 0.25 * sum(1 + len(k) // 20 for k in styles))
        for page, first in enumerate(range(0, len(groups), _PANELS_PER_FIGURE), 1):
            part = groups[first : first + _PANELS_PER_FIGURE]
            figure, all_axes = panels(len(part), height=height)
            for axes, group in zip(all_axes, part, strict=True):
                draw(axes, group)
                width = 44 if legend else 32  # the methods' names take the rest
                axes.set_title(textwrap.fill(_title(group, titled), width), loc="left")
            if legend:
                present = {row["method"] for group in part for row in group}
                add_legend(figure, {k: v for k, v in (looks or styles).items() if k in present})
            numbered = name if page == 1 else f"{name}-{page}"
            pictures.append(
                Picture(numbered, caption, rendered(figure, "png"), rendered(figure, "pdf"))
            )

    with theme():
        found = contests(rows)
        if is_contested(found):
            own = subjects(rows, results.reference)
            caption = f"{CAPTION} Framed: {', '.join(own)}."
            for page, first in enumerate(range(0, len(found), _CASES_PER_FIGURE), 1):
                cases = found[first : first + _CASES_PER_FIGURE]
                figure = scoreboard(cases, list(ranked(found)), naming_columns(rows), own)
                images = rendered(figure, "png"), rendered(figure, "pdf")
                pictures.append(Picture(f"ranking{f'-{page}' * (page > 1)}", caption, *images))
        for number, (column, option) in enumerate(_swept_options(rows), 1):
            points = _along(rows, column, option)
            groups = [g for g in grouped(points, *CONDITION).values() if _has_curve(g)]
            looks = method_styles(points)
            titled = varying(points)
            scores = {"": "Accuracy", **metric_columns(rows)}
            for place, (y, words) in enumerate(scores.items()):
                caption = f"{words} against {option}: means over repeats, in 95% bands."
                draw = partial(_draw_option, option=option, y=y, words=words, styles=looks)
                name = f"sweep-{number}" + f"-metric-{place}" * bool(place)
                add(name, caption, groups, titled, draw, looks=looks)
        for key, (x, label) in _SWEEPS.items():
            others = [column for column in CONDITION if column != key]
            swept = [row for row in rows if row["simulated"] and row[key] != "exact"]
            groups = [g for g in grouped(swept, *others).values() if varying(g, [key])]
            caption = f"RF against {label}: means over repeats, in 95% bands."
            draw = partial(_draw_sweep, x=x, label=label, styles=styles)
            add(f"rf-{key}", caption, groups, varying(rows, others), draw)
        conditions = [
            group
            for group in grouped(rows, *CONDITION).values()
            if mean_of(group, accuracy_column(group))
        ]
        caption = "Accuracy against fitting time, one mark a repeat. Up and to the left is better."
        add("accuracy-time", caption, conditions, varying(rows), partial(_draw_time, styles=styles))
        pairs = [g for g in conditions if any(differences(g, results.reference).values())]
        caption = (
            f"Each method less {results.reference} on the same data, with 95% intervals. "
            "A hollow mark is a tie, or a single repeat."
        )
        draw = partial(_draw_differences, reference=results.reference, styles=styles)
        add("paired-differences", caption, pairs, varying(rows), draw, legend=False)
    return pictures


def _swept_options(rows: list[Row]) -> list[tuple[str, str]]:
    columns = ("source_sweep", "method_sweep")
    return list(
        dict.fromkeys((c, name) for c in columns for row in rows for name in decoded(row, c))
    )


def _along(rows: list[Row], column: str, option: str) -> list[Row]:
    """The rows with the option's value as `x`, and no longer in the label that held it."""
    label, stem = ("source", "family") if column == "source_sweep" else ("method", "method_group")
    points = []
    for row in rows:
        rest = decoded(row, column)
        value = rest.pop(option, None)
        moved = {} if value is None else {label: labelled(row[stem], rest)}
        points.append(row | moved | {"x": value})
    values = [row["x"] for row in points if row["x"] is not None]
    if any(isinstance(value, bool) or not isinstance(value, int | float) for value in values):
        order = list(dict.fromkeys(map(shown, values)))
        for row in points:
            if row["x"] is not None:
                row |= {"tick": shown(row["x"]), "x": order.index(shown(row["x"]))}
    return points


def _has_curve(rows: list[Row]) -> bool:
    return any(row["x"] is not None and row["status"] == "ok" for row in rows)


def _draw_option(
    axes: Axes, rows: list[Row], option: str, y: str, words: str, styles: Styles
) -> None:
    column = y or accuracy_column(rows)
    draw_curves(axes, [row for row in rows if row["x"] is not None], "x", column, styles)
    for (label,), own in grouped([row for row in rows if row["x"] is None], "method").items():
        if mean := mean_of(own, column):  # a method without the option
            axes.axhline(mean.mean, linestyle="--", **styles[label])
    if ticks := {row["x"]: row["tick"] for row in rows if "tick" in row}:
        axes.set_xticks(list(ticks), list(ticks.values()))
    axes.set(xlabel=option, ylabel=words if y else NAMES[column])


def _title(rows: list[Row], columns: Sequence[str]) -> str:
    parts = [describe(rows[0], columns)] if columns else []
    if rows[0]["simulated"]:
        parts.append("simulated")
    if failed := sum(row["status"] != "ok" for row in rows):
        parts.append(f"{failed} of {len(rows)} tasks gave no result")
    return "; ".join(parts)


def _draw_sweep(axes: Axes, rows: list[Row], x: str, label: str, styles: Styles) -> None:
    draw_curves(axes, rows, x, "rf", styles)
    axes.set(xlabel=label, ylabel="RF")


def _draw_time(axes: Axes, rows: list[Row], styles: Styles) -> None:
    column = accuracy_column(rows)
    done = [row for row in rows if row["status"] == "ok"]
    for (label,), own in grouped(done, "method").items():
        seconds, accuracy = ([row[name] for row in own] for name in ("seconds", column))
        axes.plot(seconds, accuracy, linestyle="", alpha=0.85, **styles[label])
    decades = [math.log10(row["seconds"]) for row in done]
    axes.set(xscale="log", xlabel="seconds", ylabel=NAMES[column])
    axes.set_xlim(10 ** math.floor(min(decades) - 0.05), 10 ** math.ceil(max(decades) + 0.05))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter("")


def _draw_differences(axes: Axes, rows: list[Row], reference: str, styles: Styles) -> None:
    gaps = differences(rows, reference)
    axes.axvline(0, color="black", linewidth=0.8)
    for place, (label, gap) in enumerate(gaps.items()):
        if gap:
            fill = None if gap.verdict in ("better", "worse") else "white"
            axes.errorbar(gap.mean, place, xerr=gap.half_width, mfc=fill, ms=6, **styles[label])
    axes.set_yticks(range(len(gaps)), [textwrap.fill(label, 20) for label in gaps])
    axes.set_ylim(len(gaps) - 0.5, -0.5)
    axes.locator_params(axis="x", nbins=4)
    axes.set_xlabel(f"{NAMES[accuracy_column(rows)]} less that of {reference}")
