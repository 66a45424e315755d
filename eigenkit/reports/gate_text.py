"""The words of a process's report that a state's does not have."""

from collections.abc import Callable
from typing import cast

from ..results.gate_errors import GateErrors, average_fidelity, is_near_unitary
from ..results.reconstruction import Reconstruction
from ..results.uncertainty import Interval

_PREPARATION = (
    "errors of preparation are counted in as errors of the gate, and so are those of readout "
    "unless a calibration was given"
)
_NO_UNITARY = (
    "the leading Kraus operator is far from a unitary, so no rotations are named, and the errors "
    "by qubit are counted from the unitary nearest to it"
)
_MOST_LISTED = 8
_LEAST_ANGLE = 5e-5  # which would be printed as 0

Row = Callable[[str, float, Interval | None], list[str]]


def gate_notes(result: Reconstruction) -> list[str]:
    """Nothing for a state."""
    if result.process is None:
        return []
    return [_PREPARATION, *[_NO_UNITARY] * (not is_near_unitary(result.eigenstates[0]))]


def gate_tables(result: Reconstruction, row: Row) -> dict[str, list[list[str]]]:
    """The rows of each table, by its title."""
    errors = cast(GateErrors, result.gate_errors)
    doubt = result.uncertainty
    found = result.diagnosis
    n = result.n_qubits // 2
    whole = []
    if found:
        whole = [
            row(label, getattr(found, name), getattr(doubt, name, None))
            for name, label in (
                ("fidelity", "process fidelity with the target"),
                ("coherent", "coherent error, the most that recalibration could remove"),
                ("incoherent", "incoherent error"),
            )
        ]
    if errors.average_fidelity is not None:
        span = None
        if doubt and doubt.fidelity:
            span = average_fidelity(doubt.fidelity[0], n), average_fidelity(doubt.fidelity[1], n)
        whole.insert(1, row("average gate fidelity", errors.average_fidelity, span))
    angles = errors.rotation_intervals or {}
    chances = errors.incoherent_intervals or {}
    worst = sorted(errors.incoherent, key=lambda place: -errors.incoherent[place])[:_MOST_LISTED]
    rest = errors.elsewhere + sum(p for place, p in errors.incoherent.items() if place not in worst)
    tables = {
        "Gate": whole,
        "Largest rotations after the gate (rad)": [
            row(_string_in_words(name), angle, angles.get(name))
            for name, angle in errors.rotations.items()
            if abs(angle) > _LEAST_ANGLE
        ],
        "Chance of an incoherent error on just": [
            *(row(_place_in_words(p), errors.incoherent[p], chances.get(p)) for p in worst),
            *[row("any other qubits", rest, None)] * (n > 2),
        ],
    }
    for rows in tables.values():  # a long chain's errors have no intervals
        if not any(cells[-1] for cells in rows):
            rows[:] = [cells[:-1] for cells in rows]
    return {title: rows for title, rows in tables.items() if rows}


def gate_sentences(result: Reconstruction) -> list[str]:
    errors = cast(GateErrors, result.gate_errors)
    found = result.diagnosis
    doubt = result.uncertainty
    weight = f"The leading Kraus operator has a weight of {result.eigenvalues[0]:.3f}"
    if found is None:
        return [f"{weight}; without a target, coherent error cannot be seen."]
    span = ""
    if doubt and doubt.fidelity:
        low, high = doubt.fidelity
        span = f" ({100 * doubt.confidence:g}% interval {low:.3f} to {high:.3f})"
    said = [
        f"The gate has a process fidelity of {found.fidelity:.3f}{span} with the target.",
        f"Recalibration could remove up to {found.coherent:.3f} of its error, and "
        f"{found.incoherent:.3f} is incoherent.",
    ]
    for name, (low, high) in list((errors.rotation_intervals or {}).items())[:1]:
        angle = errors.rotations[name]
        if abs(angle) > high - low:  # twice the margin, as it is the largest of many
            said.append(f"The largest rotation is {_string_in_words(name)}, {angle:.3f} rad.")
    return said


def _string_in_words(name: str) -> str:
    qubits = tuple(qubit for qubit, letter in enumerate(name) if letter != "I")
    return f"{name.replace('I', '')} on {_place_in_words(qubits)}"


def _place_in_words(qubits: tuple[int, ...]) -> str:
    *first, last = qubits
    return f"qubits {', '.join(map(str, first))} and {last}" if first else f"qubit {last}"
