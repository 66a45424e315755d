"""The one place that decides how probabilities are computed: by the cheapest route that applies."""

from collections.abc import Callable
from functools import cache
from math import inf

from ..data.outcomes import Outcomes
from ..errors import TooLargeError
from ..kernels.plain import is_plain
from .chain_halves import HalvesMap
from .chain_operator import ChainMap
from .pauli_route import PauliRoute
from .route import Job, Route
from .table_route import TableRoute
from .tree_route import TreeRoute

ROUTES: tuple[type[Route], ...] = (PauliRoute, TableRoute, TreeRoute)
# A chain of bond 4 costs as much for one record as a table does for this many outcomes.
_CELLS_A_RECORD = 64
_VECTOR_QUBITS = 12  # a longer chain stays one, so that it never needs 2**n memory
# On few qubits only the Pauli route compiles nothing. The others take seconds to, which a few fits
# would pay as this many nanoseconds a pass.
_COMPILING = 5e6


def route_for(outcomes: Outcomes, job: Job) -> Route:
    """The route for a job on vectors."""
    cost, kind = outcomes.prepared(_plans)(job)
    if cost == inf:
        raise TooLargeError(
            f"a vector of {outcomes.settings.n_qubits} qubits is too long to be measured through "
            "this noise or readout error; use a matrix product state"
        )
    return outcomes.prepared(kind)


def vector_cost(outcomes: Outcomes, job: Job) -> float:
    return outcomes.prepared(_plans)(job)[0]


def _plans(outcomes: Outcomes) -> Callable[[Job], tuple[float, type[Route]]]:
    @cache
    def plan(job: Job) -> tuple[float, type[Route]]:
        toll = _COMPILING * is_plain(outcomes.settings.n_qubits)
        costs = {kind: kind.cost(outcomes, job) for kind in ROUTES}
        best = min(costs, key=lambda kind: costs[kind] + toll * (kind is not PauliRoute))
        return costs[best], best

    return plan


def by_amplitudes(outcomes: Outcomes, bond: int, is_single: bool) -> bool:
    """Whether a pure chain with no noise is contracted as it is, and not as an operator.

    That costs bond**2 and not bond**4, but an operator takes three qubits at a time.
    """
    cost = outcomes.bits.size * (12 + 1.3 * bond**2)
    return outcomes.readout is None and cost < ChainMap.cost(outcomes, bond**2, is_single)


def by_halves(outcomes: Outcomes, size: int) -> bool:
    """Whether a mixed chain goes by all outcomes of each half, and not record by record."""
    return HalvesMap.cost(outcomes, size) < ChainMap.cost(outcomes, size, False)


def by_vector(outcomes: Outcomes, bond: int) -> bool:
    """Whether a chain is multiplied out first."""
    n = outcomes.settings.n_qubits
    cells = _CELLS_A_RECORD * max(bond / 4, 1) ** 4
    return n <= _VECTOR_QUBITS and len(outcomes.settings) << n <= cells * len(outcomes)
