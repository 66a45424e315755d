"""A user's method, metric or family of states, in a form that reaches a worker."""

import pickle
import sys
import tempfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import cloudpickle

from ..errors import InputError
from ..plugin.files import fingerprint, imported_names, read_sources, write_sources
from ..plugin.registry import load_named, plugin_file
from .provenance import is_importable, local_source, object_source


@dataclass(frozen=True, eq=False)
class Code:
    """Known by `name`; a file travels as its `sources`, and an object in memory as `pickled`."""

    name: str
    content: str  # changes with the code and with the local modules that it imports
    sources: dict[str, bytes] | None = None
    pickled: bytes | None = None

    def load(self) -> Any:
        if self.pickled is not None:
            return pickle.loads(self.pickled)
        if self.sources is None:
            return load_named(self.name)
        file = write_sources(self.sources, Path(_scratch().name))
        return load_named(f"{file}:{self.name.rpartition(':')[2]}")


def located(given: Any, folder: Path) -> Any:
    """With the file of a `file.py:name` taken from `folder`."""
    if isinstance(given, str) and (file := plugin_file(given)):
        return f"{folder / file}:{given.rpartition(':')[2]}"
    return given


def code_of(given: Any) -> Code:
    """From a registered name, `module:name`, `file.py:name`, or the thing itself."""
    if not isinstance(given, str):
        return _of_object(given)
    home = getattr(load_named(given), "__module__", "")
    if not (file := plugin_file(given)):
        return Code(given, f"{given}@{local_source([given.rpartition(':')[0]], home)}")
    sources = read_sources(file)
    attribute = given.rpartition(":")[2]
    imported = [name for text in sources.values() for name in imported_names(text)]
    content = f"{attribute}@{fingerprint(sources)}+{local_source(imported)}"
    return Code(f"{file.name}:{attribute}", content, sources)


def function_of(given: Any, folder: Path, what: str) -> Code:
    if isinstance(given, str) and ":" not in given:
        raise InputError(f"{what} is named as file.py:function or module:function, not {given!r}")
    given = located(given, folder)
    if not callable(load_named(given, what) if isinstance(given, str) else given):
        raise InputError(f"{what} must be a function, not {given!r}")
    return code_of(given)


def _of_object(value: Any) -> Code:
    name = getattr(value, "__name__", type(value).__name__)
    module = sys.modules.get(getattr(value, "__module__", None) or "")
    by_value = module and module.__name__ != "__main__" and not is_importable(module.__name__)
    if by_value:
        cloudpickle.register_pickle_by_value(module)
    try:
        return Code(name, f"{name}@{object_source(value)}", pickled=cloudpickle.dumps(value))
    except (pickle.PicklingError, TypeError, AttributeError, ValueError, RecursionError) as error:
        raise InputError(
            f"{name} cannot be sent to the process that runs it ({error}); let it open such "
            "things only when it is called, or name it as file.py:name"
        ) from None
    finally:
        if by_value:
            cloudpickle.unregister_pickle_by_value(module)


@cache
def _scratch() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="eigenkit-", ignore_cleanup_errors=True)
