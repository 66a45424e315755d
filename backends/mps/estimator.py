"""Fitting matrix product states, with bonds as large as the data justify."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from typing import Any, cast

import numpy as np

from eigenkit import Measurements
from eigenkit.plugin import (
    Array,
    DenseState,
    DifferentiableEstimator,
    Fit,
    Likelihood,
    Mixture,
    MPSState,
    Problem,
    PureState,
    Tolerance,
    VariationalState,
    branches,
    find_layout,
    pure_state,
    require_whole,
)

from .coherence import Coherences
from .local_start import local_start
from .stabiliser_start import TurnedChain, stabiliser_start
from .turned_ghz import TurnedGHZ, as_turned_ghz
from .whitened import Whitened

_FEW_PARAMETERS = TurnedGHZ, TurnedChain
_FIRST_BOND = 2  # the least that holds a cluster or a GHZ state
_SPECTRAL_QUBITS = 12  # up to here a start from the whole vector is affordable
_PADDING = 0.03  # moves the state by about a thousandth at each site
# On a long chain, shot noise alone gives a new Schmidt vector about twice its parameters' weight.
_NOISE_IN_A_NEW_VECTOR = 3


@dataclass
class MPS(DifferentiableEstimator):
    """A matrix product state for each component. The choice for long, weakly entangled chains.

    Args:
        max_bond: the largest bond dimension of a component. An eigenstate is a sum of
            components, so its own bond can be larger.
        max_iterations: the most L-BFGS iterations in one minimisation.
        edges: the pairs of qubits that share a gate. By default the data show which are close.
        initial: a pure state to start from, such as the one that was meant. It competes with the
            start that the data give.
        reorder: False keeps the chain in the order of the qubits' numbers.
    """

    max_bond: int = 16
    max_iterations: int = 300
    edges: Any = None
    initial: Any = None
    reorder: bool = True

    name = "mps"
    max_qubits = 300  # beyond, the probability of one shot nears the least double
    max_components = 13
    # What `arranged_for` learns of one data set: starts along its chain, and the bond they need.
    guesses: Sequence[MPSState] = field(default=(), init=False, repr=False, compare=False)
    _needed_bond = 0

    def __post_init__(self) -> None:
        require_whole("max_bond", self.max_bond)
        require_whole("max_iterations", self.max_iterations)

    def advice_on_size(self, data: Measurements) -> str:
        return "fit a stretch of the chain at a time"

    def advice_on_ansatz(self, mixture: Mixture) -> str:
        return f"raise max_bond above {self.max_bond}, or use the method 'dense'"

    def arranged_for(self, data: Measurements) -> tuple["MPS", tuple[int, ...] | None]:
        layout = find_layout(data, self.edges, self.reorder)
        n = data.n_qubits
        guesses: list[MPSState] = []
        if self.initial is not None:
            given = MPSState.from_state(layout.along_chain(pure_state(self.initial, n)))
            guesses.append(given.truncated(lambda w, _: min(self.max_bond, (w > 1e-12).sum())))
        stabilised, needed = stabiliser_start(layout, n)
        if stabilised and needed <= self.max_bond:
            guesses.append(stabilised)
        arranged = copy(self)
        arranged.guesses = tuple(guesses)
        arranged._needed_bond = needed
        return arranged, layout.order

    def start(self, problem: Problem) -> MPSState:
        own = self._starts(problem, 1)[0]
        return self._best(problem, own) if self.guesses and not problem.held else own

    def _starts(self, problem: Problem, most: int) -> list[MPSState]:
        if problem.n_qubits > _SPECTRAL_QUBITS:
            return [local_start(problem.deflated, min(_FIRST_BOND, self.max_bond), problem.rng)]
        held = [bond for s in problem.held if isinstance(s, MPSState) for bond in s.bonds]
        bond = min(max([_FIRST_BOND, *held]), self.max_bond)
        return [
            MPSState.from_state(DenseState(vector)).truncated(lambda *_: bond)
            for vector in problem.spectral_start(most).T
        ]

    def fit(self, problem: Problem) -> VariationalState:
        """One state on its own, grown while a larger bond lowers the cost by 1% or more."""
        state, cost = problem.minimise(super().fit(problem), self.max_iterations)
        while larger := self.enlarge(state, problem.rng):
            trained, lower = problem.minimise(larger, self.max_iterations)
            if not lower < cost - 0.01 * abs(cost):
                break
            state = trained
            cost = lower
        return state

    def propose_components(self, problem: Problem, most: int) -> Sequence[PureState]:
        starts = self._starts(problem, most)
        if not starts[0].prefers_vector(problem.data):
            trained = problem.minimise(Whitened.at(starts[0]), self.max_iterations)[0]
            starts = [cast(Whitened, trained).plain]
        if self.guesses and not problem.held:
            return [self._best(problem, starts[0])]
        return starts

    def _best(self, problem: Problem, own: MPSState) -> MPSState:
        """The backend's own start was trained, and pays a nat for each of its parameters."""
        data = problem.data
        starts = [own, *self.guesses]
        costs = [problem.loss(state.probabilities(data))[0] for state in starts]
        costs[0] += 0 if data.exact else own.n_parameters / data.shots
        return starts[int(np.argmin(costs))]

    def approximate(self, vector: Array, problem: Problem) -> MPSState:
        # Refinement then drops the Schmidt vectors that the data do not call for.
        return MPSState.from_state(DenseState(vector)).truncated(lambda *_: self.max_bond)

    def enlarge(self, state: VariationalState, rng: np.random.Generator) -> MPSState | None:
        if isinstance(state, TurnedChain):
            return MPSState.from_state(state)
        tensors = MPSState.from_state(state).tensors
        n = state.n_qubits
        old = [1, *(tensor.shape[2] for tensor in tensors)]
        new = [
            max(
                bond,
                min(bond + max(min(bond, 2), bond // 2), self.max_bond, 2**cut, 2 ** (n - cut)),
            )
            for cut, bond in enumerate(old)
        ]
        if new == old:
            return None
        padded = []
        for site, tensor in enumerate(tensors):
            # New rows are of full size and new columns small: the state hardly moves, yet the
            # gradient into the new directions does not vanish.
            shape = new[site], 2, new[site + 1]
            grown = (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(4 * shape[2])
            grown[: old[site]] *= _PADDING
            grown[: old[site], :, : old[site + 1]] = tensor
            padded.append(grown)
        return MPSState(padded)

    def shrink(self, state: VariationalState) -> TurnedGHZ | None:
        return as_turned_ghz(cast(MPSState, state))

    def split_component(self, state: VariationalState) -> Mixture | None:
        return branches(cast(MPSState, state))

    def refine_mixture(
        self, mixture: Mixture, likelihood: Likelihood, tolerance: Tolerance, max_iterations: int
    ) -> Fit:
        jointly = super().refine_mixture

        def descend(start: Mixture) -> Fit:
            whitened = [
                s if isinstance(s, _FEW_PARAMETERS) else Whitened.at(cast(MPSState, s))
                for s in start.states
            ]
            fit = jointly(start.with_states(whitened), likelihood, tolerance, max_iterations)
            plain = [getattr(state, "plain", state) for state in fit.mixture.states]
            return replace(fit, mixture=fit.mixture.with_states(plain))

        fit = descend(mixture)
        if mixture.n_qubits > _SPECTRAL_QUBITS and len(mixture) > 1:
            merged = Coherences(fit.mixture, likelihood).merged(self.max_bond)
            fit = fit if merged is None else descend(merged)
        pruned = _pruned(fit.mixture, likelihood.data)
        if self.count_parameters(pruned.states) < self.count_parameters(fit.mixture.states):
            return descend(pruned)
        return fit

    def caveats(self, mixture: Mixture, data: Measurements) -> list[str]:
        n = mixture.n_qubits
        found = []
        if n > 1 and all(isinstance(state, MPSState) for state in mixture.states):
            leading = cast(MPSState, mixture.states[int(mixture.weights.argmax())])
            if self._needed_bond > self.max_bond and mixture.spared * mixture.weights.max() < 0.5:
                found.append(
                    f"no chain with max_bond = {self.max_bond} holds this state in any order of "
                    "its qubits, so the figures mean nothing. Fit a patch of about a dozen "
                    "neighbouring qubits, with qubits= (--qubits)"
                )
            elif self.max_bond <= max(leading.bonds) < 2 ** (n // 2) and not isinstance(
                leading, _FEW_PARAMETERS
            ):
                found.append(
                    f"the leading component uses all of max_bond = {self.max_bond}; what it "
                    "cannot hold passes for mixedness, so try a larger one"
                )
        return found


def _pruned(mixture: Mixture, data: Measurements) -> Mixture:
    """Without the Schmidt vectors that gain less likelihood than their parameters cost."""
    shots = data.effective_shots
    states = []
    for state, weight in zip(mixture.states, mixture.weights, strict=True):

        def keep(schmidt: Array, neighbours: int, own_shots: float = shots * weight) -> int:
            # Dropping a Schmidt weight e costs about e nats a shot.
            parameters = np.maximum(4 * neighbours - 4 * np.arange(len(schmidt)) - 2, 2)
            if mixture.n_qubits > _SPECTRAL_QUBITS:
                parameters[_FIRST_BOND:] *= _NOISE_IN_A_NEW_VECTOR
            return int(np.logical_and.accumulate(own_shots * schmidt > parameters).sum())

        states.append(
            state if isinstance(state, _FEW_PARAMETERS) else cast(MPSState, state).truncated(keep)
        )
    return mixture.with_states(states)
