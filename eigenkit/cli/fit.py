"""`eigenkit fit`: the leading eigenpairs of one data file, or of each run of a series."""

from __future__ import annotations

import argparse
import json
import os
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import InputError, TooLargeError, unknown, warn
from . import reading

if TYPE_CHECKING:
    from ..data.measurements import Measurements
    from ..plugin.contracts import Method
    from ..results.fitting import Scheme
    from ..results.reconstruction import Reconstruction

#: As the user wrote it, then the quantity, arguments and options of `Reconstruction.estimate`.
Question = tuple[str, Any, Sequence[Any], dict[str, Any]]

_REPORT_CONFIDENCE = 0.95
_PLOT_SUFFIXES = (".png", ".pdf", ".svg")


def configure(parser: argparse.ArgumentParser) -> None:
    reading.add_arguments(parser, several=True)
    reading.add_readout_arguments(parser)
    add = parser.add_argument_group("fitting").add_argument
    add("--method", help="see `eigenkit methods` (default: dense or mps, as the data choose)")
    add("--rank", type=int, help="how many eigenpairs to report (default: the data decide)")
    add("--scheme", default="refined", help="refined (default) or paper")
    add(
        "--option",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="an option of the method or the scheme, such as max_bond=8 or cost=L2; repeatable",
    )
    add("--seed", type=int, default=0, help="the same seed gives the same result (default: 0)")
    add_questions(group := parser.add_argument_group("judging the result"))
    add = group.add_argument
    add(
        "--confidence",
        type=float,
        nargs="?",
        const=_REPORT_CONFIDENCE,
        metavar="LEVEL",
        help="add intervals, the fit test and cross-checks (LEVEL defaults to 0.95)",
    )
    add("--resamples", type=int, metavar="N", help="behind the intervals (default: 10 to 60)")
    add_outputs(group := parser.add_argument_group("output"), "; implies --confidence")
    group.add_argument("--out", metavar="FILE", help="save the result as .npz, for `eigenkit show`")
    about = "A row for each FILE, or for each value of --by. --plot draws the rows, and implies "
    add = parser.add_argument_group(
        "a series", f"{about}--confidence unless that is 0."
    ).add_argument
    add("--by", metavar="COLUMN", help="the column or field that tells the runs of a file apart")
    add("--table", metavar="FILE", help="write the rows as .csv")


def add_questions(group: Any) -> None:
    add = group.add_argument
    add(
        "--target",
        help="w, ghz, bell, cluster, a ket such as 01+-, graph:0-1,1-2, or a state or .qasm file; "
        "for a process, a gate such as cx, or the file of its matrix or circuit",
    )
    add(
        "--observable",
        action="append",
        default=[],
        metavar="SUM",
        help="Pauli strings such as ZZI or '0.5 X0 X1 - Z2', shown for the whole state and for "
        "the dominant eigenstate; repeatable",
    )
    add(
        "--quantity",
        action="append",
        default=[],
        metavar="NAME",
        help="concurrence, entropy, renyi2, negativity or mutual_information, with any qubits as "
        "in entropy:0,1 or negativity:0:2; entropies are in nats; repeatable",
    )


def add_outputs(group: Any, of_report: str = "") -> None:
    add = group.add_argument
    add("--json", action="store_true", help="print one JSON object in place of the text")
    add("--plot", metavar="FILE", help="draw the spectrum and eigenstates: .png, .pdf or .svg")
    add("--report", metavar="FILE", help=f"write a one-page .html report{of_report}")


def run(arguments: argparse.Namespace) -> int:
    check_outputs(arguments)
    configured = partial(_configured, scheme_name=arguments.scheme, options=arguments.option)
    if len(arguments.files) > 1 or arguments.by is not None or arguments.table:
        from . import fit_series

        return fit_series.run(arguments, configured, _REPORT_CONFIDENCE)

    from ..api import reconstruct
    from ..results.default_method import default_method

    # A named method's options are checked before a large file is read.
    named = arguments.method and configured(arguments.method)
    (arguments.file,) = arguments.files
    data = reading.load_calibrated(arguments)
    method, scheme = named or configured(default_method(data))
    method.check(data)
    questions = questions_of(arguments, data.n_qubits, data.is_process)
    confidence = arguments.confidence
    if confidence is None and arguments.report and method.supports_intervals:
        confidence = _REPORT_CONFIDENCE
    result = reconstruct(
        data,
        method if named or arguments.option else None,
        arguments.rank,
        scheme,
        arguments.seed,
        confidence=confidence,
        target=arguments.target,
        resamples=arguments.resamples,
    )
    target_name = arguments.target and Path(arguments.target).name
    present(arguments, result, data, questions, Path(arguments.file).name, target_name)
    return 0


def questions_of(arguments: argparse.Namespace, n_qubits: int, is_process: bool) -> list[Question]:
    from ..quantities.pauli_sums import pauli_terms

    for flag in ("observable", "quantity"):
        if getattr(arguments, flag) and is_process:
            raise InputError(f"--{flag} is for a state, and these data are those of a process")
    asked: list[Question] = [
        (text, pauli_terms(text, n_qubits), (), {}) for text in arguments.observable
    ]
    if arguments.quantity:
        from ..lab.named_quantities import named_quantity

        asked += [(text, *named_quantity(text, n_qubits)) for text in arguments.quantity]
    return asked


def present(
    arguments: argparse.Namespace,
    result: Reconstruction,
    data: Measurements | None,
    questions: list[Question],
    title: str,
    target_name: str | None,
) -> None:
    from ..reports.fit_text import as_json, as_text

    found = []
    for text, quantity, parts, options in questions:
        try:
            found.append((text, result.mitigate(quantity, *parts, **options)))
        except TooLargeError as error:  # which only the fitted state shows
            warn(f"no {text}: {error}")
    # First, so that a file that cannot be written does not cost the answer.
    print(as_json(result, data, found) if arguments.json else as_text(result, found), flush=True)
    if getattr(arguments, "out", None):
        result.save(arguments.out)
    if arguments.plot:
        from ..reports.fit_page import save_plot

        save_plot(result, arguments.plot)
    if arguments.report:
        from ..reports.fit_page import write_report

        write_report(result, data, arguments.report, title, target_name, found)


def _configured(name: str, scheme_name: str, options: Sequence[str]) -> tuple[Method, Scheme]:
    """Each option goes to the method if that takes it, and otherwise to the scheme."""
    import inspect

    from ..plugin.contracts import Baseline
    from ..plugin.registry import method_class, resolve_method
    from ..results.fitting import resolve_scheme

    factory = method_class(name)
    scheme = type(resolve_scheme(scheme_name))
    of_method = inspect.signature(factory).parameters
    of_scheme = [] if issubclass(factory, Baseline) else list(inspect.signature(scheme).parameters)
    takes_any = any(p.kind is p.VAR_KEYWORD for p in of_method.values())
    for_method = {}
    for_scheme = {}
    for key, value in map(_parsed_option, options):
        if key in of_scheme and key not in of_method:
            for_scheme[key] = value
        elif key in of_method or takes_any:
            for_method[key] = value
        else:
            raise unknown("option", key, [*of_method, *of_scheme])
    return resolve_method(name, for_method), scheme(**for_scheme)


def _parsed_option(text: str) -> tuple[str, Any]:
    key, equals, value = (part.strip() for part in text.partition("="))
    if not key or not equals:
        raise InputError(f"--option takes KEY=VALUE, such as max_bond=8, not {text!r}")
    words = {"true": True, "false": False, "none": None}
    for parse in (int, float, json.loads):
        try:
            return key, parse(value)
        except (ValueError, RecursionError):
            continue
    return key, words.get(value.lower(), value)


def check_outputs(arguments: argparse.Namespace) -> None:
    """Refuse now what would otherwise fail, or overwrite an input, after a long fit."""
    if arguments.plot and Path(arguments.plot).suffix.lower() not in _PLOT_SUFFIXES:
        raise InputError(f"--plot {arguments.plot} must end in {', '.join(_PLOT_SUFFIXES)}")
    if (table := getattr(arguments, "table", None)) and Path(table).suffix.lower() != ".csv":
        raise InputError(f"--table {table} must end in .csv")
    names = ("out", "plot", "report", "table")
    outputs = {f"--{name}": getattr(arguments, name, None) for name in names}
    taken = {
        os.path.realpath(value): "an input"
        for name, given in vars(arguments).items()
        for value in (given if isinstance(given, list) else [given])
        if f"--{name}" not in outputs and isinstance(value, str) and os.path.isfile(value)
    }
    for flag, path in outputs.items():
        if path is None:
            continue
        real = os.path.realpath(path)
        folder = os.path.dirname(real)
        if real in taken:
            raise InputError(f"{flag} {path} would overwrite {taken[real]}")
        if os.path.exists(real) and not os.path.isfile(real):
            raise InputError(f"cannot write {path}: it is not a regular file")
        if not os.path.isdir(folder):
            raise InputError(f"cannot write {path}: its folder does not exist")
        if not os.access(folder, os.W_OK):
            raise InputError(f"cannot write {path}: its folder is not writable")
        taken[real] = f"the file of {flag}"
