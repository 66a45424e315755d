"""Many runs, fitted alike: a table with a row for each."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ...api import check_uncertainty_options, require_intervals
from ...errors import InputError, require_whole, warn
from ...plugin.registry import resolve_method
from ...progress_bars import progress_bar
from ...results.fitting import resolve_scheme
from .in_parallel import fit_each
from .recipe import Recipe
from .runs import SeriesRun, runs_of
from .table import Series

_OWN_COLUMNS = re.compile(r"p\d+|(average_)?fidelity|purity|shots|warnings|error|.*_(low|high)")


def series(
    source: Any,
    by: str | None = None,
    *,
    method: Any = None,
    rank: int | None = None,
    scheme: Any = "refined",
    seed: int | None = 0,
    confidence: float | None = None,
    target: Any = None,
    resamples: int | None = None,
    observables: Any = (),
    quantities: Any = (),
    readout: Any = None,
    **options: Any,
) -> Series:
    """Fit each run as `reconstruct` would, on all cores, and tabulate the results.

    A run that cannot be read or fitted is a row that says why. If none can, the error is raised.

    Args:
        source: a file, a list of files or a DataFrame, whose runs `by` tells apart. Or one run
            each: a list of files or of Measurements, or a dict of them by their labels.
        by: the column or field that tells runs apart. For a dict, the name of its keys.
        method, rank, scheme, seed, confidence, target, resamples: as for `reconstruct`.
        observables: sums of Pauli strings such as "ZZ", or a dict of them by their headings.
        quantities: "concurrence", "entropy", "renyi2", "negativity" or "mutual_information",
            with any qubits as in "entropy:0,1" or "negativity:0:2". In a dict by their headings,
            also functions of the state.
        readout: what `Measurements.with_readout` takes, or its file, for every run.
        options: those of `load`.
    """
    recipe = Recipe(
        method=method,
        rank=rank,
        scheme=scheme,
        seed=seed,
        confidence=confidence,
        target=target,
        resamples=resamples,
        observables=headed(observables),
        quantities=headed(quantities),
    )
    recipe = checked(recipe)
    return fitted(runs_of(source, by, options, readout), recipe)


def headed(columns: Any) -> dict[str, Any]:
    if isinstance(columns, Mapping):
        return {str(name): own for name, own in columns.items()}
    listed = columns if isinstance(columns, list | tuple) else [columns]
    for own in listed:
        if not (isinstance(own, str) or hasattr(own, "__name__")):
            raise InputError(f"give {own!r:.60} a heading, in a dict such as {{'energy': ...}}")
    if len({getattr(own, "__name__", own) for own in listed}) < len(set(listed)):
        raise InputError("two columns have one name; give them headings, in a dict")
    return {str(getattr(own, "__name__", own)): own for own in listed}


def checked(recipe: Recipe) -> Recipe:
    """With its method and scheme resolved. Raises what is wrong whatever the data."""
    for name, least in (("rank", 1), ("seed", 0)):
        if (value := getattr(recipe, name)) is not None:
            require_whole(name, value, least)
    check_uncertainty_options(recipe.confidence, recipe.resamples)
    method = None if recipe.method is None else resolve_method(recipe.method)
    if method and recipe.confidence:
        require_intervals(method)
    for name in (names := [*recipe.observables, *recipe.quantities]):
        if _OWN_COLUMNS.fullmatch(name) or names.count(name) > 1:
            raise InputError(f"the table has a column {name!r} of its own; choose another heading")
    return replace(recipe, method=method, scheme=resolve_scheme(recipe.scheme))


def fitted(runs: list[SeriesRun], recipe: Recipe) -> Series:
    if not runs:
        raise InputError("the series has no runs")
    _check_each_size(runs, recipe)
    ready = [(run, run.data) for run in runs if run.data and not run.error]
    with progress_bar("runs", len(ready)) as advance:
        outcomes = fit_each(recipe, [data for _, data in ready], advance)
    for (run, _), outcome in zip(ready, outcomes, strict=True):
        run.figures = outcome.figures
        run.error = outcome.error
        run.warnings += outcome.warnings
    failed = [(run, run.error) for run in runs if run.error]
    if failed:
        first = f"{failed[0][0].name}: {failed[0][1]}"
        if len(failed) == len(runs):
            raise type(failed[0][1])(f"no run could be fitted. The first is {first}")
        warn(f"{len(failed)} of {len(runs)} runs failed, as their rows say. The first is {first}")
    if doubtful := [run for run in runs if run.warnings]:
        first = f"{doubtful[0].name}: {doubtful[0].warnings[0]}"
        warn(f"{len(doubtful)} of {len(runs)} rows have warnings. The first is {first}")
    return Series.of(runs, recipe)


def _check_each_size(runs: list[SeriesRun], recipe: Recipe) -> None:
    """A target or a column that suits no run is an error in the call, raised before any fit."""
    trials: dict[tuple[Any, ...], SeriesRun] = {}
    for run in runs:
        if data := run.data:
            size = data.n_qubits, data.n_settings, data.is_process, type(data.settings)
            if size not in trials or trials[size].error:  # a refusal may be of that run alone
                with trials.setdefault(size, SeriesRun()).recording():
                    trials[size].error = None
                    recipe.check(data)
            run.error = trials[size].error
    errors = [run.error for run in runs if run.data]
    if errors and errors[0] and all(errors):
        raise errors[0]
