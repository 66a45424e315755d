"""What the settings leave open of a state, by rules that need no fit."""

import numpy as np

from ..arrays import Array
from ..data.measurements import Measurements
from ..data.observables import Observables
from ..data.settings import LETTERS
from ..findings import Finding, of_data
from ..uncertainty.design import (
    CORRELATIONS_OF_A_PAIR,
    CORRELATIONS_OF_ONE_AXIS,
    axis_moments,
    correlations_seen,
    is_complete,
)

_UNSEEN = 1e-9


def design_fault(data: Measurements, n_parameters: int) -> Finding | None:
    """The first rule that the settings break, for a model with this many parameters."""
    if isinstance(data.settings, Observables):
        said = data.settings.undetermined(n_parameters)
        return Finding.of(said[0], "few-observables") if said else None
    if is_complete(data) and data.exposure is None:
        return None

    moments = axis_moments(data)
    if (moments[:, 2, 2] > 1 - _UNSEEN).all():
        return of_data.only_z()
    least_seen = np.linalg.eigvalsh(moments)[:, 0]
    blind = np.flatnonzero(least_seen < _UNSEEN).tolist()
    if blind:
        letters = [_missing_letters(moments[qubit]) for qubit in blind]
        return of_data.missing_axes(qubits=blind, letters=letters)

    if data.exposure is None:
        frequencies = data.n_settings * (2**data.n_qubits - 1)
    else:
        frequencies = len(data.counts) - 1
    least_settings = min(3**data.n_qubits, CORRELATIONS_OF_A_PAIR)
    if data.n_settings < least_settings or frequencies < n_parameters:
        return of_data.few_settings(settings=data.n_settings)
    if data.n_qubits > 2 and correlations_seen(data).max() <= CORRELATIONS_OF_ONE_AXIS:
        return of_data.few_correlations()
    return None


def _missing_letters(moments: Array) -> str:
    shares = moments.diagonal()
    return "".join(LETTERS[axis] for axis in range(3) if shares[axis] < _UNSEEN)
