"""From states to the probabilities of the records, and the records that a method works on."""

from ..arrays import Array
from ..data.born import ForwardModel
from ..data.measurements import Measurements


def forward_model(data: Measurements) -> ForwardModel:
    """The linear map from states to the (records,) probabilities of `data`, and its adjoint.

    It includes readout error, takes the cheaper compiled route, and is built once a data set.
    """
    return data._born


def with_all_outcomes(data: Measurements) -> Measurements:
    """The same data with a record for every outcome, seen or not, in table order."""
    return data.all_outcomes


def select_records(data: Measurements, keep: Array) -> Measurements:
    """The records for which the (records,) mask `keep` holds, less the settings left empty."""
    return data.selected(keep)
