"""The study file, checked in full and expanded into tasks."""

import itertools
import json
import os
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..errors import InputError, TooLargeError, unknown, warn
from ..workers.jobs import Limits
from . import methods
from .cases import AXES, cases_of
from .fields import (
    at,
    axis,
    entries,
    listed,
    positive,
    read,
    require_distinct,
    table,
    text,
    whole,
    whole_or,
)
from .measures import parse_measures
from .provenance import own_source
from .sources import DataSource
from .tasks import Case, Task

FILE_VERSION = 2
_MAX_TASKS = 10**6
_KEYS = (
    *("version", "name", "description", "seed", "repeats", "qubits", "settings", "shots", "ranks"),
    *("test_fraction", "split_by", "reference", "limits", "states", "data", "methods"),
    *("metrics", "confidence", "resamples"),
)
_RANKS = axis(whole_or("auto"))


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """A checked grid of data and methods. Build one with `load` or `from_dict`.

    Attributes:
        reference: the label of the method that the others are paired with in the report.
    """

    name: str
    description: str
    reference: str
    planned: tuple[Task, ...]

    @classmethod
    def load(
        cls,
        path: str | os.PathLike[str],
        *,
        quick: bool = False,
        data_folder: str | os.PathLike[str] | None = None,
        add: Sequence[Any] = (),
    ) -> "Study":
        """Read a TOML study file, or "standard", the shipped suite. Options as for `from_dict`."""
        file = Path(path)
        if os.fspath(path) == "standard" and not file.is_file():
            file = Path(__file__).with_name(f"{file}.toml")
        with at(str(path)):
            return cls.from_dict(
                {"name": file.stem, **_read_toml(file)},
                folder=file.parent,
                quick=quick,
                data_folder=data_folder,
                add=add,
            )

    @classmethod
    def from_dict(
        cls,
        content: Mapping[str, Any],
        *,
        folder: str | os.PathLike[str] = ".",
        quick: bool = False,
        data_folder: str | os.PathLike[str] | None = None,
        add: Sequence[Any] = (),
    ) -> "Study":
        """From the keys of a study file, where objects may stand in for names and files.

        Args:
            folder: where relative file names start.
            quick: let the keys of the table `quick` replace the study's own.
            data_folder: where the names of data and state files start instead.
            add: more method entries, whose files start at the working folder. The first of them
                becomes the reference.
        """
        top = table(content, (*_KEYS, "quick"))
        if (version := read(top, "version", whole, 1)) > FILE_VERSION:
            raise InputError(f"version {version} needs a newer eigenkit; this reads {FILE_VERSION}")
        overrides = read(top, "quick", lambda value: table(value, _KEYS), {})
        if quick and not overrides:
            raise InputError("the study has no [quick] table")
        if quick:
            top |= overrides
        added = [(f"add[{i}]", entry) for i, entry in enumerate(listed(add), 1)]
        entered = _methods(entries(top, "methods"), Path(folder), version)
        first_added = len(entered)
        entered += _methods(added, Path.cwd(), FILE_VERSION)
        named = _named([method for _, method, _ in entered])
        entered = [(place, new, only) for (place, _, only), new in zip(entered, named, strict=True)]
        cases = _cases(top, Path(folder), data_folder, version)
        tasks = _tasks(top, cases, entered, Path(folder))
        reference = named[first_added].label if added else _reference(top, named)
        name = read(top, "name", text, "study")
        return cls(name, read(top, "description", text, ""), reference, tasks)

    def tasks(self) -> list[dict[str, Any]]:
        """What would run: for each task, the columns of its row that are known beforehand."""
        return [task.describe() for task in self.planned]

    def __repr__(self) -> str:
        return f"<Study {self.name!r}: {len(self.planned)} tasks>"


#: Where a method stands in the file, the method, and the parts of the grid that it keeps.
_Entered = tuple[str, methods.MethodEntry, list[dict[str, Any]]]


def parse_limits(value: Any) -> Limits:
    entry = table(value, ("seconds", "memory_mb", "threads"))
    return Limits(
        read(entry, "seconds", positive, None),
        read(entry, "memory_mb", positive, None),
        read(entry, "threads", whole, 1),
    )


def _read_toml(file: Path) -> dict[str, Any]:
    try:
        raw = file.read_bytes()
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    encoding = json.detect_encoding(raw)  # any of Unicode's, for text that starts in ASCII
    try:
        content = raw.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise InputError(f"byte {error.start} is not valid {encoding} text") from None
        content = raw.decode("cp1252", "replace")
        warn(f"{file} is not UTF-8, and is read as Windows-1252; check its labels and file names")
    content = content.lstrip("\ufeff").rstrip("\0\x1a").replace("\r\n", "\n").replace("\r", "\n")
    try:
        return tomllib.loads(content)
    except (ValueError, RecursionError) as error:
        raise InputError(f"not valid TOML: {error}") from None


def _methods(given: list[tuple[str, Any]], folder: Path, version: int) -> list[_Entered]:
    entered: list[_Entered] = []
    for place, entry in given:
        with at(place):
            entry = methods.method_table(entry)
            only = read(entry, "only", lambda value: list(map(_restriction, listed(value))), [{}])
            entered += [(place, m, only) for m in methods.parse_method(entry, folder, version)]
    return entered


def _named(given: list[methods.MethodEntry]) -> list[methods.MethodEntry]:
    if not given:
        raise InputError('methods: name at least one, as in methods = ["dense", "mle"]')
    named = methods.told_apart(given)
    advice = "; give each entry a label of its own"
    require_distinct((method.label for method in named), "methods: the label", advice)
    return named


def _reference(top: dict[str, Any], named: list[methods.MethodEntry]) -> str:
    asked = read(top, "reference", text, named[0].label)
    for attribute in ("label", "class_label", "group", "class_group"):
        for method in named:
            if getattr(method, attribute) == asked:
                return method.label
    raise unknown("reference", asked, [method.label for method in named])


def _cases(
    top: dict[str, Any], folder: Path, data_folder: str | os.PathLike[str] | None, version: int
) -> list[Case]:
    found = cases_of(top, folder, Path(folder if data_folder is None else data_folder), version)
    cases = list(itertools.islice(found, _MAX_TASKS + 1))
    files = [
        entry["file"]
        for _, entry in entries(top, "data")
        if isinstance(entry, Mapping) and "file" in entry
    ]
    none_found = not any(isinstance(case.source, DataSource) for case in cases)
    if data_folder is not None and files and none_found and len(cases) <= _MAX_TASKS:
        raise InputError(f"{data_folder} holds none of {', '.join(map(str, files))}")
    if not cases:
        raise InputError("the study needs at least one entry under states or data")
    return cases


def _tasks(
    top: dict[str, Any], cases: list[Case], entered: list[_Entered], folder: Path
) -> tuple[Task, ...]:
    ranks = read(top, "ranks", _RANKS, (2,))
    if len(cases) * len(entered) * len(ranks) > _MAX_TASKS:
        raise TooLargeError(f"the grid is past the limit of {_MAX_TASKS:,} tasks")
    shared = read(top, "limits", parse_limits, Limits()), parse_measures(top, folder), own_source()
    tasks = []
    for place, method, only in entered:
        own = [
            Task(case, method, rank, *shared)
            for case, rank in itertools.product(cases, ranks)
            if any(_admits(restriction, case, rank) for restriction in only)
        ]
        if not own:
            raise InputError(f"{place}: only: no point of the grid is left for {method.label}")
        tasks += own
    return tuple(tasks)


def _restriction(value: Any) -> dict[str, Any]:
    parsers: dict[str, Any] = {**AXES, "ranks": _RANKS, "sources": axis(text)}
    return {key: read(value, key, parsers[key], None) for key in table(value, parsers)}


def _admits(restriction: dict[str, Any], case: Case, rank: int | str) -> bool:
    point: dict[str, set[Any]] = {
        "sources": {case.source.label, case.source.family},
        "qubits": {case.qubits},
        "settings": {case.settings},
        "shots": {case.shots},
        "ranks": {rank},
    }
    return case.repeat < restriction.get("repeats", _MAX_TASKS) and all(
        not values.isdisjoint(restriction[key])
        for key, values in point.items()
        if key in restriction
    )
