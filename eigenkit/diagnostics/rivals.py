"""Other states that explain the data as well as the answer does.

A rival loses under 3 nats of log-likelihood, yet has a clearly different p1 or dominant eigenstate.
A few qubits are searched for any rival. Past that, only the doubt between a superposition and a
mixture is searched, and rules on the settings stand in for the rest.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from .. import metrics
from ..arrays import Array, as_complex, as_real
from ..data.choi import trace_penalty
from ..data.measurements import Measurements
from ..findings import Finding, of_data
from ..forward.born import forward_model
from ..optimisation.lbfgs import Tolerance, minimise
from ..optimisation.likelihood import Likelihood
from ..results.preparation import state_data
from ..results.reconstruction import Reconstruction
from ..states import MixedState, Mixture
from ..uncertainty.design import can_tabulate, is_complete, is_pairwise_complete
from .coherence import AS_GOOD, NOTABLE_CHANGE, with_other_coherence
from .gate_design import gate_design_fault, has_every_basis
from .state_design import design_fault

# Nats for a unit of purity. It moves a flat direction all the way, and one that the data fix by
# ten times its variance, which is under 0.03 from a thousand shots on.
_TILT = 10.0
# Qubits; a search takes 0.03 s and 1 s.
_ALWAYS_SEARCHED = 4
_MOST_SEARCHED = 6
# Fewer shots make a softer problem, along which the search gets far at once. So it goes through
# these numbers in turn. Past the last it would not converge.
_STIFFNESSES = (1e3, 3e4, 1e6)
_MOST_ITERATIONS = 150
_LEAST_START = 0.1  # of white noise; from far less, the first steps gain too little to go on


@dataclass(frozen=True)
class Doubts:
    """The rivals that were found, and what to tell the user of them or of the settings."""

    rivals: Sequence[MixedState] = ()
    findings: Sequence[Finding] = ()


def doubts_about(result: Reconstruction, given: Measurements) -> Doubts:
    """For the user's data, of a state or of a gate, whose rivals are Choi states."""
    if given.is_process:
        subject = "process"
        fault = gate_design_fault(given, result.n_parameters)
        is_determined = has_every_basis(given) and fault is None
    else:
        subject = "state"
        fault = design_fault(given, result.n_parameters)
        is_determined = is_complete(given) and given.exposure is None
    if is_determined:
        return Doubts()

    model = result.whole_state()
    data = state_data(given)
    is_suspect = fault or data.n_qubits <= _ALWAYS_SEARCHED or not is_pairwise_complete(data)
    findings = [fault] if fault else []
    if is_suspect and data.n_qubits <= _MOST_SEARCHED and can_tabulate(data):
        rivals = list(_along_flat_directions(model, data))
        if rivals:
            finding = of_data.rival(subject=subject, cause=fault, p1_range=_p1_range(model, rivals))
            return Doubts(rivals, [finding])
        # Positivity can fix a state that the rules doubt. A gate's rules say what was never put in.
        return Doubts((), findings) if given.is_process else Doubts()

    rivals = list(with_other_coherence(model, data))
    if rivals:
        p1_range = _p1_range(model, rivals)
        findings.append(of_data.superposition_or_mixture(subject=subject, p1_range=p1_range))
    return Doubts(rivals, findings)


def _p1_range(model: MixedState, rivals: Sequence[MixedState]) -> list[float] | None:
    """None if the rivals differ in the dominant eigenstate, and hardly in its eigenvalue."""
    values = [float(metrics.eigenvalues(state, 1)[0]) for state in (model, *rivals)]
    if np.ptp(values) < NOTABLE_CHANGE / 2:
        return None
    return [min(values), max(values)]


class _TiltedLikelihood:
    """The loss on the counts that a model expects, plus a small multiple of the purity.

    Its argument is the factor F of rho = F F† / tr(F F†), as real numbers. The loss is flat along
    what the settings do not see, so the tilt alone decides where a descent goes there.
    """

    def __init__(self, model: MixedState, data: Measurements) -> None:
        records = data if data.exposure is not None else data.all_outcomes
        probabilities = model.probabilities(records)
        expected = Likelihood(records).expected_counts(probabilities)
        self._likelihood = Likelihood(records.with_counts(expected))
        self._forward = forward_model(records)
        self._least_loss = self._likelihood(probabilities)[0]
        self._size = 2**data.n_qubits
        self._keeps_trace = data.is_choi

    def factor(self, point: Array) -> Array:
        return as_complex(point / np.linalg.norm(point)).reshape(self._size, self._size)

    def __call__(self, point: Array, tilt: float) -> tuple[float, Array]:
        factor = self.factor(point)
        probabilities, pullback = self._forward.of_factor(factor)
        loss, slope = self._likelihood(np.maximum(probabilities, 0))
        half_gradient = pullback(slope)
        if self._keeps_trace:
            penalty, of_penalty = trace_penalty(factor)
            loss += penalty
            half_gradient = half_gradient + of_penalty

        gram = factor.conj().T @ factor
        purity = np.vdot(gram, gram).real
        gradient = as_real(2 * half_gradient + 4 * tilt * factor @ gram)
        norm = np.linalg.norm(point)
        radial = point * (gradient @ point) / norm**2
        return loss - self._least_loss + tilt * purity, (gradient - radial) / norm


def _along_flat_directions(model: MixedState, data: Measurements) -> Iterator[MixedState]:
    """The most mixed and the purest state that would give the same counts as `model` on average.

    If any two states do, so does their mixture, so the first shows a doubt about phases too.
    """
    objective = _TiltedLikelihood(model, data)
    values, vectors = np.linalg.eigh(model.density_matrix())
    size = len(values)
    p1 = values[-1]
    dominant = vectors[:, -1]
    shots = min(data.effective_shots, _STIFFNESSES[-1])
    nudge = np.random.default_rng(0).normal(size=2 * size**2) * 0.05 / size

    def is_notably_different(rho: Array) -> bool:
        its_p1 = np.linalg.eigvalsh(rho)[-1]
        weight_of_dominant = np.vdot(dominant, rho @ dominant).real
        return max(abs(its_p1 - p1), abs(weight_of_dominant - p1)) >= NOTABLE_CHANGE

    # A column of F that is zero has no slope, so the first search starts with some white noise. The
    # most mixed state has none towards the purest, so the second starts near a pure one.
    towards_mixed = np.maximum(values, _LEAST_START / size), _TILT
    towards_pure = np.eye(size)[-1], -_TILT
    for spectrum, tilt in (towards_mixed, towards_pure):
        point = as_real(vectors * np.sqrt(spectrum)) + nudge
        for stiffness in _STIFFNESSES:
            weight = min(shots, stiffness)
            tilted = partial(objective, tilt=tilt / weight)
            point = minimise(tilted, point, Tolerance(0.01 / weight), _MOST_ITERATIONS).point
            factor = objective.factor(point)
            rho = factor @ factor.conj().T
            if not is_notably_different(rho):
                break
        else:
            lost, _ = objective(point, tilt=0)
            if lost * shots < AS_GOOD:
                yield Mixture.from_matrix(rho)
