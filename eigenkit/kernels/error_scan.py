"""What every error on a pair or on a run of qubits would do to the probability of each shot.

A shot's probability is a product of one matrix for each qubit, and an error replaces the matrices
of its qubits. Walking along the chain, a row vector is kept for each error that has begun: one for
each earlier qubit and letter. Those vectors lie side by side in the lanes, and are closed with the
product of all later matrices. The cost is shots x qubits**2 x bond**2.
"""

import numpy as np

from ..arrays import Array
from .compiling import inlined, kernel
from .runtime import run_shares, shares
from .simd import LANES, aligned, load, spread, store

#: X, Y, Z and *, which follow I in the table of terms.
LETTERS = 4


@inlined
def _tally(sums: Array, at: int, half: int, change: Array, count: float) -> None:
    store(sums, at, load(sums, at) + count * change)
    store(sums, half + at, load(sums, half + at) + count * change * change)


@kernel
def _edges(matrices: Array, weight: float, rescale: bool, lefts: Array, rights: Array) -> None:
    """The products before and from each qubit, the latter times `weight`.

    With `rescale`, each qubit's matrices are scaled so that the left ones stay of order 1.
    """
    n, size = len(matrices), matrices.shape[2]
    lefts[:], rights[:] = 0, 0
    lefts[0, 0] = 1
    for q in range(n):
        for r in range(size):
            for c in range(size):
                lefts[q + 1, c] += lefts[q, r] * matrices[q, 0, r, c]
        norm = 1e-6
        for c in range(size):
            norm += abs(lefts[q + 1, c])
        if rescale:
            weight *= norm
            for c in range(size):
                lefts[q + 1, c] /= norm
            flat = matrices[q].ravel()
            for i in range(len(flat)):
                flat[i] /= norm
    rights[n, 0] = weight
    for q in range(n - 1, -1, -1):
        for r in range(size):
            for c in range(size):
                rights[q, r] += matrices[q, 0, r, c] * rights[q + 1, c]


@kernel
def _scan(
    terms: Array, effects: Array, picks: Array, weights: Array, counts: Array, rescale: bool
) -> Array:
    n, size = len(terms), terms.shape[3]
    span = LANES * ((LETTERS * n + LANES - 1) // LANES)
    half, plane = (n * (LETTERS + 1) + 1) * span, size * span
    sums, begun = aligned(2 * half, terms), aligned(4 * plane, terms)
    mixed, closing = aligned(size * size * LANES, terms), np.zeros((LETTERS, size), np.float32)
    sums[:], begun[:] = 0, 0
    matrices = np.zeros((n, LETTERS + 1, size, size), np.float32)
    lefts, rights = np.zeros((n + 1, size), np.float32), np.zeros((n + 1, size), np.float32)
    zero = spread(0, load(sums, 0))
    for shot in range(len(picks)):
        for q in range(n):
            flat, own, parts = matrices[q].ravel(), effects[picks[shot, q], q], terms[q].ravel()
            length = len(flat)
            for i in range(length):
                near = own[0] * parts[i] + own[1] * parts[length + i]
                flat[i] = near + own[2] * parts[2 * length + i] + own[3] * parts[3 * length + i]
        _edges(matrices, weights[shot], rescale, lefts, rights)
        unchanged, count = rights[0, 0], counts[shot]
        for q in range(n):
            # Two planes hold the pairs and the runs, and two more take their next values.
            here, there, row = (
                2 * plane * (q % 2),
                2 * plane * (1 - q % 2),
                q * (LETTERS + 1) * span,
            )
            closing[:] = 0
            for r in range(size):
                for c in range(size):
                    for letter in range(LETTERS):
                        entry = matrices[q, letter + 1, r, c]
                        closing[letter, r] += entry * rights[q + 1, c]
                        for lane in range(letter, LANES, LETTERS):
                            mixed[(r * size + c) * LANES + lane] = entry
            for i in range(0, LETTERS * q, LANES):
                for letter in range(LETTERS):
                    value = zero
                    for r in range(size):
                        value = value + closing[letter, r] * load(begun, here + r * span + i)
                    _tally(sums, row + letter * span + i, half, value - unchanged, count)
                value = zero
                for c in range(size):
                    pair = run = zero
                    for r in range(size):
                        at = here + r * span + i
                        pair = pair + matrices[q, 0, r, c] * load(begun, at)
                        run = run + load(mixed, (r * size + c) * LANES) * load(begun, plane + at)
                    store(begun, there + c * span + i, pair)
                    store(begun, there + plane + c * span + i, run)
                    value = value + rights[q + 1, c] * run
                _tally(sums, row + LETTERS * span + i, half, value - unchanged, count)
            for letter in range(LETTERS):
                change = -unchanged
                for r in range(size):
                    change += lefts[q, r] * closing[letter, r]
                alone = half - span + LETTERS * q + letter  # a last row is for single errors
                sums[alone] += count * change
                sums[half + alone] += count * change * change
                for c in range(size):
                    start = np.float32(0)
                    for r in range(size):
                        start += lefts[q, r] * matrices[q, letter + 1, r, c]
                    at = there + c * span + LETTERS * q + letter
                    begun[at] = begun[plane + at] = start
    return sums


def scan(
    terms: Array, effects: Array, picks: Array, weights: Array, counts: Array, rescale: bool
) -> Array:
    """Sums over the shots of count * change and count * change**2, in weight * probability.

    Args:
        terms: (n, 4, 5, size, size). Under I, X, Y, Z or *, the matrix of qubit q is the sum over
            b of effect[b] * terms[q, b, that letter].
        effects: (choices, n, 4), the effects that each qubit may have shown.
        picks: (shots, n), which of them it did show.
        weights: (shots,) the factor on each shot's probability.
        counts: (shots,) how often each was seen.
        rescale: whether to keep the running products from underflow.

    Returns:
        (2, last qubit, 5, first qubit, 4). The third axis is the last qubit's letter
        for a pair, or 4 for a run, and the last axis is the first qubit's letter. Where the
        first qubit is the last, the error is on it alone; where it is later, the entry is void.
    """
    n, size = len(terms), terms.shape[3]
    terms, effects = (np.array(part, np.float32, order="C") for part in (terms, effects))
    picks, weights, counts = np.array(picks, np.int32, order="C"), weights + 0.0, counts + 0.0
    parts = run_shares(
        lambda a, b: _scan(terms, effects, picks[a:b], weights[a:b], counts[a:b], rescale),
        shares(len(picks), 0.5 * len(picks) * (n * size) ** 2),
    )
    rows = np.sum(parts, axis=0, dtype=float).reshape(2, n * (LETTERS + 1) + 1, -1, LETTERS)[
        :, :, :n
    ]
    sums = rows[:, :-1].reshape(2, n, LETTERS + 1, n, LETTERS)
    sums[:, np.arange(n), :, np.arange(n)] = rows[:, -1, :, None].swapaxes(0, 1)
    return sums
