"""Maximum likelihood over locally purified density operators, grown as far as the data justify.

The state is a matrix product state (MPS) with one more index on each tensor, (left, 2, purifying,
right). Tracing out the purifying indices leaves a density matrix that is positive by construction.
`growth.py` changes the sizes of the indices, and `training.py` fits and judges each size.
"""

import warnings
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from eigenkit import (
    EigenkitWarning,
    InputError,
    Measurements,
    RefinedScheme,
    TooLargeError,
    reconstruct,
)
from eigenkit.backends.mps import MPS
from eigenkit.plugin import (
    Baseline,
    Finding,
    MPSState,
    PurifiedState,
    StateEstimate,
    progress,
    require_whole,
    select_records,
    single_threaded_blas,
)

from . import growth
from .training import Trained, Trainer

_MOST_BOND = 16
_FIRST_BOND = 2
_SHORT_CHAIN = 8  # up to this many qubits, the first pure fit may use all of `max_bond`
_PRUNING_NATS = (30, 10, 3)  # the weights to try dropping, in shots, the boldest first
_LONG_CHAIN = 12  # past this many qubits, a second state is looked for
_LEAST_STRAY_SHARE = 0.03  # of the shots, for that state to be fitted
_NOTABLE_BIAS = 0.05  # in p1, which is estimated as parameters / shots


@dataclass(kw_only=True)
class LPDO(Baseline):
    """Maximum likelihood over locally purified density operators: mixed chains that are positive
    by construction. The baseline for more than 10 qubits.

    It starts from a pure chain fitted by 'mps', with small X, Y and Z errors as purifying values.
    Four steps are tried in turn: a second chain for the shots that it explains worse than chance
    does, wider bonds, more purifying values, and fewer. One is kept if it gains a nat and a
    standard error on shots set aside. The lightest values of each index are then dropped. Past 11
    qubits the eigenpairs come from DMRG, started from the likeliest purifying values.

    Args:
        max_bond: the largest bond dimension, at most 16. Time grows as its fourth power.
        max_purifying: the largest purifying dimension of a qubit.
        max_iterations: the most L-BFGS iterations at one size of the chain.
        edges, initial, reorder: as for the method 'mps', which lays the chain and gives its start.

    Raises:
        InputError: if a size or `max_iterations` is not a whole number of at least 1.
        TooLargeError: if `max_bond` is over 16.
    """

    max_bond: int = 16
    max_purifying: int = 8
    max_iterations: int = 500
    edges: Any = None
    initial: Any = None
    reorder: bool = True
    _guess: MPSState | None = field(default=None, init=False, repr=False, compare=False)

    name = "lpdo"
    max_qubits = 300  # beyond, the probability of one shot nears the least double
    supports_readout = supports_background = True

    def __post_init__(self) -> None:
        for option in ("max_bond", "max_purifying", "max_iterations"):
            require_whole(option, getattr(self, option))
        if self.max_bond > _MOST_BOND:
            raise TooLargeError(f"max_bond is at most {_MOST_BOND}, not {self.max_bond}")

    def check(self, data: Measurements) -> None:
        """Refuse as any method does, and also data that are not outcomes in a basis."""
        super().check(data)
        if not data.settings.has_bases:
            raise InputError(
                "lpdo needs outcomes of each qubit in a basis, not expectation values, parities "
                "or a POVM; the methods 'dense' and 'mle-apg' take those"
            )

    def advice_on_size(self, data: Measurements) -> str:
        """No method takes more qubits, so suggest fitting fewer."""
        return "fit a stretch of the chain at a time"

    def arranged_for(self, data: Measurements) -> tuple["LPDO", tuple[int, ...] | None]:
        """Take the order of the qubits, and any first guess, from the method 'mps'."""
        pure = MPS(self.max_bond, edges=self.edges, initial=self.initial, reorder=self.reorder)
        pure, order = pure.arranged_for(data)
        arranged = copy(self)
        arranged._guess = next(iter(pure.guesses), None)
        return arranged, order

    def warm_up_for(self, data: Measurements, scheme: str) -> None:
        """Compile the kernels, by differentiating the probability of one record."""
        white = PurifiedState([np.eye(2).reshape(1, 2, 2, 1)] * data.n_qubits)
        is_commonest = np.arange(len(data.counts)) == data.counts.argmax()
        white.differentiate(select_records(data, is_commonest))

    def estimate(
        self, data: Measurements, rng: np.random.Generator, start: Any = None
    ) -> StateEstimate:
        """Choose the sizes on held-out shots, then maximise the likelihood of all the shots.

        Args:
            data: the measurements.
            rng: the source of the split of the shots, and of new parameters.
            start: a PurifiedState to refit at its own sizes. Anything else is ignored.

        Returns:
            A PurifiedState, with its `bonds` and `purifying` dimensions in the details.

        Raises:
            InputError: if there are too few shots to set some aside.
        """
        with single_threaded_blas():
            trainer = Trainer(data, self.max_iterations, rng)
            if not isinstance(start, PurifiedState):
                start = self._grown(trainer, rng)
            best = trainer.finished(start)
        state = best.state
        return StateEstimate(
            state,
            solver="L-BFGS",
            status="settled" if best.converged else "iteration limit",
            iterations=trainer.evaluations,
            converged=best.converged,
            details={"bonds": state.bonds, "purifying": state.purifying},
            warnings=self._caveats(state, data),
        )

    def _grown(self, trainer: Trainer, rng: np.random.Generator) -> PurifiedState:
        """Each kind of step is taken for as long as it helps, until none of them does."""
        steps: list[Callable[[PurifiedState], PurifiedState | None]] = [
            lambda state: self._with_strays(state, trainer, rng),
            lambda state: growth.widened(state, self.max_bond, rng),
            lambda state: growth.with_errors(state, self.max_purifying, rng),
            growth.with_fewer_errors,
        ]
        best = trainer.fit(self._first_state(trainer.train, rng))
        current = 0
        failures = 0
        while failures < len(steps):
            progress.info("lpdo: %r, held-out loss %.5f", best.state, best.loss)
            proposal = steps[current](best.state)
            better = trainer.improvement(proposal, best)
            if better is None:
                current = (current + 1) % len(steps)
                failures += 1
            else:
                best = better
                failures = 0
        return _pruned(best, trainer)

    def _first_state(self, data: Measurements, rng: np.random.Generator) -> PurifiedState:
        """A pure fit, with small errors on each qubit if there is room for them."""
        # On many qubits a pure fit would spend a wide bond, and much time, on imitating noise.
        bond = self.max_bond if data.n_qubits <= _SHORT_CHAIN else _FIRST_BOND
        if self._guess is not None:
            bond = max([bond, *self._guess.bonds])
        pure = growth.of_ket(_pure_fit(data, min(bond, self.max_bond), rng, self._guess))
        noisy = growth.with_errors(pure, self.max_purifying, rng)
        return pure if noisy is None else noisy

    def _with_strays(
        self, state: PurifiedState, trainer: Trainer, rng: np.random.Generator
    ) -> PurifiedState | None:
        """With a state for the shots that it explains worse than chance does.

        On a long chain no small step leads to a second state that differs on every qubit.
        """
        data = trainer.train
        room = self.max_bond - max(state.bonds, default=1)
        if data.n_qubits <= _LONG_CHAIN or room < 1 or state.purifying[0] >= self.max_purifying:
            return None
        stray = state.probabilities(data) < 0.5**data.n_qubits
        share = data.counts[stray].sum() / data.shots
        if not _LEAST_STRAY_SHARE < share < 1:
            return None
        other = growth.of_ket(_pure_fit(select_records(data, stray), min(room, _FIRST_BOND), rng))
        mixed = growth.mixed_with(state, other, share)
        return mixed if trainer.is_better(trainer.judged(mixed), trainer.judged(state)) else None

    def _caveats(self, state: PurifiedState, data: Measurements) -> tuple[Finding, ...]:
        findings = []
        bond_of_any_state = 4 ** (state.n_qubits // 2)
        if self.max_bond <= max(state.bonds, default=0) < bond_of_any_state:
            message = (
                f"the chain uses all of max_bond = {self.max_bond}; entanglement that it cannot "
                "hold passes for mixedness"
            )
            findings.append(Finding("bond-limit", message, max_bond=int(self.max_bond)))

        shots = float(data.shots)
        parameters = int(state.n_parameters)
        bias = min(parameters / shots, 1.0)
        if not data.exact and bias > _NOTABLE_BIAS:
            message = (
                f"{shots:,.0f} shots are few for {parameters:,} parameters: their "
                f"noise passes for mixedness, so p1 may be up to about {bias:.2f} too low"
            )
            findings.append(
                Finding("many-parameters", message, shots=shots, parameters=parameters, bias=bias)
            )
        return tuple(findings)


def _pure_fit(
    data: Measurements, max_bond: int, rng: np.random.Generator, guess: MPSState | None = None
) -> MPSState:
    """The dominant eigenstate of a fit of one MPS and white noise."""
    scheme = RefinedScheme(noise="white", max_components=1)
    seed = int(rng.integers(2**32))
    with warnings.catch_warnings():  # about a first guess, which is not the result
        warnings.simplefilter("ignore", EigenkitWarning)
        result = reconstruct(data, MPS(max_bond, initial=guess, reorder=False), 1, scheme, seed)
    return MPSState.from_state(result.eigenstates[0]).truncated()


def _pruned(trained: Trained, trainer: Trainer) -> PurifiedState:
    """Without the lightest values of its indices, as far as the shots set aside do not object."""
    for nats in _PRUNING_NATS:
        cutoff = min(nats / trainer.shots, 0.01)
        smaller = trainer.judged(trained.state.truncated(cutoff))
        if not trainer.is_better(trained, smaller):
            return smaller.state
    return trained.state
