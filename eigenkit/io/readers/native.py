"""The files that `Measurements.save` writes.

A .csv file is the table basis,outcome,count, and a .json file is {basis: {outcome: count}}, so the
usual readers read both. An .npz file holds the fields of `Measurements` as arrays, beside "format"
and "version". It gets the lowest version that can hold the data, so that older releases read it.
"""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...arrays import Array
from ...atomic import atomic_file, write_text
from ...data.expectations import parsed_strings
from ...data.measurements import Measurements, assemble
from ...data.observables import LocalPOVM, Observables, PauliStrings
from ...data.povms import DIGITS, checked_effects
from ...data.preparations import Prepared
from ...data.settings import PAULI_MATRICES, Settings
from ...errors import InputError
from .numerals import written
from .preparations import are_preparations
from .source import PathLike

FORMAT = "eigenkit-measurements"
VERSION = 1
# For what version 1 cannot hold, and its readers would pass over: a background, and observables.
LATER_VERSION = 2
# For a POVM of more than ten outcomes, or of another number on each qubit; and for a process.
LATEST_VERSION = 3


def save_measurements(data: Measurements, path: PathLike) -> None:
    """Write `data` in the format that the suffix names, or refuse if that would lose a part."""
    suffix = Path(path).suffix.lower()
    if suffix == ".npz":
        with atomic_file(path) as file:
            np.savez_compressed(file, **_arrays_of(data))
        return
    if suffix not in (".csv", ".json"):
        raise InputError(f"cannot write {path}: measurements are saved as .csv, .json or .npz")
    if part := _lost_in_text(data):
        raise InputError(f"cannot write {path}: {suffix} cannot hold {part}; use .npz")
    as_text = _csv if suffix == ".csv" else _json
    write_text(path, as_text(_text_records(data), data.exact))


def _lost_in_text(data: Measurements) -> str | None:
    """The first part of the data that only an .npz file can hold."""
    inputs = data.preparations
    are_clear = isinstance(inputs, list) and are_preparations(inputs, data.n_qubits)
    if inputs is not None and not are_clear:
        return "these preparations"
    if data.bases is None:
        return getattr(data.settings, "kind", "general unitaries")
    if data.background is not None:
        return "accidentals"
    if data.exposure is not None:
        return "partly recorded settings"
    if data.readout is not None:
        return "a readout model"
    return None


def _text_records(data: Measurements) -> list[tuple[str, str, float]]:
    """Each record's setting, outcome and value. A process's setting is "preparation,basis"."""
    labels = data.bases
    assert labels is not None
    inputs = data.preparations
    if inputs is not None:
        labels = [f"{before},{basis}" for before, basis in zip(inputs, labels, strict=True)]
    outcomes = (data.bits + ord("0")).view(f"S{data.n_qubits}").ravel().tolist()
    values = data.counts.astype(float).tolist()
    records = zip(data.setting_index.tolist(), outcomes, values, strict=True)
    return [
        (labels[setting], outcome.decode(), int(value) if value.is_integer() else value)
        for setting, outcome, value in records
    ]


def _csv(records: list[tuple[str, str, float]], exact: bool) -> str:
    header = f"basis,outcome,{'probability' if exact else 'count'}\n"
    first_setting, _, _ = records[0]
    if "," in first_setting:
        header = f"preparation,{header}"
    rows = (f"{basis},{outcome},{written(value)}\n" for basis, outcome, value in records)
    return header + "".join(rows)


def _json(records: list[tuple[str, str, float]], exact: bool) -> str:
    table: dict[str, Any] = {}
    for setting, outcome, value in records:
        inner = table
        for key in setting.split(","):  # a process has its preparation first
            inner = inner.setdefault(key, {})
        inner[outcome] = value
    document = {"format": FORMAT, "version": VERSION, "probabilities": table} if exact else table
    return json.dumps(document, indent=1) + "\n"


def _arrays_of(data: Measurements) -> dict[str, Any]:
    settings = data.settings
    if isinstance(settings, Observables):
        described = settings.to_arrays()
    else:
        described = {"bases": data.bases} if settings.is_pauli else {"unitaries": data.unitaries}
    arrays = {
        "format": FORMAT,
        "version": _version_for(data),
        **described,
        "preparations": data.preparations,
        "setting_index": data.setting_index,
        "bits": data.bits,
        "counts": data.counts,
        "exact": data.exact,
        "exposure": data.exposure,
        "readout": data.readout,
        "background": data.background,
    }
    return {name: value for name, value in arrays.items() if value is not None}


def _version_for(data: Measurements) -> int:
    sizes = data.settings.outcome_shape
    if len(set(sizes)) > 1 or max(sizes) > DIGITS or data.is_process:
        return LATEST_VERSION
    if isinstance(data.settings, Observables) or data.background is not None:
        return LATER_VERSION
    return VERSION


def require_version(version: object) -> None:
    if version not in (VERSION, LATER_VERSION, LATEST_VERSION):
        raise InputError(
            f"the file has format version {version!r:.20}, and this eigenkit reads versions "
            f"{VERSION} to {LATEST_VERSION}; a later file needs a later eigenkit"
        )


def read_native(arrays: dict[str, Array]) -> Measurements:
    """The inverse of saving as .npz."""
    require_version(_entry(arrays, "version", "iu", ()).item())
    settings = _settings(arrays)
    if "preparations" in arrays and settings.has_bases:
        settings = Prepared.of(arrays["preparations"], settings)
    counts = _entry(arrays, "counts", "fiu", (None,))
    index = _entry(arrays, "setting_index", "iu", counts.shape)
    bits = _entry(arrays, "bits", "u", (len(counts), len(settings.outcome_shape)))
    is_setting = (index >= 0) & (index < len(settings))
    if (bits >= settings.outcome_shape).any() or not is_setting.all():
        raise InputError("the file is damaged: a bit or a setting index is out of range")
    optional: dict[str, Any] = {
        name: _entry(arrays, name, "fiu", counts.shape)
        for name in ("exposure", "background")
        if name in arrays
    }
    exposure = optional.get("exposure")
    exact = bool(_entry(arrays, "exact", "b", ()))
    if optional and (exposure is None or isinstance(settings, Observables)):
        raise InputError("the file is damaged: its entries do not belong together")
    data = assemble(settings, index, bits.astype(np.uint8), counts, **optional)
    if settings.is_gaussian and not (
        len(data.counts) == 2 * data.n_settings and data.totals.min() > 0
    ):
        raise InputError("the file is damaged: an expectation value lacks a part")
    if exact and exposure is None and abs(data.totals - 1).max() > 1e-6:
        raise InputError("the file is damaged: its exact probabilities do not sum to 1")
    data = replace(data, exact=exact)
    if "readout" in arrays:
        return data.with_readout(_entry(arrays, "readout", "f", (data.n_qubits, 2, 2)))
    return data


def _settings(arrays: dict[str, Array]) -> Settings:
    if "strings" in arrays:
        strings = _entry(arrays, "strings", "U", (None,)).tolist()
        letters = parsed_strings(strings, "string {}".format)
        return PauliStrings(letters, bool(_entry(arrays, "gaussian", "b", ())))
    if "effects" in arrays:
        effects = _entry(arrays, "effects", "f", (None, None, 4))
        # Rows of zeros only pad a qubit that has fewer outcomes than another.
        operators = [np.tensordot(rows[rows.any(1)], PAULI_MATRICES, 1) for rows in effects]
        checked_effects(operators)
        return LocalPOVM(effects)
    if "bases" in arrays:
        return Settings.parse(_entry(arrays, "bases", "U", (None,)))
    return Settings.parse(_entry(arrays, "unitaries", "fc", (None, None, 2, 2)))


def _entry(arrays: dict[str, Array], name: str, kinds: str, shape: tuple[int | None, ...]) -> Array:
    """An array, if its dtype is of one of these kinds and it has this shape. None is any size."""
    if name not in arrays:
        raise InputError(f"the file is damaged: it has no {name!r}")
    array = arrays[name]
    fits = array.ndim == len(shape) and all(
        wanted in (None, size) for wanted, size in zip(shape, array.shape, strict=True)
    )
    if array.dtype.kind not in kinds or not fits:
        raise InputError(f"the file is damaged: {name!r} is {array.dtype} of shape {array.shape}")
    return array
