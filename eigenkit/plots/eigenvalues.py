"""The spectrum."""

from typing import Any

import numpy as np

from ..results.reconstruction import Reconstruction
from .style import BLUE, GREY, axes_for, error_bars, finish, require_result

_MOST_EIGENVALUES = 16
_LEAST_SHOWN = 1e-7


def spectrum(result: Reconstruction, ax: Any = None, *, log: bool = True) -> Any:
    """Up to 16 eigenvalues, on a logarithmic scale unless `log` is False.

    A bar is grey if the data do not resolve its eigenstate.
    """
    require_result(result)
    ax = axes_for(ax, 5.0)
    values = result.eigenvalues[:_MOST_EIGENVALUES]
    doubt = result.uncertainty
    places = np.arange(len(values))
    tops = values
    unresolved = [bool(doubt and doubt.resolution[i] != "resolved") for i in places]
    ax.bar(places, values, 0.6, color=np.where(unresolved, GREY, BLUE))
    if doubt:
        low, tops = np.array(doubt.eigenvalues[: len(values)]).T
        error_bars(ax, places, values, low, tops)
        note = f"{100 * doubt.confidence:g}% intervals" + "\ngrey: not resolved" * any(unresolved)
        ax.text(1, 1, note, transform=ax.transAxes, ha="right", va="top", fontsize="small")
    bottom = 10 ** np.floor(np.log10(max(values.min(), _LEAST_SHOWN) / 3)) if log else 0.0
    for place, value, top in zip(places, values, tops, strict=True):
        ax.annotate(
            f"{value:#.3g}" if value >= 0.1 else f"{value:#.2g}",
            (place, max(top, value, bottom)),
            (0, 3),
            textcoords="offset points",
            ha="center",
            fontsize="small",
            rotation=90 * (len(values) > 8 and value < 0.1),
        )
    ax.set_xticks(places, [f"$p_{{{i + 1}}}$" for i in places])
    ax.set_xlim(-0.6, max(len(values), 3) - 0.4)
    if log:
        ax.set_yscale("log")
        ax.yaxis.set_major_formatter("{x:g}")
        ax.set_ylim(bottom, bottom**-0.12)
        ax.tick_params(which="minor", labelleft=False)
    else:
        ax.set_ylim(0, 1.14)
    finish(ax, "eigenvalue")
    return ax
