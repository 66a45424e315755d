"""The outcomes of a local POVM, such as the tetrahedral one: one digit for each qubit."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...arrays import Array
from ...data.bitstrings import Place, numeric
from ...data.measurements import Measurements, as_measurements
from ...data.povms import NAMED, digits_of, of_counts, of_digits
from ...errors import InputError
from . import tags
from .archive import read_npy
from .numerals import complex_row
from .options import VALUE_OPTIONS, Options
from .python_text import parse_document
from .source import checked_file, container_of, naming
from .text import read_text

OPTIONS = ("povm", "little_endian", *VALUE_OPTIONS)
_RESULTS = ("counts", "probabilities", "outcomes", "samples")


def recognises(source: Any, options: Options) -> bool:
    if isinstance(source, Mapping):
        return "povm" in source or options.povm is not None
    if options.povm is None or not isinstance(source, list | tuple | np.ndarray):
        return False
    first = source[0] if getattr(source, "ndim", 1) and len(source) else None
    is_row = isinstance(first, list | tuple) and any(isinstance(cell, str) for cell in first)
    return not (is_row or isinstance(first, Mapping))


def read(source: Any, options: Options) -> Measurements:
    povm, exact = options.povm, options.exact
    names = [name for name in _RESULTS if name in source] if isinstance(source, Mapping) else []
    if names == ["counts", "outcomes"]:
        options.only("the outcomes of a POVM", *OPTIONS, "where")
        return _of_columns(source, options)
    options.only("the outcomes of a POVM", *OPTIONS)
    if names or (isinstance(source, Mapping) and "povm" in source):
        if len(names) != 1:
            raise InputError(f"beside 'povm' there must be one of {', '.join(_RESULTS)}")
        exact = exact or (names == ["probabilities"] and options.shots is None)
        povm, source = source["povm"] if povm is None else povm, source[names[0]]
        if names[0] in ("counts", "probabilities") and isinstance(source, list | np.ndarray):
            source = numeric(source, names[0]).ravel()  # a K x K table, or MATLAB's row or column
    effects = _effects(povm, options.povm is not None)
    return as_measurements(of_counts(effects, source, options.little_endian, exact, options.shots))


def _of_columns(source: Mapping[Any, Any], options: Options) -> Measurements:
    digits = digits_of(source["outcomes"], "outcome {}".format)
    counts = numeric(source["counts"], "counts").ravel()
    if len(counts) != len(digits):
        raise InputError(f"there are {len(digits):,} outcomes but {len(counts):,} counts")
    others = {name: value for name, value in source.items() if name not in (*_RESULTS, "povm")}
    keep, found = tags.chosen_among(tags.of_arrays(others, len(counts)), len(counts), options)
    digits, counts = digits[keep], counts[keep]
    outcome = np.unique(digits, axis=0, return_inverse=True)[1].ravel()
    tags.warn_of_pooling(found, options, np.zeros(len(counts), int), outcome, counts)
    is_option = options.povm is not None
    effects = _effects(options.povm if is_option else source.get("povm"), is_option)
    return _of_digits(effects, digits, counts, options)


def from_rows(outcomes: list[str], values: Array, place: Place, options: Options) -> Measurements:
    return _of_digits(_effects(options.povm, True), digits_of(outcomes, place), values, options)


def _of_digits(effects: Any, digits: Array, values: Array, options: Options) -> Measurements:
    ordered = digits[:, ::-1] if options.little_endian else digits
    return as_measurements(of_digits(effects, ordered, values, options.exact, options.shots))


def _effects(povm: Any, may_be_file: bool) -> Any:
    """A name or an array, from that itself, from a file, or from numbers written as text."""
    if isinstance(povm, np.ndarray) and povm.dtype.kind == "U" and povm.size == 1:
        povm = povm.item()
    if isinstance(povm, str | os.PathLike):
        if not may_be_file or str(povm).lower() in NAMED or not os.path.exists(povm):
            return str(povm)
        with naming(povm):
            file = checked_file(povm)
            if container_of(file) == "npy":
                return read_npy(povm)
            povm = parse_document(read_text(file))
            return _effects(povm.get("povm") if isinstance(povm, Mapping) else povm, False)
    if not isinstance(povm, list | tuple):
        return povm
    cells = np.array(povm, object)
    return np.reshape(complex_row(cells.ravel().tolist(), "the POVM"), cells.shape)
