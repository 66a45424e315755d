"""`eigenkit inspect`: how a data file is read, without a fit."""

import argparse

from . import reading

_SHOWN_RECORDS = 8


def configure(parser: argparse.ArgumentParser) -> None:
    reading.add_arguments(parser)
    reading.add_readout_arguments(parser)
    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print one JSON object, with every record")


def run(arguments: argparse.Namespace) -> int:
    from ..io.result_file import to_json
    from ..reports.data_views import columns_of
    from ..reports.fit_text import counted

    data = reading.load_calibrated(arguments)
    columns = columns_of(data, None if arguments.json else _SHOWN_RECORDS)
    if arguments.json:
        about = {"n_qubits": data.n_qubits, "n_settings": data.n_settings, "reading": data.reading}
        shots = None if data.exact or data.settings.is_gaussian else data.shots
        print(to_json({**about, "shots": shots, "readout": data.readout, "records": columns}))
        return 0
    print(f"{counted(data.n_qubits, 'qubit')}, {data.summary}\nread as: {data.reading}\n")
    texts = [
        [name, *(cell if isinstance(cell, str) else f"{cell:.8g}" for cell in cells)]
        for name, cells in columns.items()
    ]
    widths = [max(map(len, column)) for column in texts]
    for row in zip(*texts, strict=True):
        print("  ".join(map(str.ljust, row, widths)).rstrip())
    total = data.n_settings if data.settings.is_gaussian else len(data.counts)
    if total > _SHOWN_RECORDS:
        print(f"and {total - _SHOWN_RECORDS:,} more")
    if data.readout is not None:
        wrong = [f"{m[1, 0]:.2%} and {m[0, 1]:.2%}" for m in data.readout[:_SHOWN_RECORDS]]
        print(f"\n0 read as 1, and 1 as 0, from qubit 0: {'; '.join(wrong)}")
    return 0
