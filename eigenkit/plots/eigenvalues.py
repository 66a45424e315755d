"""The spectrum: the leading eigenvalues as bars, with their intervals."""

from typing import Any

import numpy as np

from ..arrays import Array
from ..results.reconstruction import Reconstruction
from .style import BLUE, GREY, axes_for, error_bars, finish, require_result

_MOST_EIGENVALUES = 16
_LEAST_SHOWN = 1e-7
_MOST_LEVEL_LABELS = 8  # with more bars, the long labels of small values stand upright


def spectrum(result: Reconstruction, ax: Any = None, *, log: bool = True) -> Any:
    """Draw the leading eigenvalues, up to 16, as bars.

    If the fit had a confidence, each has its interval, and a bar is grey if the data do not
    resolve its eigenstate.

    Args:
        result: a fit.
        ax: the Matplotlib axes to draw on. The default is those of a new figure.
        log: whether the scale is logarithmic.

    Returns:
        The axes.

    Raises:
        InputError: if `result` is not a Reconstruction, or `ax` is not one Axes.
    """
    require_result(result)
    ax = axes_for(ax, 5.0)
    values = result.eigenvalues[:_MOST_EIGENVALUES]
    positions = np.arange(len(values))
    uncertainty = result.uncertainty
    if uncertainty is None:
        ax.bar(positions, values, 0.6, color=BLUE)
        tops = values
    else:
        unresolved = [uncertainty.resolution[i] != "resolved" for i in positions]
        ax.bar(positions, values, 0.6, color=np.where(unresolved, GREY, BLUE))
        low, high = np.array(uncertainty.eigenvalues[: len(values)]).T
        error_bars(ax, positions, values, low, high)
        tops = np.maximum(values, high)
        note = f"{100 * uncertainty.confidence:g}% intervals"
        if any(unresolved):
            note += "\ngrey: not resolved"
        ax.text(1, 1, note, transform=ax.transAxes, ha="right", va="top", fontsize="small")

    if log:
        # A power of ten far enough under the smallest value that its bar shows.
        bottom = 10 ** np.floor(np.log10(max(values.min(), _LEAST_SHOWN) / 3))
        ax.set_yscale("log")
        ax.yaxis.set_major_formatter("{x:g}")
        ax.set_ylim(bottom, bottom**-0.12)  # 12% more height above 1, for the labels
        ax.tick_params(which="minor", labelleft=False)
    else:
        bottom = 0.0
        ax.set_ylim(0, 1.14)
    _write_values(ax, values, heights=np.maximum(tops, bottom))
    ax.set_xticks(positions, [f"$p_{{{i + 1}}}$" for i in positions])
    ax.set_xlim(-0.6, max(len(values), 3) - 0.4)
    finish(ax, "eigenvalue")
    return ax


def _write_values(ax: Any, values: Array, heights: Array) -> None:
    is_crowded = len(values) > _MOST_LEVEL_LABELS
    for position, (value, height) in enumerate(zip(values, heights, strict=True)):
        is_small = value < 0.1
        ax.annotate(
            f"{value:#.2g}" if is_small else f"{value:#.3g}",
            xy=(position, height),
            xytext=(0, 3),
            textcoords="offset points",
            ha="center",
            fontsize="small",
            rotation=90 if is_crowded and is_small else 0,
        )
