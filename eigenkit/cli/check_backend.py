"""`eigenkit check-backend`."""

import argparse


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("backend", help="a registered name, module:Class or file.py:Class")
    parser.epilog = "Exits with 1 if a check fails."


def run(arguments: argparse.Namespace) -> int:
    from ..testing import check_backend

    results = check_backend(arguments.backend)
    for result in results:
        print(f"{result.status:<8}{result.name}{': ' if result.message else ''}{result.message}")
    return int(any(result.status == "failed" for result in results))
