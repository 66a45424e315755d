"""Where single precision moves the likelihood by far less than any fit is converged to."""

import numpy as np

from .measurements import Measurements

_LEAST_CHAIN_RECORDS, _MOST_CHAIN_SHOTS = 5000, 1e6
_MOST_CHAIN_QUBITS = 128  # past this, unlikely shots leave the range of the fast arithmetic


def for_vectors(data: Measurements) -> type:
    if not _are_plain_counts(data):
        return np.float64
    nats = 1e-7 * np.sqrt(data.totals @ data.totals)
    return np.float32 if nats < 0.002 + 0.0002 * 2.0**data.n_qubits else np.float64


def for_chains(data: Measurements) -> type:
    is_worth_it = len(data.counts) > _LEAST_CHAIN_RECORDS and _are_plain_counts(data)
    is_safe = data.shots <= _MOST_CHAIN_SHOTS and data.n_qubits <= _MOST_CHAIN_QUBITS
    return np.float32 if is_worth_it and is_safe else np.float64


def _are_plain_counts(data: Measurements) -> bool:
    return not data.exact and data.exposure is None and data.settings.has_bases
