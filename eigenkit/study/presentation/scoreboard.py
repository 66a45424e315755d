"""The figure of the first page: every case against every method."""

from __future__ import annotations

import textwrap
from bisect import bisect_right
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from .ranking import CLOSE, Contest, Standing
from .statistics import describe, mean_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

CAPTION = (
    "Each method's mean score on each case, coloured by its gap to the best. A star marks a gap, "
    "or the best's lead over all others, that is significant by a paired 95% interval. An empty "
    "cell was not entered, or was declined."
)
_EDGES = (0.003, CLOSE, 0.03, 0.1)
#: Fill and ink. Blue against orange survives colour blindness, and bold marks the best in print.
_LOOKS = {
    "best": ("#0b62a4", "white"),
    f"gap under {_EDGES[0]}": ("#9fcdee", "black"),
    f"under {_EDGES[1]}": ("#dcedf9", "black"),
    f"under {_EDGES[2]}": ("#fde8cd", "black"),
    f"under {_EDGES[3]}": ("#f6b26b", "black"),
    f"{_EDGES[3]} or more": ("#b8500c", "white"),
    "failed": ("#4d4d4d", "white"),
    "no rival": ("#ececec", "black"),
}


def scoreboard(
    found: Sequence[Contest], methods: Sequence[str], titled: Sequence[str], own: Sequence[str] = ()
) -> Figure:
    """The columns of the methods in `own` are framed."""
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch, Rectangle

    names = [_name(contest, titled) for contest in found]
    heads = [textwrap.fill(label, 13, break_long_words=False) for label in methods]
    across = max(0.95, *(0.095 * len(line) for head in heads for line in head.splitlines()))
    lines = max(head.count("\n") for head in heads) + 1
    pitch = 0.25 * (max(name.count("\n") for name in names) * 0.6 + 1)
    margin = 0.07 * max(len(line) for name in names for line in name.splitlines())
    size = max(8.0, margin + across * len(methods) + 0.3), pitch * len(found) + 0.16 * lines + 0.6
    figure = Figure(size, layout="constrained")
    axes = figure.add_subplot()
    used = set()
    star: dict[str, Any] = {"marker": "*", "markersize": 6, "mew": 0, "linestyle": ""}
    for y, contest in enumerate(found):
        for x, label in enumerate(methods):
            standing = contest.standings.get(label)
            if standing is None or standing.verdict == "refused":
                continue
            look = _look(standing, contest.measure)
            fill, ink = _LOOKS.get(look, ("white", "#777777"))
            used.add(look)
            axes.add_patch(Rectangle((x - 0.5, y - 0.5), 1, 1, fc=fill, ec="white", lw=1.5))
            mean = mean_of(standing.rows, contest.measure)
            words = f"{mean.mean:.3f}" if mean else "-" if standing.rows else standing.verdict
            weight = "bold" if look == "best" else None
            axes.text(x, y, words, ha="center", va="center_baseline", color=ink, weight=weight)
            if standing.significant:
                axes.plot(x + 0.38, y, color=ink, **star)
    for x in (x for x, label in enumerate(methods) if label in own):
        axes.add_patch(Rectangle((x - 0.5, -0.5), 1, len(found), fill=False, lw=2, clip_on=False))
    axes.set(xlim=(-0.5, len(methods) - 0.5), ylim=(len(found) - 0.5, -0.5))
    axes.set_xticks(range(len(methods)), heads, weight="bold")
    axes.set_yticks(range(len(found)), names)
    axes.tick_params(length=0, labeltop=True, labelbottom=False)
    axes.grid(False)
    axes.spines[:].set_visible(False)
    if used & {"best"}:  # the whole scale, whichever of its steps occur
        used |= set(list(_LOOKS)[: len(_EDGES) + 2])
    keys = [Patch(color=fill, label=look) for look, (fill, _) in _LOOKS.items() if look in used]
    handles = [*keys, Line2D([], [], color="black", label="significant", **star)]
    spacing = {"columnspacing": 0.9, "handlelength": 1, "handletextpad": 0.4, "fontsize": 8.5}
    figure.legend(handles=handles, loc="outside lower right", ncols=len(handles), **spacing)
    return figure


def _name(contest: Contest, titled: Sequence[str]) -> str:
    name = describe(contest.first, titled)
    return textwrap.fill(name if contest.measure == "rf" else f"{name} (held-out)", 70)


def _look(standing: Standing, measure: str) -> str:
    if standing.verdict in ("close", "behind"):
        return list(_LOOKS)[1 + bisect_right(_EDGES, standing.gaps[measure])]
    return "no rival" if standing.verdict == "alone" else standing.verdict
