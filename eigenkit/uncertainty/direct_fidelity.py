"""The fidelity with a pure target, where the settings fix it with no model.

They do if the target's projector is a sum of things that were measured. The same sum of the
measured means is then unbiased, whatever the state.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..data.measurements import Measurements
from ..data.ordering import arranged
from ..data.outcomes import effects_of
from ..data.readout import apply_per_qubit
from ..kernels.strings import strings_of
from ..states import Mixture, PureState, observation
from ..states.reordered import bare
from .design import can_tabulate
from .direct import Estimate, unread, variance_of_unseen

_MOST_STRING_QUBITS = 10  # the 4**n expectations then take a few milliseconds
_MOST_TERMS = 400  # each is compared with every other
_MOST_BOND = 8  # a more entangled target is no sum of so few products
_LIKELY = 0.05  # an outcome that the target gives with this chance is a term of its own
_UNSEEN = 1e-6  # the share of the projector's square that may lie outside what was measured


class _Scores(NamedTuple):
    """The fidelity is the sum, over the settings, of the mean score of their shots."""

    of_records: Array
    #: For each setting, how far apart the scores of any two of its outcomes can be.
    ranges: Array


def direct_fidelity(target: Mixture, data: Measurements) -> Estimate | None:
    """Its value and standard error, or None."""
    if len(target) != 1 or target.floor or data.exposure is not None or not data.settings.has_bases:
        return None
    by_strings = (
        data.settings.is_pauli and data.n_qubits <= _MOST_STRING_QUBITS and can_tabulate(data)
    )
    found = (_by_strings if by_strings else _by_products)(target.states[0], data)
    if found is None:
        return None
    scores = found.of_records
    index = data.setting_index
    shares = data.counts / data.totals[data.setting_index]
    means = np.bincount(index, shares * scores)
    # A lone shot shows no spread, and its square bounds its variance.
    spreads = np.bincount(index, shares * (scores - (means * (data.totals > 1))[index]) ** 2)
    variance = spreads @ (1 / np.maximum(data.totals - 1, 1))
    variance = max(variance, variance_of_unseen(found.ranges, data))
    return float(means.sum()), 0.0 if data.exact else float(np.sqrt(variance))


def _by_strings(target: PureState, data: Measurements) -> _Scores | None:
    """A Pauli string is pooled over all the bases that see it."""
    n = data.n_qubits
    vector = target.to_dense()
    coefficients = strings_of(n, np.float64).of_factor(vector[:, None])[0]
    strings = np.zeros((data.n_settings, 1), np.int64)
    for letters in data.settings.codes.T + 1:
        strings = (4 * strings[:, :, None] + np.outer(letters, [0, 1])[:, None]).reshape(
            len(letters), -1
        )
    shots = np.bincount(strings.ravel(), data.totals.repeat(2**n), 4**n)
    if 2**n * (coefficients[shots == 0] ** 2).sum() > _UNSEEN:
        return None
    parities = coefficients[strings] * data.totals[:, None] / shots[strings]
    signs = unread(data).swapaxes(1, 2) @ np.array([[1.0, 1], [1, -1]])
    table = apply_per_qubit(signs, parities)
    return _Scores(table.ravel()[data.outcomes.cells], np.ptp(table, axis=1))


def _by_products(target: PureState, data: Measurements) -> _Scores | None:
    """From each setting's parity of all qubits and its likely outcomes, by least squares.

    That covers populations with a parity scan, at any size.
    """
    if order := target.site_qubits:
        moved, rows = arranged(data, order)
        found = _by_products(bare(target), moved)
        return found and _Scores(found.of_records[np.argsort(rows)], found.ranges)
    if data.n_settings > _MOST_TERMS or max(map(len, target.canonical_chain)) > _MOST_BOND:
        return None
    likely = np.flatnonzero(abs(target.amplitudes(data)) ** 2 > _LIKELY)[:_MOST_TERMS]
    owners = np.append(np.arange(data.n_settings), data.setting_index[likely])
    # Each term is a product of one operator on each qubit, scaled to a square of trace 1.
    parity = np.tile([0.5**0.5, -(0.5**0.5)], (data.n_settings, data.n_qubits, 1))
    values = np.concatenate([parity, np.eye(2)[data.bits[likely]]])
    operators = np.einsum("tqo,tqop->qtp", values, effects_of(data.settings)[owners])
    sites = observation.pauli_sites(target.canonical_chain)[0]
    gram = np.ones((len(owners), len(owners)))
    edges = np.eye(sites.shape[2])[0 * owners]
    for own, site in zip(operators, sites, strict=True):
        gram *= 2 * own @ own.T
        edges = np.einsum("tp,ptr->tr", own, edges @ site)
    weights = np.linalg.lstsq(gram, edges[:, 0], rcond=1e-14)[0]
    if abs(1 - weights @ edges[:, 0]) > _UNSEEN:
        return None
    scores = np.zeros(len(data.counts))
    seen = np.einsum("tqo,qos->tqs", values, unread(data))
    starts = np.searchsorted(data.setting_index, np.arange(data.n_settings + 1))
    for weight, own, setting in zip(weights, seen, owners, strict=True):
        records = slice(*starts[setting : setting + 2])
        scores[records] += weight * own[np.arange(data.n_qubits), data.bits[records]].prod(1)
    # A parity has either sign. A shot is at most one of its setting's likely outcomes.
    largest = abs(weights) * abs(seen).max(2).prod(1)
    of_outcomes = np.zeros(data.n_settings)
    np.maximum.at(of_outcomes, owners[data.n_settings :], largest[data.n_settings :])
    return _Scores(scores, 2 * largest[: data.n_settings] + of_outcomes)
