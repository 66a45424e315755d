"""Means of Pauli strings, straight from the counts.

A shot in a basis such as XZY measures every string that has the basis's letter or I on each qubit:
XII, IZY, XZY and so on. The string's value in that shot is the parity (-1)^(sum of the bits) of the
qubits on which it acts. Its mean is estimated by pooling all the shots that see it:

    <P> = (sum of the parities, over the settings that see P) / (shots of those settings).

Three routes lead to the sums, since their costs differ:

- `SettingParities` takes one set of qubits at a time, and keeps the settings apart.
- `Parities` packs the shots into words, to search up to a million small sets.
- `strings_seen` lists all 2**n strings of each basis, for few qubits.

These estimates are linear in the counts, so readout error is undone by its inverse matrix.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..kernels import plain
from ..kernels.parities import tally
from .outcomes import bloch_axes
from .record_set import RecordSet
from .settings import Settings

#: [bit, k]: the value of I (k = 0) and of the measured Pauli operator (k = 1) on one qubit.
SIGNS = np.array([[1.0, 1.0], [1.0, -1.0]])

_MOST_PACKED_SHOTS = 2**17  # a string of weight 5 then has 500, which show any strong correlation
_SHOTS_A_WORD = 64


def inverse_readout(data: RecordSet) -> Array:
    """(n, true bit, seen bit) the inverse of each qubit's assignment matrix, or the identity."""
    if data.readout is None:
        return np.tile(np.eye(2), (data.n_qubits, 1, 1))
    return np.linalg.inv(data.readout)


def corrected_scores(data: RecordSet, scores: Array) -> Array:
    """Scores of each qubit's seen bit that have the same mean as `scores` of its true bit.

    `scores` is (true bit, k), and the result (n, seen bit, k).
    """
    return inverse_readout(data).swapaxes(1, 2) @ scores


def sum_by_setting(data: RecordSet, by_record: Array) -> Array:
    """(settings,) sums of (records,) values."""
    return np.bincount(data.setting_index, by_record, data.n_settings)


def pooled_means(strings: Array, sums: Array, shots: Array) -> Array:
    """The mean of each string over the settings that see it, or 0 if none does.

    Each argument is (settings,): the number of the string that a setting sees, the sum of its
    parities, and its shots. The result is indexed by that number.
    """
    return np.bincount(strings, sums) / (np.bincount(strings, shots) + 1e-300)


def strings_seen(settings: Settings) -> Array:
    """(settings, 2**n) the Pauli string that each subset of the qubits measures in each basis.

    A subset is numbered by its bits, and a string in base 4 with the digits I, X, Y, Z. In both,
    qubit 0 is the most significant.
    """
    strings = np.zeros((len(settings), 1), np.int64)
    for letters in settings.codes.T + 1:
        identity_or_letter = np.outer(letters, [0, 1])
        longer = 4 * strings[:, :, None] + identity_or_letter[:, None]
        strings = longer.reshape(len(settings), -1)
    return strings


class SettingParities:
    """The parity of any one set of qubits, in each record and in each setting.

    Args:
        exact_shots: how many shots a setting of exact probabilities counts as.

    Attributes:
        counts: (records,) those of the data, or the probabilities times `exact_shots`.
        bounds: (settings + 1,) setting s has the records from `bounds[s]` up to `bounds[s + 1]`.
    """

    def __init__(self, data: RecordSet, exact_shots: float = 1.0) -> None:
        self._data = data
        self.counts = data.counts * exact_shots if data.exact else data.counts
        self.bounds = np.searchsorted(data.setting_index, np.arange(data.n_settings + 1))
        self._bits = np.ascontiguousarray(data.bits.T)  # (n, records), so that a qubit is one row

    @cached_property
    def shots(self) -> Array:
        """(settings,)"""
        return self._summed(self.counts)

    def odd_counts(self, qubits: Sequence[int]) -> Array:
        """(settings,) the shots in which an odd number of these qubits were read as 1."""
        is_odd = np.bitwise_xor.reduce(self._bits[list(qubits)])
        return self._summed(self.counts * is_odd)

    def sums(self, qubits: Sequence[int]) -> Array:
        """(settings,) the sum over the shots of the parity as it was read, +1 or -1."""
        return self.shots - 2 * self.odd_counts(qubits)

    def corrected(self, qubits: Sequence[int]) -> Array:
        """(records,) the parity with readout error undone: unbiased, but no longer +1 or -1.

        Where the data are lone Pauli strings, a record holds just the parity of its whole string.
        """
        if not self._data.settings.has_bases:
            return 1.0 - 2 * self._bits[0]
        parities = np.ones(len(self.counts))
        for qubit in qubits:
            parities *= self._corrected_signs[qubit][self._bits[qubit]]
        return parities

    @cached_property
    def _corrected_signs(self) -> Array:
        """(n, seen bit)"""
        return corrected_scores(self._data, SIGNS)[:, :, 1]

    def _summed(self, by_record: Array) -> Array:
        # Faster than `sum_by_setting`. It needs a record in every setting, as counts in bases have.
        return np.add.reduceat(by_record, self.bounds[:-1])


class Means(NamedTuple):
    """(sets, 3**weight) the mean of each string of X, Y and Z, and a bound on its error."""

    values: Array
    errors: Array


class Parities:
    """The shots packed into bits, for the strings on very many small sets of qubits.

    A word holds one qubit's outcomes in up to 64 shots of one setting, so that one XOR gives 64
    parities. A large data set is subsampled, and readout error is not undone.

    A general axis counts as the Pauli axis nearest to it. On average that shrinks a string by the
    mean cosine between the two axes for each of its qubits, which `means` divides out.

    In the methods, `supports` is (sets, weight), with the qubits of a set in each row.
    """

    def __init__(self, data: RecordSet) -> None:
        records = _record_of_each_shot(data)
        settings = data.setting_index[records]
        place_in_setting = np.arange(len(settings)) - np.searchsorted(settings, settings)
        place_in_word = place_in_setting.astype(np.uint64) % _SHOTS_A_WORD
        starts = np.flatnonzero(place_in_word == 0)
        self._shots = np.diff(starts, append=len(settings))  # (words,)

        # From here on, arrays are (n, words).
        axes = bloch_axes(data.settings.table)
        nearest = abs(axes).argmax(1)
        codes = data.settings.codes[settings[starts]].T
        cosines = axes[np.arange(len(axes)), nearest][codes]
        self._letters = np.ascontiguousarray(nearest[codes], np.uint32)
        self._mean_cosines = abs(cosines) @ self._shots / max(len(settings), 1)  # (n,)

        words = np.array(
            [np.bitwise_or.reduceat(bits[records] << place_in_word, starts) for bits in data.bits.T]
        )
        # An axis that points against its Pauli axis has its two outcomes exchanged.
        used_bits = ~np.uint64(0) >> (_SHOTS_A_WORD - self._shots).astype(np.uint64)
        self._words = np.where(cosines < 0, words ^ used_bits, words)

    def __len__(self) -> int:
        """The number of words a qubit, to which the cost of a set is proportional."""
        return len(self._shots)

    def means(self, supports: Array) -> Means:
        """The pooled mean of every string on each set. The bound on its error is 1/sqrt(shots)."""
        tables = np.zeros((max(len(supports), 1), 2, 3 ** supports.shape[1]), np.int64)
        self._tally(supports, tables)
        sums = tables[: len(supports), 0]
        shots = np.maximum(tables[: len(supports), 1], 1)
        scale = shots * self._mean_cosines[supports].prod(1)[:, None]
        return Means(sums / scale, np.sqrt(shots) / scale)

    def excess_squares(self, supports: Array) -> tuple[Array, Array]:
        """(sets,) the sum and the largest, over a set's strings, of z^2 - 1.

        Here z = (sum of parities) / sqrt(shots), which is standard normal if the string's mean is
        0. Unlike `means`, this takes no memory for each string.
        """
        scratch = np.zeros((1, 2, 3 ** supports.shape[1]), np.int64)
        total, largest = self._tally(supports, scratch).T
        return total, largest

    def _tally(self, supports: Array, tables: Array) -> Array:
        """Fill `tables` with each string's sum and shots. Returns the (sets, 2) excess squares."""
        scores = np.empty((len(supports), 2))
        sets = np.ascontiguousarray(supports, np.int32)
        kernel = plain.tally if plain.is_plain(len(self._words)) else tally
        kernel(self._words, self._letters, self._shots, sets, tables, scores)
        return scores


def _record_of_each_shot(data: RecordSet) -> Array:
    """(shots,) sorted. The counts are scaled to the limit, and rounded up or down at random."""
    share = _MOST_PACKED_SHOTS / data.shots
    if not data.exact:
        share = min(1, share)
    dither = np.random.default_rng(0).random(len(data.counts))
    repeats = (share * data.counts + dither).astype(int)
    return np.repeat(np.arange(len(data.counts)), repeats)
