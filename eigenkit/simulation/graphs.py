"""The layouts of common devices, as lists of the pairs of qubits that share a coupler."""

import math
from typing import Any

import numpy as np

from ..errors import require_choice
from ..states.named import require_graph_size

LAYOUTS = ("line", "ring", "heavy-hex", "grid")


def device_edges(layout: str, n_qubits: int, seed: Any = None) -> list[tuple[int, int]]:
    """The couplers of a device, for `graph_state` or a method's option `edges`.

    Args:
        layout: "line", "ring", "grid" or "heavy-hex". A grid is as square as its size allows. A
            heavy-hex device is two rows, which a qubit of its own bridges at every fourth column.
        n_qubits: up to 1000.
        seed: shuffles the qubits' labels. None leaves them in order.

    Returns:
        The pairs of qubits that share a coupler.

    Raises:
        InputError: if the layout is unknown, or `n_qubits` is not a whole number of at least 1.
        TooLargeError: past 1000 qubits.

    >>> device_edges("ring", 4)
    [(0, 1), (1, 2), (2, 3), (3, 0)]
    """
    require_choice("layout", layout, LAYOUTS)
    require_graph_size(n_qubits)
    if layout == "ring" and n_qubits > 2:
        edges = [*_line(n_qubits), (n_qubits - 1, 0)]
    elif layout == "grid":
        edges = _grid(n_qubits)
    elif layout == "heavy-hex" and n_qubits > 2:
        edges = _heavy_hex(n_qubits)
    else:
        edges = _line(n_qubits)
    labels = list(range(n_qubits))
    if seed is not None:
        labels = np.random.default_rng(seed).permutation(n_qubits).tolist()
    return [(labels[a], labels[b]) for a, b in edges]


def _line(n_qubits: int) -> list[tuple[int, int]]:
    return [(qubit, qubit + 1) for qubit in range(n_qubits - 1)]


def _grid(n_qubits: int) -> list[tuple[int, int]]:
    width = math.isqrt(n_qubits)
    across = [(a, b) for a, b in _line(n_qubits) if b % width != 0]
    down = [(qubit, qubit + width) for qubit in range(n_qubits - width)]
    return across + down


def _heavy_hex(n_qubits: int) -> list[tuple[int, int]]:
    """The qubits are numbered along the first row, then the second, and the bridges come last."""
    n_bridges = (n_qubits + 6) // 9  # each bridge after the first takes four more in each row
    in_rows = n_qubits - n_bridges
    second_row = in_rows // 2
    edges = [(a, b) for a, b in _line(in_rows) if b != second_row]
    for k in range(n_bridges):
        bridge = n_qubits - 1 - k
        edges += [(4 * k, bridge), (second_row + 4 * k, bridge)]
    return edges
