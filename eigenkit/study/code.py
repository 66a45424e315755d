"""A user's method, metric or family of states, in a form that reaches a worker.

The worker may be on another machine. What is installed travels as its name, a file as its source
text, and an object in memory as a pickle that holds its code.
"""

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
    """A class, a function or an object, which `load` gives back in any process.

    Attributes:
        content: text that changes with the code, and with the local modules that it imports.
        sources: for a file, its text and that of the modules beside it that it imports.
        pickled: for an object in memory, its pickle.
    """

    name: str
    content: str
    sources: dict[str, bytes] | None = None
    pickled: bytes | None = None

    @property
    def attribute(self) -> str:
        """The name without its file or module."""
        return self.name.rpartition(":")[2]

    def load(self) -> Any:
        if self.pickled is not None:
            return pickle.loads(self.pickled)
        if self.sources is None:
            return load_named(self.name)
        file = write_sources(self.sources, Path(_scratch().name))
        return load_named(f"{file}:{self.attribute}")


def located(given: Any, folder: Path) -> Any:
    """With the file of a `file.py:name` taken from `folder`."""
    file = plugin_file(given) if isinstance(given, str) else None
    if not file:
        return given
    _, _, attribute = given.rpartition(":")
    return f"{folder / file}:{attribute}"


def code_of(given: Any) -> Code:
    """From a registered name, `module:name`, `file.py:name`, or the thing itself."""
    if not isinstance(given, str):
        return _of_object(given)
    module, _, attribute = given.rpartition(":")
    home = getattr(load_named(given), "__module__", "")
    file = plugin_file(given)
    if not file:
        return Code(given, f"{given}@{local_source([module], home)}")
    sources = read_sources(file)
    imported = [name for text in sources.values() for name in imported_names(text)]
    content = f"{attribute}@{fingerprint(sources)}+{local_source(imported)}"
    return Code(f"{file.name}:{attribute}", content, sources)


def function_of(given: Any, folder: Path, what: str) -> Code:
    """As `code_of`, for what must be a function. `what` names it in errors."""
    if isinstance(given, str) and ":" not in given:
        raise InputError(f"{what} is named as file.py:function or module:function, not {given!r}")
    given = located(given, folder)
    function = load_named(given, what) if isinstance(given, str) else given
    if not callable(function):
        raise InputError(f"{what} must be a function, not {given!r}")
    return code_of(given)


def _of_object(value: Any) -> Code:
    name = getattr(value, "__name__", type(value).__name__)
    module = sys.modules.get(getattr(value, "__module__", None) or "")
    # cloudpickle takes `__main__` by value already, and any other module by its name alone.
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
    """Where this process writes the files that it is sent. The cache keeps the folder alive."""
    return tempfile.TemporaryDirectory(prefix="eigenkit-", ignore_cleanup_errors=True)
