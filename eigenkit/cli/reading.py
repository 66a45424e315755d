"""The options that say how a data file is read."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ..measurements import Measurements


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="measurements; the format is detected")


def load_data(arguments: argparse.Namespace) -> Measurements:
    from ..readers import load

    return load(arguments.file)
