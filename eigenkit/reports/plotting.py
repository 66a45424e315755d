"""The figures of `eigenkit fit`. They are made without pyplot, so no window can open."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from .. import plots
from ..atomic import atomic_file
from ..plots.style import BLUE, GREY, RED, finish
from ..results.reconstruction import Reconstruction
from ..results.uncertainty import FitTest
from .gate_figures import draw_gate

FONT: Any = {"font.size": 9}
_WIDTH = 8.0
_GATE_HEIGHT = 3.7
_MOST_EIGENSTATES = 3
_MOST_NAMED_SETTINGS = 36
_WORST_NAMED = 5
_LONGEST_LABEL = 14


def save_plot(result: Reconstruction, path: str | os.PathLike[str]) -> None:
    """The spectrum above the leading eigenstates, in the format that the suffix names."""
    from matplotlib import rc_context

    count = min(result.rank, _MOST_EIGENSTATES)
    heights = [2.4, *([_GATE_HEIGHT] if result.process else [_eigenstate_height(result)] * count)]
    with rc_context(FONT):
        figure = _figure(sum(heights))
        top, *rest = figure.subfigures(len(heights), height_ratios=heights)
        plots.spectrum(result, top.subplots())
        for index, panel in enumerate(rest):
            if result.process:
                draw_gate(result, panel)
            else:
                plots.eigenstate(result, panel.subplots(), index=index)
        save_figure(figure, path)


def save_figure(figure: Any, path: str | os.PathLike[str]) -> None:
    with atomic_file(path) as file:
        figure.savefig(file, format=Path(path).suffix[1:].lower(), dpi=150)


def figure_of(draw: Any, result: Reconstruction) -> Any:
    return draw(result, _figure(2.1).subplots()).figure


def eigenstate_figure(result: Reconstruction, index: int) -> Any:
    axes = _figure(_eigenstate_height(result)).subplots()
    return plots.eigenstate(result, axes, index=index).figure


def matrix_figure(result: Reconstruction) -> Any:
    figure = _figure(3.5)
    for axes, part in zip(figure.subplots(1, 2), ("real", "imag"), strict=True):
        plots.density_matrix(result, axes, part=part)
    return figure


def gate_figure(result: Reconstruction) -> Any:
    return draw_gate(result, _figure(_GATE_HEIGHT))


def pairs_figure(result: Reconstruction) -> Any:
    return plots.correlated_errors(result, _figure(3.2).subplots()).figure


def residual_figure(test: FitTest, labels: list[str] | None) -> Any:
    """Without `labels`, only the worst settings have names, which the test keeps."""
    figure = _figure(2.2)
    axes = figure.subplots()
    residuals = np.array(test.residuals)
    places = np.arange(len(residuals))
    few = labels and len(labels) <= _MOST_NAMED_SETTINGS and max(map(len, labels)) <= _LONGEST_LABEL
    if labels is None:
        names = {residual: label for label, residual in test.worst}
        is_sure = len(set(test.residuals)) == len(residuals)
        labels = [
            names.get(own, f"#{i}") if is_sure else f"#{i}" for i, own in enumerate(residuals)
        ]
    suspect = (residuals > 3) & (not test.passed)
    axes.axhspan(-2, 2, color=GREY, alpha=0.3, linewidth=0)
    axes.scatter(places, residuals, 18 if few else 6, np.where(suspect, RED, BLUE))
    if few:
        axes.set_xticks(places, labels, rotation=90, family="monospace")
    else:
        axes.set_xlabel("setting")
        _name_the_worst(axes, residuals, labels)
    finish(axes, "misfit (sd)")
    return figure


def _name_the_worst(axes: Any, residuals: Any, labels: list[str]) -> None:
    """In a row above the points, in their order, so that no two names collide."""
    worst = np.sort(np.argsort(-residuals)[:_WORST_NAMED])
    for slot, place in enumerate(worst):
        label = labels[place]
        if len(label) > _LONGEST_LABEL:
            label = f"{place}: {label[: _LONGEST_LABEL - 4]}…"
        axes.annotate(
            label,
            (place, residuals[place]),
            ((slot + 0.5) / len(worst), 1.08),
            textcoords="axes fraction",
            ha="center",
            family="monospace",
            arrowprops={"arrowstyle": "-", "color": GREY, "linewidth": 0.7},
        )


def _eigenstate_height(result: Reconstruction) -> float:
    return 2.6 + 0.07 * min(result.n_qubits, 16)


def _figure(height: float) -> Any:
    from matplotlib.figure import Figure

    return Figure((_WIDTH, height), layout="constrained")
