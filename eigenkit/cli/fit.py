"""`eigenkit fit`: the leading eigenpairs of one data file."""

from __future__ import annotations

import argparse
import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import InputError, unknown
from . import reading

if TYPE_CHECKING:
    from ..plugin.contracts import Method
    from ..results.fitting import Scheme

_REPORT_CONFIDENCE = 0.95
_PLOT_SUFFIXES = (".png", ".pdf", ".svg")


def configure(parser: argparse.ArgumentParser) -> None:
    reading.add_arguments(parser)
    reading.add_readout_arguments(parser)
    add = parser.add_argument_group("fitting").add_argument
    add("--method", help="see `eigenkit methods` (default: dense, or mps if that is too small)")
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
    add = parser.add_argument_group("judging the result").add_argument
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
        "--confidence",
        type=float,
        nargs="?",
        const=_REPORT_CONFIDENCE,
        metavar="LEVEL",
        help="add intervals, the fit test and cross-checks (LEVEL defaults to 0.95)",
    )
    add("--resamples", type=int, metavar="N", help="behind the intervals (default: 10 to 60)")
    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print one JSON object in place of the text")
    add("--out", metavar="FILE", help="save the result as .npz, for Reconstruction.load")
    add("--plot", metavar="FILE", help="draw the spectrum and eigenstates: .png, .pdf or .svg")
    add("--report", metavar="FILE", help="write a one-page .html report; implies --confidence")


def run(arguments: argparse.Namespace) -> int:
    _check_outputs(arguments)

    from ..api import default_method, reconstruct
    from ..io.targets import resolve_target
    from ..quantities.pauli_sums import pauli_terms
    from ..reports.fit_text import as_json, as_text

    # A named method's options are checked before a large file is read.
    named = arguments.method and _configured(arguments.method, arguments.scheme, arguments.option)
    data = reading.load_calibrated(arguments)
    method, scheme = named or _configured(default_method(data), arguments.scheme, arguments.option)
    method.check(data)
    target = arguments.target
    if target is not None and not data.is_process:
        target = resolve_target(target, data.n_qubits)
    if arguments.observable and data.is_process:
        raise InputError("--observable is for a state, and these data are those of a process")
    sums = [(text, pauli_terms(text, data.n_qubits)) for text in arguments.observable]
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
        target=target,
        resamples=arguments.resamples,
    )
    found = [(text, result.mitigate(terms)) for text, terms in sums]
    # First, so that a file that cannot be written does not cost the answer.
    print(as_json(result, data, found) if arguments.json else as_text(result, found), flush=True)
    if arguments.out:
        result.save(arguments.out)
    if arguments.plot:
        from ..reports.plotting import save_plot

        save_plot(result, arguments.plot)
    if arguments.report:
        from ..reports.fit_page import write_report

        target_name = arguments.target and Path(arguments.target).name
        write_report(result, data, arguments.report, Path(arguments.file).name, target_name, found)
    return 0


def _configured(name: str, scheme_name: str, options: Sequence[str]) -> tuple[Method, Scheme]:
    """Each option goes to the method if that takes it, and otherwise to the scheme."""
    import inspect

    from ..plugin.contracts import Baseline
    from ..plugin.registry import method_class, resolve_method
    from ..results.fitting import resolve_scheme

    factory, scheme = method_class(name), type(resolve_scheme(scheme_name))
    of_method = inspect.signature(factory).parameters
    of_scheme = [] if issubclass(factory, Baseline) else list(inspect.signature(scheme).parameters)
    takes_any = any(p.kind is p.VAR_KEYWORD for p in of_method.values())
    for_method, for_scheme = {}, {}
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


def _check_outputs(arguments: argparse.Namespace) -> None:
    """Refuse now what would otherwise fail, or overwrite an input, after a long fit."""
    if arguments.plot and Path(arguments.plot).suffix.lower() not in _PLOT_SUFFIXES:
        raise InputError(f"--plot {arguments.plot} must end in {', '.join(_PLOT_SUFFIXES)}")
    outputs = {f"--{name}": getattr(arguments, name) for name in ("out", "plot", "report")}
    taken = {
        os.path.realpath(value): "an input"
        for name, value in vars(arguments).items()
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
