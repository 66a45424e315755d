"""The layouts of common devices."""

import math
from typing import Any

import numpy as np

from ..errors import require_choice
from ..states.named import require_graph_size

LAYOUTS = ("line", "ring", "heavy-hex", "grid")


def device_edges(layout: str, n_qubits: int, seed: Any = None) -> list[tuple[int, int]]:
    """The couplers of a "line", "ring", "heavy-hex" or "grid". A `seed` shuffles the labels.

    A grid is as square as its size allows. A heavy-hex device is two rows, which a qubit of its
    own bridges at every fourth column.
    """
    require_choice("layout", layout, LAYOUTS)
    require_graph_size(n := n_qubits)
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
