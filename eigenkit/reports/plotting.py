"""The figures of a fit's page. They are made without pyplot, so no window can open.

Sizes are in inches.
"""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from .. import plots
from ..arrays import Array
from ..atomic import atomic_file
from ..plots.style import BLUE, GREY, RED, finish
from ..results.reconstruction import Reconstruction
from ..results.uncertainty import FitTest
from .pages import DOTS_PER_INCH

FONT: Any = {"font.size": 9}
_PAGE_WIDTH = 8.0
_MOST_NAMED_SETTINGS = 36
_WORST_NAMED = 5
_LONGEST_LABEL = 14
_SUSPECT_RESIDUAL = 3  # standard deviations


def new_figure(height: float, width: float = _PAGE_WIDTH) -> Any:
    from matplotlib.figure import Figure

    return Figure((width, height), layout="constrained")


def save_figure(figure: Any, path: str | os.PathLike[str]) -> None:
    """In the format that the suffix names."""
    file_format = Path(path).suffix[1:].lower()
    with atomic_file(path) as file:
        figure.savefig(file, format=file_format, dpi=DOTS_PER_INCH)


def figure_of(draw: Callable[..., Any], result: Reconstruction, height: float = 2.1) -> Any:
    """`draw` is a function of `eigenkit.plots`."""
    figure = new_figure(height)
    draw(result, figure.subplots())
    return figure


def eigenstate_height(result: Reconstruction) -> float:
    """The kets are written upright under the axis, so each qubit takes some height."""
    return 2.6 + 0.07 * min(result.n_qubits, 16)


def eigenstate_figure(result: Reconstruction, index: int) -> Any:
    figure = new_figure(eigenstate_height(result))
    plots.eigenstate(result, figure.subplots(), index=index)
    return figure


def matrix_figure(result: Reconstruction) -> Any:
    figure = new_figure(3.5)
    left, right = figure.subplots(1, 2)
    plots.density_matrix(result, left, part="real")
    plots.density_matrix(result, right, part="imag")
    return figure


def residual_figure(test: FitTest, labels: list[str] | None) -> Any:
    """Each setting's misfit, in the band of two standard deviations.

    `labels` names the settings. A saved result has none, since it does not hold the data.
    """
    figure = new_figure(2.2)
    axes = figure.subplots()
    residuals = np.array(test.residuals)
    positions = np.arange(len(residuals))
    is_suspect = (residuals > _SUSPECT_RESIDUAL) & (not test.passed)
    colours = np.where(is_suspect, RED, BLUE)
    axes.axhspan(-2, 2, color=GREY, alpha=0.3, linewidth=0)
    if labels and len(labels) <= _MOST_NAMED_SETTINGS and max(map(len, labels)) <= _LONGEST_LABEL:
        axes.scatter(positions, residuals, s=18, c=colours)
        axes.set_xticks(positions, labels, rotation=90, family="monospace")
    else:
        axes.scatter(positions, residuals, s=6, c=colours)
        axes.set_xlabel("setting")
        _name_the_worst(axes, residuals, labels or _labels_kept_by(test))
    finish(axes, "misfit (sd)")
    return figure


def _labels_kept_by(test: FitTest) -> list[str]:
    """The test names only its worst settings. Their residuals place them, unless two are equal."""
    names = {}
    if len(set(test.residuals)) == len(test.residuals):
        names = {residual: label for label, residual in test.worst}
    return [names.get(residual, f"#{index}") for index, residual in enumerate(test.residuals)]


def _name_the_worst(axes: Any, residuals: Array, labels: list[str]) -> None:
    """In a row above the points, in their order, so that no two names collide."""
    worst = np.sort(np.argsort(-residuals)[:_WORST_NAMED])
    for slot, setting in enumerate(worst):
        label = labels[setting]
        if len(label) > _LONGEST_LABEL:
            label = f"{setting}: {label[: _LONGEST_LABEL - 4]}…"
        axes.annotate(
            label,
            xy=(setting, residuals[setting]),
            xytext=((slot + 0.5) / len(worst), 1.08),
            textcoords="axes fraction",
            ha="center",
            family="monospace",
            arrowprops={"arrowstyle": "-", "color": GREY, "linewidth": 0.7},
        )
