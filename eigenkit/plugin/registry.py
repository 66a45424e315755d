"""Finding methods and state classes: by entry point, by `module:Class` or by `file.py:Class`."""

import importlib
import inspect
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import Any

from ..errors import InputError, unknown
from ..states import DenseState, MPSState, PureState, Reordered
from .contracts import Baseline, Method, PureStateEstimator
from .files import describe_error, import_file

_GROUPS = {"eigenkit.backends": "backend", "eigenkit.baselines": "baseline"}


@dataclass(frozen=True)
class MethodInfo:
    name: str
    kind: str
    summary: str = ""
    options: dict[str, Any] = field(default_factory=dict)
    max_qubits: int | None = None
    supports_readout: bool | None = None
    error: str | None = None


@cache
def _registered() -> dict[str, EntryPoint]:
    points = [point for group in _GROUPS for point in entry_points(group=group)]
    # A third party's entry point never displaces a built-in one of the same name.
    points.sort(key=lambda point: not point.value.startswith("eigenkit."))
    found: dict[str, EntryPoint] = {}
    for point in points:
        found.setdefault(point.name, point)
    return found


def is_built_in(name: str) -> bool:
    """Whether `name` is that of one of eigenkit's own methods, or of its class."""
    own = [point for point in _registered().values() if point.value.startswith("eigenkit.")]
    return name.startswith("eigenkit.") or any(name in (p.name, p.attr) for p in own)


def resolve_method(method: Any, options: dict[str, Any] | None = None) -> Method:
    """A configured method, from a name, a class or an object."""
    if isinstance(method, PureStateEstimator | Baseline):
        return method
    factory = method_class(method)
    named = method if isinstance(method, str) else factory.__name__
    parameters = inspect.signature(factory).parameters
    if not any(p.kind is p.VAR_KEYWORD for p in parameters.values()):
        for name in options or {}:
            if name not in parameters:
                raise unknown(f"option of {named}", name, parameters)
    try:
        return factory(**(options or {}))
    except InputError:
        raise
    except Exception as error:
        cause = describe_error(error, factory.__module__)
        raise InputError(f"method {named!r} cannot be created: {cause}") from error


def method_class(method: Any) -> type[Method]:
    found = load_named(method) if isinstance(method, str) else method
    if not (isinstance(found, type) and issubclass(found, PureStateEstimator | Baseline)):
        raise InputError(
            f"method {method!r} is not a subclass of eigenkit.PureStateEstimator or "
            "eigenkit.Baseline"
        )
    return found


def plugin_file(name: str) -> Path | None:
    """The file of a `file.py:Class` name, or None for any other name."""
    place = name.rpartition(":")[0]
    return Path(place) if place.endswith(".py") else None


def load_named(name: str, what: str = "method") -> Any:
    """What a registered name, `module:name` or `file.py:name` stands for."""
    place, _, attribute = name.rpartition(":")
    if not place and name not in _registered():
        raise unknown("method", name, _registered())
    try:
        if not place:
            return _registered()[name].load()
        file = plugin_file(name)
        module = import_file(file) if file else importlib.import_module(place)
    except (Exception, SystemExit) as error:
        cause = describe_error(error, place or _registered()[name].module)
        raise InputError(f"{what} {name!r} failed at import: {cause}") from error
    if not hasattr(module, attribute):
        noun, fits = ("class", inspect.isclass) if what == "method" else ("function", callable)
        choices = [key for key, value in vars(module).items() if fits(value)]
        raise unknown(f"{noun} in {place}", attribute, choices)
    return getattr(module, attribute)


def describe_methods() -> list[MethodInfo]:
    """Every registered method. One that cannot be loaded carries its error."""
    described = []
    for name, point in _registered().items():
        kind = _GROUPS[point.group]
        try:
            factory = method_class(name)
            factory.require_installed()
        except InputError as error:
            described.append(MethodInfo(name, kind, error=str(error)))
            continue
        options = {
            key: "(required)" if parameter.default is parameter.empty else parameter.default
            for key, parameter in inspect.signature(factory).parameters.items()
        }
        summary = inspect.cleandoc(factory.__doc__ or "").split("\n\n")[0].replace("\n", " ")
        described.append(
            MethodInfo(name, kind, summary, options, factory.max_qubits, factory.supports_readout)
        )
    return described


@cache
def state_class(kind: str) -> Any:
    """The PureState subclass registered as `kind` in the group `eigenkit.states`."""
    for own in (DenseState, MPSState, Reordered):
        if kind == own.kind:
            return own
    for point in entry_points(group="eigenkit.states", name=kind):
        found = point.load()
        if isinstance(found, type) and issubclass(found, PureState):
            return found
    raise InputError(f"no installed plugin provides states of kind {kind!r}")
