"""How the qubits of a data set are best laid along a chain."""

from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from ..data.choi import ChoiData, paired_order
from ..data.correlations import Correlation, strong_correlations
from ..data.measurements import Measurements
from ..data.ordering import ANY_ORDER_QUBITS, Order, chain_order, checked_edges
from ..errors import InputError
from ..states import PureState
from ..states.conversion import as_mixture
from ..states.reordered import in_order

# The check of the finished fit wants them again.
_found: WeakKeyDictionary[Measurements, list[Correlation]] = WeakKeyDictionary()


@dataclass(frozen=True)
class Layout:
    """Attributes:
    order: the user's qubit at each site of the chain. None where their own order is as good.
    correlations: the strong ones in the data, with `qubits` counted along the chain.
    """

    order: Order | None
    correlations: tuple[Correlation, ...]

    def along_chain(self, state: PureState) -> PureState:
        """A state in the user's numbering, with its qubits as the chain has them."""
        return in_order(state, self.order or tuple(range(state.n_qubits)))


def correlations_in(data: Measurements) -> list[Correlation]:
    if data not in _found:
        _found[data] = strong_correlations(data)
    return _found[data]


def find_layout(data: Measurements, edges: Any = None, reorder: bool = True) -> Layout:
    """From the data's strong correlations, or else from `edges`: the pairs that share a gate."""
    n = data.n_qubits
    pairs = checked_edges(edges if edges is not None else (), data.n_qubits)
    if n <= ANY_ORDER_QUBITS or not data.settings.has_bases or data.is_choi:
        return Layout(None, ())
    found = strong_correlations(data, pairs) if pairs else correlations_in(data)
    ordered = paired_order if isinstance(data, ChoiData) else chain_order
    if not reorder:
        order = None
    elif pairs:
        order = ordered(n, pairs)
    else:
        # In a mixture, any qubit that tells the branches apart is correlated with every pair. So
        # where pairs reach nearly all the qubits, they alone say whether the order is good.
        twos = [c for c in found if len(c.qubits) == 2]
        are_enough = len({q for c in twos for q in c.qubits}) > 0.8 * n
        for own in [twos] * (are_enough and len(twos) < len(found)) + [found]:
            if not (order := ordered(n, [c.qubits for c in own], [c.strength**2 for c in own])):
                break
    if isinstance(data, ChoiData):  # a start from stabilisers misleads where gates are no Cliffords
        return Layout(order, ())
    places = np.argsort(order or range(n)).tolist()
    return Layout(
        order, tuple(Correlation(tuple(places[q] for q in c.qubits), c.values) for c in found)
    )


def pure_state(given: Any, n_qubits: int) -> PureState:
    """A user's vector, circuit, chain or result, for an option such as a state to start from."""
    mixture = as_mixture(getattr(given, "eigenstates", [given])[0])
    if len(mixture) != 1:
        raise InputError(f"a pure state is needed, not a mixture of {len(mixture)}")
    mixture.states[0].require_qubits(n_qubits, "the data set")
    return mixture.states[0]
