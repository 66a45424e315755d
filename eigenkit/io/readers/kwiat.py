"""The files of the Kwiat lab's tomography package: JSON, Python-like text, and bare rows.

    {"measurement_states": {"H": [1, 0], ...}, "data": [{"basis": ["H", "V"], "counts": [980]}]}

    tomo_input = np.array([[1, 0, 0, 980, 1, 0, 0, 1], ...])
    conf['Window'] = 3

A row of `tomo_input`, like a bare row, is a time, the singles, the coincidences and each photon's
ket. Its width gives the number of photons and of detectors. The text is parsed, and never run.
`kwiat_corrections.py` has the times, accidentals and crosstalk.
"""

import re
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Array, bits_of
from ...data.bitstrings import Place, numeric
from ...data.measurements import Measurements
from ...data.records import real_values
from ...errors import InputError
from ...findings import raise_finding
from . import kwiat_corrections as corrections
from . import photons, tags
from .advice import some_names
from .numerals import complex_row, complex_table, complex_value
from .options import VALUE_OPTIONS, Options
from .source import checked_file, naming, parsing
from .text import Row, read_text

_FIELDS = ("basis", "counts", "integration_time", "relative_intensity", "detectors_used")
_ASSIGNMENT = re.compile(
    r"(?:^|(?<=;))[ \t]*(?:(?:conf\.)?(\w+)|conf\[ *['\"](\w+)['\"] *\])[ \t]*=", re.M
)
_NUMBER = re.compile(r"(?<![\w.])[+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?", re.I)
_SETTING = re.compile(rb"conf[.\[]|do_accidental_correction")
_LARGEST_CONF = 2**20
_YES = ("1", "yes", "true", "y", "t")
# A row is a time, singles, coincidences and a ket for each photon: width -> (photons, detectors).
_SHAPES = {3 * n + 2: (n, 1) for n in range(1, 13)} | {
    4 * n + 2**n + 1: (n, 2) for n in range(1, 6)
}


def is_script(text: str) -> bool:
    return "tomo_input" in text and "tomo_input" in _assignments(text)


def from_script(text: str, file: Path, options: Options) -> Measurements:
    """From `tomo_input = np.array([...])` and its settings, which are parsed and never run."""
    values = _assignments(text)
    matrix = re.fullmatch(
        r"(?:(?:np|numpy)\.array\s*\()?\s*\[((?:\s*\[[^\[\]]*\]\s*,?)++)\s*\]"
        r"\s*(?:,\s*dtype\s*=[\w.'\" ]+)?\)?;?",
        values["tomo_input"],
    )
    if matrix is None:
        raise InputError("tomo_input must be rows of plain numbers: np.array([[...], [...]])")
    rows = [
        (number, row.split(",") if "," in row else row.split())
        for number, row in enumerate(re.findall(r"\[([^\[\]]*)\]", matrix[1]), 1)
    ]
    table, numbers = _table(rows, options)
    options.only("rows of kets", "decimal", "columns", *VALUE_OPTIONS)
    n, detectors = _shape_of(table)
    source = "conf"
    has_conf = bool(set(values) - {"tomo_input", "intensity"})
    beside = None if has_conf else _conf_beside(file, ".txt", options)
    if beside is not None:
        with naming(beside):
            values = _assignments(read_text(checked_file(beside))) | values
            source = beside.name
    for name, actual in (("nqubits", n), ("ndetectors", detectors)):
        if name in values and _numbers_in(values[name]) != [actual]:
            raise InputError(
                f"{source} gives {name} as {values[name]!r:.20}, but rows of {table.shape[1]} "
                f"numbers mean {actual}"
            )
    data = _from_table(table, numbers, values, options)
    crosstalk = _crosstalk_matrix(values.get("crosstalk", ""), n)
    return corrections.Crosstalk(crosstalk, detectors).applied_to(data, options)


def _crosstalk_matrix(text: str, n: int) -> Array:
    """One square matrix, or (n, 2, 2). Any other number of entries stays flat, to be refused."""
    entries = np.array(_numbers_in(text))
    side = round(len(entries) ** 0.5)
    if side**2 == len(entries):
        return entries.reshape(side, side)
    if len(entries) == 4 * n:
        return entries.reshape(n, 2, 2)
    return entries


def from_rows(rows: Iterable[Row], options: Options) -> Measurements:
    options.only("rows of kets", "decimal", *VALUE_OPTIONS)
    return _from_table(*_table(rows, options), {}, options)


def _table(rows: Iterable[Row], options: Options) -> tuple[Array, list[int]]:
    options.tell("the Kwiat lab's rows of counts and kets")
    thousands = {".": ",", ",": "."}.get(options.decimal or "", "")
    return complex_table((row, [c.replace(thousands, "") for c in cells]) for row, cells in rows)


def recognises(source: Any, options: Options) -> bool:
    marks = ("measurement_states", "n_detectors")
    return isinstance(source, Mapping) and any(str(key).startswith(marks) for key in source)


def with_conf(document: Mapping[Any, Any], file: Path, options: Options) -> Mapping[Any, Any]:
    """A JSON file's content, with the one setting of the conf.toml beside it that bears on data."""
    key = "do_accidental_correction"
    beside = None if key in document else _conf_beside(file, ".toml", options)
    if beside is None:
        return document
    with naming(beside), parsing("TOML file"):
        return {**document, key: tomllib.loads(read_text(checked_file(beside))).get(key)}


def _conf_beside(file: Path, suffix: str, options: Options) -> Path | None:
    """By the file's own name, or else by one that the package gives when it exports."""
    stem = file.stem.lower()
    stems = [stem.replace("data", "conf"), stem.replace("data", "config"), f"{stem}_conf", "conf"]
    if stem == "pythondata":  # as the package's website exports them
        stems.append("config_web")
    paths = sorted(file.parent.glob(f"*[Cc][Oo][Nn][Ff]*{suffix}"))
    beside = {path.stem.lower(): path for path in paths if path != file and path.is_file()}
    for name in stems:
        if name in beside:
            options.tell(f"settings from {beside[name].name!r}")
            return beside[name]
    small = (path for path in beside.values() if path.stat().st_size < _LARGEST_CONF)
    unclaimed = some_names(path.name for path in small if _SETTING.search(path.read_bytes()))
    if unclaimed:
        raise_finding(
            "entry-not-applied",
            f"no settings were applied, though {unclaimed} lies "
            f"beside the data; if it belongs to them, name it {file.stem}_conf{suffix}",
            entry="conf",
        )
    return None


class _Entries(NamedTuple):
    """The fields of a JSON file's measurements."""

    kets: Array  # (entries, photons, 2)
    tallies: list[list[Any]]  # of each: any singles, and last the coincidences
    times: Array
    intensities: Array


def read(document: Mapping[Any, Any], options: Options) -> Measurements:
    """From the package's JSON."""
    options.only("photon counts", "columns", "where", *VALUE_OPTIONS)
    options.tell("the Kwiat lab's JSON")
    entries = document.get("data")
    if not isinstance(entries, list) or not entries:
        raise InputError("'data' must be a list of measurements")
    notes = tags.columns_of([tags.tags_of(entry, _FIELDS) for entry in entries])
    numbers = np.flatnonzero(tags.selected(notes, len(entries), options)).tolist()
    entries = [entries[number] for number in numbers]

    def place(row: int) -> str:
        return f"data entry {numbers[row]}"

    kets, tallies, times, intensities = _parsed_entries(document, entries, place)
    n = kets.shape[1]
    detectors = 2 if document.get("n_detectors_per_qubit") == 2 else 1
    values = real_values([tally[-1] for tally in tallies], place)
    exposure = corrections.exposure(times, intensities, options)
    if detectors == 2 and "relative_efficiency" in document:
        exposure = exposure * _of_detectors(document, "relative_efficiency", entries)
    elif len(set(_numbers_in(str(document.get("relative_efficiency")))) - {0}) > 1:
        raise_finding(
            "entry-not-applied",
            "the detector efficiencies were not applied: with one detector a photon, they cancel",
            entry="relative_efficiency",
        )
    accidentals = None
    if "coincidence_window" in document and all(len(tally) > n for tally in tallies):
        listed_singles = [single for tally in tallies for single in tally[:n]]
        singles = real_values(listed_singles, lambda i: place(i // n)).reshape(-1, n)
        windows = _of_detectors(document, "coincidence_window", entries)
        wanted = _switch(document.get("do_accidental_correction"))
        accidentals = corrections.accidentals(singles, windows, times, values, wanted)
    data = photons.from_kets(kets, photons.Counts(values, place, exposure, accidentals), options)
    notes = {name: [texts[number] for number in numbers] for name, texts in notes.items()}
    tags.warn_of_pooling(notes, options, tags.numbered([str(entry["basis"]) for entry in entries]))
    crosstalk = numeric(document.get("crosstalk", 0), "crosstalk").astype(float)
    return corrections.Crosstalk(crosstalk, detectors).applied_to(data, options)


def _parsed_entries(document: Mapping[Any, Any], entries: list[Any], place: Place) -> _Entries:
    kets: list[list[list[complex]]] = []
    tallies = []
    factors = []
    for row, entry in enumerate(entries):
        labels = entry.get("basis") if isinstance(entry, Mapping) else None
        if not isinstance(labels, list | str) or not labels:
            raise InputError(f"{place(row)} has no 'basis'")
        expected = len(kets[0]) if kets else document.get("n_qubits", len(labels))
        if complex_value(expected) != len(labels):
            raise InputError(f"{place(row)} has {len(labels)} labels for {expected!r} qubits")
        kets.append([_ket(document, q, label, place(row)) for q, label in enumerate(labels)])
        tally = entry.get("counts")
        tallies.append(tally if isinstance(tally, list) and tally else [tally])
        given = [entry.get("integration_time", 1), entry.get("relative_intensity", 1)]
        factors.append(complex_row(given, place(row)))
    for key in ("integration_time", "relative_intensity"):
        has_key = [key in entry for entry in entries]
        if any(has_key) and not all(has_key):
            raise InputError(f"{place(has_key.index(False))} has no {key!r}, but others do")
    times, intensities = np.real(factors).T
    return _Entries(np.array(kets), tallies, times, intensities)


def _of_detectors(document: Mapping[Any, Any], key: str, entries: list[Any]) -> Array:
    """For each entry, the value that a table gives to the detectors it used."""
    table = numeric(document[key], key).astype(float)
    if table.size == 1:
        return np.full(len(entries), table.item())
    try:
        return np.array(
            [table[tuple(map(int, entry["detectors_used"]))].item() for entry in entries]
        )
    except (KeyError, IndexError, TypeError, ValueError, OverflowError) as error:
        raise InputError(
            f"{key} needs a value for each entry's 'detectors_used', and has shape {table.shape}"
        ) from error


def _ket(document: Mapping[Any, Any], qubit: int, label: object, where: str) -> list[complex]:
    states = document.get("measurement_states", photons.KETS)
    per_qubit = document.get("measurement_states_per_qubit")
    if isinstance(per_qubit, list):
        states = per_qubit[qubit] if qubit < len(per_qubit) else None
    if not isinstance(states, Mapping) or not isinstance(label, str) or label not in states:
        raise InputError(f"{where}: {label!r:.40} is not among the measurement_states")
    ket = states[label]
    if not isinstance(ket, list | np.ndarray) or len(ket) != 2 or isinstance(ket[0], list):
        raise InputError(f"measurement state {label!r} must be a ket of two amplitudes")
    return complex_row(ket, f"measurement state {label!r}")


def _shape_of(table: Array) -> tuple[int, int]:
    """The number of photons, and of detectors for each."""
    if table.shape[1] not in _SHAPES:
        raise InputError(
            f"rows of {table.shape[1]} numbers with no header are no known layout; photon rows "
            "are a time, the singles, the coincidences, and two amplitudes for each photon"
        )
    return _SHAPES[table.shape[1]]


def _from_table(
    table: Array, numbers: list[int], conf: Mapping[str, str], options: Options
) -> Measurements:
    """From the rows of numbers, the number of each in its file, and the settings as text."""
    n, detectors = _shape_of(table)
    outcomes = detectors**n
    kets = table[:, -2 * n :].reshape(-1, n, 2)
    # Labs write kets of length 1, or such as (1, 1); other numbers are some other table.
    sizes = abs(kets)
    lengths = np.hypot(sizes[..., 0], sizes[..., 1])
    is_ket = (abs(lengths - 1) < 0.02) | (sizes[..., 0] == sizes[..., 1])
    valid = is_ket.all(1) & ~table[:, : -2 * n].imag.any(1)
    if not valid.all():
        raise InputError(
            f"row {numbers[valid.argmin()]} is not a time, singles and coincidences followed by "
            f"{n} kets of length 1"
        )
    # The second detector of a photon sees the orthogonal ket.
    orthogonal = kets[..., ::-1].conj() * [1, -1]
    ports = np.stack([kets, orthogonal], axis=2)  # (rows, n, detector, 2)
    seen = ports[:, np.arange(n), bits_of(np.arange(outcomes), n)].reshape(-1, n, 2)
    counts = table[:, -2 * n - outcomes : -2 * n].real.ravel()
    times = table[:, 0].real
    exposure = corrections.exposure(times, _intensities(conf, len(table)), options)
    efficiencies = _for_each_outcome(conf, "efficiency", outcomes) if detectors == 2 else 1
    exposure = np.outer(exposure, efficiencies)
    if np.ptp(exposure):
        options.tell("times, intensities and efficiencies applied")
    accidentals = None
    if any(_numbers_in(conf.get("window", ""))):
        singles = table[:, 1 + _singles_of(n, detectors)].real.reshape(-1, n)
        windows = np.tile(_for_each_outcome(conf, "window", outcomes), len(table))
        wanted = _switch(conf.get("doaccidentalcorrection"))
        accidentals = corrections.accidentals(
            singles, windows, times.repeat(outcomes), counts, wanted
        )
    counted = photons.Counts(
        counts, lambda i: f"row {numbers[i // outcomes]}", exposure.ravel(), accidentals
    )
    return photons.from_kets(seen, counted, options)


def _singles_of(n: int, detectors: int) -> Array:
    """(outcomes, n): which of a row's singles the package takes for each coincidence."""
    if detectors == 1 or n == 1:
        return np.arange(n * detectors).reshape(-1, n)
    firsts = [*range(2 * n - 2, 2, -2), 0, 1]
    steps = [*[1] * (n - 2), 2, 2]
    return bits_of(np.arange(2**n), n) * steps + firsts


def _intensities(conf: Mapping[str, str], n_rows: int) -> Array:
    listed = _numbers_in(conf.get("intensity", ""))
    if len(set(listed)) < 2:
        return np.ones(n_rows)
    if len(listed) != n_rows:
        raise InputError(f"intensity has {len(listed)} entries for {n_rows} rows")
    if not _is_on(conf.get("dodriftcorrection", "yes")):
        raise_finding(
            "entry-not-applied",
            "the intensities differ and were applied, as the Kwiat lab's package does even with "
            "DoDriftCorrection off; set them all to 1 to leave them out",
            entry="DoDriftCorrection",
        )
    return np.array(listed)


def _for_each_outcome(conf: Mapping[str, str], name: str, outcomes: int) -> Array:
    listed = _numbers_in(conf.get(name, ""))
    if len(set(listed)) < 2:
        return np.full(outcomes, listed[0] if name == "window" else 1.0)
    if len(listed) != outcomes:
        raise InputError(
            f"conf gives {len(listed)} values of {name} for {outcomes} coincidences a row"
        )
    return np.array(listed)


def _assignments(text: str) -> dict[str, str]:
    """The text on the right of each `name =` or `conf["name"] =`, by the name in lower case."""
    parts = _ASSIGNMENT.split(re.sub("#.*", "", text))[1:]
    return {
        (name or key).lower(): value.strip()
        for name, key, value in zip(parts[::3], parts[1::3], parts[2::3], strict=True)
    }


def _numbers_in(text: str) -> list[float]:
    return [float(number) for number in _NUMBER.findall(text)]


def _switch(setting: object) -> bool | None:
    """On, off, or None if the file does not say."""
    return None if setting is None else _is_on(str(setting))


def _is_on(text: str) -> bool:
    return text.strip("'\"; ").lower() in _YES
