"""Choosing the records that a method works on. A record is one outcome of one setting."""

from ..arrays import Array
from ..data.measurements import Measurements


def with_all_outcomes(data: Measurements) -> Measurements:
    """The same data with a record for every outcome, seen or not.

    Args:
        data: the measurements, in which an outcome that was never seen may have no record.

    Returns:
        Measurements whose records run through the outcomes of each setting in turn. For settings
        that are bases, a (records,) array then reshapes to (settings, 2**n).
    """
    return data.all_outcomes


def select_records(data: Measurements, keep: Array) -> Measurements:
    """Some of the records of `data`.

    Args:
        data: the measurements.
        keep: a (records,) mask of those to keep.

    Returns:
        Measurements with those records, and without the settings that are left empty.
    """
    return data.selected(keep)
