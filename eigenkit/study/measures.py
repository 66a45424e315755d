"""What a study measures beyond its own columns: a user's metrics, and intervals."""

import inspect
import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..api import check_uncertainty_options
from ..errors import InputError, unknown
from .code import Code, function_of
from .fields import at, digest, entries, read, require_distinct, table, text

#: What a metric may ask for, by the names of its arguments.
ARGUMENTS = ("result", "truth", "train", "test", "target")


@dataclass(frozen=True, eq=False)
class Metric:
    """A user's function that gives a column, and the names of the `ARGUMENTS` that it takes."""

    label: str
    code: Code
    arguments: tuple[str, ...]

    def of(self, available: Mapping[str, Any]) -> float | None:
        """None where the case lacks something that the metric asks for."""
        given = {name: available[name] for name in self.arguments}
        if any(value is None for value in given.values()):
            return None
        value = self.code.load()(**given)
        if getattr(value, "shape", None) == ():  # an array that holds one number
            value = value.item()
        if value is None:
            return None
        if not isinstance(value, numbers.Real):
            raise TypeError(f"it returned {type(value).__name__}, not a real number")
        return float(value)


@dataclass(frozen=True, eq=False)
class Measures:
    """The user's metrics, and the level and the resamples of any intervals."""

    metrics: tuple[Metric, ...] = ()
    confidence: float | None = None
    resamples: int | None = None

    @property
    def content(self) -> str:
        metrics = sorted((metric.label, metric.code.content) for metric in self.metrics)
        return digest(metrics, self.confidence, self.resamples)


def parse_measures(top: Mapping[str, Any], folder: Path) -> Measures:
    metrics = []
    for place, entry in entries(top, "metrics"):
        with at(place):
            metrics.append(_metric(entry, folder))
    advice = "; give each entry a label of its own"
    require_distinct((metric.label for metric in metrics), "metrics: the label", advice)
    confidence = top.get("confidence")
    resamples = top.get("resamples")
    check_uncertainty_options(confidence, resamples)
    return Measures(
        tuple(metrics),
        confidence=None if confidence is None else float(confidence),
        resamples=None if resamples is None else int(resamples),
    )


def _metric(entry: Any, folder: Path) -> Metric:
    entry = table(entry if isinstance(entry, Mapping) else {"name": entry}, ("name", "label"))
    if "name" not in entry:
        raise InputError("the key 'name' is missing")
    code = function_of(entry["name"], folder, "a metric")
    parameters = inspect.signature(code.load()).parameters
    for name, parameter in parameters.items():
        is_variadic = parameter.kind in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL)
        is_required = parameter.default is parameter.empty and not is_variadic
        if is_required and name not in ARGUMENTS:
            raise unknown("argument of a metric", name, ARGUMENTS)
    label = read(entry, "label", text, code.attribute)
    return Metric(label, code, tuple(name for name in parameters if name in ARGUMENTS))
