"""`eigenkit fit` on several runs."""

import argparse
from typing import Any

from ..errors import InputError
from ..io.result_file import to_json
from ..lab.series.fitting import checked, fitted, headed
from ..lab.series.recipe import Recipe
from ..lab.series.runs import runs_of
from . import reading

_JSON_VERSION = 1


def run(arguments: argparse.Namespace, configure: Any, usual_confidence: float) -> int:
    """`configure(name)` gives the method and the scheme, with their options."""
    for flag in ("out", "report"):
        if getattr(arguments, flag):
            raise InputError(
                f"--{flag} is for one run: name one file, or choose with --where. A series is "
                "written with --table and --plot"
            )
    readout = arguments.readout, reading.readout_order(arguments)
    # Options need a method to go to, and one method must then serve every run.
    name = arguments.method or ("dense" if arguments.option else None)
    method, scheme = configure(name) if name else (None, arguments.scheme)
    confidence = arguments.confidence
    if confidence is None and arguments.plot and (method is None or method.supports_intervals):
        confidence = usual_confidence
    recipe = Recipe(
        method=method,
        scheme=scheme,
        confidence=confidence or None,
        observables=headed(arguments.observable),
        quantities=headed(arguments.quantity),
        **{name: getattr(arguments, name) for name in ("rank", "seed", "target", "resamples")},
    )
    recipe = checked(recipe)
    options = reading.options_of(arguments)
    found = fitted(runs_of(arguments.files, arguments.by, options, *readout), recipe)
    about = {"format": "eigenkit-series", "version": _JSON_VERSION, "confidence": found.confidence}
    about |= {"labels": found.labels, "readings": found.readings, "rows": found.rows}
    print(to_json(about) if arguments.json else found, flush=True)
    if arguments.table:
        found.save(arguments.table)
    if arguments.plot:
        found.plot(arguments.plot)
    return 0
