"""Each qubit's transfer matrix from its three errors, and the gradient.

The Kraus operators are I and rate * sum_j shape[e, j] P_j, times S^(-1/2), where S is what they
would otherwise do to the trace. `rates` and `shapes` have an entry for each qubit, or one for all.

The raw map is X -> X + sum_jk process[j, k] P_j X P_k, with process = rate**2 shape' conj(shape).
Its first row (t, v) is S = t + v . P. With d = det S = t**2 - |v|**2, the map
X -> S^(-1/2) X S^(-1/2) is a Lorentz boost over root(d): its corner is t / d, its edges -v / d,
and the rest (root(d) I + v v' / (t + root(d))) / d.
"""

import numpy as np

from ..arrays import Array
from .compiling import inlined, kernel
from .letters import PROCESS_TO_TRANSFER


@inlined
def _entry(a: int, j: int, k: int) -> tuple[int, complex]:
    """The column and value of a row's only entry: letters multiply as their numbers do by XOR."""
    b = a ^ (j + 1) ^ (k + 1)
    return b, PROCESS_TO_TRANSFER[a, b, j + 1, k + 1]


@kernel
def transfer_matrices(n: int, rates: Array, shapes: Array) -> Array:
    """(3, n, 4, 4): the transfer matrices, then their two factors, the raw map and S^(-1/2)."""
    parts = np.zeros((3, n, 4, 4))
    for q in range(n):
        raw, boost, shape = parts[1, q], parts[2, q], shapes[q % len(shapes)]
        for j in range(3):
            for k in range(3):
                process = 0j
                for e in range(3):
                    process += shape[e, j] * shape[e, k].conjugate()
                process *= rates[q % len(rates)] ** 2
                for a in range(4):
                    b, entry = _entry(a, j, k)
                    raw[a, b] += (entry * process).real
        for a in range(4):
            raw[a, a] += 1
        t, v = raw[0, 0], raw[0]
        square = t * t - v[1] ** 2 - v[2] ** 2 - v[3] ** 2
        root, boost[0, 0] = np.sqrt(square), t / square
        for a in range(1, 4):
            boost[a, 0] = boost[0, a] = -v[a] / square
            for b in range(1, 4):
                boost[a, b] = (root * (a == b) + v[a] * v[b] / (t + root)) / square
        for a in range(4):
            for b in range(4):
                for c in range(4):
                    parts[0, q, a, b] += raw[a, c] * boost[c, b]
    return parts


@kernel
def _pull_boost(v: Array, boost: Array, slope: Array, by_v: Array) -> None:
    """Add the gradient by the Pauli parts `v` of S."""
    t = v[0]
    square = t * t - v[1] ** 2 - v[2] ** 2 - v[3] ** 2
    root, by_sum, by_root = np.sqrt(square), 0.0, 0.0
    for a in range(4):
        for b in range(4):
            by_root += slope[a, b] * ((a == b and a > 0) - 2 * root * boost[a, b])
            if a > 0 and b > 0:
                by_sum -= slope[a, b] * v[a] * v[b] / (t + root) ** 2
                by_v[a] += (slope[a, b] + slope[b, a]) * v[b] / (t + root) / square
    by_root += by_sum
    by_v[0] += (slope[0, 0] + by_sum + by_root * t / root) / square
    for a in range(1, 4):
        by_v[a] -= (slope[0, a] + slope[a, 0] + by_root / root * v[a]) / square


@kernel
def pull_transfers(slope: Array, parts: Array, rates: Array, shapes: Array) -> tuple[Array, Array]:
    """From the flat gradient by the transfer matrices to those by `rates` and by `shapes`."""
    by_rates, by_shapes = np.zeros(len(rates)), np.zeros(shapes.shape, np.complex128)
    for q in range(parts.shape[1]):
        raw, boost, by_raw, by_boost = parts[1, q], parts[2, q], np.zeros((4, 4)), np.zeros((4, 4))
        for a in range(4):
            for b in range(4):
                for c in range(4):
                    by_raw[a, c] += slope[16 * q + 4 * a + b] * boost[c, b]
                    by_boost[c, b] += slope[16 * q + 4 * a + b] * raw[a, c]
        _pull_boost(raw[0], boost, by_boost, by_raw[0])
        own, rate, shape = q % len(rates), rates[q % len(rates)], shapes[q % len(shapes)]
        for j in range(3):
            for k in range(3):
                by_process = 0j
                for a in range(4):
                    b, entry = _entry(a, j, k)
                    by_process += 2 * by_raw[a, b] * entry
                for e in range(3):
                    pulled = shape[e, j] * by_process
                    by_rates[own] += rate * (pulled * shape[e, k].conjugate()).real
                    by_shapes[q % len(shapes), e, k] += rate * rate * pulled
    return by_rates, by_shapes
