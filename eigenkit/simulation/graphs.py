"""Graph states, and the layouts of common devices."""

import math
from typing import Any

import numpy as np

from ..data.ordering import checked_edges
from ..errors import InputError, TooLargeError, require_choice, require_whole
from ..states import PureState
from ..states.circuits import Gate, after_gates

LAYOUTS = ("line", "ring", "heavy-hex", "grid")
_MOST_QUBITS = 1000


def graph_state(edges: Any, n_qubits: int | None = None) -> PureState:
    """|+> on each qubit, then CZ on each edge. By default the last qubit is the last one named."""
    pairs = checked_edges(edges, n_qubits)
    if len({frozenset(pair) for pair in pairs}) < len(pairs):
        # A coupling map lists both directions, and two CZ would cancel.
        pairs = sorted({(min(pair), max(pair)) for pair in pairs})
    if n_qubits is None and not pairs:
        raise InputError("a graph with no edges needs its number of qubits")
    n = max(map(max, pairs)) + 1 if n_qubits is None else n_qubits
    _require_size(n)
    hadamards: list[Gate] = [(np.array([[1, 1], [1, -1]]), [qubit]) for qubit in range(n)]
    return after_gates(hadamards + [(np.diag([1, 1, 1, -1]), pair) for pair in pairs], n)


def device_edges(layout: str, n_qubits: int, seed: Any = None) -> list[tuple[int, int]]:
    """The couplers of a "line", "ring", "heavy-hex" or "grid". A `seed` shuffles the labels.

    A grid is as square as its size allows. A heavy-hex device is two rows, which a qubit of its
    own bridges at every fourth column.
    """
    require_choice("layout", layout, LAYOUTS)
    _require_size(n := n_qubits)
    edges = [(q, q + 1) for q in range(n - 1)]
    if layout == "ring" and n > 2:
        edges.append((n - 1, 0))
    elif layout == "grid":
        width = math.isqrt(n)
        edges = [e for e in edges if e[1] % width] + [(q, q + width) for q in range(n - width)]
    elif layout == "heavy-hex" and n > 2:
        bridges = (n + 6) // 9
        row = (n - bridges) // 2
        edges = [(q, q + 1) for q in range(n - bridges - 1) if q + 1 != row]
        edges += [(4 * k + top, n - 1 - k) for k in range(bridges) for top in (0, row)]
    labels = range(n) if seed is None else np.random.default_rng(seed).permutation(n).tolist()
    return [(labels[a], labels[b]) for a, b in edges]


def _require_size(n_qubits: int) -> None:
    require_whole("n_qubits", n_qubits)
    if n_qubits > _MOST_QUBITS:
        raise TooLargeError(f"a graph of {n_qubits:,} qubits is past the limit of {_MOST_QUBITS:,}")
