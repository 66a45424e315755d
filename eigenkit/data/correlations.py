"""A search for the strong correlations in the data, on whichever qubits they lie.

They say which qubits should be neighbours in an MPS, suggest a stabiliser state to start from, and
are something that a fit has to reproduce. The search needs no model:

1. Test every pair of qubits for a covariance.
2. Test sets of three, four and five, while some qubit has no strong correlation in two directions.
   Drop a set whose correlation is a product of smaller ones.
3. Join the groups of qubits that are still apart by their strongest links.

Throughout, `supports` is (sets, weight) with the qubits of a set in each row, and the means of the
strings on them are (sets, 3**weight).
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Array, row_keys
from .pauli_means import Parities
from .record_set import RecordSet

_MOST_WEIGHT = 5  # a stabiliser of a square lattice
_MOST_WORK = 1e9  # sets of qubits x words at one weight, which takes about two seconds
# Bounds on memory.
_MOST_SETS = 10**6
_MOST_KEPT = 20_000
_MOST_NEIGHBOURS = 8
_FALSE_ALARM_NATS = 4  # exp(-4): a false set in one search of fifty
_POLARISED = 0.4  # a qubit with a longer Bloch vector is in no stabiliser of several
_EXPLAINED = 0.15  # a graph state's qubit has 1 times the squared fidelity; noise gives 0.02
_FIRM = 0.25  # a weaker link may be a side effect of a strong one on more qubits
_MOST_BACKGROUNDS = 3  # a mixture of four distant states
_OUTLYING = 0.05  # a pair that is further from the background has a correlation of its own


@dataclass(frozen=True, eq=False)
class Correlation:
    """The Pauli strings on one set of qubits that the data show to be far from zero.

    Attributes:
        qubits: the qubits, in the order of the axes of `values`.
        values: (3,) * len(qubits), the expectation of each string of X, Y and Z on them, and 0
            where it is within the noise. For a pair, and for a link between two groups, it is the
            covariance: what the parts give alone is subtracted.
    """

    qubits: tuple[int, ...]
    values: Array

    @property
    def strength(self) -> float:
        """The Euclidean norm of `values`, which no rotation of a single qubit changes."""
        return float(np.linalg.norm(self.values))


class _Strengths(NamedTuple):
    """The sorted sets of one weight that were examined, and the (sets,) norm of their means."""

    supports: Array
    norms: Array

    def of(self, wanted: Array) -> Array:
        """The norms of these sets, or 0 for one that was not examined."""
        if not len(self.supports):
            return np.zeros(len(wanted))
        # Big-endian bytes sort as the numbers do.
        keys = row_keys(self.supports.astype(">u2"))
        wanted_keys = row_keys(wanted.astype(">u2"))
        places = np.searchsorted(keys, wanted_keys) % len(keys)
        return np.where(keys[places] == wanted_keys, self.norms[places], 0)


def strong_correlations(
    data: RecordSet, edges: Sequence[tuple[int, int]] = ()
) -> list[Correlation]:
    """Those on two to five qubits that are no product of smaller ones, the smallest first.

    Where all sets of some weight would take too long, only those are searched that lie near a
    qubit which lacks correlations. Qubits are near if they are correlated or joined by `edges`.
    """
    if not data.settings.has_bases or data.exposure is not None or data.n_qubits < 2:
        return []
    parities = Parities(data)
    n = data.n_qubits
    singles = np.arange(n)[:, None]
    blochs = parities.means(singles).values
    bloch_lengths = np.linalg.norm(blochs, axis=1)

    pairs = _subsets(np.arange(n), 2)
    means, errors = parities.means(pairs)
    strengths = {1: _Strengths(singles, bloch_lengths), 2: _Strengths(pairs, _norms(means, errors))}
    covariances = _covariances(pairs, means, blochs)
    # A chi-square of 9 strings, with a bar that rises with the number of pairs.
    chi_squares = ((covariances / errors) ** 2).sum(1)
    is_clear = chi_squares > 9 + 4 * (np.log(len(pairs)) + _FALSE_ALARM_NATS)
    found = list(_as_correlations(pairs[is_clear], covariances[is_clear], errors[is_clear]))

    unpolarised = np.flatnonzero(bloch_lengths < _POLARISED)
    most_sets = min(_MOST_WORK / max(len(parities), 1), _MOST_SETS)
    for weight in range(3, min(_MOST_WEIGHT, len(unpolarised)) + 1):
        lacking = _unexplained(found, unpolarised, n)
        if not len(lacking):
            break
        if math.comb(len(unpolarised), weight) <= most_sets:
            supports = _subsets(unpolarised, weight)
        else:
            groups = [*edges, *(each.qubits for each in found)]
            supports = _subsets_near(lacking, groups, weight)
        supports = _significant(parities, supports)
        means, errors = parities.means(supports)
        strengths[weight] = _Strengths(supports, _norms(means, errors))
        is_new = ~_are_products(strengths, weight)
        found += _as_correlations(supports[is_new], means[is_new], errors[is_new])

    found += _bridges(parities, found, n)
    return sorted(found, key=lambda each: len(each.qubits))


def _subsets(qubits: Array, weight: int) -> Array:
    """(sets, weight) all combinations, in the order of `itertools.combinations` but faster."""
    places = np.arange(len(qubits), dtype=np.int32)[:, None]
    for _ in range(weight - 1):
        rows, following = np.nonzero(places[:, -1:] < np.arange(len(qubits)))
        places = np.column_stack([places[rows], following.astype(np.int32)])
    return qubits.astype(np.int32)[places]


def _subsets_near(qubits: Array, groups: Sequence[Sequence[int]], weight: int) -> Array:
    """(sets, weight) each of `qubits` with others that share a group with it."""
    sets = set()
    for qubit in qubits.tolist():
        members = (member for group in groups if qubit in group for member in group)
        neighbours = [member for member in dict.fromkeys(members) if member != qubit]
        for others in itertools.combinations(neighbours[:_MOST_NEIGHBOURS], weight - 1):
            sets.add(tuple(sorted((qubit, *others))))
    return np.array(sorted(sets), np.int32).reshape(-1, weight)


def _significant(parities: Parities, supports: Array) -> Array:
    """The sets on which all strings together, or one alone, are beyond what noise gives.

    A chi-square of k terms exceeds k by 2 sqrt(k x) + 2 x with a chance under exp(-x) (Laurent and
    Massart, Ann. Statist. 28, 1302), and the largest term exceeds 2 (x + ln k) about as seldom.
    """
    total, largest = parities.excess_squares(supports)
    n_strings = 3 ** supports.shape[1]
    nats = np.log(len(supports) + 1) + _FALSE_ALARM_NATS
    by_total = total / (2 * np.sqrt(n_strings * nats) + 2 * nats)
    by_largest = largest / (2 * (nats + np.log(n_strings)))
    over_bound = np.maximum(by_total, by_largest)
    best = np.argsort(-over_bound, kind="stable")[:_MOST_KEPT]
    return supports[np.sort(best[over_bound[best] > 1])]


def _denoised(means: Array, errors: Array) -> Array:
    """Zero the means within sqrt(2 ln k) errors, which the largest of k reaches by chance."""
    threshold = np.sqrt(2 * np.log(means.shape[1])) * errors
    return np.where(abs(means) > threshold, means, 0)


def _norms(means: Array, errors: Array) -> Array:
    return np.linalg.norm(_denoised(means, errors), axis=1)


def _as_correlations(supports: Array, means: Array, errors: Array) -> Iterator[Correlation]:
    for qubits, values in zip(supports.tolist(), _denoised(means, errors), strict=True):
        if values.any():
            yield Correlation(tuple(qubits), values.reshape([3] * len(qubits)))


def _covariances(pairs: Array, means: Array, blochs: Array) -> Array:
    """(pairs, 9) <P Q> - <P><Q>, less the background that all pairs share.

    Mixing two distant states correlates every pair, by a matrix of rank 1. Such a matrix is taken
    off for as long as that leaves the covariances sparser.
    """
    n = len(blochs)
    first, second = pairs.T
    blocks = np.zeros((n, n, 3, 3))
    blocks[first, second] = means.reshape(-1, 3, 3) - blochs[first, :, None] * blochs[second, None]
    upper = blocks.swapaxes(1, 2).reshape(3 * n, 3 * n)
    matrix = upper + upper.T
    is_pair = np.kron(1 - np.eye(n), np.ones((3, 3)))
    for _ in range(_MOST_BACKGROUNDS):
        rest = _without_background(matrix, is_pair)
        if abs(rest).sum() > 0.98 * abs(matrix).sum():
            break
        matrix = rest
    return matrix.reshape(n, 3, n, 3)[first, :, second].reshape(-1, 9)


def _without_background(matrix: Array, is_pair: Array) -> Array:
    """`matrix` less the v v^T that fits best where `is_pair`, by Huber's robust loss."""
    values, vectors = np.linalg.eigh(matrix)
    vector = vectors[:, -1] * np.sqrt(max(values[-1], 0))
    for _ in range(30):  # half steps of least squares, with the outliers clipped
        residuals = (matrix - np.outer(vector, vector)) * is_pair
        clipped = np.clip(residuals, -_OUTLYING, _OUTLYING)
        vector += 0.5 * clipped @ vector / (vector @ vector + 1e-9)
    return (matrix - np.outer(vector, vector)) * is_pair


def _unexplained(found: Sequence[Correlation], qubits: Array, n: int) -> Array:
    """Those of `qubits` whose correlations so far do not span two directions of the sphere."""
    moments = np.zeros((n, 3, 3))
    for each in found:
        for axis, qubit in enumerate(each.qubits):
            by_letter = np.moveaxis(each.values, axis, 0).reshape(3, -1)
            moments[qubit] += by_letter @ by_letter.T
    second_largest = np.linalg.eigvalsh(moments[qubits])[:, 1]
    return qubits[second_largest < _EXPLAINED]


def _are_products(strengths: dict[int, _Strengths], weight: int) -> Array:
    """(sets,) whether each set of this weight splits in two parts that account for its strength."""
    supports, norms = strengths[weight]
    if not len(supports):
        return np.zeros(0, bool)
    accounted_for = np.zeros(len(supports))
    for size in range(1, weight // 2 + 1):
        for part in itertools.combinations(range(weight), size):
            rest = [column for column in range(weight) if column not in part]
            of_part = strengths[size].of(supports[:, part])
            of_rest = strengths[weight - size].of(supports[:, rest])
            as_independent = 2 * of_part * of_rest
            # Noise that both parts share makes a product as strong as the weaker of them.
            with_shared_noise = 1.25 * np.minimum(of_part, of_rest)
            accounted_for = np.maximum(accounted_for, np.maximum(as_independent, with_shared_noise))
    return accounted_for >= norms


def _bridges(parities: Parities, found: Sequence[Correlation], n: int) -> list[Correlation]:
    """The strongest links between the groups of qubits that `found` joins weakly or not at all.

    A qubit that is fully entangled with a partner shows a further link only together with it. So a
    link joins a correlated pair to a qubit or to another pair. They are chosen as in Kruskal's
    algorithm for a spanning tree.
    """
    group_of = np.arange(n)
    for each in found:
        if each.strength > _FIRM:
            joined = group_of[list(each.qubits)]
            group_of[np.isin(group_of, joined)] = joined[0]

    of_pairs = [each for each in found if len(each.qubits) == 2]
    strongest = sorted(of_pairs, key=lambda each: -each.strength)[:n]
    pairs = np.array([each.qubits for each in strongest], int).reshape(-1, 2)
    singles = np.arange(n)[:, None]
    links = _links(parities, pairs, singles, group_of) + _links(parities, pairs, pairs, group_of)

    bridges = []
    for link in sorted(links, key=lambda each: -each.strength):
        first = group_of[link.qubits[0]]
        last = group_of[link.qubits[-1]]
        if first != last:
            group_of[group_of == last] = first
            bridges.append(link)
    return bridges


def _links(parities: Parities, pairs: Array, others: Array, group_of: Array) -> list[Correlation]:
    """The clear covariances between one of `pairs` and one of `others` in another group."""
    is_apart = group_of[pairs[:, :1]] != group_of[others[:, 0]]
    # A weak pair lies in two groups itself, and must not be linked to one of its own qubits.
    shares_a_qubit = (pairs[:, None, :, None] == others[None, :, None, :]).any(axis=(2, 3))
    pair_rows, other_rows = np.nonzero(is_apart & ~shares_a_qubit)
    count = len(pair_rows)
    if not 0 < count * len(parities) < _MOST_WORK or count > _MOST_KEPT:
        return []
    supports = np.hstack([pairs[pair_rows], others[other_rows]])
    means, errors = parities.means(supports)
    of_pairs = parities.means(pairs).values[pair_rows, :, None]
    of_others = parities.means(others).values[other_rows, None]
    covariances = means - (of_pairs * of_others).reshape(means.shape)
    # The bar is twice the mean of the chi-square, and more for the search. The errors of the two
    # factors are far smaller, and are left out.
    chi_squares = ((covariances / errors) ** 2).sum(1)
    is_clear = chi_squares > 2 * means.shape[1] + 4 * np.log(count)
    return list(_as_correlations(supports[is_clear], covariances[is_clear], errors[is_clear]))
