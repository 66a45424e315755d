"""Settings and outcomes as arrays: from .npz, .mat, HDF5, JSON, or PennyLane's shadows.

    {"bases": (S,) strings, "counts": (S, 2**n)}
    {"unitaries": (S, n, 2, 2), "outcomes": (S, shots, n)}
    (bits, recipes), each (shots, n)

The arrays get their roles by name, or from the options `columns` and `variable`. The shape of the
outcomes then says whether they are bits, strings or integers, and one shot a setting or many.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ...arrays import Array
from ...data.bitstrings import is_whole, numeric
from ...data.measurements import Measurements
from ...data.records import Records, outcome_rows, records_of_table
from ...data.settings import Settings
from ...errors import InputError
from . import preparations, tags
from .advice import nothing_fits, some_names
from .bases import HOW_TO_GIVE, given_settings, settings_of_recipes
from .options import BIT_OPTIONS, VALUE_OPTIONS, Options, listed
from .tally import settings_of, tally

SETTINGS = ("unitaries", "local_unitaries", "bases", "basis", "settings", "recipes")
_OUTCOMES = ("outcomes", "outcome", "bits", "samples", "bitstrings")
_VALUES = ("counts", "count", "probabilities")
_OPTIONS = ("bases", "variable", "columns", "where", "reverse_bases", *BIT_OPTIONS)


def has_settings(source: Mapping[Any, Any], options: Options) -> bool:
    """Whether the mapping, or `bases`, lists settings for arrays that lie beside them."""
    if options.variable is not None and isinstance(source.get(options.variable), Mapping):
        return False
    chosen = listed((options.columns or {}).get("basis"))
    names = [*SETTINGS, *(str(name).lower() for name in chosen)]
    found = (value for name, value in source.items() if str(name).lower() in names)
    return any(not isinstance(value, Mapping | str) for value in found)


def recognises(source: Any, options: Options) -> bool:
    if isinstance(source, Mapping):
        values = [value for name, value in source.items() if str(name).lower() in _VALUES]
        if any(isinstance(value, Mapping) for value in values):
            return False
        has_results = any(str(name).lower() in _OUTCOMES + _VALUES for name in source)
        is_bare = has_results and all(isinstance(v, np.ndarray) for v in source.values())
        return has_settings(source, options) or is_bare
    if hasattr(source, "bits") and hasattr(source, "recipes"):
        return True
    if isinstance(source, np.ndarray):
        return source.ndim > 0
    if not isinstance(source, list | tuple) or len(source) != 2 or options.bases is not None:
        return False
    first = source[0]
    is_rows = isinstance(first, list | tuple) and any(isinstance(cell, str) for cell in first)
    return isinstance(first, list | tuple | np.ndarray) and not is_rows


def read(source: Any, options: Options) -> Measurements:
    if isinstance(source, Mapping):
        return _from_arrays(source, options)
    if hasattr(source, "recipes"):
        wires = list(getattr(source, "wire_map", ()))
        # Numbered wires are the qubits in rising order; others have only that of the columns.
        order = np.argsort(wires) if wires and all(map(is_whole, wires)) else slice(None)
        options.tell(
            f"a classical shadow of the wires {some_names(np.array(wires, object)[order])}"
        )
        arrays = {name: np.asarray(getattr(source, name))[:, order] for name in ("bits", "recipes")}
        return _from_arrays(arrays, options)
    if options.variable is not None:
        raise InputError("the option variable does not apply to a single array")
    if options.bases is not None:
        return _from_arrays({"the array": source}, replace(options, variable="the array"))
    if len(source) == 2 and getattr(source, "ndim", 3) == 3:
        return _from_arrays({"bits": source[0], "recipes": source[1]}, options)
    raise InputError(f"an array of shape {source.shape} does not name its bases; {HOW_TO_GIVE}")


def _chosen(options: Options, role: str) -> Any:
    """The name that the option `columns` gives to a role, or None."""
    names = listed((options.columns or {}).get(role)) or [None]
    if len(names) > 1:
        raise InputError(f"one array holds the {role}, not {some_names(names)}")
    return names[0]


def _from_arrays(given: Mapping[Any, Any], options: Options) -> Measurements:
    _require_options(options)
    given = _without_ignored(given, options)
    arrays = {str(name).lower(): value for name, value in given.items()}
    # Each of these is the name of the array with that role, or None.
    bases = _one_of(arrays, SETTINGS, _chosen(options, "basis"))
    outcomes = _one_of(arrays, _OUTCOMES, _chosen(options, "outcome"))
    values = _one_of(arrays, _VALUES, _chosen(options, "count"))
    if options.bases is not None:
        settings = given_settings(options.bases, options)
    elif bases is None:
        raise InputError(f"the arrays {some_names(given)} do not name their bases; {HOW_TO_GIVE}")
    else:
        settings = _settings(bases, arrays[bases], options)
    settings, given = preparations.among_arrays(settings, given, options)
    if name := _one_of(arrays, (), options.variable):
        is_table = name in _VALUES or _is_table(name, arrays[name], settings, options)
        outcomes = None if is_table else name
        values = name if is_table else None
    if not (outcomes or values):
        raise _no_results(given, bases)
    sources = {
        "settings": bases if options.bases is None else None,
        "outcomes": outcomes,
        "counts": values,
    }
    options.tell(", ".join(f"{what} from {name!r}" for what, name in sources.items() if name))
    if values == "probabilities" and options.shots is None:
        options = replace(options, exact=True)
    records = _records(arrays, outcomes, values, settings, options)
    used = (bases, outcomes, values, *_OUTCOMES, *_VALUES)
    others = {str(key): array for key, array in given.items() if str(key).lower() not in used}
    return tally(_selected(records, others, values is not None, options), options)


def _require_options(options: Options) -> None:
    options.only("arrays", *_OPTIONS, *VALUE_OPTIONS)
    roles = ["ignore", "preparation"]
    if options.bases is None:
        roles.append("basis")
    if options.variable is None:
        roles += ["outcome", "count"]
    options.only_roles("these arrays, beside the other options", *roles)


def _without_ignored(given: Mapping[Any, Any], options: Options) -> Mapping[Any, Any]:
    ignored = [str(name).lower() for name in listed((options.columns or {}).get("ignore") or [])]
    present = dict.fromkeys(str(name).lower() for name in given)
    for name in ignored:
        _one_of(present, (), name)  # which refuses a name that is not there
    return {name: value for name, value in given.items() if str(name).lower() not in ignored}


def _no_results(given: Mapping[Any, Any], bases: str | None) -> InputError:
    found = f"settings, but none of {', '.join(_OUTCOMES + _VALUES)} among {some_names(given)}"
    others = [name for name in given if str(name).lower() != bases]
    if not others:
        return nothing_fits(found)
    advice = f"Name the results, as in variable={others[0]!r} (--variable {others[0]})"
    return nothing_fits(found, advice)


def _records(
    arrays: Mapping[str, Any],
    outcomes: str | None,
    values: str | None,
    settings: Settings,
    options: Options,
) -> Records:
    """From the names of a table of values, of single shots, or of outcomes with a value each."""
    if outcomes is None:
        assert values is not None
        return records_of_table(settings, arrays[values], options)
    index, bits = _shots(outcomes, arrays[outcomes], settings, options)
    if values is None:
        options.only("single shots", *_OPTIONS)
        return Records(settings, index, bits, np.ones(len(index)))
    amounts = numeric(arrays[values], values).ravel()
    if len(amounts) != len(index):
        raise InputError(f"there are {len(index):,} {outcomes} but {len(amounts):,} {values}")
    return Records(settings, index, bits, amounts.astype(float))


def _selected(
    records: Records, others: Mapping[str, Any], are_counts: bool, options: Options
) -> Records:
    """Any other array with one entry for each setting is a tag."""
    settings, index, bits, values = records
    found = tags.of_arrays(others, len(settings))
    if not found and not options.where:
        return records
    keep, kept_tags = tags.chosen_among(found, len(settings), options)
    kept = keep[index]
    one_a_row = len(index) == len(settings) and (index == np.arange(len(index))).all()
    renumbered = keep.cumsum() - 1
    index = renumbered[index[kept]]
    records = Records(settings.take(np.flatnonzero(keep)), index, bits[kept], values[kept])
    outcome = tags.numbered_rows(records.bits[:, : settings.n_qubits]) if one_a_row else None
    counts = records.values if are_counts else None
    tags.warn_of_pooling(kept_tags, options, records.settings.distinct()[1], outcome, counts)
    return records


def _one_of(arrays: Mapping[str, Any], names: tuple[str, ...], chosen: str | None) -> str | None:
    """The array that the user has `chosen`, or else the only one with any of these `names`."""
    if chosen is not None:
        if str(chosen).lower() not in arrays:
            raise InputError(f"there is no variable {chosen!r}, only {some_names(arrays)}")
        return str(chosen).lower()
    present = [name for name in names if name in arrays]
    if len(present) > 1:
        raise InputError(
            f"the arrays {' and '.join(present)} say the same thing; keep one, or choose with "
            "columns={'basis' or 'outcome' or 'count': NAME} (--column ROLE=NAME)"
        )
    return present[0] if present else None


def _is_table(name: str, given: Any, settings: Settings, options: Options) -> bool:
    """Whether an array of unknown meaning holds all 2**n counts, and not 2**n shots."""
    size = 2**settings.n_qubits
    if name in _OUTCOMES or options.radix == 10 or options.picks_bits:
        return False
    if not isinstance(given, np.ndarray):
        if isinstance(next(np.array(given, object).flat, None), str):
            return False
        given = numeric(given, name)
    if given.dtype.kind not in "iuf" or given.shape != (len(settings), size):
        return False
    are_no_outcomes = given.max() >= size or (given % 1).any()
    if are_no_outcomes or np.ptp(given.sum(1)) == 0:  # shots would not have equal sums
        return True
    raise InputError(
        f"{name} may be the {size} counts of each setting, or {size} shots as integers. If they "
        "are shots, give radix=10 (--radix 10); if counts, save them in an .npz file as 'counts'"
    )


def _settings(name: str, values: Any, options: Options) -> Settings:
    if name == "recipes":
        values = settings_of_recipes(values)
    shape = getattr(values, "shape", ())
    if len(shape) == 4 and shape[:2] == (2, 2) and shape[2:] != (2, 2):
        values = values.transpose(3, 2, 0, 1)  # MATLAB's pages: U(:, :, qubit, setting)
    return settings_of(values, options)


def _shots(name: str, given: Any, settings: Settings, options: Options) -> tuple[Array, Array]:
    """The setting and the bits of each shot."""
    count = len(settings)
    n = settings.n_qubits
    try:
        array = np.asarray(given)
    except ValueError as error:
        raise InputError(f"{name} must have as many entries for every setting") from error
    if array.ndim == 2 and array.shape == (1, count) and count > 1:
        array = array[0]  # MATLAB has no one-dimensional arrays
    if array.ndim not in (1, 2, 3) or len(array) != count or not array.size:
        raise InputError(f"there are {count:,} settings, but {name} has shape {array.shape}")
    if array.dtype.kind in "US" and array.ndim < 3:
        text = np.char.decode(array, "latin-1") if array.dtype.kind == "S" else array
        bits = outcome_rows(text.ravel(), n, options)
    elif array.ndim == 3:
        bits = outcome_rows(array.reshape(-1, array.shape[2]), n, options)
    elif array.ndim == 2 and _is_one_shot_a_row(name, numeric(array, name), n, options):
        bits = outcome_rows(array, n, options)
    else:
        each = array.size // count
        integers = numeric(array, name).ravel()
        if n > 1 and each > 1 and options.radix is None and integers.max() <= 1:
            raise InputError(
                f"{name} has {each} entries a setting for {n} qubits, none above 1. If they are "
                "bits, select them with bits= (--bits); if integers, give radix=10 (--radix 10)"
            )
        bits = options.of_integers(integers, n, lambda shot: f"setting {shot // each}")
    return np.repeat(np.arange(count), len(bits) // count), bits


def _is_one_shot_a_row(name: str, array: Array, n: int, options: Options) -> bool:
    """Whether a row is the bits of one shot, and not the integers of many."""
    if options.radix == 10:
        return False
    as_wide = array.shape[1] == n or options.picks_bits
    return name == "bits" or bool(as_wide and (name == "samples" or array.max() <= 1))
