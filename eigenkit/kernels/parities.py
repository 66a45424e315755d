"""Sums of parities over many sets of qubits.

A word holds one qubit's outcomes in up to 64 shots of one setting. The XOR of a set's words marks
the shots of odd parity, so their sum of +1 and -1 is shots - 2 * popcount.
"""

import numpy as np

from ..arrays import Array
from .compiling import inlined, kernel


@inlined
def _ones(word: np.uint64) -> np.int64:
    """The compiler knows this idiom, and makes it one instruction."""
    word = word - ((word >> np.uint64(1)) & np.uint64(0x5555555555555555))
    pairs = np.uint64(0x3333333333333333)
    word = (word & pairs) + ((word >> np.uint64(2)) & pairs)
    word = (word + (word >> np.uint64(4))) & np.uint64(0x0F0F0F0F0F0F0F0F)
    return np.int64((word * np.uint64(0x0101010101010101)) >> np.uint64(56))


@kernel
def tally(
    words: Array, letters: Array, shots: Array, supports: Array, tables: Array, scores: Array
) -> None:
    """For each row of `supports`, the sum and the shots of each of its Pauli strings.

    Args:
        words: (qubits, words), the outcomes, a bit for each shot.
        letters: (qubits, words), the basis of each word's shots.
        shots: (words,) the number in each word.
        supports: (rows, weight), sets of qubits.
        tables: (rows, 2, 3**weight) for them, or a single row that is written over.
        scores: (rows, 2) for the total and the largest of sum**2 / shots - 1 over the strings.
    """
    count, weight = supports.shape
    before, cells = np.zeros(len(shots), np.uint64), np.zeros(len(shots), np.uint32)
    for row in range(count):
        is_new = row == 0
        for k in range(weight - 1):
            is_new = is_new or supports[row, k] != supports[row - 1, k]
        if is_new:
            before[:], cells[:] = 0, 0
            for qubit in supports[row, :-1]:
                for j in range(len(shots)):
                    before[j] ^= words[qubit, j]
                    cells[j] = 3 * (cells[j] + letters[qubit, j])
        table, last = tables[row % len(tables)], supports[row, -1]
        table[:] = 0
        sums, totals, own, own_letters = table[0], table[1], words[last], letters[last]
        for j in range(len(shots)):
            cell = np.uint64(cells[j] + own_letters[j])
            sums[cell] += shots[j] - 2 * _ones(before[j] ^ own[j])
            totals[cell] += shots[j]
        total = largest = 0.0
        for k in range(len(sums)):
            if totals[k]:
                excess = sums[k] * sums[k] / totals[k] - 1
                total, largest = total + excess, max(largest, excess)
        scores[row, 0], scores[row, 1] = total, largest
