"""`--option` and `--sweep`, for the commands that take several methods."""

import argparse
import tomllib
from collections.abc import Iterable
from typing import Any

from ..errors import InputError, unknown

#: A method as a study's file lists it.
Entry = dict[str, Any]


def add_arguments(parser: argparse.ArgumentParser, whose: str) -> None:
    parser.add_argument(
        "--option",
        action="append",
        default=[],
        metavar="METHOD.NAME=VALUE",
        help=f"an option of {whose}, such as mps.max_bond=4 or dense.scheme=paper; with one "
        "method, NAME=VALUE will do. METHOD is its name, its class or all of file.py:Class",
    )
    parser.add_argument(
        "--sweep",
        action="append",
        default=[],
        metavar="METHOD.NAME=A,B,...",
        help="try each of these values of an option; a list in --option does so if it is annotated",
    )


def method_entries(names: Iterable[str], arguments: argparse.Namespace) -> list[Entry]:
    """A study's entry for each of the methods."""
    entries: dict[str, Entry] = {name: {"name": name, "options": {}, "sweep": {}} for name in names}
    for flag, texts in (("--option", arguments.option), ("--sweep", arguments.sweep)):
        for text in texts:
            entry, key, value = _split_option(text, entries, flag)
            if flag == "--sweep":
                entry["sweep"][key] = _values(value)
            elif key == "scheme":
                entry["scheme"] = _parsed(value)
            else:
                entry["options"][key] = _parsed(value)
            if key in entry["sweep"] and key in entry["options"]:
                raise InputError(f"{key} is given by both --option and --sweep")
    return list(entries.values())


def _split_option(text: str, entries: dict[str, Entry], flag: str) -> tuple[Entry, str, str]:
    """From METHOD.NAME=VALUE, the method's entry, the name and the value."""
    full_name, equals, value = text.partition("=")
    method, _, key = full_name.rpartition(".")
    if not method and len(entries) == 1:
        (method,) = entries
    if not (equals and key and method):
        raise InputError(f"{flag} takes METHOD.NAME=VALUE, not {text!r}")
    entry = entries[method] if method in entries else _by_other_name(method, entries, flag)
    return entry, key, value


def _parsed(text: str) -> Any:
    """A TOML value, as in a study's file, or else plain text."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text


def _values(text: str) -> list[Any]:
    """From 2,4 or [2,4], or from bare words with commas between them."""
    for values in (_parsed(text), _parsed(f"[{text}]")):
        if isinstance(values, list):
            return values
    return [_parsed(word.strip()) for word in text.strip("[]").split(",")]


def _by_other_name(name: str, entries: dict[str, Entry], flag: str) -> Entry:
    """The entry whose plugin calls itself `name`, or whose class is called so."""
    from ..plugin.registry import method_class
    from ..study.methods import own_name

    names = {typed: own_name(method_class(typed)) for typed in entries}
    found = [typed for typed in entries if name in (names[typed], typed.rpartition(":")[2])]
    if len(found) > 1:
        raise InputError(f"{name!r} in {flag} could be {' or '.join(found)}; write it in full")
    if not found:
        choices = (names[typed] if ":" in typed else typed for typed in entries)
        raise unknown(f"method in {flag}", name, choices)
    return entries[found[0]]
