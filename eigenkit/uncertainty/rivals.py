"""Other states that explain the data as well as the answer does."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import cast

import numpy as np

from .. import metrics
from ..arrays import Array, as_complex, as_real
from ..data.measurements import Measurements
from ..forward.born import forward_model
from ..optimisation.lbfgs import Tolerance, minimise
from ..optimisation.likelihood import Likelihood
from ..results.reconstruction import Reconstruction
from ..states import DenseState, MixedState, Mixture, MPSState, PureState
from ..states.branches import branches
from ..states.operators import combine
from ..states.reordered import bare, renumbered
from ..states.shifted import Shifted
from .design import can_tabulate, design_fault, is_complete, is_pairwise_complete

_NATS = 3.0  # a likelihood ratio of 20
_NOTABLE = 0.08  # a change of p1 that the model's own bias, of up to 0.03, does not come near
# Nats for a unit of purity. It moves a flat direction all the way, and one that the data fix by
# ten times its variance, which is under 0.03 from a thousand shots on.
_TILT = 10.0
# Qubits; a search takes 0.03 s and 1 s.
_ALWAYS_SEARCHED = 4
_MOST_SEARCHED = 6
_MOST_SHOTS = 1e6  # a stiffer search does not converge
_MOST_VECTOR_QUBITS = 16  # a longer vector is slow to make into a chain
_LEAST_SCHMIDT = 0.03  # a lighter branch could not move p1 notably
_PHASES = np.exp(2j * np.pi * np.arange(16) / 16)
_INTERFERE = (
    "Measure settings in which the two interfere: for a GHZ state, X or Y on every qubit, with "
    "both odd and even numbers of Y. More shots of random settings hardly help"
)


@dataclass(frozen=True)
class Doubts:
    rivals: Sequence[MixedState]
    warnings: Sequence[str]


def doubts_about(result: Reconstruction, data: Measurements) -> Doubts:
    """A few qubits are searched for any rival. Past that, rules on the settings stand in."""
    model = result.whole_state()
    fault = design_fault(data, result.n_parameters)
    if is_complete(data) and data.exposure is None:
        return Doubts((), ())
    is_suspect = fault or data.n_qubits <= _ALWAYS_SEARCHED or not is_pairwise_complete(data)
    if is_suspect and data.n_qubits <= _MOST_SEARCHED and can_tabulate(data):
        if not (rivals := list(_along_flat_directions(model, data))):
            return Doubts((), ())
        advice = fault or (
            "the settings leave part of the state undetermined. Add settings that give each qubit "
            "a basis of its own, at random"
        )
        return Doubts(rivals, [f"{advice}. {_span(model, rivals).capitalize()}"])
    if not (rivals := list(_by_coherence(model, data))):
        return Doubts((), [fault] if fault else ())
    text = f"the data cannot tell a superposition from a mixture: {_span(model, rivals)}"
    return Doubts(rivals, [fault] * bool(fault) + [f"{text}. {_INTERFERE}"])


def _span(model: MixedState, rivals: Sequence[MixedState]) -> str:
    values = [metrics.eigenvalues(state, 1)[0] for state in (model, *rivals)]
    if np.ptp(values) < _NOTABLE / 2:
        return "a state with another dominant eigenstate fits as well"
    return f"states with p1 from {min(values):.2f} to {max(values):.2f} fit as well"


def _along_flat_directions(model: MixedState, data: Measurements) -> Iterator[MixedState]:
    """The most mixed and the purest state that would give the same counts as `model` on average.

    If any two states do, so does their mixture, so the first shows a doubt about phases too.
    """
    grid = data if data.exposure is not None else data.all_outcomes
    own = model.probabilities(grid)
    likelihood = Likelihood(grid.with_counts(Likelihood(grid).expected_counts(own)))
    forward = forward_model(grid)
    least = likelihood(own)[0]
    values, vectors = np.linalg.eigh(model.density_matrix())
    size = len(values)
    shots = min(data.effective_shots, _MOST_SHOTS)
    nudge = np.random.default_rng(0).normal(size=2 * size**2) * 0.05 / size

    def cost(point: Array, tilt: float) -> tuple[float, Array]:
        norm = np.linalg.norm(point)
        factor = as_complex(point / norm).reshape(size, size)
        probabilities, pull = forward.of_factor(factor)
        (loss, slope), gram = likelihood(np.maximum(probabilities, 0)), factor.conj().T @ factor
        gradient = as_real(2 * pull(slope) + 4 * tilt * factor @ gram)
        radial = point * (gradient @ point) / norm**2
        return loss - least + tilt * np.vdot(gram, gram).real, (gradient - radial) / norm

    for sign in (1, -1):
        # The most mixed state has no slope towards the purest, so that search starts near it.
        start = np.maximum(values, 0) if sign > 0 else np.eye(size)[-1]
        point = as_real(vectors * np.sqrt(start)) + nudge
        # Fewer shots make a softer problem, along which the search gets far at once.
        for weight in (min(shots, 1e3), min(shots, 3e4), shots):
            tolerance = Tolerance(0.01 / weight)
            tilt = sign * _TILT / weight
            point = minimise(partial(cost, tilt=tilt), point, tolerance, 150).point
            factor = as_complex(point / np.linalg.norm(point)).reshape(size, size)
            rho = factor @ factor.conj().T
            tops = np.linalg.eigvalsh(rho)[-1], np.vdot(vectors[:, -1], rho @ vectors[:, -1]).real
            if abs(np.array(tops) - values[-1]).max() < _NOTABLE:
                break
        else:
            if cost(point, 0)[0] * shots < _NATS:
                yield Mixture.from_matrix(rho)


def _by_coherence(model: MixedState, data: Measurements) -> Iterator[MixedState]:
    """With the two branches of the dominant eigenstate apart, or the first two eigenstates joined.

    Local measurements of states that differ on every qubit hardly see their relative phase.
    """
    values, states = model.spectrum(1)
    if not (states and data.settings.has_bases and values[0] > _NOTABLE):
        return
    likelihood = Likelihood(data)
    shots = data.effective_shots
    own = cache(lambda: model.probabilities(data))

    def fitting(two: Sequence[PureState], cross: Array, choices: Array) -> list[MixedState]:
        losses = [likelihood(np.maximum(own() + 2 * (c * cross).real, 0))[0] for c in choices]
        if (min(losses) - likelihood(own())[0]) * shots >= _NATS:
            return []
        rival = Shifted(model, two, choices[np.argmin(losses)])
        return [rival] * bool(abs(metrics.eigenvalues(rival, 1)[0] - values[0]) > _NOTABLE)

    if pair := _branches(states[0]):
        block = model.above_floor.elements(pair)
        cross = _cross_terms(pair, data)
        if apart := fitting(pair, cross, -block[0, 1:]):
            yield from apart
        else:
            scores = np.sqrt(data.counts) * cross / (own() + 1e-9 * data.outcomes.white)
            for choices in _along_unmeasured_quadrature(block, scores):
                yield from fitting(pair, cross, choices)
    if values[0] < 1 - _NOTABLE and (pair or _may_have_two(model, values[0])):
        values, states = model.spectrum(2)
        if len(states) > 1:
            # The most coherence that leaves a state, or as much as adds all of p2 to p1.
            yield from fitting(states, _cross_terms(states, data), np.sqrt(values.prod()) * _PHASES)
            if pair:
                turned = [combine(states, np.array([1, sign]) / 2**0.5) for sign in (1, -1)]
                yield from fitting(turned, _cross_terms(turned, data), values[1:])


def _along_unmeasured_quadrature(block: Array, scores: Array) -> tuple[Array, Array]:
    """The changes to the least and to the most coherence, in the direction that the data fix least.

    Where they fix only its real part, a phase error and a loss of coherence look alike.
    """
    parts = np.array([scores.real, -scores.imag])
    direction = complex(*np.linalg.eigh(parts @ parts.T)[1][:, 0])
    now = block[0, 1] / direction
    reach = np.sqrt(max((block[0, 0] * block[1, 1]).real - now.imag**2, 0))
    return -now.real * np.array([direction]), (np.array([reach, -reach]) - now.real) * direction


def _branches(state: PureState) -> Sequence[PureState]:
    """Without the faint parts of the state, which follow the noise in these very shots."""
    if not state.is_held_as_chain and state.n_qubits > _MOST_VECTOR_QUBITS:
        return ()
    chain = MPSState.from_state(bare(state))
    pair = branches(chain.truncated(lambda weights, _: int((weights > _LEAST_SCHMIDT).sum())))
    if not pair or abs(pair.states[0].overlap(pair.states[1])) > _LEAST_SCHMIDT:
        return ()
    if not state.is_held_as_chain:
        return [DenseState(branch.to_dense()) for branch in pair.states]
    return [renumbered(branch, state.site_qubits) for branch in pair.states]


def _may_have_two(model: MixedState, p1: float) -> bool:
    """Spares a long chain its second eigenpair where that can only be an error on the first."""
    if not isinstance(model, Mixture) or (model.weights > _NOTABLE).sum() > 1:
        return True
    return p1 > model.spared + _NOTABLE  # so errors lead back to it, as on a dephased GHZ state


def _cross_terms(two: Sequence[PureState], data: Measurements) -> Array:
    """(records,) <b| E |a> for each record's measurement operator E, of orthogonal a and b."""
    if data.readout is None:
        return cast(Array, two[0].amplitudes(data) * two[1].amplitudes(data).conj())
    right, up, left, down = (
        combine(two, np.array([phase, 1]) / 2**0.5).probabilities(data)
        for phase in (1, -1j, -1, 1j)
    )
    return (right - left + 1j * (up - down)) / 2
