"""An order of the qubits in which few groups cross any one cut."""

import numpy as np

from ..arrays import Array
from .compiling import kernel


@kernel
def crossing_cost(order: Array, groups: Array, weights: Array) -> float:
    """The sum over cuts of the cube of the weight that crosses: a wide cut costs most."""
    places, changes = np.empty_like(order), np.zeros(len(order))
    for place in range(len(order)):
        places[order[place]] = place
    for row in range(len(groups)):
        first, last = len(order), 0
        for k in range(groups.shape[1]):
            first, last = min(first, places[groups[row, k]]), max(last, places[groups[row, k]])
        changes[first] += weights[row]
        changes[last] -= weights[row]
    load = cost = 0.0
    for change in changes:
        load += change
        cost += load * load * load
    return cost


@kernel
def anneal(order: Array, groups: Array, weights: Array, moves: Array, slacks: Array) -> None:
    """In place. A row of `moves` is two places and a kind: to reverse the stretch between them,
    or to turn it by a step. It is kept unless the cost grows by more than its `slacks`, a share.
    """
    cost, trial = crossing_cost(order, groups, weights), order.copy()
    for step in range(len(moves)):
        first, last, kind = moves[step]
        length = last - first + 1
        for k in range(len(order)):
            trial[k] = order[k]
        for k in range(length):
            trial[first + k] = order[first + ((k + kind) % length if kind else length - 1 - k)]
        new = crossing_cost(trial, groups, weights)
        if new <= cost * (1 + slacks[step]):
            cost = new
            for k in range(first, last + 1):
                order[k] = trial[k]
