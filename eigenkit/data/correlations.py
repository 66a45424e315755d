"""The strong correlations in the data, on whichever qubits they lie."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, row_keys
from ..kernels import plain
from ..kernels.parities import tally
from .outcomes import projectors
from .record_set import RecordSet

_MOST_WEIGHT = 5  # a stabiliser of a square lattice
_MOST_SHOTS = 2**17  # a string of that weight then has 500, which show any strong one
_MOST_WORK = 1e9  # sets of qubits x words at one weight, which takes about two seconds
# Bounds on memory.
_MOST_SETS = 10**6
_MOST_KEPT = 20_000
_MOST_NEIGHBOURS = 8
_POLARISED = 0.4  # a qubit with a longer Bloch vector is in no stabiliser of several
_EXPLAINED = 0.15  # a graph state's qubit has 1 times the squared fidelity; noise gives 0.02
_FIRM = 0.25  # a weaker link may be the shadow of a strong one on more qubits
_MOST_BACKGROUNDS = 3  # a mixture of four distant states
_OUTLYING = 0.05  # a pair that is further from the background has a correlation of its own


@dataclass(frozen=True, eq=False)
class Correlation:
    """`values` is (3,) * len(qubits): the expectation of each string of X, Y and Z on them, and
    0 where it is within the noise."""

    qubits: tuple[int, ...]
    values: Array

    @property
    def strength(self) -> float:
        return float(np.linalg.norm(self.values))


class Parities:
    """The shots, packed. A general axis counts as the Pauli axis nearest to it."""

    def __init__(self, data: RecordSet) -> None:
        share = _MOST_SHOTS / data.shots if data.exact else min(1, _MOST_SHOTS / data.shots)
        fractions = np.random.default_rng(0).random(len(data.counts))
        records = np.repeat(
            np.arange(len(fractions)), (share * data.counts + fractions).astype(int)
        )
        index = data.setting_index[records]
        slots = (np.arange(len(index)) - np.searchsorted(index, index)).astype(np.uint64) % 64
        starts = np.flatnonzero(slots == 0)
        self._shots = np.diff(starts, append=len(index))
        axes = 2 * projectors(data.settings.table)[:, 0, 1:]
        nearest = abs(axes).argmax(1)
        codes = data.settings.codes[index[starts]].T
        cosines = axes[np.arange(len(axes)), nearest][codes]
        words = np.array(
            [np.bitwise_or.reduceat(bits[records] << slots, starts) for bits in data.bits.T]
        )
        full = ~np.uint64(0) >> (64 - self._shots).astype(np.uint64)
        self._words = np.where(cosines < 0, words ^ full, words)
        self._letters = np.ascontiguousarray(nearest[codes], np.uint32)
        self._sharpness = abs(cosines) @ self._shots / max(len(index), 1)

    def __len__(self) -> int:
        return len(self._shots)

    def _tallied(self, supports: Array, rows: int) -> tuple[Array, Array]:
        tables = np.zeros((max(rows, 1), 2, 3 ** supports.shape[1]), np.int64)
        scores = np.empty((len(supports), 2))
        sets = np.ascontiguousarray(supports, np.int32)
        count = plain.tally if plain.is_plain(len(self._words)) else tally
        count(self._words, self._letters, self._shots, sets, tables, scores)
        return tables[:rows], scores

    def means(self, supports: Array) -> tuple[Array, Array]:
        """(sets, 3**weight) the expectation of each string, and a bound on its standard error."""
        sums, shots = self._tallied(supports, len(supports))[0].swapaxes(0, 1)
        scale = np.maximum(shots, 1) * self._sharpness[supports].prod(1)[:, None]
        return sums / scale, np.sqrt(np.maximum(shots, 1)) / scale

    def significant(self, supports: Array) -> Array:
        """The sets on which all strings together, or one alone, are beyond what noise gives."""
        total, largest = self._tallied(supports, 0)[1].T
        cells = 3 ** supports.shape[1]
        nats = np.log(len(supports) + 1) + 4
        # The tail bounds of chi-square, for a false set in one search of fifty.
        by_total = total / (2 * np.sqrt(cells * nats) + 2 * nats)
        clarity = np.maximum(by_total, largest / (2 * (nats + np.log(cells))))
        best = np.argsort(-clarity, kind="stable")[:_MOST_KEPT]
        return supports[np.sort(best[clarity[best] > 1])]


def strong_correlations(
    data: RecordSet, edges: Sequence[tuple[int, int]] = ()
) -> list[Correlation]:
    """Those on two to five qubits that are no product of smaller ones, the smallest first.

    Larger sets are searched only while some qubit has no strong correlations in two directions.
    Where all sets would take too long, those near such a qubit are searched; `edges` say what
    else is near.
    """
    if not data.settings.has_bases or data.exposure is not None or data.n_qubits < 2:
        return []
    parities = Parities(data)
    n = data.n_qubits
    blochs = parities.means(np.arange(n)[:, None])[0]
    pairs = _subsets(np.arange(n), 2)
    means, errors = parities.means(pairs)
    known = [
        (np.arange(n)[:, None], np.linalg.norm(blochs, axis=1)),
        (pairs, _sizes(means, errors)),
    ]
    connected = _connected(pairs, means, blochs)
    is_clear = ((connected / errors) ** 2).sum(1) > 9 + 4 * (np.log(len(pairs)) + 4)
    found = list(_listed(pairs[is_clear], connected[is_clear], errors[is_clear]))
    loose = np.flatnonzero(known[0][1] < _POLARISED)
    for weight in range(3, _MOST_WEIGHT + 1):
        if len(loose) < weight or not len(lacking := _unexplained(found, loose, n)):
            break
        if math.comb(len(loose), weight) <= min(_MOST_WORK / max(len(parities), 1), _MOST_SETS):
            supports = _subsets(loose, weight)
        else:
            supports = _near(lacking, [*edges, *(each.qubits for each in found)], weight)
        supports = parities.significant(supports)
        means, errors = parities.means(supports)
        known.append((supports, _sizes(means, errors)))
        is_own = ~_are_products(known)
        found += _listed(supports[is_own], means[is_own], errors[is_own])
    return sorted(found + _bridges(parities, found, n), key=lambda each: len(each.qubits))


def _bridges(parities: Parities, found: Sequence[Correlation], n: int) -> list[Correlation]:
    """The strongest links between the parts that `found` joins weakly or not at all.

    A qubit that is fully entangled with a partner shows a further link only together with it.
    """
    parts = np.arange(n)
    for each in (each for each in found if each.strength > _FIRM):
        parts[np.isin(parts, parts[list(each.qubits)])] = parts[each.qubits[0]]
    twos = sorted((c for c in found if len(c.qubits) == 2), key=lambda c: -c.strength)[:n]
    pairs = np.array([c.qubits for c in twos], int).reshape(-1, 2)
    links: list[Correlation] = []
    for others in (np.arange(n)[:, None], pairs):
        is_apart = parts[pairs[:, :1]] != parts[others[:, 0]]
        # A weak pair lies in two parts itself, and must not be linked to one of its own qubits.
        shares_a_qubit = (pairs[:, None, :, None] == others[None, :, None, :]).any(axis=(2, 3))
        a, b = np.nonzero(is_apart & ~shares_a_qubit)
        if not 0 < len(a) * len(parities) < _MOST_WORK or len(a) > _MOST_KEPT:
            continue
        supports = np.hstack([pairs[a], others[b]])
        means, errors = parities.means(supports)
        apart = parities.means(pairs)[0][a, :, None] * parities.means(others)[0][b, None]
        joint = means - apart.reshape(means.shape)
        # Twice the mean of chi-square, and the search; the parts' own errors are far smaller.
        is_clear = ((joint / errors) ** 2).sum(1) > 2 * means.shape[1] + 4 * np.log(len(a))
        links += _listed(supports[is_clear], joint[is_clear], errors[is_clear])
    bridges = []
    for link in sorted(links, key=lambda each: -each.strength):
        first, last = parts[[link.qubits[0], link.qubits[-1]]]
        if first != last:
            parts[parts == last] = first
            bridges.append(link)
    return bridges


def _subsets(qubits: Array, weight: int) -> Array:
    places = np.arange(len(qubits), dtype=np.int32)[:, None]
    for _ in range(weight - 1):
        rows, following = np.nonzero(places[:, -1:] < np.arange(len(qubits)))
        places = np.column_stack([places[rows], following.astype(np.int32)])
    return qubits.astype(np.int32)[places]


def _near(qubits: Array, groups: Sequence[Sequence[int]], weight: int) -> Array:
    sets = set()
    for qubit in qubits.tolist():
        others = dict.fromkeys(q for group in groups if qubit in group for q in group if q != qubit)
        for rest in itertools.combinations(list(others)[:_MOST_NEIGHBOURS], weight - 1):
            sets.add(tuple(sorted((qubit, *rest))))
    return np.array(sorted(sets), np.int32).reshape(-1, weight)


def _denoised(means: Array, errors: Array) -> Array:
    """Of many strings some exceed two standard errors by chance, so the bar rises with them."""
    return np.where(abs(means) > np.sqrt(2 * np.log(means.shape[1])) * errors, means, 0)


def _sizes(means: Array, errors: Array) -> Array:
    return np.linalg.norm(_denoised(means, errors), axis=1)


def _listed(supports: Array, means: Array, errors: Array) -> Iterator[Correlation]:
    for qubits, values in zip(supports.tolist(), _denoised(means, errors), strict=True):
        if values.any():
            yield Correlation(tuple(qubits), values.reshape([3] * len(qubits)))


def _connected(pairs: Array, means: Array, blochs: Array) -> Array:
    """The covariances of the pairs, less what all pairs share.

    Mixing two distant states correlates every pair, by a matrix of rank 1. That is taken off for
    as long as it leaves the covariances sparser.
    """
    n = len(blochs)
    (first, second) = pairs.T
    blocks = np.zeros((n, n, 3, 3))
    blocks[first, second] = means.reshape(-1, 3, 3) - blochs[first, :, None] * blochs[second, None]
    matrix = blocks.swapaxes(1, 2).reshape(3 * n, 3 * n)
    matrix = matrix + matrix.T
    is_pair = np.kron(1 - np.eye(n), np.ones((3, 3)))
    for _ in range(_MOST_BACKGROUNDS):
        values, vectors = np.linalg.eigh(matrix)
        vector = vectors[:, -1] * np.sqrt(max(values[-1], 0))
        for _ in range(30):  # half steps of least squares, with the outliers clipped
            rest = np.clip((matrix - np.outer(vector, vector)) * is_pair, -_OUTLYING, _OUTLYING)
            vector += 0.5 * rest @ vector / (vector @ vector + 1e-9)
        rest = (matrix - np.outer(vector, vector)) * is_pair
        if abs(rest).sum() > 0.98 * abs(matrix).sum():
            break
        matrix = rest
    return matrix.reshape(n, 3, n, 3)[first, :, second].reshape(-1, 9)


def _unexplained(found: Sequence[Correlation], loose: Array, n: int) -> Array:
    moments = np.zeros((n, 3, 3))
    for each in found:
        for axis, qubit in enumerate(each.qubits):
            unfolded = np.moveaxis(each.values, axis, 0).reshape(3, -1)
            moments[qubit] += unfolded @ unfolded.T
    return loose[np.linalg.eigvalsh(moments[loose])[:, 1] < _EXPLAINED]


def _are_products(known: Sequence[tuple[Array, Array]]) -> Array:
    """For the largest sets: whether they split into two parts that account for their strength."""
    supports, strengths = known[-1]

    def strength_of(columns: Sequence[int]) -> Array:
        sets, sizes = known[len(columns) - 1]
        if not len(sets):
            return np.zeros(len(supports))
        keys, wanted = (row_keys(rows.astype(">u2")) for rows in (sets, supports[:, columns]))
        places = np.searchsorted(keys, wanted) % len(keys)
        return np.where(keys[places] == wanted, sizes[places], 0)

    weight = supports.shape[1]
    most = np.zeros(len(supports))
    for size in range(1, weight // 2 + 1) if len(supports) else ():
        for part in itertools.combinations(range(weight), size):
            a = strength_of(part)
            b = strength_of([k for k in range(weight) if k not in part])
            # Noise that both parts share makes a product as strong as the weaker of them.
            most = np.maximum(most, np.maximum(2 * a * b, 1.25 * np.minimum(a, b)))
    return most >= strengths
