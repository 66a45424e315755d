"""What a method must offer: a pure-state backend for the engine, or a whole-state baseline."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..arrays import Array
from ..data.measurements import Measurements
from ..data.ordering import Order
from ..errors import InputError, TooLargeError
from ..optimisation.factor import FactorObjective
from ..optimisation.joint import Fit, MixtureObjective, descend
from ..optimisation.lbfgs import Tolerance
from ..optimisation.likelihood import Likelihood
from ..states import DenseState, Mixture, PureState, VariationalState
from ..states.purified import PurifiedState
from .gradient_check import check_once
from .problem import Problem


class Method(ABC):  # noqa: B024  (its two subclasses hold the abstract methods)
    """Shared by backends and baselines. A constructor holds only options, never data."""

    #: Larger data are refused before anything is allocated.
    max_qubits: int = 20
    #: Whether the method fits through `Measurements.readout`.
    supports_readout: bool = False
    #: False refuses a `confidence`, for a method that is too slow to be refitted many times.
    supports_intervals: bool = True
    #: Whether the method allows for `Measurements.background`, as `Likelihood` does.
    supports_background: bool = False

    @property
    def name(self) -> str:
        """What results and errors call the method."""
        return type(self).__name__

    @classmethod
    def require_installed(cls) -> None:
        """Raise InputError, saying why, if a library that the method imports later is missing."""
        return None

    def check(self, data: Measurements) -> None:
        """Raise InputError, at once, if the method cannot take these data."""
        self.require_installed()
        if data.n_qubits > self.max_qubits:
            raise TooLargeError(
                f"{self.name} holds at most {self.max_qubits} qubits, and the data have "
                f"{data.n_qubits}; {self.advice_on_size(data)}"
            )
        if data.readout is not None and not self.supports_readout:
            raise InputError(
                f"{self.name} cannot model readout error; use the method 'dense', or fit "
                "without the readout matrices"
            )
        if data.background is not None and not self.supports_background:
            raise InputError(f"{self.name} cannot model accidentals; use the method 'dense'")

    def arranged_for(self, data: Measurements) -> tuple[Method, Order | None]:
        """The method that fits these data, and the order in which it wants their qubits.

        With an order, that method sees qubit `order[k]` as qubit k, and all that it returns is
        given back the user's numbers. See `find_layout`.
        """
        return self, None

    def warm_up_for(self, data: Measurements, scheme: str) -> None:
        """Import and compile what a fit of such data needs, so that timings can leave it out."""
        return None

    def advice_on_size(self, data: Measurements) -> str:
        """What to do with data that are too large, to end the refusal with."""
        if not data.settings.has_bases:  # which 'mps' needs
            return "choose 12 of them or fewer with qubits= (--qubits)"
        return "the method 'mps' is made for many qubits"


class PureStateEstimator(Method):
    """A pure-state tomography method, which the engine turns into a mixed-state one."""

    #: The refined scheme stops growing its mixture here, unless a higher rank is asked for.
    max_components: int = 8

    @abstractmethod
    def fit(self, problem: Problem) -> PureState | Array:
        """The pure state that best fits `problem`: a PureState or a (2**n,) vector."""

    def count_parameters(self, states: Sequence[PureState]) -> int:
        """Independent real parameters of a mixture of `states`, weights included."""
        if not states:
            return 0
        size = 2 ** states[0].n_qubits
        rank = len(states)
        of_any_state = 2 * size * rank - rank**2 if rank < size else size**2 - 1
        return min(sum(state.n_parameters + 1 for state in states), of_any_state)

    def caveats(self, mixture: Mixture, data: Measurements) -> list[str]:
        """Warnings about a finished fit that only the backend can know to give."""
        return []

    def advice_on_ansatz(self, mixture: Mixture) -> str:
        """What to do when the ansatz does not hold the state, to end that warning with."""
        return "give it more parameters, or use the method 'dense'"


class DifferentiableEstimator(PureStateEstimator):
    """An ansatz with gradients. It inherits `fit`, and all its components are refined jointly."""

    supports_readout = supports_background = True
    #: `fit` keeps the best of this many starts.
    restarts: int = 1
    #: The most L-BFGS iterations in one minimisation.
    max_iterations: int = 500

    @abstractmethod
    def start(self, problem: Problem) -> VariationalState:
        """A first guess, drawing any randomness from `problem.rng`."""

    def fit(self, problem: Problem) -> VariationalState:
        if isinstance(problem.warm_start, VariationalState):
            return problem.minimise(problem.warm_start, self.max_iterations)[0]
        fits = [
            problem.minimise(self.start(problem), self.max_iterations) for _ in range(self.restarts)
        ]
        return min(fits, key=lambda fit: fit[1])[0]

    def approximate(self, vector: Array, problem: Problem) -> PureState:
        """A state of the ansatz near this (2**n,) vector, for the search to start again from.

        The statistics of `problem` are those that the vector explains, so `fit` can serve.
        """
        return self.fit(problem)

    def enlarge(self, state: VariationalState, rng: np.random.Generator) -> VariationalState | None:
        """Nearly `state` in a roomier ansatz, to compete with a new component. None if fixed."""
        return None

    def shrink(self, state: VariationalState) -> VariationalState | None:
        """Nearly `state` with fewer parameters. It is taken if it loses less than they cost."""
        return None

    def split_component(self, state: VariationalState) -> Mixture | None:
        """Two branches of which `state` is a superposition, to compete as two components."""
        return None

    def propose_components(self, problem: Problem, most: int) -> Sequence[PureState]:
        """New components for one step of the refined scheme, between one and `most` of them."""
        return [self.fit(problem)]

    def refine_mixture(
        self, mixture: Mixture, likelihood: Likelihood, tolerance: Tolerance, max_iterations: int
    ) -> Fit:
        """Minimise over all components and weights together."""
        for state in mixture.states:
            if isinstance(state, VariationalState):
                check_once(state, likelihood.data)
        is_dense = all(type(state) is DenseState for state in mixture.states)
        objective = FactorObjective if is_dense else MixtureObjective
        return descend(objective(mixture, likelihood), tolerance, max_iterations)


@dataclass(frozen=True)
class StateEstimate:
    """A baseline's whole state, and how its solver ended."""

    density_matrix: Array | PurifiedState
    solver: str = "the estimator"
    status: str = "done"
    iterations: int = 0
    converged: bool = True
    details: dict[str, Any] = field(default_factory=dict)  # JSON values only
    warnings: tuple[str, ...] = ()


class Baseline(Method):
    """An estimator of the whole density matrix, which `reconstruct` cuts to the rank asked for."""

    max_qubits = 10

    @abstractmethod
    def estimate(
        self, data: Measurements, rng: np.random.Generator, start: Any = None
    ) -> StateEstimate | Array | PurifiedState:
        """A density matrix or a chain for `data`. `start` is a nearby one, free to ignore."""
