"""`eigenkit check-backend`."""

import argparse
import re


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("backend", help="a registered name, module:Class or file.py:Class")
    parser.epilog = "Exits with 1 if a check fails."


def run(arguments: argparse.Namespace) -> int:
    from ..testing import CheckResult, check_backend

    results = check_backend(arguments.backend)
    alike: dict[object, list[CheckResult]] = {}
    for result in results:
        # One line's error may name another shape in each check.
        place = re.search(r"\([^()]+, line \d+\)$", result.message)
        cause = place[0] if place else result.message
        alike.setdefault(cause if result.status == "failed" else result.name, []).append(result)
    for first, *others in alike.values():
        print(f"{first.status:<8}{first.name}{': ' if first.message else ''}{first.message}")
        if others:
            print(f"{'':8}and for the same reason: {', '.join(other.name for other in others)}")
    return int(any(result.status == "failed" for result in results))
