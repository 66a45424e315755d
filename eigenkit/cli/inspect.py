"""`eigenkit inspect`: how a data file is read, without a fit."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

from . import reading

if TYPE_CHECKING:
    from ..data.measurements import Measurements

_SHOWN_QUBITS = 8


def configure(parser: argparse.ArgumentParser) -> None:
    reading.add_arguments(parser)
    reading.add_readout_arguments(parser)
    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print one JSON object, with every record")


def run(arguments: argparse.Namespace) -> int:
    data = reading.load_calibrated(arguments)
    print(_as_json(data) if arguments.json else _as_text(data))
    return 0


def _as_json(data: Measurements) -> str:
    from ..io.result_file import to_json
    from ..reports.data_views import columns_of

    fields = {
        "n_qubits": data.n_qubits,
        "n_settings": data.n_settings,
        "reading": data.reading,
        "shots": None if data.exact or data.settings.is_gaussian else data.shots,
        "readout": data.readout,
        "records": columns_of(data),
    }
    return to_json(fields)


def _as_text(data: Measurements) -> str:
    from ..reports.data_views import SHOWN_ROWS, data_title, first_rows, row_count

    lines = [data_title(data), f"read as: {data.reading}", "", first_rows(data).text()]
    hidden_rows = row_count(data) - SHOWN_ROWS
    if hidden_rows > 0:
        lines.append(f"and {hidden_rows:,} more")
    if data.readout is not None:
        # Each qubit's matrix is indexed [read, true].
        matrices = data.readout[:_SHOWN_QUBITS]
        errors = [f"{matrix[1, 0]:.2%} and {matrix[0, 1]:.2%}" for matrix in matrices]
        lines += ["", f"0 read as 1, and 1 as 0, from qubit 0: {'; '.join(errors)}"]
    return "\n".join(lines)
