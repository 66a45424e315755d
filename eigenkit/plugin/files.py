"""A `file.py` plugin, with the modules beside it that it imports."""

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
        self.homes: dict[str, tuple[Path, str]] = {}

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if name not in self.homes:
            return None
        return PathFinder.find_spec(name, [str(self.homes[name][0])])

    def offer(self, name: str, folder: Path, version: str) -> None:
        if self not in sys.meta_path:
            sys.meta_path.append(self)
        if self.homes.get(name, (folder, version)) != (folder, version):
            # It was edited, or another plugin has a neighbour of the same name.
            for loaded in [key for key in sys.modules if key.partition(".")[0] == name]:
                del sys.modules[loaded]
        self.homes[name] = folder, version


_NEIGHBOURS = _Neighbours()


def read_sources(path: Path) -> dict[str, bytes]:
    """The plugin's text, then that of each neighbour it imports, by path within its folder."""
    folder = path.resolve().parent
    sources = {path.name: path.read_bytes()}
    pending = [path.name]
    while pending:
        for name in imported_names(sources[pending.pop()]):
            for file in _neighbour_files(name, folder):
                if (key := file.relative_to(folder).as_posix()) not in sources:
                    sources[key] = file.read_bytes()
                    pending.append(key)
    return sources


def imported_names(source: bytes) -> Iterator[str]:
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
    name = dotted.partition(".")[0]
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
    for finder in sys.meta_path:
        if finder is not _NEIGHBOURS and (spec := finder.find_spec(name, None)):
            beside = {folder / name, folder / f"{name}.py"}
            places = spec.submodule_search_locations or [spec.origin or ""]
            return not any(Path(place).resolve() in beside for place in places)
    return False


def fingerprint(sources: Mapping[str, bytes]) -> str:
    (_, own), *neighbours = sources.items()
    digest = hashlib.sha256(own)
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
    sources = read_sources(path)
    version = fingerprint(sources)
    place = path.resolve()
    if neighbours := {key: text for key, text in sources.items() if key != path.name}:
        importlib.invalidate_caches()
        for key in neighbours:
            top = key.partition("/")[0].removesuffix(".py")
            _NEIGHBOURS.offer(top, place.parent, fingerprint(neighbours))
    name = _PREFIX + version[:16]
    if name not in sys.modules:
        spec = importlib.util.spec_from_file_location(name, place)
        assert spec is not None
        sys.modules[name] = module = importlib.util.module_from_spec(spec)
        try:
            # From the bytes just hashed: a cached .pyc can outlive a quick edit.
            exec(compile(sources[path.name], str(place), "exec"), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]


def describe_error(error: BaseException, module: str = "") -> str:
    """The error with the last line it passed in a plugin's files, or in the package of `module`."""
    return f"{type(error).__name__}: {error}{place_of(error, module)}"


def place_of(error: BaseException, module: str) -> str:
    """As " (file, line N)", or empty if neither the error nor its cause passed such a line."""
    place = ""
    for frame, line in traceback.walk_tb(error.__traceback__):
        top = str(frame.f_globals.get("__name__")).partition(".")[0]
        is_own = top == module.partition(".")[0] != "eigenkit"
        if is_own or top.startswith(_PREFIX) or top in _NEIGHBOURS.homes:
            place = f" ({Path(frame.f_code.co_filename).name}, line {line})"
    return (error.__cause__ and place_of(error.__cause__, module)) or place
