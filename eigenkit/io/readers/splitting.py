"""The runs of one file or table, told apart by a column or field, from a single reading."""

import os
import re
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from typing import Any

from ...data.measurements import Measurements, keeps_findings, with_findings
from ...errors import InputError
from ...findings import collected, raise_finding
from . import tags
from .advice import some_names
from .documents import from_object
from .loading import finished, opened
from .numerals import numbers_among
from .options import Options, require_flags
from .source import naming

#: A run's label as written, its value if it is a number, and the call that reads its data.
Part = tuple[str, float | None, Callable[[], Measurements]]


def split(source: Any, by: str, given: Mapping[str, Any]) -> list[Part]:
    """In the order of the source. `given` holds options of `load`."""
    require_flags(flip_y=(flip_y := given.get("flip_y", False)))
    options = Options(**{name: value for name, value in given.items() if name != "flip_y"})
    where = dict(options.where or {})
    own = {k: where.pop(k) for k in list(where) if tags.plain_name(str(k)) == tags.plain_name(by)}
    is_file = isinstance(source, str | os.PathLike)
    with naming(source) if is_file else nullcontext(), collected() as of_all_runs:
        reader = opened(source) if is_file else partial(from_object, source)
        runs = _runs(reader, replace(options, where=where | {by: tags.EACH}), by)
        keep = tags.selected({by: runs.labels}, len(runs.labels), Options(where=own))
        labels = [label for label, is_kept in zip(runs.labels, keep, strict=True) if is_kept]
        numbers = numbers_among(labels, by, options.decimal)

    @keeps_findings
    def read(spellings: list[str]) -> Measurements:
        if spellings == [""]:
            raise InputError(f"some rows have no {by}, and are missing from their runs")
        if len(spellings) > 1:
            raise_finding(
                "runs-summed",
                f"{some_names(spellings)} were read as one value of {by}",
                columns=[by],
            )
        told = list(options.told) if runs.read else []
        chosen = replace(options, where=where | {by: spellings}, told=told)
        data = finished((runs.read or reader)(chosen), chosen, flip_y)
        return with_findings(data, of_all_runs)

    groups: dict[float | str, list[str]] = {}
    for label in labels:
        groups.setdefault(numbers.get(label, label), []).append(label)
    if any(re.fullmatch(r"0\d+", label) for label in labels):  # such as the preparation 01
        numbers = {}
    return [(own[0], numbers.get(own[0]), partial(read, own)) for own in groups.values()]


def _runs(reader: Callable[[Options], Measurements], options: Options, by: str) -> tags.Runs:
    try:
        reader(options)
    except tags.Runs as runs:
        if not runs.labels:
            raise InputError("there are no data below the header") from None
        return runs
    except InputError as error:
        if not str(error).startswith("the option where does not apply"):
            raise
    raise InputError(f"these data have no columns or fields, and so no {by!r} to tell runs apart")
