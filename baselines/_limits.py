"""The sizes that the baselines refuse, and where they send the user instead."""

import numpy as np

from eigenkit import Measurements, TooLargeError
from eigenkit.backends.dense import Dense
from eigenkit.plugin import MAX_TABLE_ENTRIES, Baseline

from ._design import n_outcomes

MAX_KERNEL_QUBITS = 10
MAX_CONIC_QUBITS = 6
# With general unitaries every setting rotates a whole matrix, and fills its rows of a linear map.
_MAX_ROTATED_ENTRIES = 2**26
_MAX_THINLY_ROTATED_ENTRIES = 2**30  # where only a few steps need the whole matrix
_MAX_MAP_ENTRIES = 2**23
_MAX_CONES = 2**17


def rotates_slowly(data: Measurements, most: int = _MAX_ROTATED_ENTRIES) -> bool:
    """Whether the settings are general unitaries that rotate over `most` entries in one pass."""
    is_general = data.settings.has_bases and not data.settings.is_pauli
    return is_general and data.n_settings * 4**data.n_qubits > most


def kernel_obstacle(data: Measurements, *, every_outcome: bool, thin: bool = False) -> str | None:
    """Why the kernels cannot carry a whole matrix through these settings, if they cannot."""
    n = data.n_qubits
    settings = data.n_settings
    most = _MAX_THINLY_ROTATED_ENTRIES if thin else _MAX_ROTATED_ENTRIES
    if rotates_slowly(data, most):
        return (
            f"takes at most {most // 4**n:,} settings of general unitaries "
            f"at {n} qubits, and the data have {settings:,}"
        )
    tabulated = data.readout is not None or (every_outcome and data.exposure is None)
    if tabulated and n_outcomes(data) > MAX_TABLE_ENTRIES:
        return (
            f"would hold all {n_outcomes(data):,} outcomes of {settings:,} settings, past its "
            f"limit of {MAX_TABLE_ENTRIES:,}"
        )
    return None


def conic_obstacle(data: Measurements, *, every_outcome: bool) -> str | None:
    """Why cvxpy cannot hold the linear map of these data, if it cannot."""
    n = data.n_qubits
    if data.exposure is not None:
        rows = len(data.counts)
    elif every_outcome:
        rows = n_outcomes(data)
    else:
        rows = int(np.count_nonzero(data.counts))
    if not every_outcome and rows > _MAX_CONES:
        return f"would need {rows:,} exponential cones, past its limit of {_MAX_CONES:,}"

    if data.settings.has_bases:
        strings_per_row = 2**n if data.settings.is_pauli else 4**n
    else:
        rows = n_outcomes(data)  # a POVM's whole map is built before its rows are chosen
        strings_per_row = 2 if len(data.settings.outcome_shape) == 1 else 4**n
    entries = rows * strings_per_row
    if entries <= _MAX_MAP_ENTRIES:
        return None
    return (
        f"would need a linear map of {entries:,} non-zeros for these {data.n_settings:,} "
        f"settings, past its limit of {_MAX_MAP_ENTRIES:,}"
    )


def refuse(method: Baseline, data: Measurements, obstacle: str | None) -> None:
    """Raise TooLargeError, with the method's advice, if there is an obstacle."""
    if obstacle:
        raise TooLargeError(f"{method.name} {obstacle}; {method.advice_on_size(data)}")


def alternative(data: Measurements, sibling: Baseline | None = None) -> str:
    """Advice that names the nearest method able to take the data."""
    if sibling is not None and _takes(sibling, data):
        return f"the method {sibling.name!r} solves the same problem at this size"
    if not data.settings.has_bases:
        return "the method 'dense' takes such data of up to 12 qubits; or choose some with qubits="
    if _takes(Dense(), data):
        return "the method 'dense' can take these data, and 'mps' is made for many qubits"
    return "the method 'mps' is made for many qubits"


def _takes(method: Baseline | Dense, data: Measurements) -> bool:
    try:
        method.check(data)
    except TooLargeError:
        return False
    return True
