"""`--method`, `--scheme` and `--option` of `eigenkit fit`, for one run and for a series."""

from __future__ import annotations

import argparse
import json
from typing import TYPE_CHECKING, Any

from ..errors import InputError, unknown

if TYPE_CHECKING:
    from ..plugin.contracts import Method
    from ..results.fitting import Scheme

#: The level of `--confidence` with no value, and of the outputs that imply that flag.
DEFAULT_CONFIDENCE = 0.95

_WORDS = {"true": True, "false": False, "none": None}


def method_and_scheme(name: str, arguments: argparse.Namespace) -> tuple[Method, Scheme]:
    """Each option goes to the method if that takes it, and otherwise to the scheme."""
    import inspect

    from ..plugin.contracts import Baseline
    from ..plugin.registry import method_class, resolve_method
    from ..results.fitting import resolve_scheme

    method_type = method_class(name)
    scheme_type = type(resolve_scheme(arguments.scheme))
    method_parameters = inspect.signature(method_type).parameters
    scheme_parameters = []
    if not issubclass(method_type, Baseline):
        scheme_parameters = list(inspect.signature(scheme_type).parameters)
    takes_any = any(p.kind is p.VAR_KEYWORD for p in method_parameters.values())

    method_options = {}
    scheme_options = {}
    for key, value in map(_parsed_option, arguments.option):
        if key in scheme_parameters and key not in method_parameters:
            scheme_options[key] = value
        elif key in method_parameters or takes_any:
            method_options[key] = value
        else:
            raise unknown("option", key, [*method_parameters, *scheme_parameters])
    return resolve_method(name, method_options), scheme_type(**scheme_options)


def _parsed_option(text: str) -> tuple[str, Any]:
    """A value is a number, JSON, true, false or none if it can be, and otherwise text."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not key or not equals:
        raise InputError(f"--option takes KEY=VALUE, such as max_bond=8, not {text!r}")
    for parse in (int, float, json.loads):
        try:
            return key, parse(value)
        except (ValueError, RecursionError):
            continue
    return key, _WORDS.get(value.lower(), value)
