"""Reading the tables of a study file, so that every complaint names its key.

A *parser* takes a value from the file, and returns it checked or raises InputError. `read` applies
one to a key of a table. It and `at` put the key before the message, so that nested calls spell out
a path such as "states[2]: noise: ...".
"""

import hashlib
import json
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np

from ..errors import InputError, require_whole, unknown

T = TypeVar("T")


@contextmanager
def at(place: str) -> Iterator[None]:
    """Put `place` before the message of any InputError."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{place}: {error}") from None


def table(value: Any, keys: Iterable[str] | None = None) -> dict[str, Any]:
    """A table with no keys but `keys`. With None it is free-form, but of plain values."""
    if not isinstance(value, Mapping):
        raise InputError(f"expected a table, not {value!r}")
    if keys is None:
        try:
            json.dumps(dict(value), allow_nan=False, default=_plain)
        except (TypeError, ValueError):
            raise InputError("options must be text, finite numbers, booleans or lists") from None
        return {key: _as_lists(item) for key, item in value.items()}
    for key in value:
        if key not in keys:
            raise unknown("key", key, keys)
    return dict(value)


def _as_lists(value: Any) -> Any:
    """NumPy's numbers and arrays as Python's own."""
    if isinstance(value, list | tuple):
        return type(value)(map(_as_lists, value))
    if isinstance(value, dict):
        return {key: _as_lists(item) for key, item in value.items()}
    return _plain(value) if isinstance(value, np.ndarray | np.generic | range) else value


def _plain(value: Any) -> Any:
    """Serves as the `default` of `json.dumps`, which asks for a TypeError on anything else."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, range):
        return list(value)
    raise TypeError


def read(entry: Mapping[str, Any], key: str, parse: Callable[[Any], T], default: Any) -> T:
    """The parsed value of `key`, or `default` if the table lacks it."""
    if key not in entry:
        return default
    with at(key):
        return parse(entry[key])


def listed(value: Any) -> list[Any]:
    """A lone value stands for a list of one."""
    return list(value) if isinstance(value, list | tuple | range) else [value]


def entries(top: Mapping[str, Any], key: str) -> list[tuple[str, Any]]:
    """Each entry of the list under `key`, after its place, such as "states[1]"."""
    return [(f"{key}[{i}]", entry) for i, entry in enumerate(listed(top.get(key, [])), 1)]


def axis(parse: Callable[[Any], T]) -> Callable[[Any], tuple[T, ...]]:
    """A parser for a list of distinct values."""

    def parse_all(value: Any) -> tuple[T, ...]:
        values = tuple(parse(item) for item in listed(value))
        if not values:
            raise InputError("the list is empty")
        require_distinct(values, "the value")
        return values

    return parse_all


def require_distinct(values: Iterable[Any], what: str, advice: str = "") -> None:
    seen = set()
    for value in values:
        if value in seen:
            raise repeated(what, value, advice)
        seen.add(value)


def repeated(what: str, value: Any, advice: str = "") -> InputError:
    return InputError(f"{what} {value!r} appears twice{advice}")


def text(value: Any) -> str:
    if not isinstance(value, str) or not value.strip():
        raise InputError(f"expected text, not {value!r}")
    return value


def whole(value: Any, least: int = 1) -> int:
    require_whole("it", value, least)
    return int(value)


def positive(value: Any) -> float:
    if not (_is_number(value) and 0 < value < math.inf):
        raise InputError(f"expected a positive number, not {value!r}")
    return float(value)


def fraction(value: Any) -> float:
    if not (_is_number(value) and 0 <= value < 1):
        raise InputError(f"expected a number from 0 to below 1, not {value!r}")
    return float(value)


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def flag(value: Any) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"expected true or false, not {value!r}")
    return value


def whole_or(*words: str) -> Callable[[Any], int | str]:
    """A parser for a whole number from 1 up, or one of these words."""

    def parse(value: Any) -> int | str:
        if not isinstance(value, str):
            return whole(value)
        if value not in words:
            raise InputError(f"{unknown('value', value, words)}; or give a whole number")
        return value

    return parse


def digest(*parts: Any) -> str:
    """A hash of plain values that does not depend on the order of a table's keys."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()
