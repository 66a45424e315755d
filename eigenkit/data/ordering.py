"""An order of the qubits along a chain, and the data in that order."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from ..arrays import Array, row_keys
from ..errors import InputError
from ..kernels.annealing import anneal, crossing_cost
from .bitstrings import is_whole
from .record_set import RecordSet
from .settings import Settings

Data = TypeVar("Data", bound=RecordSet)
#: The user's qubit at each site of a chain.
Order = tuple[int, ...]
#: Up to here a chain of bond 16 holds any state, in any order.
ANY_ORDER_QUBITS = 8

# Another order must halve the weight that crosses a typical cut, as unshuffling does. Or it must
# take off a tenth that is also most of one stabiliser, as the short side of a lattice does. Weak
# correlations at a distance, as in a mixture, let annealing gain a little in any data.
_HALVED = 0.5
_LIGHTER = 0.9
_ONE_STABILISER = 0.5
# A lattice of 20 settles in a tenth of that.
_MOVES_A_PAIR = 100
_MOST_MOVES = 400_000
_MOST_GROUPS_A_QUBIT = 8


def arranged_settings(settings: Settings, order: Order) -> Settings:
    """The same settings in the same sequence, with qubit `order[k]` as their k-th."""
    return Settings(settings.table, settings.codes[:, list(order)].copy(), settings.is_pauli)


def arranged(data: Data, order: Order) -> tuple[Data, Array]:
    """The data with qubit `order[k]` as their k-th, and where each record came from."""
    qubits = list(order)
    bits = data.bits[:, qubits]
    by_outcome = np.argsort(row_keys(np.packbits(bits, axis=1)), kind="stable")
    rows = by_outcome[np.argsort(data.setting_index[by_outcome], kind="stable")]
    moved = replace(
        data,
        settings=arranged_settings(data.settings, order),
        bits=np.ascontiguousarray(bits[rows]),
        readout=None if data.readout is None else data.readout[qubits],
        **{name: values[rows] for name, values in data.per_record.items()},
    )
    return moved, rows


def checked_edges(edges: Any, n_qubits: int | None = None) -> list[tuple[int, int]]:
    try:
        pairs = [(first, second) for first, second in edges]
    except (TypeError, ValueError):
        raise InputError(
            f"edges are pairs of qubits, as [(0, 1), (1, 2)], not {edges!r:.60}"
        ) from None
    for pair in pairs:
        if not all(is_whole(qubit) and qubit >= 0 for qubit in pair) or pair[0] == pair[1]:
            raise InputError(f"the edge {pair!r:.60} is not two distinct qubits, counted from 0")
        if n_qubits is not None and max(pair) >= n_qubits:
            raise InputError(f"the edge {pair} is past the last qubit, which is {n_qubits - 1}")
    return [(int(first), int(second)) for first, second in pairs]


def chain_order(
    n: int, groups: Sequence[Sequence[int]], weights: Sequence[float] | None = None
) -> Order | None:
    """An order that keeps each group of qubits close. None if 0 to n - 1 is about as good."""
    if not groups:
        return None
    sizes = np.ones(len(groups)) if weights is None else np.array(weights, float)
    heaviest = np.argsort(-sizes, kind="stable")[: _MOST_GROUPS_A_QUBIT * n]
    width = max(map(len, groups))
    sizes = sizes[heaviest]
    table = np.array([[*groups[k], *[groups[k][0]] * (width - len(groups[k]))] for k in heaviest])
    least_spans = np.array([len(groups[k]) - 1 for k in heaviest])
    if sizes @ np.ptp(table, axis=1) <= 1.2 * sizes @ least_spans:  # no order does much better
        return None
    rng = np.random.default_rng(0)
    count = min(_MOVES_A_PAIR * n * n, _MOST_MOVES)
    spectral, parts = _spectral(n, table, sizes)
    orders = [spectral, np.arange(n), spectral.copy()]
    for order, heat in zip(orders, (0.3 / n, 3 / n, 3 / n), strict=True):
        first = rng.integers(n, size=count)
        second = (first + (n ** rng.random(count)).astype(int)) % n  # all lengths, most short
        moves = np.sort([first, second], axis=0)
        kinds = rng.choice([0, 0, 1, -1, 2, -2], count)
        slacks = rng.exponential(size=count) * heat * np.linspace(1, 0, count) ** 2
        anneal(order, table, sizes, np.column_stack([*moves, kinds]), slacks)
        # Annealing may leave one unconnected part amid another, whose bond then has to cross it.
        firsts = np.unique(parts[order], return_index=True)[1]
        order[:] = order[np.argsort(firsts[parts[order]], kind="stable")]
    costs = [crossing_cost(order, table, sizes) for order in orders]
    best = orders[int(np.argmin(costs))]
    old, new = np.cbrt(np.array([crossing_cost(np.arange(n), table, sizes), min(costs)]) / n)
    if new > max(_HALVED * old, min(_LIGHTER * old, old - _ONE_STABILISER)):
        return None
    return tuple((best if best[0] < best[-1] else best[::-1]).tolist())


def _spectral(n: int, groups: Array, weights: Array) -> tuple[Array, Array]:
    """An order by the slowest mode of diffusion on the graph, and each qubit's connected part."""
    from scipy.sparse.csgraph import connected_components, laplacian

    links = np.zeros((n, n))
    np.add.at(links, (groups[:, :, None], groups[:, None]), weights[:, None, None])
    count, parts = connected_components(links)
    order = []
    for qubits in (np.flatnonzero(parts == part) for part in range(count)):
        modes = np.linalg.eigh(laplacian(links[np.ix_(qubits, qubits)]))[1]
        order.append(qubits[np.argsort(modes[:, min(1, len(qubits) - 1)], kind="stable")])
    return np.concatenate(order), parts
