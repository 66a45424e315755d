"""The data sets of a study: each entry under `states` and `data`, at each point of its grid."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..data.outcomes import MAX_TABLE_ENTRIES
from ..errors import InputError, TooLargeError, unknown
from ..states.process import Process
from .designs import Listed, design_label, draw_settings, gate_pairs, parse_designs
from .fields import at, axis, entries, flag, fraction, read, require_distinct, text, whole, whole_or
from .references import readout_matrices, reference_to
from .sources import StateSource, data_table, parse_data, parse_state, state_table
from .tasks import Case

AXES: dict[str, Any] = {
    "qubits": axis(whole),
    "settings": parse_designs,
    "shots": axis(whole_or("exact")),
    "repeats": whole,
}
_DEFAULTS = {"qubits": (), "settings": ("paper",), "shots": (1000,), "repeats": 1}


def cases_of(top: dict[str, Any], folder: Path, data_folder: Path, version: int) -> Iterator[Case]:
    seed = read(top, "seed", lambda value: whole(value, 0), 0)
    grid = _grid(top, _DEFAULTS)
    held_out = read(top, "test_fraction", fraction, 0.2)
    split_by = read(top, "split_by", text, "shots")
    if split_by not in ("shots", "settings"):
        raise unknown("split_by", split_by, ("shots", "settings"))
    kinds: dict[str, Any] = {}
    points = []

    def claim(label: str, kind: Any) -> None:
        """Entries may share a label only if they are the same state on other grids."""
        if kinds.setdefault(label, kind) != kind:
            require_distinct([label, label], "the label", _ADVICE)

    for place, given in entries(top, "states"):
        with at(place):
            entry = state_table(given)
            own = _grid(entry, grid)
            for state in parse_state(entry, folder, data_folder, version):
                for case in _simulated(state, entry, own, seed, data_folder):
                    claim(state.label, (state.content, str(entry.get("readout")), case.calibrated))
                    point = (state.label, case.qubits, design_label(case.settings), case.shots)
                    if point in points:
                        require_distinct([state.label] * 2, "the label", _ADVICE)
                    points.append(point)
                    yield from (replace(case, repeat=repeat) for repeat in range(own["repeats"]))
    for place, given in entries(top, "data"):
        with at(place):
            entry = data_table(given)
            if (measured := parse_data(entry, data_folder)) is None:
                continue
            claim(measured.label, place)
            if held_out:
                measured.data.split(held_out, by=split_by)
            repeats = read(entry, "repeats", whole, grid["repeats"])
        n = measured.data.n_qubits
        for repeat in range(repeats):
            yield Case(measured, n, repeat, seed, measured.target, None, None, held_out, split_by)


_ADVICE = "; give each state and data file a label of its own"


def _grid(entry: Mapping[str, Any], outer: Mapping[str, Any]) -> dict[str, Any]:
    return {key: read(entry, key, parse, outer[key]) for key, parse in AXES.items()}


def _simulated(
    state: StateSource, entry: dict[str, Any], grid: dict[str, Any], seed: int, folder: Path
) -> Iterator[Case]:
    """The first repeat of each point. It raises now what simulating would raise later."""
    sizes = (size,) if (size := state.fixed_qubits) else grid["qubits"]
    if not sizes:
        raise InputError(f"{state.label} needs a size, as in qubits = [4, 6]")
    if "calibrated" in entry and "readout" not in entry:
        raise InputError("calibrated goes with readout")
    calibrated = read(entry, "calibrated", flag, True)
    for n in sizes:
        is_gate = isinstance(state.build(n, 0), Process)
        with at("target"):
            target = (
                reference_to(entry["target"], n, folder, is_gate) if "target" in entry else None
            )
        with at("readout"):
            level = state.point.get("readout", entry["readout"]) if "readout" in entry else None
            readout = None if level is None else readout_matrices(level, n, folder)
        designs = [
            design
            for design in grid["settings"]
            if not isinstance(design, Listed) or design.settings.n_qubits == n
        ]
        if not designs:
            raise InputError(f"settings: none of the listed bases are of {n} qubits")
        for design, shots in itertools.product(designs, grid["shots"]):
            with at(f"settings {design!r} at {n} qubits"):
                count = (
                    gate_pairs(design, n, shots) if is_gate else len(draw_settings(design, n, 0))
                )
                if shots == "exact" and count << n > MAX_TABLE_ENTRIES:
                    raise TooLargeError("too many outcomes for exact probabilities; give shots")
            yield Case(
                state, n, 0, seed, target, design, shots, readout=readout, calibrated=calibrated
            )
