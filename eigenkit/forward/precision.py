"""Where single precision moves the likelihood by far less than any fit is converged to."""

import numpy as np

from ..data.measurements import Measurements

_ROUNDING = 1e-7  # of a setting's log-likelihood, for each of its shots
_MOST_CHAIN_SHOTS = 1e6  # a product's rounding grows with its length, and the sum's with the shots
_MOST_CHAIN_QUBITS = 128  # past this, unlikely shots leave the range of the fast arithmetic


def is_single_for_vectors(data: Measurements) -> bool:
    """Whether the log-likelihood's rounding, summed over settings in quadrature, is harmless."""
    # A fifth of what the last refinement of one vector is converged to.
    harmless_nats = 0.002 + 0.0002 * 2.0**data.n_qubits
    rounding_nats = _ROUNDING * np.linalg.norm(data.totals)
    return _are_plain_counts(data) and bool(rounding_nats < harmless_nats)


def is_single_for_chains(data: Measurements) -> bool:
    """Whether the contraction of an MPS or MPO with the records may be in single precision."""
    is_worth_it = len(data.counts) > 5000  # on fewer records the time goes to the interpreter
    is_safe = data.shots <= _MOST_CHAIN_SHOTS and data.n_qubits <= _MOST_CHAIN_QUBITS
    return is_worth_it and is_safe and _are_plain_counts(data)


def _are_plain_counts(data: Measurements) -> bool:
    """Whether the data are counts of whole bases, whose shot noise is what hides the rounding."""
    return not data.exact and data.exposure is None and data.settings.has_bases
