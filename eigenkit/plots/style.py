"""What the pictures share."""

from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..io.targets import resolve_target
from ..results.reconstruction import Reconstruction
from ..states import Mixture, PureState

BLUE = "#2b6ca3"
ORANGE = "#d9730d"
GREY = "#b4bcc4"
RED = "#b3261e"
GREEN = "#3c8d5a"
RING: dict[str, Any] = {"color": ORANGE, "fillstyle": "none", "linestyle": "none", "marker": "o"}


def require_result(result: Any) -> None:
    if not isinstance(result, Reconstruction):
        raise InputError(f"this picture is of a Reconstruction, not a {type(result).__name__}")


def axes_for(ax: Any, width: float = 6.0, height: float = 3.0) -> Any:
    if ax is None:
        from matplotlib import pyplot

        return pyplot.subplots(figsize=(width, height), layout="constrained")[1]
    if not hasattr(ax, "errorbar"):
        raise InputError(f"ax must be one Matplotlib Axes, not a {type(ax).__name__}")
    return ax


def target_of(result: Reconstruction, target: Any) -> Mixture | None:
    """The one given here, or else to the fit."""
    return result.target if target is None else resolve_target(target, result.n_qubits)


def eigenstate_of(target: Mixture | None, index: int = 0) -> PureState | None:
    states = () if target is None else target.spectrum(index + 1)[1]
    return states[index] if index < len(states) else None


def finish(ax: Any, label: str) -> None:
    ax.set_ylabel(label)
    ax.spines[["top", "right"]].set_visible(False)


def error_bars(ax: Any, places: Array, values: Array, low: Array, high: Array) -> None:
    errors = np.maximum([values - low, high - values], 0)
    is_crowded = len(places) > 20
    caps, width = (0, 0.7) if is_crowded else (3, 1)
    ax.errorbar(places, values, errors, fmt="none", color="black", capsize=caps, linewidth=width)


def legend_above(ax: Any, handles: Any = None) -> None:
    """Outside the axes, where it hides nothing."""
    ax.legend(
        handles=handles,
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=4,
        fontsize="small",
        frameon=False,
        borderaxespad=0,
        columnspacing=1,
        handlelength=1.3,
        handletextpad=0.4,
    )


def whole_ticks(ax: Any, label: str) -> None:
    from matplotlib.ticker import MaxNLocator

    ax.xaxis.set_major_locator(MaxNLocator(12, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
    ax.set_xlabel(label)
