"""The runs of a series, from files, a table or measurements in memory."""

import inspect
import numbers
import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from ...data.measurements import Measurements
from ...errors import BackendError, EigenkitWarning, InputError, require_choice, warn
from ...io.calibration import with_readout_file
from ...io.readers import load
from ...io.readers.advice import some_names
from ...io.readers.splitting import split
from ...plugin.files import describe_error


@dataclass
class SeriesRun:
    """One run, and what has become of it. `figures` holds a value and its bounds by name."""

    labels: dict[str, Any] = field(default_factory=dict)
    data: Measurements | None = None
    figures: dict[str, tuple[float | None, ...]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    error: InputError | BackendError | None = None

    @property
    def name(self) -> str:
        return ", ".join(f"{name} {label!r:.80}" for name, label in self.labels.items())

    @contextmanager
    def recording(self) -> Iterator[None]:
        """Keeps the warnings of a block, and any error that ends it, to this run."""
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("ignore")
            warnings.simplefilter("always", EigenkitWarning)
            try:
                yield
            except InputError as error:
                self.error = InputError(str(error))
            except Exception as error:
                is_ours = isinstance(error, BackendError)
                self.error = BackendError(str(error) if is_ours else describe_error(error))
        self.warnings += [str(warning.message) for warning in caught]


def runs_of(
    source: Any,
    by: str | None,
    options: Mapping[str, Any],
    readout: Any,
    readout_order: bool | None = None,
) -> list[SeriesRun]:
    """All have the same names of labels, of which the last is the one to plot against."""
    if by is not None and not (isinstance(by, str) and by.strip()):
        raise InputError(f"by is the name of a column, not {by!r:.60}")
    for name in options:
        require_choice("option", name, list(inspect.signature(load).parameters)[1:])

    def read(labels: dict[str, Any], reader: Callable[[], Measurements]) -> SeriesRun:
        with (run := SeriesRun(labels)).recording():
            data = reader()
            if _is_file(readout):
                data = with_readout_file(data, readout, readout_order)
            elif readout is not None:
                data = data.with_readout(readout)
            run.data = data
        return run

    def whole(name: str, label: Any, one: Any) -> SeriesRun:
        is_read = isinstance(one, Measurements) and not options
        return read({name: label}, lambda: one if is_read else load(one, **options))

    def parts(one: Any, name: str, shared: dict[str, Any]) -> list[SeriesRun]:
        found = split(one, name, options)
        runs = [read(shared | {name: text}, reader) for text, _, reader in found]
        words = [
            r.labels[name] for r, p in zip(runs, found, strict=True) if r.data and p[1] is None
        ]
        are_numbers = 2 * len(words) < len(runs)
        if words and are_numbers:
            warn(
                f"{name} is a number except in {some_names(words)}. If that is a damaged cell, "
                "another run lacks its row"
            )
        for run, (_, number, _) in zip(runs, found, strict=True):
            if number is not None and are_numbers:
                run.labels[name] = _plain(number)
        return runs

    if isinstance(source, Mapping):
        return _in_order([whole(by or "run", _plain(key), one) for key, one in source.items()])
    is_many = isinstance(source, Iterable) and not (_is_file(source) or hasattr(source, "shape"))
    many = list(source) if is_many else [source]
    are_files = all(map(_is_file, many))
    if by is None:
        if not is_many:
            raise InputError("name the column that tells the runs apart with by=, or give a list")
        if are_files:
            return [whole("file", os.fspath(file), file) for file in many]
        return [whole("run", number, one) for number, one in enumerate(many)]
    if any(isinstance(one, Measurements) for one in many):
        raise InputError(f"Measurements have no column {by!r}; give a dict {{{by}: data, ...}}")
    if not are_files:
        return _in_order(parts(many if is_many else source, by, {}))
    if len(many) == 1:
        return _in_order(parts(many[0], by, {}))
    runs = []
    heading = "source" if by == "file" else "file"
    for file in many:
        try:
            runs += parts(file, by, {heading: os.fspath(file)})
        except InputError as error:
            runs.append(SeriesRun({heading: os.fspath(file), by: ""}, error=error))
    return _in_order(runs)


def _is_file(source: Any) -> bool:
    return isinstance(source, str | os.PathLike)


def _plain(label: Any) -> int | float | str:
    """A number or text, as a table and JSON can hold it."""
    if isinstance(label, bool) or not isinstance(label, numbers.Real):
        return str(label)
    if isinstance(label, numbers.Integral) or (
        abs(value := float(label)) < 2**53 and not value % 1
    ):
        return int(label)  # type: ignore[call-overload]
    return value if abs(value) < float("inf") else str(label)


def _in_order(runs: list[SeriesRun]) -> list[SeriesRun]:
    """Numbers rise, and text keeps the order that it came in."""

    def place(run: SeriesRun) -> tuple[bool, float]:
        *_, label = run.labels.values()
        return (True, 0) if isinstance(label, str) else (False, label)

    return sorted(runs, key=place)
