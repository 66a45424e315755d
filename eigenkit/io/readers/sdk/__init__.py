"""The results of quantum SDKs, as objects and as the JSON that each saves. None is imported.

Each module has `recognises(source)`, and `runs(source, place)`, which yields `Run`s of `Registers`.
"""

from typing import Any

from ....errors import InputError
from ..options import Options
from ..runs import Run
from ..source import parsing
from . import braket, cirq, pytket, qiskit_results

_MODULES = (qiskit_results, cirq, braket, pytket)


def recognises(source: Any) -> bool:
    """A result, or a list of them, as a sweep gives."""
    return is_one_result(source[0] if isinstance(source, list | tuple) and source else source)


def is_one_result(source: Any) -> bool:
    return _module_of(source) is not None


def runs_of(source: Any, place: str, options: Options) -> list[Run]:
    runs: list[Run] = []
    for result in source if isinstance(source, list | tuple) else [source]:
        if (module := _module_of(result)) is None:
            raise InputError(f"{place} mixes an SDK's results with {result!r:.60}")
        options.tell(f"{module.NAME} results")
        with parsing(f"{module.NAME} result ({place})"):
            runs += module.runs(result, place)
    return runs


def _module_of(source: Any) -> Any:
    return next((module for module in _MODULES if module.recognises(source)), None)
