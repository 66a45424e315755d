"""An eigenstate, and the density matrix."""

from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError, TooLargeError, require_choice, require_whole
from ..quantities.reduction import chosen, reduced_matrix, whole_state
from ..results.reconstruction import Reconstruction
from ..states import PureState
from .style import (
    BLUE,
    GREY,
    RING,
    axes_for,
    eigenstate_of,
    finish,
    legend_above,
    require_result,
    target_of,
    whole_ticks,
)

_MOST_AMPLITUDES = 32
_AMPLITUDE_QUBITS = 16
_LEAST_FOR_A_PHASE = 0.1  # of the largest amplitude; the phases of smaller ones are noise
_GAP = 0.1
_MATRIX_QUBITS = 8
_MOST_KETS = 16
_PARTS: dict[str, Any] = {
    "real": (np.real, "Re ρ"),
    "imag": (np.imag, "Im ρ"),
    "abs": (np.abs, "|ρ|"),
}


def eigenstate(
    result: Reconstruction, ax: Any = None, *, index: int = 0, target: Any = None
) -> Any:
    """The 32 largest amplitudes of `eigenstates[index]`; past 16 qubits, each qubit's Bloch vector.

    The axes are divided into panels, which are their `child_axes`.

    Args:
        target: as in `reconstruct`, whose own is the default. Its eigenstate is drawn as rings.
    """
    require_result(result)
    require_whole("index", index, least=0)
    if index >= result.rank:
        raise InputError(f"index must be from 0 to {result.rank - 1}, not {index}")
    state = result.eigenstates[index]
    wanted = eigenstate_of(target_of(result, target), index)
    ax = axes_for(ax, 7.0, 3.6)
    draw = _draw_amplitudes if result.n_qubits <= _AMPLITUDE_QUBITS else _draw_bloch_vectors
    draw(ax, state, wanted)
    title = f"Eigenstate {index + 1}, eigenvalue {result.eigenvalues[index]:.3g}"
    ax.set_title(title, loc="left", fontsize="medium")
    if wanted is not None:
        legend_above(ax, ax.child_axes[0].get_legend_handles_labels()[0])
    return ax


def density_matrix(state: Any, ax: Any = None, *, part: str = "real", qubits: Any = None) -> Any:
    """The whole state of a result, or any other state, as a map of colours.

    Args:
        part: "real", "imag" or "abs". All three share one scale.
        qubits: up to 8, whose reduced state is drawn. The default is all.
    """
    require_choice("part", part, _PARTS)
    whole = whole_state(state)
    kept = chosen(qubits, whole.n_qubits)
    if len(kept) > _MATRIX_QUBITS:
        raise TooLargeError(
            f"a picture holds the matrix of {_MATRIX_QUBITS} qubits, not {len(kept)}; "
            "choose some with qubits="
        )
    matrix = reduced_matrix(whole, kept)
    (taken, title) = _PARTS[part]
    ax = axes_for(ax, 4.4, 3.8)
    most = abs(matrix).max()
    colours, least = ("Reds", 0) if part == "abs" else ("RdBu_r", -most)
    image = ax.imshow(taken(matrix), colours, vmin=least, vmax=most, interpolation="nearest")
    ax.figure.colorbar(image, cax=ax.inset_axes((1.04, 0, 0.05, 1)))
    places = range(0, len(matrix), max(1, len(matrix) // _MOST_KETS))
    kets = [format(place, f"0{len(kept)}b") for place in places]
    font = {"family": "monospace", "fontsize": "x-small" if len(kept) > 3 else "small"}
    ax.set_xticks(places, kets, rotation=90 * (len(kept) > 2), **font)
    ax.set_yticks(places, kets, **font)
    where = "" if qubits is None else f" of qubit{'s' * (len(kept) > 1)} {str(kept)[1:-1]}"
    ax.set_title(title + where, loc="left", fontsize="medium")
    return ax


def _rows_within(ax: Any, heights: list[float]) -> list[Any]:
    """Panels that fill `ax` from the top, and so keep to its place in any layout."""
    ax.set_axis_off()
    rows: list[Any] = []
    top = 1.0
    scale = 1 / (sum(heights) + _GAP * (len(heights) - 1))
    for height in heights:
        box = (0, top - height * scale, 1, height * scale)
        rows.append(ax.inset_axes(box, sharex=rows[0] if rows else None))
        top -= (height + _GAP) * scale
    for row in rows[:-1]:
        row.tick_params(labelbottom=False)
    return rows


def _draw_amplitudes(ax: Any, state: PureState, wanted: PureState | None) -> None:
    sizes, phases = _rows_within(ax, [1, 0.8])
    vector = state.to_dense()
    reference = vector if wanted is None else wanted.to_dense()
    # The global phase is free: the reference's largest amplitude is made real, and the state
    # is turned to match it.
    reference = reference * np.exp(-1j * np.angle(reference[abs(reference).argmax()]))
    vector = vector * np.exp(-1j * np.angle(np.vdot(reference, vector)))
    shown = np.sort(np.argsort(-np.maximum(abs(vector), abs(reference)))[:_MOST_AMPLITUDES])
    places = np.arange(len(shown))
    sizes.bar(places, abs(vector[shown]), 0.7, color=BLUE, label="fitted")
    phases.plot(places, _phases(vector)[shown], "o", color=BLUE, markersize=4)
    if wanted is not None:
        sizes.plot(places, abs(reference[shown]), label="target", clip_on=False, **RING)
        phases.plot(places, _phases(reference)[shown], markersize=7, **RING)
    kets = [format(index, f"0{state.n_qubits}b") for index in shown]
    turn = 90 * (state.n_qubits > 3)
    phases.set_xticks(places, kets, rotation=turn, family="monospace", fontsize="small")
    phases.set_yticks([-np.pi / 2, 0, np.pi / 2, np.pi], ["−π/2", "0", "π/2", "π"])
    phases.set_ylim(-0.9 * np.pi, 1.4 * np.pi)
    phases.grid(axis="y", color=GREY, linewidth=0.5)
    if len(shown) < len(vector):
        phases.set_xlabel(f"the {len(shown)} largest of {len(vector):,} amplitudes")
    finish(sizes, "|amplitude|")
    finish(phases, "phase")


def _phases(vector: Array) -> Array:
    """Cut at -3π/4, so that noise does not split the common phases 0, ±π/2 and π."""
    angles = (np.angle(vector) + 0.75 * np.pi) % (2 * np.pi) - 0.75 * np.pi
    return np.where(abs(vector) >= _LEAST_FOR_A_PHASE * abs(vector).max(), angles, np.nan)


def _draw_bloch_vectors(ax: Any, state: PureState, wanted: PureState | None) -> None:
    n = state.n_qubits
    rows = _rows_within(ax, [1, 1, 1])
    for row, letter in zip(rows, "XYZ", strict=True):
        paulis = ["I" * qubit + letter + "I" * (n - qubit - 1) for qubit in range(n)]
        row.bar(range(n), [state.expectation(p) for p in paulis], color=BLUE, label="fitted")
        if wanted is not None:
            row.plot([wanted.expectation(p) for p in paulis], markersize=4, label="target", **RING)
        row.set_ylim(-1.2, 1.2)
        finish(row, f"⟨{letter}⟩")
    whole_ticks(rows[-1], "qubit")
