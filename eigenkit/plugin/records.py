"""The records that a method works on."""

from ..arrays import Array
from ..data.measurements import Measurements


def with_all_outcomes(data: Measurements) -> Measurements:
    """The same data with a record for every outcome, seen or not, in table order."""
    return data.all_outcomes


def select_records(data: Measurements, keep: Array) -> Measurements:
    """The records for which the (records,) mask `keep` holds, less the settings left empty."""
    return data.selected(keep)
