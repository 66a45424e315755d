"""Fitting matrix product states, with bonds as large as the data justify.

A component starts at a small bond: from the state that the model most lacks on few qubits, and from
local correlations on many. A state that the user gave, or one that the data's strong correlations
stabilise, competes with that start. The engine then tries larger bonds through `enlarge`, and each
refinement drops the Schmidt vectors that do not gain a nat for each of their parameters.
"""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, cast

import numpy as np

from eigenkit import Measurements
from eigenkit.plugin import (
    Array,
    DenseState,
    DifferentiableEstimator,
    Finding,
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
from .rotated_ghz import RotatedGHZ, as_rotated_ghz
from .rotated_mps import RotatedMPS
from .stabiliser_start import stabiliser_start
from .whitened import Whitened

_FIRST_BOND = 2  # the least that holds a cluster or a GHZ state
_SPECTRAL_QUBITS = 12  # up to here a start from the whole vector is affordable
_PADDING = 0.03  # moves the state by about a thousandth at each site
# On a long chain, shot noise alone gives a new Schmidt vector about twice its parameters' weight.
_NOISE_IN_A_NEW_VECTOR = 3


@dataclass
class MPS(DifferentiableEstimator):
    """A matrix product state for each component. The choice for long, weakly entangled chains.

    Pass it as the method of `eigenkit.reconstruct`, where "mps" stands for `MPS()`. It takes
    up to 300 qubits. A result carries the finding "bond-at-limit" if its leading component uses all
    of `max_bond`, and "bond-too-small" if the data show a state that needs far more.

    Args:
        max_bond: the largest bond dimension of a component. An eigenstate is a sum of
            components, so its own bond can be larger.
        max_iterations: the most L-BFGS iterations in one minimisation.
        edges: the pairs of qubits that share a gate. By default the data show which are close.
        initial: a pure state to start from, such as the one that was meant. It competes with the
            start that the data give.
        reorder: False keeps the chain in the order of the qubits' numbers.

    Raises:
        InputError: if `max_bond` or `max_iterations` is not a positive whole number. `edges` and
            `initial` are checked against the data when the fit begins.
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
        """A copy that holds the guesses for these data, and the qubit at each site, or None."""
        layout = find_layout(data, self.edges, self.reorder)
        n = data.n_qubits
        guesses: list[MPSState] = []
        if self.initial is not None:
            given = MPSState.from_state(layout.along_chain(pure_state(self.initial, n)))
            guesses.append(
                given.truncated(lambda weights, _: min(self.max_bond, (weights > 1e-12).sum()))
            )
        stabilised, needed_bond = stabiliser_start(layout, n)
        if stabilised is not None and needed_bond <= self.max_bond:
            guesses.append(stabilised)
        arranged = copy(self)
        arranged.guesses = tuple(guesses)
        arranged._needed_bond = needed_bond
        return arranged, layout.order

    def start(self, problem: Problem) -> MPSState:
        """The start that the data give, or for the first component a guess that beats it."""
        from_data = self._starts(problem, 1)[0]
        if self.guesses and not problem.held:
            return self._best_start(problem, from_data)
        return from_data

    def _starts(self, problem: Problem, most: int) -> list[MPSState]:
        """Up to `most` untrained starts from the data."""
        if problem.n_qubits > _SPECTRAL_QUBITS:
            return [local_start(problem.deflated, min(_FIRST_BOND, self.max_bond), problem.rng)]
        # A further component is likely to be as entangled as those that the model holds.
        bonds = [_FIRST_BOND]
        for state in problem.held:
            if isinstance(state, MPSState):
                bonds += state.bonds
        bond = min(max(bonds), self.max_bond)
        return [_from_vector(vector, bond) for vector in problem.spectral_start(most).T]

    def fit(self, problem: Problem) -> VariationalState:
        """One state on its own, grown while a larger bond lowers the cost by 1% or more."""
        state, cost = problem.minimise(super().fit(problem), self.max_iterations)
        while larger := self.enlarge(state, problem.rng):
            trained, trained_cost = problem.minimise(larger, self.max_iterations)
            if not trained_cost < cost - 0.01 * abs(cost):
                break
            state = trained
            cost = trained_cost
        return state

    def propose_components(self, problem: Problem, most: int) -> Sequence[PureState]:
        """Up to `most` starts on few qubits, and one trained start where vectors cost too much."""
        starts = self._starts(problem, most)
        if not starts[0].prefers_vector(problem.data):
            trained, _ = problem.minimise(Whitened.at(starts[0]), self.max_iterations)
            starts = [cast(Whitened, trained).plain]
        if self.guesses and not problem.held:
            return [self._best_start(problem, starts[0])]
        return starts

    def _best_start(self, problem: Problem, from_data: MPSState) -> MPSState:
        """The best of that and the guesses. It was fitted, so it pays a nat a parameter (AIC)."""
        data = problem.data
        starts = [from_data, *self.guesses]
        costs = [problem.loss(state.probabilities(data))[0] for state in starts]
        if not data.exact:
            costs[0] += from_data.n_parameters / data.shots
        return starts[int(np.argmin(costs))]

    def approximate(self, vector: Array, problem: Problem) -> MPSState:
        """The vector at `max_bond`. Refinement then drops what the data do not call for."""
        return _from_vector(vector, self.max_bond)

    def enlarge(self, state: VariationalState, rng: np.random.Generator) -> MPSState | None:
        """Nearly the same state with larger bonds, or None if none can grow."""
        plain = MPSState.from_state(state)
        if isinstance(state, RotatedMPS):
            return plain  # it has the bonds that it needs, so first its tensors are set free
        n = state.n_qubits
        old = [1, *plain.bonds, 1]
        new = []
        for cut, bond in enumerate(old):
            step = max(min(bond, 2), bond // 2)  # so a bond goes 1, 2, 4, 6, 9, 13, ...
            limit = min(self.max_bond, 2**cut, 2 ** (n - cut))
            new.append(max(bond, min(bond + step, limit)))
        if new == old:
            return None
        return MPSState(
            [_padded(tensor, new[q], new[q + 1], rng) for q, tensor in enumerate(plain.tensors)]
        )

    def shrink(self, state: VariationalState) -> RotatedGHZ | None:
        """The rotated GHZ state near `state`, if there is one."""
        return as_rotated_ghz(cast(MPSState, state))

    def split_component(self, state: VariationalState) -> Mixture | None:
        """The two branches of `state`, if it has any."""
        return branches(cast(MPSState, state))

    def refine_mixture(
        self, mixture: Mixture, likelihood: Likelihood, tolerance: Tolerance, max_iterations: int
    ) -> Fit:
        """Fits all components together, and again after merging a pair or pruning bonds."""
        refine_jointly = super().refine_mixture

        def descend(start: Mixture) -> Fit:
            states = cast(Sequence[MPSState], start.states)
            whitened = [Whitened.at(state) if state.has_free_tensors else state for state in states]
            fit = refine_jointly(start.with_states(whitened), likelihood, tolerance, max_iterations)
            plain = [s.plain if isinstance(s, Whitened) else s for s in fit.mixture.states]
            return replace(fit, mixture=fit.mixture.with_states(plain))

        fit = descend(mixture)
        if mixture.n_qubits > _SPECTRAL_QUBITS and len(mixture) > 1:
            merged = Coherences(fit.mixture, likelihood).merged(self.max_bond)
            if merged is not None:
                fit = descend(merged)
        pruned = _pruned(fit.mixture, likelihood.data)
        if self.count_parameters(pruned.states) < self.count_parameters(fit.mixture.states):
            return descend(pruned)
        return fit

    def caveats(self, mixture: Mixture, data: Measurements) -> list[str]:
        """A `Finding` if `max_bond` may have limited this fit."""
        n = mixture.n_qubits
        if n == 1 or not all(isinstance(state, MPSState) for state in mixture.states):
            return []
        leading = cast(MPSState, mixture.states[int(mixture.weights.argmax())])
        weight_without_error = mixture.spared * mixture.weights.max()
        if self._needed_bond > self.max_bond and weight_without_error < 0.5:
            message = (
                f"no chain with max_bond = {self.max_bond} holds this state in any order of "
                "its qubits, so the figures mean nothing. Fit a patch of about a dozen "
                "neighbouring qubits, with qubits= (--qubits)"
            )
            return [Finding("bond-too-small", message, max_bond=int(self.max_bond))]
        bond_of_any_state = 2 ** (n // 2)
        if leading.has_free_tensors and self.max_bond <= max(leading.bonds) < bond_of_any_state:
            message = (
                f"the leading component uses all of max_bond = {self.max_bond}; what it "
                "cannot hold passes for mixedness, so try a larger one"
            )
            return [Finding("bond-at-limit", message, max_bond=int(self.max_bond))]
        return []


def _from_vector(vector: Array, bond: int) -> MPSState:
    return MPSState.from_state(DenseState(vector)).truncated(lambda *_: bond)


def _padded(tensor: Array, left: int, right: int, rng: np.random.Generator) -> Array:
    """The tensor with random entries added, up to the shape (left, 2, right).

    New rows are of full size and new columns small: the state hardly moves, yet the gradient into
    the new directions does not vanish.
    """
    old_left, _, old_right = tensor.shape
    shape = (left, 2, right)
    padded = (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(4 * right)
    padded[:old_left] *= _PADDING
    padded[:old_left, :, :old_right] = tensor
    return padded


def _pruned(mixture: Mixture, data: Measurements) -> Mixture:
    """Without the Schmidt vectors that gain less likelihood than their parameters cost."""
    is_long = mixture.n_qubits > _SPECTRAL_QUBITS
    states = []
    for state, weight in zip(
        cast(Sequence[MPSState], mixture.states), mixture.weights, strict=True
    ):
        if state.has_free_tensors:
            shots = data.effective_shots * weight
            state = state.truncated(partial(_worth_keeping, shots=shots, is_long=is_long))
        states.append(state)
    return mixture.with_states(states)


def _worth_keeping(schmidt: Array, neighbours: int, shots: float, is_long: bool) -> int:
    """How many of a cut's leading Schmidt weights pay for their parameters, by AIC.

    Dropping a weight e costs about e nats for each of the component's `shots`. Vector k, counted
    from 0, adds 4 * neighbours real entries to the two tensors, of which 4 k + 2 are gauge.
    """
    parameters = np.maximum(4 * neighbours - 4 * np.arange(len(schmidt)) - 2, 2)
    if is_long:
        parameters[_FIRST_BOND:] *= _NOISE_IN_A_NEW_VECTOR
    pays = shots * schmidt > parameters
    return int(np.logical_and.accumulate(pays).sum())
