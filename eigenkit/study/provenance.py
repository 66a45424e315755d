"""Hashes of the code behind a row, so that an edit to any of it is never answered by old rows.

Three kinds of code are hashed: eigenkit itself, a user's modules with the local modules that they
import, and functions or classes that exist only in memory, as in a notebook. Of an installed
library only the package that defines the method is read.
"""

import dis
import hashlib
import importlib.util
import io
import pickle
import re
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from pathlib import Path
from types import CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any

import cloudpickle

_OWN_PACKAGES = ("eigenkit", "eigenkit.backends", "eigenkit.baselines")
#: These only show rows, so an edit to them runs nothing again.
_PRESENTATION = ("eigenkit/cli/", "eigenkit/reports/", "eigenkit/study/presentation/")
#: Matches `from PACKAGE... import` and `import NAMES`, also after a semicolon or a colon.
_IMPORT = re.compile(r"(?:^|[;:])\s*(?:from\s+(\w+)[\w.]*\s+import\b|import\s+([\w., \t]+))")
_CLASS_BOOKKEEPING = ("_abc_impl", "__dict__", "__weakref__", "__slotnames__", "__firstlineno__")


def own_source() -> str:
    """A hash of eigenkit as it lies on disk now, which is what a new worker would run."""
    texts: dict[str, bytes] = {}
    for package in _OWN_PACKAGES:
        texts |= _texts(package)
    return _hash({name: text for name, text in texts.items() if not name.startswith(_PRESENTATION)})


def local_source(imported: Iterable[str], home: str = "") -> str:
    """A hash of the package `home`, and of the local code that it or `imported` lead to."""
    texts: dict[str, bytes] = {}
    home = home.partition(".")[0]
    pending = [home, *imported]
    seen = {"", "eigenkit", "__main__"}
    while pending:
        package = pending.pop().partition(".")[0]
        if package in seen:
            continue
        seen.add(package)
        if package == home or not _is_installed(package):
            found = _texts(package)
            texts |= found
            pending += [name for text in found.values() for name in _imports(text)]
    return _hash(texts)


def _imports(source: bytes) -> Iterator[str]:
    """The top-level packages that a file imports, found by a pattern.

    Parsing a large editable package takes seconds, and a name too many does no harm.
    """
    text = source.decode("utf-8-sig", "replace").replace("\\\n", " ")
    for line in text.splitlines():
        if "import" not in line:
            continue
        for from_package, plain_imports in _IMPORT.findall(line):
            if from_package:
                yield from_package
            else:
                yield from re.findall(r"(?:^|,)\s*(\w+)", plain_imports)


def object_source(value: Any) -> str:
    """A hash of a function, class or object in memory: its code, values and the modules it uses."""
    buffer = io.BytesIO()
    outline = _Outline(buffer)
    outline.dump(value)
    home = getattr(value, "__module__", None) or ""
    parts = {"outline": buffer.getvalue(), "imports": local_source(outline.modules, home).encode()}
    return _hash(parts)


def is_importable(module: str) -> bool:
    """Whether a fresh interpreter with the same path would find it."""
    top = module.partition(".")[0]
    return top != "__main__" and any(finder.find_spec(top, None) for finder in sys.meta_path)


class _Outline(cloudpickle.Pickler):
    """A pickle that is only ever hashed. It leaves out what differs from run to run.

    That is file names, line numbers and the identifiers that cloudpickle gives to classes. The
    modules that the value refers to are gathered in `modules`.
    """

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file, pickle.HIGHEST_PROTOCOL)
        self.modules: set[str] = set()
        self._outlined: dict[int, Any] = {}

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, ModuleType):
            self.modules.add(value.__name__)
            return str, (value.__name__,)
        if isinstance(value, CodeType):
            self.modules.update(value.co_names)  # some are imports within the function
            return list, ((value.co_code, value.co_consts, value.co_names),)
        if isinstance(value, MappingProxyType):
            return dict, (dict(value),)
        if not isinstance(value, type | FunctionType):
            return super().reducer_override(value)
        module = value.__module__ or "__main__"
        # A class that is made inside a function can differ with no edit to its module.
        is_local = "<" in value.__qualname__ and not _is_installed(module)
        if is_importable(module) and not is_local:
            self.modules.add(module)
            return super().reducer_override(value)
        if id(value) in self._outlined:  # it may refer to itself
            return str, (value.__qualname__,)
        self._outlined[id(value)] = value
        return list, (_parts(value),)


def _parts(value: type | FunctionType) -> tuple[Any, ...]:
    """All that decides how a class or a function behaves."""
    if isinstance(value, type):
        members = {k: v for k, v in vars(value).items() if k not in _CLASS_BOOKKEEPING}
        return value.__name__, value.__bases__, members
    namespace = value.__globals__
    used_globals = {name: namespace[name] for name in _global_names(value.__code__, namespace)}
    cells = [cell.cell_contents for cell in value.__closure__ or ()]
    return value.__code__, value.__defaults__, value.__kwdefaults__, cells, used_globals


def _global_names(code: CodeType, among: dict[str, Any]) -> Iterator[str]:
    """The names in `among` that the code reads, also in the functions nested in it."""
    for step in dis.get_instructions(code):
        if step.opname in ("LOAD_GLOBAL", "LOAD_NAME") and step.argval in among:
            yield step.argval
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _global_names(constant, among)


def _places(name: str) -> list[Path]:
    """The folders of a package, or the file of a module. Empty if it has none."""
    try:
        spec = importlib.util.find_spec(name)
    except (ImportError, ValueError):
        return []
    if spec is None:
        return []
    if spec.submodule_search_locations:
        return [Path(folder) for folder in spec.submodule_search_locations]
    if spec.has_location and spec.origin:
        return [Path(spec.origin)]
    return []


def _is_installed(name: str) -> bool:
    """Whether a module lies wholly in the standard library or among the installed packages."""
    return all(map(_is_library, _places(name)))


def _is_library(place: Path) -> bool:
    if "site-packages" in place.parts or "dist-packages" in place.parts:
        return True
    return place.is_relative_to(sysconfig.get_path("stdlib"))


def _texts(name: str) -> dict[str, bytes]:
    """The source files of a module or package by their paths, alike on every system."""
    texts = {}
    stem = name.replace(".", "/")
    for place in _places(name):
        if place.is_file():
            texts[stem] = place.read_bytes()
        elif place.is_dir():
            for file in filter(Path.is_file, place.rglob("*.py")):
                texts[f"{stem}/{file.relative_to(place).as_posix()}"] = file.read_bytes()
    return {path: text.replace(b"\r\n", b"\n") for path, text in texts.items()}


def _hash(texts: dict[str, bytes]) -> str:
    hasher = hashlib.sha256()
    for name, text in sorted(texts.items()):
        hasher.update(name.encode() + hashlib.sha256(text).digest())
    return hasher.hexdigest()[:16]
