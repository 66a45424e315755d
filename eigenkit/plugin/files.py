"""Importing a `file.py` plugin, with its *neighbours*: the modules beside it that it imports.

A plugin's *sources* map paths within its folder to their bytes, the plugin itself first. Their hash
names the module, so an edited plugin is imported afresh, and they can be sent to a worker whole.
"""

import ast
import hashlib
import importlib.util
import sys
import traceback
from collections.abc import Iterator, Mapping
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType
from typing import Any

_PREFIX = "eigenkit_plugin_"


class _Neighbours:
    """Finds the modules beside plugins. It is asked last, so it shadows nothing installed."""

    def __init__(self) -> None:
        #: For each top-level module, its folder and the fingerprint of the sources there.
        self.homes: dict[str, tuple[Path, str]] = {}

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if name not in self.homes:
            return None
        folder, _ = self.homes[name]
        return PathFinder.find_spec(name, [str(folder)])

    def offer(self, name: str, folder: Path, version: str) -> None:
        """Make the module `name` in `folder` importable."""
        if self not in sys.meta_path:
            sys.meta_path.append(self)
        home = (folder, version)
        if name in self.homes and self.homes[name] != home:
            # It was edited, or another plugin has a neighbour of the same name.
            stale = [module for module in sys.modules if _top_level(module) == name]
            for module in stale:
                del sys.modules[module]
        self.homes[name] = home


_NEIGHBOURS = _Neighbours()


def _top_level(module: str) -> str:
    return module.partition(".")[0]


def read_sources(path: Path) -> dict[str, bytes]:
    """The plugin's text, then that of each neighbour it imports, by path within its folder."""
    folder = path.resolve().parent
    sources = {path.name: path.read_bytes()}
    pending = [path.name]
    while pending:
        for name in imported_names(sources[pending.pop()]):
            for file in _neighbour_files(name, folder):
                key = file.relative_to(folder).as_posix()
                if key not in sources:
                    sources[key] = file.read_bytes()
                    pending.append(key)
    return sources


def imported_names(source: bytes) -> Iterator[str]:
    """The dotted name of each absolute import in `source`."""
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):  # importing it will say so, with the file's name
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            yield node.module


def _neighbour_files(dotted: str, folder: Path) -> list[Path]:
    """The files in `folder` that an import of `dotted` would use: a module, a package or none."""
    name = _top_level(dotted)
    package = folder / name
    module = folder / f"{name}.py"
    if name == "eigenkit" or not (package.is_dir() or module.is_file()):
        return []
    if _is_installed(name, folder):
        return []
    if module.is_file() and not (package / "__init__.py").is_file():
        return [module]
    return sorted(package.rglob("*.py"))


def _is_installed(name: str, folder: Path) -> bool:
    """Whether Python finds a module of this name anywhere but in `folder`."""
    beside = {folder / name, folder / f"{name}.py"}
    for finder in sys.meta_path:
        if finder is _NEIGHBOURS:
            continue
        spec = finder.find_spec(name, None)
        if spec:
            places = spec.submodule_search_locations or [spec.origin or ""]
            return not any(Path(place).resolve() in beside for place in places)
    return False


def fingerprint(sources: Mapping[str, bytes]) -> str:
    """A SHA-256 hash of the first file's text, and of the others' names and texts."""
    (_, plugin_text), *neighbours = sources.items()
    digest = hashlib.sha256(plugin_text)
    for name, text in sorted(neighbours):
        digest.update(name.encode() + hashlib.sha256(text).digest())
    return digest.hexdigest()


def write_sources(sources: Mapping[str, bytes], scratch: Path) -> Path:
    """Lay a plugin out in a folder of its own under `scratch`, and return its file."""
    folder = scratch / fingerprint(sources)[:16]
    for name, text in sources.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(text)
    return folder / next(iter(sources))


def import_file(path: Path) -> ModuleType:
    """The plugin at `path` as a module. It runs again only if its sources have changed."""
    sources = read_sources(path)
    file = path.resolve()
    neighbours = {key: text for key, text in sources.items() if key != path.name}
    if neighbours:
        importlib.invalidate_caches()
        version = fingerprint(neighbours)
        for key in neighbours:
            top_level = key.partition("/")[0].removesuffix(".py")
            _NEIGHBOURS.offer(top_level, file.parent, version)

    name = _PREFIX + fingerprint(sources)[:16]
    if name not in sys.modules:
        _run_as_module(name, file, sources[path.name])
    return sys.modules[name]


def _run_as_module(name: str, file: Path, source: bytes) -> None:
    spec = importlib.util.spec_from_file_location(name, file)
    assert spec is not None
    module = importlib.util.module_from_spec(spec)
    sys.modules[name] = module
    try:
        # From the bytes just hashed: a cached .pyc can outlive a quick edit.
        exec(compile(source, str(file), "exec"), vars(module))
    except BaseException:
        del sys.modules[name]
        raise


def describe_error(error: BaseException, module: str = "") -> str:
    """The error with the last line it passed in a plugin's files, or in the package of `module`."""
    return f"{type(error).__name__}: {error}{place_of(error, module)}"


def place_of(error: BaseException, module: str) -> str:
    """As " (file, line N)", or empty if neither the error nor its cause passed such a line."""
    if error.__cause__:
        place_of_cause = place_of(error.__cause__, module)
        if place_of_cause:
            return place_of_cause
    place = ""
    for frame, line in traceback.walk_tb(error.__traceback__):
        package = _top_level(str(frame.f_globals.get("__name__")))
        is_named_package = package == _top_level(module) and package != "eigenkit"
        if is_named_package or package.startswith(_PREFIX) or package in _NEIGHBOURS.homes:
            place = f" ({Path(frame.f_code.co_filename).name}, line {line})"
    return place
