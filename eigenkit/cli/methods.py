"""`eigenkit methods`: the installed methods, with their options and limits."""

import argparse
import textwrap


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "A method can also be named as module:Class or file.py:Class."


def run(arguments: argparse.Namespace) -> int:
    from ..plugin.registry import describe_methods

    for method in sorted(describe_methods(), key=lambda info: (info.kind, info.name)):
        print(f"{method.name} ({method.kind})")
        if method.error:
            lines = [f"UNAVAILABLE: {method.error}"]
        else:
            options = ", ".join(f"{key}={value!r}" for key, value in method.options.items())
            readout = "models" if method.supports_readout else "cannot model"
            lines = [
                method.summary,
                f"options: {options or 'none'}",
                f"limits: {method.max_qubits} qubits; {readout} readout error",
            ]
        for line in filter(None, lines):
            print(textwrap.fill(line, 96, initial_indent="    ", subsequent_indent="      "))
    return 0
