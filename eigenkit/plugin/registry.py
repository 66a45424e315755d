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
    """What `eigenkit methods` lists. `error` says why a method cannot be loaded, if it cannot."""

    name: str
    kind: str
    summary: str = ""
    options: dict[str, Any] = field(default_factory=dict)
    max_qubits: int | None = None
    supports_readout: bool | None = None
    error: str | None = None


def _is_ours(point: EntryPoint) -> bool:
    return point.value.startswith("eigenkit.")


@cache
def _registered() -> dict[str, EntryPoint]:
    """The entry point of each method's name. A third party's never displaces a built-in one."""
    points = [point for group in _GROUPS for point in entry_points(group=group)]
    built_in_first = sorted(points, key=lambda point: not _is_ours(point))
    by_name: dict[str, EntryPoint] = {}
    for point in built_in_first:
        by_name.setdefault(point.name, point)
    return by_name


def is_built_in(name: str) -> bool:
    """Whether `name` is that of one of eigenkit's own methods, or of its class."""
    if name.startswith("eigenkit."):
        return True
    built_in = filter(_is_ours, _registered().values())
    return any(name in (point.name, point.attr) for point in built_in)


def resolve_method(method: Any, options: dict[str, Any] | None = None) -> Method:
    """A configured method, from a name, a class or an object."""
    if isinstance(method, PureStateEstimator | Baseline):
        return method
    options = options or {}
    factory = method_class(method)
    name = method if isinstance(method, str) else factory.__name__

    parameters = inspect.signature(factory).parameters
    takes_any_option = any(p.kind is p.VAR_KEYWORD for p in parameters.values())
    for option in options:
        if option not in parameters and not takes_any_option:
            raise unknown(f"option of {name}", option, parameters)
    try:
        return factory(**options)
    except InputError:
        raise
    except Exception as error:
        cause = describe_error(error, factory.__module__)
        raise InputError(f"method {name!r} cannot be created: {cause}") from error


def method_class(method: Any) -> type[Method]:
    """The class of a backend or a baseline, from its name or from the class itself."""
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
    if hasattr(module, attribute):
        return getattr(module, attribute)
    if what == "method":
        classes = [key for key, value in vars(module).items() if inspect.isclass(value)]
        raise unknown(f"class in {place}", attribute, classes)
    functions = [key for key, value in vars(module).items() if callable(value)]
    raise unknown(f"function in {place}", attribute, functions)


def describe_methods() -> list[MethodInfo]:
    """Every registered method. One that cannot be loaded carries its error."""
    return [_describe(name, _GROUPS[point.group]) for name, point in _registered().items()]


def _describe(name: str, kind: str) -> MethodInfo:
    try:
        factory = method_class(name)
        factory.require_installed()
    except InputError as error:
        return MethodInfo(name, kind, error=str(error))
    options = {
        key: "(required)" if parameter.default is parameter.empty else parameter.default
        for key, parameter in inspect.signature(factory).parameters.items()
    }
    first_paragraph = inspect.cleandoc(factory.__doc__ or "").partition("\n\n")[0]
    summary = first_paragraph.replace("\n", " ")
    return MethodInfo(name, kind, summary, options, factory.max_qubits, factory.supports_readout)


@cache
def state_class(kind: str) -> Any:
    """The PureState subclass registered as `kind` in the group `eigenkit.states`."""
    for core_class in (DenseState, MPSState, Reordered):
        if kind == core_class.kind:
            return core_class
    for point in entry_points(group="eigenkit.states", name=kind):
        found = point.load()
        if isinstance(found, type) and issubclass(found, PureState):
            return found
    raise InputError(f"no installed plugin provides states of kind {kind!r}")
