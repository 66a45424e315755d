"""`eigenkit check-backend`: the conformance checks, with failures of one cause listed once."""

import argparse
import re


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("backend", help="a registered name, module:Class or file.py:Class")
    parser.epilog = "Exits with 1 if a check fails."


def run(arguments: argparse.Namespace) -> int:
    from ..testing import CheckResult, check_backend

    results = check_backend(arguments.backend)
    by_cause: dict[str, list[CheckResult]] = {}
    for result in results:
        cause = _cause(result.message) if result.status == "failed" else result.name
        by_cause.setdefault(cause, []).append(result)
    for first, *others in by_cause.values():
        message = f": {first.message}" if first.message else ""
        print(f"{first.status:<8}{first.name}{message}")
        if others:
            print(f"{'':8}and for the same reason: {', '.join(other.name for other in others)}")
    return int(any(result.status == "failed" for result in results))


def _cause(message: str) -> str:
    """The line of source that a message ends with, if it has one.

    The error of one line may name another array shape in each check, so the words can differ.
    """
    source_line = re.search(r"\([^()]+, line \d+\)$", message)
    return source_line.group() if source_line else message
