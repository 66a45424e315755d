"""Pauli expectation values, Bloch vectors and parity counts."""

import numbers
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import compress, islice
from typing import Any

import numpy as np

from ...arrays import Array
from ...data.bitstrings import Place
from ...data.expectations import of_parities, of_values, one_each, parsed_strings
from ...data.measurements import Measurements, as_measurements
from ...errors import InputError, warn
from . import tags
from .bases import given_bases
from .headings import ERROR_NAMES, EXPECTATION_NAMES, PAULI
from .options import VALUE_OPTIONS, Options
from .pauli_labels import is_observable, spelled_out
from .tags import plain_name
from .tally import letters_of

_FAR_APART = 6  # standard errors
_LOOKED_AT = 200  # entries, to tell what a mapping holds
_PLURALS = ("values", "expectations", "expectationvalues", "evs", "expvals", "means")
_STRINGS = ("paulis", "observables", "operators", "strings", "labels", "bases", "basis", "pauli")
_ERRORS = (*ERROR_NAMES, "errors", "stds", "stderrs", "standarderrors", "sigmas")
_PARITY = {"even": 0, "odd": 1, "+1": 0, "+": 0, "plus": 0, "-1": 1, "-": 1, "minus": 1}


def recognises(source: Any, options: Options) -> bool:
    if isinstance(source, Mapping):
        fields = _fields(source)
        if _first(fields, ("bloch", "blochvector")) is not None:
            return True
        if (values := _first(fields, _PLURALS)) is not None:
            return isinstance(values, Mapping) or _first(fields, _STRINGS) is not None
        entries = _entries(dict(islice(source.items(), _LOOKED_AT)))
        return bool(entries) and all(_is_value(value) for _, value in entries)
    if options.bases is None or not isinstance(source, list | tuple | np.ndarray):
        return False
    if getattr(source, "ndim", 1) != 1 or not all(isinstance(v, numbers.Real) for v in source):
        return False
    return any(value % 1 for value in source) or options.exact or options.shots is not None


def read(source: Any, options: Options) -> Measurements:
    values: Any
    errors = shots = None
    if not isinstance(source, Mapping):
        strings, values = given_bases(options.bases)[0], list(source)
        options = replace(options, bases=None)
    else:
        fields = _fields(source)
        errors, shots, values = (
            _first(fields, _ERRORS),
            fields.get("shots"),
            _first(fields, _PLURALS),
        )
        if (vector := _first(fields, ("bloch", "blochvector"))) is not None:
            strings, values = list("XYZ"), vector
        elif values is None:
            values = source
        else:
            strings = _first(fields, _STRINGS)
        if isinstance(values, Mapping):
            entries = _entries(values)
            if not entries or not all(_is_value(value) for _, value in entries):
                raise InputError(
                    "expected {Pauli string: value}, with I, X, Y and Z in each string"
                )
            strings = [string for string, _ in entries]
            values, own_errors, own_shots = zip(
                *(_parts(value) for _, value in entries), strict=True
            )
            errors = errors if all(error is None for error in own_errors) else own_errors
            shots = shots if all(count is None for count in own_shots) else own_shots
    labels = [str(string) for string in np.ravel(np.array(strings, object))]

    def place(row: int) -> str:
        return f"string {labels[row]:.60}"

    require_options(options)
    amounts, errors, shots = (one_each(given, labels, place) for given in (values, errors, shots))
    others = {
        name: value
        for name, value in (source.items() if isinstance(source, Mapping) else ())
        if plain_name(str(name)) not in (*_PLURALS, *_STRINGS, *_ERRORS, "shots")
    }
    keep, found = tags.chosen_among(tags.of_arrays(others, len(labels)), len(labels), options)
    labels = list(compress(labels, keep))
    errors, shots = (None if given is None else given[keep] for given in (errors, shots))
    return from_values(labels, amounts[keep], errors, shots, found, place, options)


def require_options(options: Options, *others: str) -> None:
    if options.little_endian:
        raise InputError(
            "expectation values have no bits to order; if their Pauli strings have qubit 0 last, "
            "give reverse_qubits=True (--reverse-qubits)"
        )
    options.only("expectation values", "where", "reverse_bases", *VALUE_OPTIONS, *others)


def from_values(
    labels: list[str],
    values: Array,
    errors: Array | None,
    shots: Array | None,
    beside: tags.Tags,
    place: Place,
    options: Options,
) -> Measurements:
    """An option overrides what the source says of the noise."""
    strings, signs = spelled_out(labels, place)
    values = signs * values
    if options.exact or options.shots is not None:
        errors, shots = None, None if options.exact else np.full(len(values), options.shots)
    elif errors is None and shots is None:
        raise InputError(
            "these are expectation values, and a fit needs to know their noise: add their standard "
            "errors, as a column or a field named error; or give shots=N (--shots-per-setting N) "
            "for the shots behind each; or exact=True (--exact) if they have no noise"
        )
    elif errors is not None and shots is not None and _are_spreads(values, errors, shots):
        warn(
            "the errors are the spread of single shots, √(1 - value²), and not that of their "
            "mean, so the shots were used instead. Confirm that by leaving the errors out"
        )
        errors = None
    data = of_values(_strings(strings, place, options), values, errors, shots, place)
    strings = [string.upper() for string in strings]
    string = tags.numbered(strings)
    if not tags.warn_of_pooling(beside, options, string) and not options.where:
        noise = errors if errors is not None else None if shots is None else shots.clip(1) ** -0.5
        _warn_of_disagreement(strings, string, values, noise)
    return as_measurements(data)


def _are_spreads(values: Array, errors: Array, shots: Array) -> bool:
    spreads = np.sqrt(1 - values.clip(-1, 1) ** 2)
    return bool(np.median(shots) >= 20 and errors.max() > 0.5 and abs(errors - spreads).max() < 0.1)


def _warn_of_disagreement(
    strings: list[str], string: Array, values: Array, errors: Array | None
) -> None:
    """Values of one string that are too far apart for repeats may be other runs, or errors."""
    errors = np.full(len(values), 1e-4) if errors is None else np.maximum(errors, np.median(errors))
    first = np.unique(string, return_index=True)[1][string]
    excess = abs(values - values[first]) - _FAR_APART * np.hypot(errors, errors[first]) - 1e-9
    if excess[row := excess.argmax()] > 0:
        warn(
            f"{strings[row]:.60} has the values {values[first[row]]:g} and {values[row]:g}, which "
            "were averaged though they differ by more than their noise; keep the rows of one run"
        )


def are_parities(labels: Sequence[str], keys: Sequence[Any], options: Options) -> bool:
    """Whether the outcomes of these bases are one parity each, and not a bit for each qubit."""
    if options.parity:
        return True
    if not keys or options.bits is not None or options.radix is not None:
        return False
    if str(keys[0]).strip().lower() not in (*_PARITY, "0", "1"):
        return False
    words = {str(key).strip().lower() for key in keys}
    strings = letters_of(list(set(labels)))
    if not all(map(PAULI.fullmatch, strings)):
        return False
    if words <= {*_PARITY, "1"} and words != {"1"}:
        return len(strings[0]) > 1 or bool(words & {"even", "odd", "plus", "minus"})
    if not words <= {"0", "1"} or len(strings[0]) < 2:
        return False
    # With their zeros restored, one qubit would give 0 in every shot of two different bases.
    letters = {string[-1 if options.little_endian else 0].upper() for string in strings}
    if len(letters) < 2 and "I" not in "".join(strings).upper():
        return False
    warn(
        "every outcome is one digit, so they were read as parities: 0 is even, the eigenvalue +1. "
        "Confirm that with parity=True (--parity); if they are bits that lost their leading zeros, "
        "give radix=2 (--radix 2)"
    )
    return True


def from_parities(
    labels: list[str], keys: Sequence[Any], counts: Array, place: Place, options: Options
) -> Measurements:
    if options.bits is not None or options.radix is not None or options.little_endian:
        raise InputError(
            "parities have no bits to order or choose; if their Pauli strings have qubit 0 last, "
            "give reverse_qubits=True (--reverse-qubits)"
        )
    words = [re.sub(r"^0x|\.0$", "", str(key).strip().lower()) for key in keys]
    meaning = _PARITY | ({"1": 0} if "-1" in words else {"0": 0, "1": 1})
    for row, word in enumerate(words):
        if word not in meaning:
            raise InputError(
                f"{place(row)}: {keys[row]!r:.40} is no parity: 0 or 1, even or odd, +1 or -1"
            )
    odd = np.array([meaning[word] for word in words], np.uint8)
    letters = _strings(labels, place, options)
    return as_measurements(of_parities(letters, odd, counts, options.exact, options.shots))


def _strings(labels: list[str], place: Place, options: Options) -> Array:
    return parsed_strings(letters_of(labels), place)[:, :: -1 if options.reverse_bases else 1]


def _fields(source: Mapping[Any, Any]) -> dict[str, Any]:
    return {
        plain_name(str(name)): value
        for name, value in source.items()
        if not PAULI.fullmatch(str(name))
    }


def _first(fields: Mapping[str, Any], names: Sequence[str]) -> Any:
    return next((fields[name] for name in names if name in fields), None)


def _entries(source: Mapping[Any, Any]) -> list[tuple[str, Any]]:
    """Those whose key is a Pauli string, or only mistyped as one."""
    keyed = [(str(key), value) for key, value in source.items()]
    if not any(is_observable(key) for key, _ in keyed):
        return []
    return [(key, value) for key, value in keyed if is_observable(key) or key.isupper()]


def _is_value(value: Any) -> bool:
    if isinstance(value, Mapping) and "__type__" not in value:
        return _first(_fields(value), (*EXPECTATION_NAMES, "value")) is not None
    return isinstance(value, numbers.Number | str | None)


def _parts(value: Any) -> tuple[Any, Any, Any]:
    """A value, its error and its shots."""
    if not isinstance(value, Mapping):
        return value, None, None
    fields = _fields(value)
    return (
        _first(fields, (*EXPECTATION_NAMES, "value")),
        _first(fields, _ERRORS),
        fields.get("shots"),
    )
