"""Counts by polarisation, in a mapping or in a list beside its labels.

    {"HH": 980, "HV": 0}        {"projectors": ["HH", "HV"], "counts": [980, 0]}

The labels of a bare list of counts come from the option `bases`. `photons.py` does the rest.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...data.measurements import Measurements
from ...data.records import real_values
from ...errors import InputError
from . import photons
from .bases import are_polarisations, given_bases
from .by_basis import entries_of
from .headings import PAULI, POLARISATION
from .options import VALUE_OPTIONS, Options

_LABELS = ("projectors", "bases", "basis", "settings", "labels")


def recognises(source: Any, options: Options) -> bool:
    if _listed_apart(source, options) is not None:
        return True
    if not isinstance(source, Mapping) or PAULI.fullmatch(str(next(iter(source), ""))):
        return False
    entries = entries_of(source)
    return bool(entries and POLARISATION.fullmatch(str(entries[0][0])))


def _listed_apart(source: Any, options: Options) -> tuple[Any, Any] | None:
    """The labels, from the option or from an entry, and their counts."""
    labels = None
    counts = source
    if isinstance(source, Mapping):
        labels = next((source[name] for name in _LABELS if name in source), None)
        counts = source.get(options.variable or "counts", source.get("coincidences"))
    if isinstance(counts, np.ndarray) and counts.ndim and counts.size == max(counts.shape):
        counts = counts.ravel()  # MATLAB has only rows and columns
    elif not (isinstance(counts, list | tuple) and counts and np.isscalar(counts[0])):
        return None
    labels = labels if options.bases is None else given_bases(options.bases)[0]
    return (labels, counts) if are_polarisations(labels) else None


def read(source: Any, options: Options) -> Measurements:
    apart = _listed_apart(source, options)
    if apart is None:
        options.only("polarisation labels", *VALUE_OPTIONS)
        labels, values = zip(*entries_of(source), strict=True)
    else:
        of_mappings = ["variable"] if isinstance(source, Mapping) else []
        options.only("polarisation labels", *VALUE_OPTIONS, "bases", *of_mappings)
        labels, values = apart
    if len(labels) != len(values):
        raise InputError(f"there are {len(values):,} counts, but {len(labels):,} projectors")

    def place(row: int) -> str:
        return f"key {str(labels[row])!r:.60}"

    if isinstance(values[0], Mapping):
        raise InputError(
            f"{place(0)} holds a mapping; give one count for each projector, with the first photon "
            "first, as in {'HV': 980}, or a table such as projector,count,time"
        )
    counts = photons.Counts(real_values(list(values), place), place)
    return photons.from_labels(list(map(str, labels)), counts, options)
