"""Superposition or mixture? Local measurements of distant states hardly see the difference.

A fit may therefore hold the two branches of one superposition as two components. No gradient leads
from there to the superposition, since that takes a change to every tensor at once. So for each pair
of components, try adding c |a><b| and its adjoint on a grid of c, and keep what the data demand.
"""

import itertools
from typing import NamedTuple, cast

import numpy as np

from eigenkit.plugin import Likelihood, Mixture, MPSState

_DECISIVE_NATS = 15.0  # far past what 48 trials of each pair gain from noise
_LEAST_WEIGHT = 0.02  # a lighter component cannot move p1 by more than its error
_MOST_OVERLAP = 0.1  # states that overlap more are not distant, so gradients see their coherence
_STRENGTHS = (0.3, 0.7, 0.98)  # of the largest |c| that leaves a state, sqrt(w_a w_b)
_PHASES = np.exp(2j * np.pi * np.arange(16) / 16)


class _Trial(NamedTuple):
    gain: float  # of the log-likelihood, in nats on all the data
    coherence: complex


class Coherences:
    """The likelihood of a mixture of MPS, had two of its components some coherence."""

    def __init__(self, mixture: Mixture, likelihood: Likelihood) -> None:
        self._mixture = mixture
        self._likelihood = likelihood
        self._states = cast(tuple[MPSState, ...], mixture.states)
        self._data = likelihood.data
        self._probabilities = mixture.probabilities(self._data)
        self._loss, _ = likelihood(self._probabilities)

    def merged(self, max_bond: int) -> Mixture | None:
        """The mixture with the first pair made coherent that the data demand, or None."""
        heavy = np.flatnonzero(self._mixture.weights >= _LEAST_WEIGHT).tolist()
        for i, j in itertools.combinations(heavy, 2):
            a = self._states[i]
            b = self._states[j]
            if abs(a.overlap(b)) > _MOST_OVERLAP or max(a.bonds) + max(b.bonds) > max_bond:
                continue
            best = self._best_trial(i, j)
            if best.gain > _DECISIVE_NATS:
                return self._with_coherence(i, j, best.coherence)
        return None

    def _best_trial(self, i: int, j: int) -> _Trial:
        """The likeliest coefficient of |i><j| on the grid."""
        a = self._states[i]
        b = self._states[j]
        weights = self._mixture.weights
        cross = self._mixture.cross_terms(a, b, self._data)
        overlap = b.overlap(a)
        trials = []
        for strength, phase in itertools.product(_STRENGTHS, _PHASES):
            coherence = strength * phase * np.sqrt(weights[i] * weights[j])
            probabilities = self._probabilities + 2 * (coherence * cross).real
            trace = 1 + 2 * (coherence * overlap).real
            loss, _ = self._likelihood(probabilities / trace)
            trials.append(_Trial((self._loss - loss) * self._data.effective_shots, coherence))
        return max(trials, key=lambda trial: trial.gain)

    def _with_coherence(self, i: int, j: int, coherence: complex) -> Mixture:
        """The pair replaced by the eigenstates of its 2 x 2 block, the heavier in place i."""
        states = list(self._states)
        weights = self._mixture.weights.copy()
        pair = [states[i], states[j]]
        block = [[weights[i], coherence], [np.conj(coherence), weights[j]]]
        values, vectors = np.linalg.eigh(block)
        for place, value, vector in zip((j, i), values, vectors.T, strict=True):
            states[place] = MPSState.combine(pair, vector)
            weights[place] = value
        return self._mixture.with_states(states, weights)
