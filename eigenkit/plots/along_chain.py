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

_KINDS = {"dephasing": BLUE, "relaxation": RED, "depolarising": GREEN, None: GREY}
_MEASURES = {
    "entropy": (lambda s, q: quantities.entropy(s, range(q + 1), base=2), "entropy (bits)"),
    "negativity": (lambda s, q: quantities.negativity(s, q, q + 1), "negativity"),
    "concurrence": (lambda s, q: quantities.concurrence(s, [q, q + 1]), "concurrence"),
}


def qubit_errors(result: Reconstruction, ax: Any = None) -> Any:
    """Each qubit's chance of an error in a run, coloured by its kind where the data resolve one."""
    require_result(result)
    errors = result.qubit_errors
    doubt = result.uncertainty
    if errors is None:
        raise InputError(
            "this fit has no noise on each qubit, so it has no errors by qubit; "
            "scheme=RefinedScheme(noise='local') fits them whether or not the data call for it"
        )
    ax = axes_for(ax)
    places = np.arange(len(errors))
    kinds = doubt.error_kinds if doubt else None
    if kinds and any(kinds):
        for kind, colour in _KINDS.items():
            if own := [qubit for qubit in places if kinds[qubit] == kind]:
                ax.bar(own, errors[own], 0.7, color=colour, label=kind or "kind not resolved")
        legend_above(ax)
    else:
        ax.bar(places, errors, 0.7, color=BLUE)
    if doubt and doubt.qubit_errors:
        error_bars(ax, places, errors, *np.array(doubt.qubit_errors).T)
    ax.set_xlim(-0.6, len(errors) - 0.4)
    whole_ticks(ax, "qubit")
    finish(ax, "chance of an error")
    return ax


def entanglement(
    result: Reconstruction, ax: Any = None, *, measure: str = "entropy", target: Any = None
) -> Any:
    """Entanglement along the line of qubits.

    Args:
        measure: "entropy" is the dominant eigenstate's across each cut. That of a mixed state
            would count noise as entanglement. "negativity" and "concurrence" are of each two
            neighbours, in the whole state and in the dominant eigenstate.
        target: as in `reconstruct`, whose own is the default.
    """
    require_result(result)
    require_choice("measure", measure, _MEASURES)
    if result.n_qubits < 2:
        raise InputError("entanglement needs at least two qubits")
    (of_link, label), links = _MEASURES[measure], np.arange(result.n_qubits - 1)
    wanted: Any = target_of(result, target)

    def profile(state: Any) -> list[float]:
        return [of_link(state, int(link)) for link in links]

    curves: list[tuple[str, int | None, str]] = [("dominant eigenstate", 0, BLUE)]
    if measure == "entropy":
        wanted = eigenstate_of(wanted)
    else:
        curves.append(("whole state", None, GREEN))
    ax = axes_for(ax)
    size = 4 if len(links) < 20 else 2.5
    for name, index, colour in curves:
        found = result.estimate(profile, eigenstate=index, within=(0, np.inf))
        ax.errorbar(
            *(links, found.value, found.errors),
            fmt="o-",
            color=colour,
            markersize=size,
            linewidth=1,
            capsize=3 * (len(links) < 20),
            label=name,
        )
    if wanted is not None:
        ax.plot(links, profile(wanted), markersize=size + 3, label="target", **RING)
    ax.set_xlim(-0.5, len(links) - 0.5)
    ax.set_ylim(0, max(1.08 * ax.get_ylim()[1], 0.05))
    whole_ticks(ax, "cut after qubit" if measure == "entropy" else "qubit, with the next")
    finish(ax, label)
    legend_above(ax)
    return ax
