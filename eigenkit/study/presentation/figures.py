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
    by_method,
    cases,
    decoded,
    describe,
    differences,
    entered,
    finished,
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

#: By a method's label, the keyword arguments of its lines.
Styles = dict[str, dict[str, Any]]

# Okabe and Ito's colours, which stay distinct under colour blindness; markers serve print.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#6B4C9A", "#555555")
_MARKERS = "osD^vPX<>h*"
_PANELS_PER_FIGURE = 12
_CASES_PER_FIGURE = 40
_MOST_TICKS = 9
_RATIO_FOR_LOG = 12  # an axis whose ends differ by more than this factor is logarithmic
_NAME_WIDTH = 20  # characters in a line of a method's name, on an axis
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
    """A finished figure. `name` is the stem of its files."""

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
    """A grid of `count` axes, each `height` inches high. Four make a square."""
    from matplotlib.figure import Figure

    columns = min(count, 2 if count == 4 else across)
    lines = math.ceil(count / columns)
    figure = Figure((max(6.0, 3.9 * columns), height * lines + 0.5), layout="constrained")
    return figure, [figure.add_subplot(lines, columns, i + 1) for i in range(count)]


def rendered(figure: Figure, kind: str) -> bytes:
    """As "png" or "pdf". A PDF is left undated, so that the same rows give the same file."""
    buffer = io.BytesIO()
    undated = {"CreationDate": None} if kind == "pdf" else None
    figure.savefig(buffer, format=kind, dpi=140, metadata=undated)
    return buffer.getvalue()


def method_styles(rows: Sequence[Row]) -> Styles:
    return {
        label: {"color": COLOURS[i % len(COLOURS)], "marker": _MARKERS[i % len(_MARKERS)]}
        for i, label in enumerate(by_method(rows))
    }


def add_legend(figure: Figure, styles: Styles) -> None:
    from matplotlib.lines import Line2D

    handles = [Line2D([], [], **style) for style in styles.values()]
    entry_inches = 0.7 + 0.07 * max(map(len, styles))
    most_across = max(1, figure.get_figwidth() // entry_inches)
    lines = math.ceil(len(styles) / most_across)
    columns = math.ceil(len(styles) / lines)  # so that the lines are about equally full
    figure.legend(handles, list(styles), loc="outside lower center", ncols=columns)


def draw_curves(axes: Axes, rows: Sequence[Row], x: str, y: str, styles: Styles) -> None:
    """Each method's mean of the column `y` against the column `x`, in its 95% band."""
    floor, ceiling = _range_of(y)
    for label, method_rows in by_method(rows).items():
        by_position = {at: mean_of(group, y) for (at,), group in grouped(method_rows, x).items()}
        points = sorted((at, mean) for at, mean in by_position.items() if mean)
        positions = [at for at, _ in points]
        lower = []
        upper = []
        for _, point in points:
            half_width = math.nan if point.half_width is None else point.half_width
            lower.append(max(point.mean - half_width, floor))
            upper.append(min(point.mean + half_width, ceiling))
        axes.plot(positions, [point.mean for _, point in points], **styles[label])
        axes.fill_between(positions, lower, upper, color=styles[label]["color"], alpha=0.13, lw=0)

    ticks = sorted({row[x] for row in rows if row[x] is not None})
    if ticks and 0 < _RATIO_FOR_LOG * ticks[0] < ticks[-1]:
        axes.set_xscale("log")
        axes.minorticks_off()
    step = max(1, math.ceil(len(ticks) / _MOST_TICKS))
    axes.set_xticks(ticks[::step], [f"{tick:.10g}" for tick in ticks[::step]])


def _range_of(column: str) -> tuple[float, float]:
    """The values that a column can take, which its band should not leave."""
    if column == "rf" or column.startswith("overlap"):
        return 0, 1
    if column == "seconds":
        return 0, math.inf
    return -math.inf, math.inf


def report_pictures(results: Results) -> list[Picture]:
    """Every figure of the report, in the order of the page."""
    rows = entered(results.rows)
    styles = method_styles(results.rows)
    scored_cases = [case for case in cases(rows) if mean_of(case, accuracy_column(case))]
    charts = [
        *_option_charts(rows),
        *_grid_charts(rows, styles),
        _time_chart(scored_cases, varying(rows), styles),
        _difference_chart(scored_cases, varying(rows), styles, results.reference),
    ]
    with theme():
        pictures = list(_ranking_pictures(rows, results.reference))
        for chart in charts:
            pictures += chart.pictures()
    return pictures


@dataclass(frozen=True)
class _Chart:
    """One kind of figure, with a panel for each group of rows.

    Attributes:
        naming: the columns of the condition that make a panel's title.
        draw: draws one group on its axes.
        has_legend: if not, the methods' names are on the vertical axis.
    """

    name: str
    caption: str
    groups: list[list[Row]]
    naming: Sequence[str]
    draw: Callable[[Axes, list[Row], Styles], None]
    styles: Styles
    has_legend: bool = True

    def pictures(self) -> Iterator[Picture]:
        for name, groups in _pages(self.name, self.groups, _PANELS_PER_FIGURE):
            yield _picture(name, self.caption, self._figure(groups))

    def _figure(self, groups: list[list[Row]]) -> Figure:
        if self.has_legend:
            height = 3.3
            title_width = 44
        else:
            name_lines = sum(1 + len(label) // _NAME_WIDTH for label in self.styles)
            height = max(2.0, 1.1 + 0.25 * name_lines)
            title_width = 32  # the methods' names take the rest
        figure, all_axes = panels(len(groups), height=height)
        for axes, group in zip(all_axes, groups, strict=True):
            self.draw(axes, group, self.styles)
            axes.set_title(textwrap.fill(_title(group, self.naming), title_width), loc="left")
        if self.has_legend:
            drawn = {row["method"] for group in groups for row in group}
            styles = {label: style for label, style in self.styles.items() if label in drawn}
            add_legend(figure, styles)
        return figure


def _pages(name: str, items: list[Any], per_page: int) -> Iterator[tuple[str, list[Any]]]:
    """The items in pages, which are called name, name-2, name-3 and so on."""
    for page, first in enumerate(range(0, len(items), per_page), 1):
        page_name = name if page == 1 else f"{name}-{page}"
        yield page_name, items[first : first + per_page]


def _picture(name: str, caption: str, figure: Figure) -> Picture:
    return Picture(name, caption, rendered(figure, "png"), rendered(figure, "pdf"))


def _ranking_pictures(rows: list[Row], reference: str) -> Iterator[Picture]:
    found = contests(rows)
    if not is_contested(found):
        return
    framed = subjects(rows, reference)
    caption = f"{CAPTION} Framed: {', '.join(framed)}."
    for name, page in _pages("ranking", found, _CASES_PER_FIGURE):
        figure = scoreboard(page, list(ranked(found)), naming_columns(rows), framed)
        yield _picture(name, caption, figure)


def _option_charts(rows: list[Row]) -> Iterator[_Chart]:
    """The accuracy, and each of the user's metrics, against each option that is swept."""
    for number, (column, option) in enumerate(_swept_options(rows), 1):
        points = _along(rows, column, option)
        groups = [case for case in cases(points) if _has_curve(case)]
        scores = [(f"sweep-{number}", "", "Accuracy")]
        for index, (metric, label) in enumerate(metric_columns(rows).items(), 1):
            scores.append((f"sweep-{number}-metric-{index}", metric, label))
        for name, metric, label in scores:
            caption = f"{label} against {option}: means over repeats, in 95% bands."
            draw = partial(_draw_option, option=option, metric=metric, label=label)
            yield _Chart(name, caption, groups, varying(points), draw, method_styles(points))


def _grid_charts(rows: list[Row], styles: Styles) -> Iterator[_Chart]:
    """RF against the qubits, the shots and the settings, wherever only that one varies."""
    for key, (x, label) in _SWEEPS.items():
        others = [column for column in CONDITION if column != key]
        swept = [row for row in rows if row["simulated"] and row[key] != "exact"]
        groups = [group for group in grouped(swept, *others).values() if varying(group, [key])]
        caption = f"RF against {label}: means over repeats, in 95% bands."
        draw = partial(_draw_sweep, x=x, label=label)
        yield _Chart(f"rf-{key}", caption, groups, varying(rows, others), draw, styles)


def _time_chart(scored_cases: list[list[Row]], naming: list[str], styles: Styles) -> _Chart:
    caption = "Accuracy against fitting time, one mark a repeat. Up and to the left is better."
    return _Chart("accuracy-time", caption, scored_cases, naming, _draw_time, styles)


def _difference_chart(
    scored_cases: list[list[Row]], naming: list[str], styles: Styles, reference: str
) -> _Chart:
    groups = [case for case in scored_cases if any(differences(case, reference).values())]
    caption = (
        f"Each method less {reference} on the same data, with 95% intervals. "
        "A hollow mark is a tie, or a single repeat."
    )
    draw = partial(_draw_differences, reference=reference)
    return _Chart("paired-differences", caption, groups, naming, draw, styles, has_legend=False)


def _swept_options(rows: list[Row]) -> list[tuple[str, str]]:
    """Each swept option once: the column that holds it, and its name."""
    options = []
    for column in ("source_sweep", "method_sweep"):
        options += [(column, name) for row in rows for name in decoded(row, column)]
    return list(dict.fromkeys(options))


def _along(rows: list[Row], column: str, option: str) -> list[Row]:
    """The rows with the option's value as `x`, and no longer in the label that held it.

    If some value is not a number, `x` is its position on the axis, and `tick` is its text.
    """
    label, stem = ("source", "family") if column == "source_sweep" else ("method", "method_group")
    points = []
    for row in rows:
        other_options = decoded(row, column)
        point = row | {"x": other_options.pop(option, None)}
        if point["x"] is not None:
            point[label] = labelled(row[stem], other_options)
        points.append(point)

    swept = [point for point in points if point["x"] is not None]
    if not all(_is_number(point["x"]) for point in swept):
        ticks = list(dict.fromkeys(shown(point["x"]) for point in swept))
        for point in swept:
            point["tick"] = shown(point["x"])
            point["x"] = ticks.index(point["tick"])
    return points


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _has_curve(rows: list[Row]) -> bool:
    return any(row["x"] is not None for row in finished(rows))


def _draw_option(
    axes: Axes, rows: list[Row], styles: Styles, option: str, metric: str, label: str
) -> None:
    """With no `metric`, the accuracy. A method that lacks the option is a level line."""
    column = metric
    if not metric:
        column = accuracy_column(rows)
        label = NAMES[column]
    swept = [row for row in rows if row["x"] is not None]
    unswept = [row for row in rows if row["x"] is None]
    draw_curves(axes, swept, "x", column, styles)
    for method, method_rows in by_method(unswept).items():
        if level := mean_of(method_rows, column):
            axes.axhline(level.mean, linestyle="--", **styles[method])
    if ticks := {row["x"]: row["tick"] for row in rows if "tick" in row}:
        axes.set_xticks(list(ticks), list(ticks.values()))
    axes.set(xlabel=option, ylabel=label)


def _title(rows: list[Row], columns: Sequence[str]) -> str:
    parts = [describe(rows[0], columns)] if columns else []
    if rows[0]["simulated"]:
        parts.append("simulated")
    if failed := sum(row["status"] != "ok" for row in rows):
        parts.append(f"{failed} of {len(rows)} tasks gave no result")
    return "; ".join(parts)


def _draw_sweep(axes: Axes, rows: list[Row], styles: Styles, x: str, label: str) -> None:
    draw_curves(axes, rows, x, "rf", styles)
    axes.set(xlabel=label, ylabel="RF")


def _draw_time(axes: Axes, rows: list[Row], styles: Styles) -> None:
    column = accuracy_column(rows)
    done = finished(rows)
    for label, method_rows in by_method(done).items():
        seconds = [row["seconds"] for row in method_rows]
        accuracy = [row[column] for row in method_rows]
        axes.plot(seconds, accuracy, linestyle="", alpha=0.85, **styles[label])
    decades = [math.log10(row["seconds"]) for row in done]
    axes.set(xscale="log", xlabel="seconds", ylabel=NAMES[column])
    # Whole decades, so that the axis has at least two labels.
    axes.set_xlim(10 ** math.floor(min(decades) - 0.05), 10 ** math.ceil(max(decades) + 0.05))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter("")


def _draw_differences(axes: Axes, rows: list[Row], styles: Styles, reference: str) -> None:
    gaps = differences(rows, reference)
    axes.axvline(0, color="black", linewidth=0.8)
    for place, (label, gap) in enumerate(gaps.items()):
        if gap:
            fill = None if gap.verdict in ("better", "worse") else "white"
            axes.errorbar(gap.mean, place, xerr=gap.half_width, mfc=fill, ms=6, **styles[label])
    axes.set_yticks(range(len(gaps)), [textwrap.fill(label, _NAME_WIDTH) for label in gaps])
    axes.set_ylim(len(gaps) - 0.5, -0.5)
    axes.locator_params(axis="x", nbins=4)
    axes.set_xlabel(f"{NAMES[accuracy_column(rows)]} less that of {reference}")
