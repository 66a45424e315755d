"""The errors among which a fit looks for those that span qubits.

There are 4**n Pauli strings, but a device makes few kinds of them. The candidates are:

| Kind | Examples | From |
|---|---|---|
| a Pauli on one qubit | IIYII | local noise |
| any Paulis on any two qubits | XIIIZ | crosstalk |
| one Pauli on a run of three or more neighbours | IZZZZ | a fault that later gates spread |
| stars on any two qubits, or on a short run | I*I*I, II*** | a gate that depolarises its qubits |
"""

from functools import cached_property, lru_cache

import numpy as np

from ..arrays import Array, frozen
from .error_automaton import STAR

_LONGEST_STARS = 3  # an error that has passed two layers of gates
_RUN = STAR + 1  # in place of the last qubit's letter, it marks a run


class Candidates:
    """The candidates on n qubits, lowest weight first, and within a weight shortest first.

    They are kept as their ends and not as strings, since 100 qubits have 65,000 of them.

    Attributes:
        first, last: (candidates,) the first and the last qubit that each acts on.
        letter, last_letter: (candidates,) its letters there, from 1 for X to `STAR`.
        weights: (candidates,) the number of qubits that it acts on.
        places: (candidates,) its flat index in the table that `kernels.error_scan.scan` returns.
    """

    def __init__(self, n: int) -> None:
        # Every cell of that table, which has no entries for the letter I.
        last, ending, first, letter = np.indices((n, 5, n, 4)).reshape(4, -1)
        ending = ending + 1
        letter = letter + 1
        length = last - first + 1
        is_run = ending == _RUN
        is_star = letter == STAR

        is_single = (length == 1) & (ending == letter) & ~is_star
        is_pair = (length > 1) & ~is_run & ((ending == STAR) == is_star)
        is_long = (length > 2) & is_run & (~is_star | (length <= _LONGEST_STARS))
        weights = np.where(is_run, length, np.minimum(length, 2))
        kept = np.flatnonzero(is_single | is_pair | is_long)
        kept = kept[np.lexsort((length[kept], weights[kept]))]

        self.n_qubits = n
        self.places = kept
        self.weights = weights[kept]
        self.first = first[kept]
        self.last = last[kept]
        self.letter = letter[kept]
        self._is_run = is_run[kept]
        self.last_letter = np.where(self._is_run, self.letter, ending[kept])

    def __len__(self) -> int:
        return len(self.places)

    def letters(self, which: Array) -> Array:
        """(errors, n) the strings of some candidates, given as indices or as a mask."""
        qubits = np.arange(self.n_qubits)
        first = self.first[which, None]
        last = self.last[which, None]
        is_inside_run = self._is_run[which, None] & (first < qubits) & (qubits < last)
        letters = np.where(qubits == last, self.last_letter[which, None], 0)
        letters = np.where((qubits == first) | is_inside_run, self.letter[which, None], letters)
        return frozen(letters.astype(np.uint8))

    @cached_property
    def families(self) -> list[Array]:
        """Sets of errors that a regular circuit makes at one rate, as indices of candidates.

        Gates between neighbours give errors on pairs, in one layer or in both. In a ladder of
        gates, a fault runs to the end. The first family is the stars on all neighbouring pairs.
        """
        n = self.n_qubits
        length = self.last - self.first + 1
        # One letter on two or more neighbours, with no gap.
        is_solid = (self.letter == self.last_letter) & (self.weights == length) & (length > 1)
        pairs = length == 2
        even_pairs = pairs & (self.first % 2 == 0)
        odd_pairs = pairs & (self.first % 2 == 1)
        triples = length == 3
        to_the_end = (length < n) & (self.last == n - 1)
        from_the_start = (length < n) & (self.first == 0)

        kinds = [(STAR, shape) for shape in (pairs, even_pairs, odd_pairs, triples)]
        for pauli in range(1, STAR):
            kinds += [(pauli, shape) for shape in (pairs, to_the_end, from_the_start)]
        families = [
            np.flatnonzero(is_solid & (self.letter == letter) & shape) for letter, shape in kinds
        ]
        return [members for members in families if len(members) > 1]


#: The candidates on n qubits, built once.
candidates_of = lru_cache(maxsize=4)(Candidates)


def struck(vector: Array, letters: Array) -> Array:
    """(errors, 2**n) the vector after each of (errors, n) Pauli strings, up to a phase."""
    bits = 1 << np.arange(letters.shape[1])[::-1]
    flipped = ((letters == 1) | (letters == 2)) @ bits  # X and Y flip their qubit
    signed = (letters > 1) @ bits  # Y and Z give a sign where it is 1
    index = np.arange(len(vector))
    parities = np.bitwise_count(index & signed[:, None]) & 1
    return vector[index ^ flipped[:, None]] * (1.0 - 2 * parities)
