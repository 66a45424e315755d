"""A study's method entries."""

import json
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..plugin.contracts import Baseline, Method
from ..plugin.registry import method_class, resolve_method
from ..results.fitting import SCHEMES, Scheme, resolve_scheme
from .code import Code, code_of, located
from .fields import at, digest, read, table, text
from .sweeps import labelled, points, split_options

KEYS = ("name", "label", "options", "sweep", "scheme", "scheme_options", "only")


@dataclass(frozen=True, eq=False)
class MethodEntry:
    """A method with its options, at one `point` of its sweep."""

    group: str  # the label without the point
    class_group: str  # the same by the name of its class, which is accepted as well
    point: dict[str, Any]
    code: Code
    options: dict[str, Any]
    scheme_name: str | None  # None for a baseline
    scheme_options: dict[str, Any]
    built_in: bool

    @property
    def label(self) -> str:
        return labelled(self.group, self.point)

    @property
    def class_label(self) -> str:
        return labelled(self.class_group, self.point)

    @property
    def content(self) -> str:
        return digest(self.code.content, self.options, self.scheme_name, self.scheme_options)

    def scheme(self) -> Scheme:
        return SCHEMES[self.scheme_name or "refined"](**self.scheme_options)

    def create(self) -> Method:
        return resolve_method(self.code.load(), self.options)


def method_table(entry: Any, keys: Sequence[str] = KEYS) -> dict[str, Any]:
    """A name, a class or an object stands for the table that holds nothing else."""
    return table(entry if isinstance(entry, Mapping) else {"name": entry}, keys)


def parse_method(entry: dict[str, Any], folder: Path, version: int) -> list[MethodEntry]:
    """An entry for each point of its sweep."""
    if "name" not in entry:
        raise InputError("the key 'name' is missing")
    given = located(entry["name"], folder)
    is_object = isinstance(given, Method)
    kind = method_class(type(given) if is_object else given)
    scheme, scheme_options = _scheme(entry)
    if issubclass(kind, Baseline) and ("scheme" in entry or scheme_options):
        raise InputError(f"{own_name(kind)} is a baseline, which takes no scheme")
    options, swept = split_options(read(entry, "options", table, {}), kind, version)
    scheme_options, scheme_swept = split_options(scheme_options, type(scheme), version)
    if both := sorted(swept.keys() & scheme_swept.keys()):
        raise InputError(f"{both[0]} is swept for both the method and its scheme")
    swept |= read(entry, "sweep", table, {})
    if is_object and (options or swept):
        raise InputError("an object has its options already; to give or sweep some, name its class")

    code = code_of(given)
    if not isinstance(given, str):
        name = own_name(kind)
        attribute = kind.__name__
    else:
        name = own_name(kind) if ":" in given else given
        attribute = given.rpartition(":")[2]
    suffix = "" if scheme.name == "refined" else f" ({scheme.name})"
    entries = []
    for point in points(swept | scheme_swept):
        own = options | {key: point[key] for key in swept}
        of_scheme = scheme_options | {key: point[key] for key in scheme_swept}
        resolve_method(given, own)
        with at("scheme_options"):
            type(scheme)(**table(of_scheme, [option.name for option in fields(scheme)]))
        entries.append(
            MethodEntry(
                read(entry, "label", text, name + suffix),
                read(entry, "label", text, attribute + suffix),
                point,
                code,
                _plain_attributes(given) if is_object else own,
                None if issubclass(kind, Baseline) else scheme.name,
                of_scheme,
                kind.__module__.startswith("eigenkit."),
            )
        )
    return entries


def _scheme(entry: dict[str, Any]) -> tuple[Scheme, dict[str, Any]]:
    scheme = read(entry, "scheme", resolve_scheme, resolve_scheme("refined"))
    usual = asdict(type(scheme)())
    chosen = {name: value for name, value in asdict(scheme).items() if value != usual[name]}
    if "noise" in usual and chosen.keys() - {"noise"}:  # whose default follows the others
        chosen["noise"] = asdict(scheme)["noise"]
    return scheme, chosen | read(entry, "scheme_options", table, {})


def _plain_attributes(method: Method) -> dict[str, Any]:
    """What the report shows of an object's options."""
    found = {}
    for name, value in vars(method).items():
        try:
            if not name.startswith("_") and len(json.dumps(value, allow_nan=False)) < 100:
                found[name] = json.loads(json.dumps(value))
        except (TypeError, ValueError):
            continue
    return found


def own_name(kind: type) -> str:
    """The `name` that a method's class sets, or else the name of the class."""
    name = vars(kind).get("name")
    return name if isinstance(name, str) and name else kind.__name__


def told_apart(entries: Sequence[MethodEntry]) -> list[MethodEntry]:
    """Namesakes go by the names of their classes, or failing that by the options that differ."""
    uses = Counter(label for entry in entries for label in {entry.label, entry.class_label})
    named = []
    for entry in entries:
        twins = [other for other in entries if other.class_label == entry.class_label]
        if len(twins) > 1:
            differing = {
                name: value
                for name, value in entry.options.items()
                if any(twin.options.get(name) != value for twin in twins)
            }
            entry = replace(entry, point=entry.point | differing)
        elif uses[entry.label] > 1:
            entry = replace(entry, group=entry.class_group)
        named.append(entry)
    return named
