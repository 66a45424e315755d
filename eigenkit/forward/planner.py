"""The one place that decides how the probabilities of the records are computed.

Callers state facts, such as a bond dimension or which noise there is, and the planner answers:

- `mixture_by_vectors` and `by_vector`: go through all 2**n amplitudes, or stay with the tensors?
- `route_for` and `matrix_route`: for vectors and matrices, which `Route` is cheapest?
- `by_amplitudes` and `by_halves`: for tensors, which contraction is cheapest?
- `by_numpy`: is the state so small that compiling a kernel would not pay?

Costs are rough nanoseconds for one pass on one core, from the state to the records and back.
"""

from collections.abc import Callable, Iterable
from functools import cache
from math import inf
from typing import NamedTuple

from ..data.outcomes import Outcomes
from ..errors import TooLargeError
from ..kernels.plain import is_plain
from ..noise.channel import Channel
from .chain_halves import HalvesMap
from .chain_operator import ChainMap
from .pauli_route import PauliRoute
from .route import Job, Route
from .table_route import TableRoute
from .tree_route import TreeRoute

ROUTES: tuple[type[Route], ...] = (PauliRoute, TableRoute, TreeRoute)

#: Up to here the 4**n Pauli coefficients, which take any number of errors, cost less than an MPS.
MANY_ERRORS_QUBITS = 10
# An MPS of bond 4 costs as much for one record as a table does for this many outcomes.
_CELLS_A_RECORD = 64
_VECTOR_QUBITS = 12  # a longer MPS is never multiplied out, so that it never needs 2**n memory
# On few qubits only the Pauli route compiles nothing. The others take seconds to, which a few fits
# would pay as this many nanoseconds a pass.
_COMPILING = 5e6


class _Plan(NamedTuple):
    cost: float
    route: type[Route]


def route_for(outcomes: Outcomes, job: Job) -> Route:
    """The cheapest route for a job on vectors. Raises TooLargeError if none applies."""
    plan = outcomes.prepared(_planner)(job)
    if plan.cost == inf:
        raise TooLargeError(
            f"a vector of {outcomes.settings.n_qubits} qubits is too long to be measured through "
            "this noise or readout error; use a matrix product state"
        )
    return outcomes.prepared(plan.route)


def vector_cost(outcomes: Outcomes, job: Job) -> float:
    """The cost of the route that `route_for` gives, or infinity if there is none."""
    return outcomes.prepared(_planner)(job).cost


def matrix_route(outcomes: Outcomes) -> PauliRoute | None:
    """The route that takes a whole matrix, or None if it is cheaper to go by columns."""
    route = route_for(outcomes, Job(width=2**outcomes.settings.n_qubits))
    return route if isinstance(route, PauliRoute) else None


def _planner(outcomes: Outcomes) -> Callable[[Job], _Plan]:
    """A function that plans each job on these outcomes once."""

    @cache
    def plan(job: Job) -> _Plan:
        def cost_with_compiling(option: _Plan) -> float:
            if by_numpy(outcomes) and option.route is not PauliRoute:
                return option.cost + _COMPILING
            return option.cost

        options = [_Plan(route.cost(outcomes, job), route) for route in ROUTES]
        return min(options, key=cost_with_compiling)

    return plan


def by_numpy(outcomes: Outcomes) -> bool:
    """Whether there are so few qubits that dense arrays in NumPy beat compiling a kernel."""
    return is_plain(outcomes.settings.n_qubits)


def by_amplitudes(outcomes: Outcomes, bond: int, is_single: bool) -> bool:
    """Whether a pure MPS with no noise is contracted as it is, and not as an operator.

    That costs bond**2 and not bond**4, but an operator takes three qubits at a time.
    """
    cost = outcomes.bits.size * (12 + 1.3 * bond**2)
    return outcomes.readout is None and cost < ChainMap.cost(outcomes, bond**2, is_single)


def by_halves(outcomes: Outcomes, size: int) -> bool:
    """Whether an MPO of bond `size` goes by all outcomes of each half, and not record by record."""
    return HalvesMap.cost(outcomes, size) < ChainMap.cost(outcomes, size, False)


def by_vector(outcomes: Outcomes, bond: int) -> bool:
    """Whether an MPS is multiplied out into its 2**n amplitudes first."""
    n = outcomes.settings.n_qubits
    if n > _VECTOR_QUBITS:
        return False
    table_cells = len(outcomes.settings) * 2**n
    cells_a_record = _CELLS_A_RECORD * max(bond / 4, 1) ** 4
    return table_cells <= cells_a_record * len(outcomes)


def mixture_by_vectors(
    n_qubits: int, channel: Channel | None, has_chains: bool, prefer_vectors: Iterable[bool]
) -> bool:
    """Whether a mixture goes through all 2**n amplitudes of its components.

    Args:
        n_qubits: its size.
        channel: the noise that the components pass, if any.
        has_chains: whether every component is held as an MPS.
        prefer_vectors: for each component, whether it would go by its vector if it were alone.
            It is read only if the noise leaves a choice.
    """
    if channel is None:
        return all(prefer_vectors)
    if channel.shared is not None or not has_chains:
        return True  # no contraction of tensors applies
    spanning = channel.spanning
    if not spanning:
        return all(prefer_vectors)
    if n_qubits <= MANY_ERRORS_QUBITS:
        return spanning.is_wide or all(prefer_vectors)
    # On vectors, errors that are Pauli strings need all 4**n coefficients.
    return not spanning.has_letters and all(prefer_vectors)
