"""Columns and fields beside the measurements: selecting by them, and warning of what they hide."""

import re
import shlex
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from itertools import compress
from typing import Any

import numpy as np

from ...arrays import Array
from ...errors import InputError, unknown
from ...findings import raise_finding
from .advice import some_names
from .options import Options, listed

Tags = Mapping[str, Sequence[str]]  # for each name, its value in each row

_MOST_NAMED = 6
_DEEPEST = 3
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
    tags: dict[str, str] = {}
    for name, value in fields.items() if isinstance(fields, Mapping) else ():
        if name in skipped or value is None:
            continue
        if isinstance(value, Mapping):
            inner = tags_of(value, skipped, depth + 1) if depth < _DEEPEST else {}
            prefix = "" if name in ("metadata", "meta") else f"{name}."
            tags |= {prefix + key: text for key, text in inner.items()}
        elif isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim):
            if len(value) <= 64 and all(map(np.isscalar, value)):
                tags[str(name)] = ",".join(map(str, value))
        else:
            tags[str(name)] = str(value)
    return tags


def columns_of(rows: Sequence[Mapping[str, str]]) -> Tags:
    names = dict.fromkeys(name for row in rows for name in row)
    return {name: [row.get(name, "") for row in rows] for name in list(names)[:256]}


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
    for same in (str, plain_name):
        for candidate in names:
            if same(candidate) == same(str(name)):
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
        # A blank, or a word among numbers, may be a damaged cell of the run that is wanted.
        are_numbers = all(isinstance(value, float) for value in accepted)
        unclear = [
            value
            for value, is_match in matches.items()
            if not is_match
            and (not value.strip() or (are_numbers and isinstance(_comparable(value), str)))
        ]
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


def _comparable(value: object) -> object:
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


def varies_within(values: Array, groups: Array) -> bool:
    one = np.zeros(groups.max() + 1, values.dtype)
    one[groups] = values
    return bool((one[groups] != values).any())


def warn_of_pooling(
    tags: Tags, options: Options, setting: Array, outcome: Array | None = None, counts: Any = None
) -> list[str]:
    """Warn of the `telling` tags, and return them."""
    names = sorted(
        telling(tags, options, setting, outcome, counts), key=lambda k: len(set(tags[k]))
    )
    if names:
        first = names[0]
        others = ", ".join(map(repr, names[1:_MOST_NAMED]))
        raise_finding(
            "runs-summed",
            f"measurements were summed as those of one state, though they differ in {first!r} "
            f"({_some(tags[first])}){others and ' and in '}{others}. Choose with "
            f"{how_to_select(first, tags[first])}; to sum them on purpose, list every value",
            columns=names,
        )
    return names


def telling(
    tags: Tags, options: Options, setting: Array, outcome: Array | None = None, counts: Any = None
) -> list[str]:
    """The tags that tell apart rows which are fitted as one state.

    Args:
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
        values = numbered([_comparable(text) for text in dict.fromkeys(texts)])[numbered(texts)]
        if values.any() and _tells_apart(values, setting, outcome, counts):
            found.append(name)
    return found


def _tells_apart(values: Array, setting: Array, outcome: Array | None, counts: Any) -> bool:
    is_coarse = values.max() + 1 <= len(values) / 4 or (values.max() == 1 and len(values) > 2)
    if outcome is None:
        return varies_within(values, setting)
    if not varies_within(values, outcome):  # such as a parity
        return False
    if counts is None:
        # Random bases seldom repeat, so there a label may differ in no single basis.
        return is_coarse and (varies_within(values, setting) or 2 * setting.max() > len(values))
    if varies_within(values, np.unique(setting * len(values) + outcome, return_inverse=True)[1]):
        return True
    # Two runs may share no outcome of a basis. Each is then still spread over several bases.
    pairs = np.unique(values * len(values) + setting) // len(values)
    is_derived = not varies_within(values, np.unique(counts, return_inverse=True)[1])
    return bool(np.bincount(pairs).min() > 1 and not is_derived and varies_within(values, setting))
