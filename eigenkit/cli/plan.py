"""`eigenkit plan`."""

import argparse
from pathlib import Path

from ..errors import InputError
from . import reading

_SUFFIXES = {"out": (".json", ".csv"), "plot": (".png", ".pdf", ".svg")}


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "state",
        metavar="STATE",
        nargs="?",
        help="w, ghz, bell, cluster, a ket such as 01+-, graph:0-1,1-2, a state or .qasm file, or "
        "a pilot's saved result; with --gate, a name such as cx or a file",
    )
    add("--qubits", type=int, metavar="N", help="the size, for a name that has none of its own")
    add("--gate", action="store_true", help="STATE is a gate: plan preparations too")
    add("--settings", type=int, default=200, metavar="N", help="at most so many (default: 200)")
    add("--shots", type=int, default=50, metavar="N", help="for each setting (default: 50)")
    add("--earlier", dest="file", metavar="FILE", help="data in hand: plan what they leave open")
    add("--seed", type=int, default=0, help="the same seed gives the same plan (default: 0)")
    add("--out", metavar="FILE", help="a .json or .csv file to fill in (default: list them)")
    add = parser.add_argument_group(
        "forecast by simulation; any of these asks for one"
    ).add_argument
    add("--forecast", action="store_true", help="errors and 95%% widths of p1 and the fidelity")
    add(
        "--noise",
        type=float,
        metavar="P",
        help="chance of an error a run (default: pilot's, or 0.1)",
    )
    add("--width", type=float, metavar="W", help="find the shots for intervals this wide")
    add("--repeats", type=int, metavar="N", help="simulated experiments a row (default: 5)")
    add("--method", help="that fits them, as for `eigenkit fit`")
    add("--plot", metavar="FILE", help="draw the forecast: .png, .pdf or .svg")
    reading.add_file_options(parser, without=["--qubits"])
    reading.add_readout_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    _check_outputs(arguments)

    from ..lab.plans.planning import plan

    made = plan(
        arguments.state,
        arguments.settings,
        arguments.shots,
        qubits=arguments.qubits,
        gate=arguments.gate,
        earlier=None if arguments.file is None else reading.load_calibrated(arguments),
        seed=arguments.seed,
    )
    print(made, flush=True)
    if not arguments.out:
        columns = filter(None, [made.preparations, made.settings])
        print("", *map(" ".join, zip(*columns, strict=True)), sep="\n", flush=True)
    names = ("noise", "width", "repeats", "method")
    options = {name: value for name in names if (value := getattr(arguments, name)) is not None}
    if arguments.out:
        made.save(arguments.out)
    if options or arguments.forecast or arguments.plot:
        forecast = made.forecast(**options, seed=arguments.seed)
        print(f"\n{forecast}")
        if arguments.plot:
            from matplotlib.figure import Figure

            from ..reports.plotting import save_figure

            figure = Figure((6.5, 3.2), layout="constrained")
            forecast.plot(figure.subplots())
            save_figure(figure, arguments.plot)
    return 0


def _check_outputs(arguments: argparse.Namespace) -> None:
    for name, suffixes in _SUFFIXES.items():
        if (path := getattr(arguments, name)) is None:
            continue
        if Path(path).suffix.lower() not in suffixes:
            raise InputError(f"--{name} {path} must end in {', '.join(suffixes)}")
        if not Path(path).absolute().parent.is_dir():
            raise InputError(f"cannot write {path}: its folder does not exist")
