"""Errors and entanglement, qubit by qubit."""

from typing import Any

import numpy as np

from .. import quantities
from ..errors import InputError, require_choice
from ..results.reconstruction import Reconstruction
from .style import (
    BLUE,
    GREEN,
    GREY,
    RED,
    RING,
    axes_for,
    eigenstate_of,
    error_bars,
    finish,
    legend_above,
    require_result,
    target_of,
    whole_ticks,
)

_KIND_COLOURS = {"dephasing": BLUE, "relaxation": RED, "depolarising": GREEN, None: GREY}
_AXIS_LABELS = {
    "entropy": "entropy (bits)",
    "negativity": "negativity",
    "concurrence": "concurrence",
}
_CROWDED_LINKS = 20


def qubit_errors(result: Reconstruction, ax: Any = None) -> Any:
    """Draw each qubit's chance of an error in a run, as a bar.

    If the fit had a confidence, each has its interval, and is coloured by the kind of error where
    the data resolve one.

    Args:
        result: a fit of a state, with noise on each qubit.
        ax: the Matplotlib axes to draw on. The default is those of a new figure.

    Returns:
        The axes.

    Raises:
        InputError: if `result.qubit_errors` is None, `result` is not a Reconstruction, or `ax`
            is not one Axes.
    """
    require_result(result)
    errors = result.qubit_errors
    uncertainty = result.uncertainty
    if errors is None:
        raise InputError(
            "this fit has no noise on each qubit, so it has no errors by qubit; "
            "scheme=RefinedScheme(noise='local') fits them whether or not the data call for it"
        )
    ax = axes_for(ax)
    qubits = np.arange(len(errors))
    kinds = uncertainty.error_kinds if uncertainty else None
    if kinds and any(kinds):
        for kind, colour in _KIND_COLOURS.items():
            of_kind = [qubit for qubit in qubits if kinds[qubit] == kind]
            if of_kind:
                label = "kind not resolved" if kind is None else kind
                ax.bar(of_kind, errors[of_kind], 0.7, color=colour, label=label)
        legend_above(ax)
    else:
        ax.bar(qubits, errors, 0.7, color=BLUE)
    if uncertainty and uncertainty.qubit_errors:
        low, high = np.array(uncertainty.qubit_errors).T
        error_bars(ax, qubits, errors, low, high)
    ax.set_xlim(-0.6, len(errors) - 0.4)
    whole_ticks(ax, "qubit")
    finish(ax, "chance of an error")
    return ax


def entanglement(
    result: Reconstruction, ax: Any = None, *, measure: str = "entropy", target: Any = None
) -> Any:
    """Draw the entanglement along the line of qubits, with a point for each two neighbours.

    Args:
        result: a fit of at least two qubits.
        ax: the Matplotlib axes to draw on. The default is those of a new figure.
        measure: "entropy" is the dominant eigenstate's across each cut, in bits. That of a mixed
            state would count noise as entanglement. "negativity" and "concurrence" are of each
            two neighbours, in the whole state and in the dominant eigenstate.
        target: a state to draw as rings, in any form that `reconstruct` takes. The default is
            the target of the fit, if it had one.

    Returns:
        The axes.

    Raises:
        InputError: if `measure` is unknown, the fit has one qubit, the target cannot be read or
            has another size, `result` is not a Reconstruction, or `ax` is not one Axes.
    """
    require_result(result)
    require_choice("measure", measure, _AXIS_LABELS)
    if result.n_qubits < 2:
        raise InputError("entanglement needs at least two qubits")
    links = np.arange(result.n_qubits - 1)  # link q joins qubits q and q + 1
    target_state: Any = target_of(result, target)

    def profile(state: Any) -> list[float]:
        return [_entanglement_at(state, int(link), measure) for link in links]

    # Each curve's label, the index of its eigenstate, and its colour.
    curves: list[tuple[str, int | None, str]] = [("dominant eigenstate", 0, BLUE)]
    if measure == "entropy":
        target_state = eigenstate_of(target_state)
    else:
        curves.append(("whole state", None, GREEN))
    ax = axes_for(ax)
    is_crowded = len(links) >= _CROWDED_LINKS
    marker_size = 2.5 if is_crowded else 4
    for label, index, colour in curves:
        estimate = result.estimate(profile, eigenstate=index, within=(0, np.inf))
        ax.errorbar(
            links,
            estimate.value,
            yerr=estimate.errors,
            fmt="o-",
            color=colour,
            markersize=marker_size,
            linewidth=1,
            capsize=0 if is_crowded else 3,
            label=label,
        )
    if target_state is not None:
        ax.plot(links, profile(target_state), markersize=marker_size + 3, label="target", **RING)
    ax.set_xlim(-0.5, len(links) - 0.5)
    _, top = ax.get_ylim()
    ax.set_ylim(0, max(1.08 * top, 0.05))
    whole_ticks(ax, "cut after qubit" if measure == "entropy" else "qubit, with the next")
    finish(ax, _AXIS_LABELS[measure])
    legend_above(ax)
    return ax


def _entanglement_at(state: Any, qubit: int, measure: str) -> float:
    """Across the cut after `qubit`, or between it and the next."""
    if measure == "entropy":
        return quantities.entropy(state, range(qubit + 1), base=2)
    if measure == "negativity":
        return quantities.negativity(state, qubit, qubit + 1)
    return quantities.concurrence(state, [qubit, qubit + 1])
