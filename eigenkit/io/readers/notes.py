"""Entries beside the data that would change the answer if they were applied.

    {"bit_order": "little", "counts": {...}}

No format defines such notes, so none is applied. One whose name speaks of a bit order, a
calibration, a background or the times of projectors raises a finding that says how to apply it.
"""

import numbers
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ...findings import raise_finding
from .headings import POLARISATION
from .options import Options

_AS_A_TABLE = "give a table with one row for each count, such as projector,count,time,accidentals"


def warn_of_notes(source: Any, options: Options, *, has_runs: bool = False) -> None:
    """With `has_runs`, the fields of the first entry stand for those of all."""
    named = [options.variable, *(options.columns or {}).values()]
    used = {str(name).lower() for names in named for name in np.ravel(names)}
    for key, value in _notes(source, has_runs).items():
        if key.lower() not in used and (caveat := _caveat(key, value, options)):
            raise_finding("entry-not-applied", caveat, entry=key)


def _caveat(key: str, value: Any, options: Options) -> str | None:
    """What to say of one note. None if it is harmless."""
    if re.search("endian|bit.?order", key, re.I):
        if not (options.little_endian or options.reverse_qubits):
            return (
                f"{key}: {value!r:.40} was not applied. Qubit 0 is taken to be leftmost; if it "
                "is last in the outcomes give little_endian=True (--little-endian), and if in "
                "the Pauli strings too, reverse_qubits=True (--reverse-qubits)"
            )
    elif re.search("calibration|readout|assignment|confusion", key, re.I):
        if isinstance(value, Mapping | list | np.ndarray):
            return (
                f"{key!r} was not applied; if it is a readout calibration, give it to "
                "with_readout, or save it on its own for --readout FILE"
            )
    elif re.search("accidental|background|dark", key, re.I):
        if any(_numbers(value)):
            return f"{key!r} was not applied; to model it as a background, {_AS_A_TABLE}"
    elif re.search("time|duration|exposure|intensit|efficienc", key, re.I):
        by_projector = isinstance(value, Mapping) and all(
            POLARISATION.fullmatch(str(label)) for label in value
        )
        if by_projector and len(set(_numbers(value))) > 1:
            return f"{key!r} was not applied; to scale the counts by it, {_AS_A_TABLE}"
    return None


def _notes(source: Any, has_runs: bool) -> dict[str, Any]:
    """The entries of the source and of its metadata, less the bases and outcomes."""
    places = [source]
    if has_runs:
        entries = source.values() if isinstance(source, Mapping) else source
        places.append(next((e for e in entries if isinstance(e, Mapping) and "counts" in e), None))
    places += [place.get("metadata") for place in places if isinstance(place, Mapping)]
    return {
        key: value
        for place in places
        if isinstance(place, Mapping)
        for key, value in place.items()
        if isinstance(key, str) and not (key.isdigit() or re.fullmatch("[XYZI]+", key))
    }


def _numbers(value: Any) -> Iterator[Any]:
    """Those of a number, an array, a mapping, a list or a list of lists."""
    if isinstance(value, np.ndarray):
        value = value.flat
    elif isinstance(value, Mapping):
        value = value.values()
    elif not isinstance(value, list | tuple):
        value = [value]
    for entry in value:
        for cell in entry if isinstance(entry, list | tuple) else [entry]:
            if isinstance(cell, numbers.Real) and not isinstance(cell, bool):
                yield cell
