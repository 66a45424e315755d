"""What the numbers of a table stand for: counts, rates, chances, or means with their errors.

    projector,rate (kHz),time (ms)        basis,outcome,mean,sem
    HV,9.8,100                            XZ,01,12.5,0.8

A fit needs counts, since they set the shot noise. So a rate is multiplied by its time, a frequency
by its shots, and a mean by the number of repeats that its standard error implies.
"""

import re
from dataclasses import replace

from ...arrays import Array
from ...data.records import repeats_behind
from ...findings import raise_finding
from . import photons, tags
from .cells import Cells
from .headings import ERROR_OF_MEAN_NAMES, PERCENT
from .options import Options

_RATE = re.compile(
    r"(?<![a-z])(k?)(?:hz|cps)(?![a-z])|(?:/|per|^1/)[\s_]*s(?:ec|econd)?\b|rate\b", re.I
)
_SECONDS = {"ms": 1e-3, "us": 1e-6, "µs": 1e-6, "μs": 1e-6, "ns": 1e-9, "min": 60.0}


def of_outcomes(cells: Cells) -> tuple[Array, Options]:
    """The counts, or probabilities with the options that say so."""
    errors = _errors(cells)
    values = cells.column("count")
    options = cells.options
    if errors is not None:
        repeats = _repeats(values, errors, options, tags.numbered(cells.bases))
        return values * repeats, options
    if not options.has_chances:
        if "shots" in cells.numbers and values.max() <= 1:
            return values * cells.column("shots"), options
        if cells.layout.probabilities:
            return values, replace(options, exact=True)
    return values, options


def of_photons(cells: Cells) -> photons.Counts:
    """Rates become counts. Accidentals with no unit of their own have that of the counts."""
    count, time, background = map(cells.layout.heading, ("count", "time", "accidentals"))
    errors = _errors(cells)
    values = cells.column("count")
    options = cells.options
    times = cells.column("time")
    accidentals = cells.optional("accidentals")
    time_unit = re.split(r"[\W_]+", time.strip(" )]").lower())[-1]
    seconds = times * _SECONDS.get(time_unit, 1.0)
    rate = _RATE.search(count)
    background_rate = _RATE.search(background) or rate
    scale = _counts_per_unit(rate, seconds)
    repeats = 1 if errors is None else _repeats(values * scale, errors * scale, options)
    if background_rate and not time and errors is None and not options.has_chances:
        raise_finding(
            "noise-guessed",
            f"{count if rate else background!r} is a rate, and was taken as counted for one "
            "second; add a column of integration times, which set the shot noise",
            column=count if rate else background,
        )
    if accidentals is not None:
        accidentals = accidentals * _counts_per_unit(background_rate, seconds) * repeats
    return photons.Counts(values * scale * repeats, cells.place, times, accidentals)


def _counts_per_unit(rate: re.Match[str] | None, seconds: Array) -> Array | int:
    """`rate` is the match of `_RATE` in a heading, or None for plain counts."""
    if rate is None:
        return 1
    is_kilo = bool(rate[1])
    return seconds * 1e3 if is_kilo else seconds


def _errors(cells: Cells) -> Array | None:
    """The standard errors of the counts, where the table gives them."""
    name = cells.layout.name("error")
    heading = cells.layout.heading("error")
    cells.split_off_errors("count")
    if "error" not in cells.numbers or cells.options.has_chances:
        return None
    if cells.layout.error in cells.layout.others:  # by its name, but sigma may as well mark a run
        texts = {text for text in cells.numbers["error"] if re.search("[0-9]", text)}
        are_means = len(texts) > 2 and (cells.column("count") % 1).any()
        if not (are_means or tags.plain_name(name) in ERROR_OF_MEAN_NAMES):
            return None
        if cells.is_selected_by(name) or "shots" in cells.numbers:
            return None
        cells.tags.pop(name, None)
    if not PERCENT.search(heading + cells.numbers["error"][0]):
        return cells.column("error")
    # Per cent of each count, unless the counts are percentages themselves.
    whole = 100 if PERCENT.search(cells.layout.heading("count")) else cells.column("count")
    return cells.fractions("error", heading) * whole


def _repeats(means: Array, errors: Array, options: Options, setting: Array | None = None) -> float:
    repeats = repeats_behind(means, errors, setting)
    options.tell(f"the standard errors make the values worth {repeats:.3g} times as many counts")
    return repeats
