"""The check of the files that a command is asked to write, made before any long computation."""

import argparse
import os
from collections.abc import Collection, Sequence
from pathlib import Path

from ..errors import InputError

PLOT_SUFFIXES = (".png", ".pdf", ".svg")
ANY_SUFFIX = ()


def check_outputs(arguments: argparse.Namespace, **suffixes: Sequence[str]) -> None:
    """Refuse a file that could not be written, or that would overwrite an input or an output.

    Args:
        arguments: those of the command. Any other of them that names a file counts as an input.
        **suffixes: for each flag that names an output, the suffixes that its file may have.
    """
    outputs = {name: getattr(arguments, name) for name in suffixes}
    outputs = {name: path for name, path in outputs.items() if path is not None}
    for name, path in outputs.items():
        if suffixes[name] and Path(path).suffix.lower() not in suffixes[name]:
            raise InputError(f"--{name} {path} must end in {', '.join(suffixes[name])}")

    # Real paths, so that a link or another spelling of a file is still that file.
    taken = dict.fromkeys(_input_files(arguments, without=suffixes), "an input")
    for name, path in outputs.items():
        real_path = os.path.realpath(path)
        if real_path in taken:
            raise InputError(f"--{name} {path} would overwrite {taken[real_path]}")
        if obstacle := _obstacle_to_writing(real_path):
            raise InputError(f"cannot write {path}: {obstacle}")
        taken[real_path] = f"the file of --{name}"


def _input_files(arguments: argparse.Namespace, without: Collection[str]) -> list[str]:
    """A state, a target or a POVM may be a name or a file, so every argument is looked at."""
    values = []
    for name, given in vars(arguments).items():
        if name not in without:
            values += given if isinstance(given, list) else [given]
    files = [value for value in values if isinstance(value, str) and os.path.isfile(value)]
    return [os.path.realpath(file) for file in files]


def _obstacle_to_writing(path: str) -> str | None:
    folder = os.path.dirname(path)
    if os.path.exists(path) and not os.path.isfile(path):
        return "it is not a regular file"
    if not os.path.isdir(folder):
        return "its folder does not exist"
    if not os.access(folder, os.W_OK):
        return "its folder is not writable"
    return None
