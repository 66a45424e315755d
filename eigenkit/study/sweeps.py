"""Lists of values in an entry of a study, each of which makes an entry of its own.

A list is swept if it stands under `sweep`, or is given for an option that takes a single value.
A *point* is one combination of the swept values, by the names of their options.
"""

import inspect
import itertools
import json
import math
import re
from collections.abc import Callable, Mapping
from typing import Any

from ..errors import InputError, TooLargeError, warn
from .fields import at, listed, require_distinct

Sweep = dict[str, list[Any]]

_MOST_POINTS = 10_000
#: An annotation made of these words alone admits no list.
_SCALAR_WORDS = {"int", "float", "bool", "str", "None", "Optional", "Union", "typing", "class"}


def split_options(
    options: Mapping[str, Any], receiver: Callable[..., Any], version: int
) -> tuple[dict[str, Any], Sweep]:
    """The fixed options, and the lists that were given where `receiver` takes one value."""
    parameters = inspect.signature(receiver).parameters
    fixed = {}
    swept = {}
    for name, value in options.items():
        parameter = parameters.get(name)
        if parameter and isinstance(value, list | tuple) and _takes_one(parameter, version):
            swept[name] = list(value)
        else:
            fixed[name] = value
    return fixed, swept


def _takes_one(parameter: inspect.Parameter, version: int) -> bool:
    """Whether it takes a single value, by its annotation or else by its default."""
    if parameter.annotation is not parameter.empty:
        return set(re.findall(r"\w+", str(parameter.annotation))) <= _SCALAR_WORDS
    if not isinstance(parameter.default, int | float | str):
        return False
    if version == 1:  # such a file means the list to be handed over whole
        warn(
            f"the list given for {parameter.name} is handed over as one value; to try each of "
            "its values, put it under sweep"
        )
    return version > 1


def points(sweep: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Every combination of the values; one empty point if nothing is swept."""
    axes = {name: listed(values) for name, values in sweep.items()}
    for name, values in axes.items():
        with at(name):
            if not values:
                raise InputError("the list is empty")
            require_distinct(map(shown, values), "the value")
    if math.prod(map(len, axes.values())) > _MOST_POINTS:
        raise TooLargeError(f"the sweep is past the limit of {_MOST_POINTS:,} combinations")
    return [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]


def labelled(label: str, point: Mapping[str, Any]) -> str:
    """A label with its point, such as "thermal (beta=2)"."""
    return f"{label} ({in_words(point)})" if point else label


def in_words(options: Mapping[str, Any]) -> str:
    return ", ".join(f"{name}={shown(value)}" for name, value in options.items())


def shown(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value)
