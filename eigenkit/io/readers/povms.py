"""The outcomes of a local POVM, such as the tetrahedral one: one number for each qubit.

    {"povm": "sic", "counts": {"031": 12, "200": 9}}        outcome,count with povm="sic"

The effects come from the option `povm`, which may name a file, or else from the source itself.
Joint effects that are all product projectors are read as photon counts, and so need not be
complete. `data/povms.py` checks any others and makes their records.
"""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...arrays import Array
from ...data.bitstrings import Place, numeric
from ...data.measurements import Measurements, as_measurements
from ...data.povms import (
    NAMED,
    checked_effects,
    digits_of,
    factors_of,
    is_joint,
    of_counts,
    of_digits,
)
from ...errors import InputError
from . import photons, tags
from .archive import read_npy
from .numerals import complex_row
from .options import VALUE_OPTIONS, Options
from .python_text import parse_document
from .source import checked_file, container_of, naming
from .text import read_text

OPTIONS = ("povm", "little_endian", *VALUE_OPTIONS)
_RESULTS = ("counts", "probabilities", "outcomes", "samples")
_PURE = 1e-3  # how far below 1 the eigenvalue of a rounded projector lies


def recognises(source: Any, options: Options) -> bool:
    if isinstance(source, Mapping):
        return _povm_in(source) is not None or options.povm is not None
    if options.povm is None or not isinstance(source, list | tuple | np.ndarray):
        return False
    first = source[0] if getattr(source, "ndim", 1) and len(source) else None
    is_row = isinstance(first, list | tuple) and any(isinstance(cell, str) for cell in first)
    return not (is_row or isinstance(first, Mapping))


def _povm_in(source: Any) -> Any:
    """The POVM that a source states for itself, or None."""
    if not isinstance(source, Mapping):
        return None
    effects = source.get("effects")  # which may also be a note
    is_nested = isinstance(effects, list) and any(isinstance(row, list) for row in effects)
    return source.get("povm", effects if is_nested or getattr(effects, "ndim", 0) > 1 else None)


def read(source: Any, options: Options) -> Measurements:
    povm = options.povm
    exact = options.exact
    names = [name for name in _RESULTS if name in source] if isinstance(source, Mapping) else []
    if names == ["counts", "outcomes"]:
        options.only("the outcomes of a POVM", *OPTIONS, "where")
        return _of_columns(source, options)
    options.only("the outcomes of a POVM", *OPTIONS)
    if names or _povm_in(source) is not None:
        if len(names) != 1:
            raise InputError(f"beside 'povm' there must be one of {', '.join(_RESULTS)}")
        exact = exact or (names == ["probabilities"] and options.shots is None)
        povm = _povm_in(source) if povm is None else povm
        source = source[names[0]]
        if names[0] in ("counts", "probabilities") and isinstance(source, list | np.ndarray):
            source = numeric(source, names[0]).ravel()  # a K x K table, or MATLAB's row or column
    effects = _effects(povm, options)
    if is_joint(effects):
        traces, factors = factors_of(effects)
        counts = numeric(source, "the counts of joint effects").ravel().astype(float)
        if len(counts) != len(traces) or options.little_endian:
            raise InputError(
                f"{len(traces):,} joint effects need one count each, in their order, not "
                f"{len(counts):,}; if their qubit 0 is last, give reverse_qubits (--reverse-qubits)"
            )
        values, kets = np.linalg.eigh(factors)
        are_projectors = abs(values - [0, 1]).max() < _PURE
        if are_projectors and not (exact or options.shots):
            counted = photons.Counts(counts, "effect {}".format, traces)
            return photons.from_kets(kets[..., 1], counted, options)
    return as_measurements(of_counts(effects, source, options.little_endian, exact, options.shots))


def _of_columns(source: Mapping[Any, Any], options: Options) -> Measurements:
    """From a list of outcomes beside a list of their counts."""
    povm = _povm_in(source) if options.povm is None else options.povm
    effects = checked_effects(_effects(povm, options))
    digits = digits_of(source["outcomes"], "outcome {}".format, effects.shape[1])
    counts = numeric(source["counts"], "counts").ravel()
    if len(counts) != len(digits):
        raise InputError(f"there are {len(digits):,} outcomes but {len(counts):,} counts")
    others = {name: value for name, value in source.items() if name not in (*_RESULTS, "povm")}
    keep, found = tags.chosen_among(tags.of_arrays(others, len(counts)), len(counts), options)
    digits = digits[keep]
    counts = counts[keep]
    outcome = np.unique(digits, axis=0, return_inverse=True)[1].ravel()
    tags.warn_of_pooling(found, options, np.zeros(len(counts), int), outcome, counts)
    return _of_digits(effects, digits, counts, options)


def from_rows(outcomes: list[str], values: Array, place: Place, options: Options) -> Measurements:
    effects = checked_effects(_effects(options.povm, options))
    return _of_digits(effects, digits_of(outcomes, place, effects.shape[1]), values, options)


def _of_digits(effects: Any, digits: Array, values: Array, options: Options) -> Measurements:
    records = of_digits(
        effects, digits, values, options.little_endian, options.exact, options.shots
    )
    return as_measurements(records)


def _effects(povm: Any, options: Options) -> Any:
    """A name or arrays, from that itself, from a file, or from numbers written as text."""
    if isinstance(povm, np.ndarray) and povm.dtype.kind == "U" and povm.size == 1:
        povm = povm.item()
    is_name = isinstance(povm, str | os.PathLike)
    # Only the option may name a file. A name inside the data is never opened.
    if is_name and povm is options.povm and str(povm).lower() not in NAMED and os.path.exists(povm):
        with naming(povm):
            file = checked_file(povm)
            is_npy = container_of(file) == "npy"
            povm = read_npy(povm) if is_npy else parse_document(read_text(file))
            return _effects(_povm_in(povm) if isinstance(povm, Mapping) else povm, options)
    if is_name:
        options.tell(f"outcomes of the POVM {str(povm)!r:.20}")
        return str(povm)
    povm = _numbers(povm, 0) if isinstance(povm, list | tuple) else povm
    shape: tuple[int, ...] = getattr(povm, "shape", ())
    if len(shape) == 3 and shape[0] == shape[1] != shape[2]:
        povm = np.moveaxis(povm, 2, 0)  # MATLAB's pages: E(:, :, outcome)
    options.tell("counts of joint effects" if is_joint(povm) else "outcomes of each qubit's POVM")
    return povm


def _numbers(nested: Any, depth: int) -> Any:
    """Lists that may differ in length, with their complex numbers parsed."""
    if isinstance(nested, list | tuple) and depth < 4:
        return [_numbers(part, depth + 1) for part in nested]
    is_ready = isinstance(nested, np.ndarray | np.number) or str(nested).lower() in NAMED
    return nested if is_ready else complex_row([nested], "the POVM")[0]
