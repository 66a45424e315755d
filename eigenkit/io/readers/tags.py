"""Columns and fields beside the measurements: selecting by them, and warning of what they hide.

    delay,basis,outcome,count
    0,XZ,01,12                    "delay" is a tag, with the values ["0", "5"]
    5,XZ,01,9

Every reader turns whatever else its source says of each row into such lists of text. `selected`
applies the option `where` to them. `warn_of_pooling` names a tag that differs between rows of one
setting, since those rows may be of different states.
"""

import re
import shlex
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from itertools import compress
from typing import Any

import numpy as np

from ...arrays import Array, row_keys
from ...errors import InputError, unknown
from ...findings import raise_finding
from .advice import some_names
from .options import Options, listed

Tags = Mapping[str, Sequence[str]]  # for each name, its value in each row

_MOST_NAMED = 6
_DEEPEST = 3  # levels of mappings in mappings
_LONGEST_LIST = 64  # a longer one is data, and no label
_MOST_TAGS = 256
_TOTAL = re.compile(r"shot(id|index|number|no)?|total|sum|(n|num)?shots|singles?\w*")
_INDEX = re.compile(r"|index|idx|id|no|row|unnamed\d*")
_MOST_INDEXED_RUNS = 8  # an index with more values numbers rows, not runs


#: As the last value in `where`, it asks for the runs that a column or field tells apart.
EACH = object()


class Runs(Exception):
    """The answer to EACH, raised from whichever reader comes to select the rows.

    Attributes:
        labels: the value in each row that the other conditions keep.
        read: reads one run, given its `where`. None if the whole reader has to be called again.
    """

    def __init__(self, labels: Iterable[str], read: Callable[..., Any] | None = None) -> None:
        self.labels = list(dict.fromkeys(map(str.strip, labels)))
        self.read = read


def plain_name(heading: str) -> str:
    """A heading without case, spacing, punctuation or a unit in brackets."""
    bare = re.sub(r"(?<=.)([(\[][^()\[\]]*[)\]]|percent|pct)\s*$", "", heading.lower())
    return re.sub(r"[\W_]", "", bare)


def is_total(name: str) -> bool:
    """Whether a column counts shots or photons, and says nothing of what was measured."""
    return _TOTAL.fullmatch(plain_name(name)) is not None


def is_index(name: str) -> bool:
    return _INDEX.fullmatch(plain_name(name)) is not None


def tags_of(fields: Any, skipped: Collection[str] = (), depth: int = 0) -> dict[str, str]:
    """The short values of a mapping, and of the mappings in it, as text."""
    if not isinstance(fields, Mapping):
        return {}
    tags: dict[str, str] = {}
    for name, value in fields.items():
        if name in skipped or value is None:
            continue
        if isinstance(value, Mapping):
            inner = tags_of(value, skipped, depth + 1) if depth < _DEEPEST else {}
            prefix = "" if name in ("metadata", "meta") else f"{name}."
            tags |= {prefix + key: text for key, text in inner.items()}
        elif isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim):
            if len(value) <= _LONGEST_LIST and all(map(np.isscalar, value)):
                tags[str(name)] = ",".join(map(str, value))
        else:
            tags[str(name)] = str(value)
    return tags


def columns_of(rows: Sequence[Mapping[str, str]]) -> Tags:
    """From each row's own tags. A row that lacks one has it empty."""
    names = dict.fromkeys(name for row in rows for name in row)
    return {name: [row.get(name, "") for row in rows] for name in list(names)[:_MOST_TAGS]}


def of_arrays(fields: Mapping[Any, Any], n_rows: int) -> dict[str, list[str]]:
    """Those lists and arrays that have one entry for each row."""
    found = {}
    for name, value in fields.items():
        if isinstance(value, np.ndarray) and value.size == n_rows:
            value = value.squeeze().tolist()
        if isinstance(value, list) and len(value) == n_rows > 0 and np.isscalar(value[0]):
            found[str(name)] = list(map(str, value))
    return found


def chosen_among(tags: Tags, n_rows: int, options: Options) -> tuple[Array, Tags]:
    """Which rows `where` keeps, and their tags."""
    keep = selected(tags, n_rows, options)
    return keep, {name: list(compress(texts, keep)) for name, texts in tags.items()}


def find(name: object, names: Iterable[str]) -> str:
    """The one of `names` that a user means."""
    names = list(names)
    for spelling in (str, plain_name):  # an exact match comes first
        for candidate in names:
            if spelling(candidate) == spelling(str(name)):
                return candidate
    raise unknown("column or field to select by,", name, filter(None, names))


def selected(tags: Tags, n_rows: int, options: Options) -> Array:
    """Which rows `where` keeps."""
    keep = np.ones(n_rows, bool)
    for name, wanted in (options.where or {}).items():
        values = tags[find(name, tags)]
        if wanted is EACH:
            raise Runs(compress(values, keep))
        accepted = {_comparable(value) for value in listed(wanted)}
        matches = {value: _comparable(value) in accepted for value in dict.fromkeys(values)}
        keep &= np.fromiter(map(matches.__getitem__, values), bool, n_rows)
        rejected = [value for value, is_match in matches.items() if not is_match]
        unclear = _unclear(rejected, accepted)
        if unclear and keep.any():
            raise_finding(
                "rows-dropped", f"left out the rows whose {name} is {_some(unclear)}", column=name
            )
        if not keep.any():
            raise InputError(
                f"nothing has {name} = {wanted!r:.60}"
                f"{' beside the other conditions' if any(matches.values()) else ''}; "
                f"its values are {_some(matches)}"
            )
        options.tell(f"only where {name} is {_some(filter(matches.get, matches))}")
    return keep


def _unclear(rejected: list[str], accepted: set[object]) -> list[str]:
    """A blank, or a word among numbers, may be a damaged cell of the run that is wanted."""
    are_numbers = all(isinstance(value, float) for value in accepted)
    return [
        value
        for value in rejected
        if not value.strip() or (are_numbers and isinstance(_comparable(value), str))
    ]


def _comparable(value: object) -> object:
    """A number as a float, so that 5 equals 5.0; anything else as text."""
    text = str(value).strip()
    if re.fullmatch(r"[+-]?\d{16,}", text):  # a serial number, which a float would round
        return text
    try:
        return float(text.replace(",", ".")) if re.search(r"\d", text) else text
    except ValueError:
        return text


def how_to_select(name: str, values: Iterable[str]) -> str:
    value = next(iter(values)).strip()[:80]
    return f"where={{{name!r}: {value!r}}} (--where {shlex.quote(f'{name}={value}')})"


def _some(values: Iterable[str]) -> str:
    return some_names(dict.fromkeys(value.strip() for value in values), _MOST_NAMED)


def numbered(values: Sequence[Any]) -> Array:
    """A number for each value, the same for equal ones."""
    numbers: dict[Any, int] = {}
    return np.array([numbers.setdefault(value, len(numbers)) for value in values], np.int64)


def numbered_rows(bits: Array) -> Array:
    """The same for the rows of an array."""
    return np.unique(row_keys(bits), return_inverse=True)[1]


def varies_within(values: Array, groups: Array) -> bool:
    """Whether two rows with the same number in `groups` differ in `values`."""
    one_of_each = np.zeros(groups.max() + 1, values.dtype)
    one_of_each[groups] = values
    return bool((one_of_each[groups] != values).any())


def warn_of_pooling(
    tags: Tags, options: Options, setting: Array, outcome: Array | None = None, counts: Any = None
) -> list[str]:
    """Warn of the `telling` tags, and return them."""
    names = telling(tags, options, setting, outcome, counts)
    names.sort(key=lambda name: len(set(tags[name])))  # fewest values: most likely to mark runs
    if names:
        first = names[0]
        others = ", ".join(map(repr, names[1:_MOST_NAMED]))
        also = f" and in {others}" if others else ""
        raise_finding(
            "runs-summed",
            f"measurements were summed as those of one state, though they differ in {first!r} "
            f"({_some(tags[first])}){also}. Choose with "
            f"{how_to_select(first, tags[first])}; to sum them on purpose, list every value",
            columns=names,
        )
    return names


def telling(
    tags: Tags, options: Options, setting: Array, outcome: Array | None = None, counts: Any = None
) -> list[str]:
    """The tags that tell apart rows which are fitted as one state.

    Args:
        tags: the rows' values in the columns that are no part of a measurement.
        options: what the user asked of `load`.
        setting: a number for each row's setting.
        outcome: a number for each row's outcome, if a row is one outcome and not a whole run.
        counts: each row's count, unless it is one shot.
    """
    chosen = {find(name, tags) for name in options.where or () if tags}
    found = []
    for name, texts in tags.items():
        if name in chosen or is_total(name):
            continue
        if is_index(name) and len(set(texts)) > min(_MOST_INDEXED_RUNS, len(texts) / 2):
            continue
        of_distinct = numbered([_comparable(text) for text in dict.fromkeys(texts)])
        values = of_distinct[numbered(texts)]
        if values.any() and _tells_apart(values, setting, outcome, counts):
            found.append(name)
    return found


def _tells_apart(values: Array, setting: Array, outcome: Array | None, counts: Any) -> bool:
    """Whether a tag marks runs, and does not just follow from a row's outcome or count."""
    if outcome is None:
        return varies_within(values, setting)
    if not varies_within(values, outcome):  # such as a parity
        return False
    n_rows = len(values)
    if counts is None:
        n_values = values.max() + 1
        is_coarse = n_values <= n_rows / 4 or (n_values == 2 and n_rows > 2)
        # Random bases seldom repeat, so there a label may differ in no single basis.
        are_bases_random = 2 * setting.max() > n_rows
        return is_coarse and (varies_within(values, setting) or are_bases_random)
    record = np.unique(setting * n_rows + outcome, return_inverse=True)[1]
    if varies_within(values, record):
        return True
    # Two runs may share no outcome of a basis. Each is then still spread over several bases.
    settings_per_value = np.bincount(np.unique(values * n_rows + setting) // n_rows)
    follows_the_count = not varies_within(values, np.unique(counts, return_inverse=True)[1])
    is_spread = settings_per_value.min() > 1
    return bool(is_spread and not follows_the_count and varies_within(values, setting))
