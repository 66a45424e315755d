"""Superposition or mixture? Local measurements of distant states hardly see the difference."""

import itertools
from collections.abc import Iterator
from typing import cast

import numpy as np

from eigenkit.plugin import Array, Likelihood, Mixture, MPSState

_DECISIVE_NATS = 15.0  # far past what 48 trials of each pair gain from noise
_LEAST_WEIGHT = 0.02  # a lighter component cannot move p1 by more than its error
_PHASES = np.exp(2j * np.pi * np.arange(16) / 16)


class Coherences:
    """The likelihood of a mixture of chains, had two of its parts some coherence."""

    def __init__(self, mixture: Mixture, likelihood: Likelihood) -> None:
        self._mixture = mixture
        self._likelihood = likelihood
        self._states = cast(tuple[MPSState, ...], mixture.states)
        self._data = likelihood.data
        self._model = mixture.probabilities(self._data)
        self._loss = likelihood(self._model)[0]
        self._heavy = np.flatnonzero(mixture.weights >= _LEAST_WEIGHT).tolist()

    def _gain(self, change: Array, trace_change: float = 0.0) -> float:
        """In nats, on all the data."""
        loss = self._likelihood((self._model + change) / (1 + trace_change))[0]
        return (self._loss - loss) * self._data.effective_shots

    def _alone(self, state: MPSState) -> Array:
        """(records,) the probabilities if this were the only component."""
        return self._mixture.with_states([state], [1.0]).probabilities(self._data)

    def _cross_terms(self, a: MPSState, b: MPSState) -> Array:
        """(records,) <b| E |a> for each record's measurement operator E, by polarisation."""
        apart = self._alone(a) + self._alone(b)
        overlap = b.overlap(a)
        parts = []
        for phase in (1, -1j):
            squared_norm = 2 + 2 * (phase * overlap).real
            if squared_norm < 1e-9:
                parts.append(-apart / 2)
                continue
            together = self._alone(MPSState.combine([a, b], np.array([phase, 1])))
            parts.append((squared_norm * together - apart) / 2)
        return parts[0] + 1j * parts[1]

    def _pair_gains(
        self, i: int, j: int, strengths: list[float]
    ) -> Iterator[tuple[float, complex]]:
        """The gain from each trial value of the coefficient of |i><j|."""
        a = self._states[i]
        b = self._states[j]
        weights = self._mixture.weights
        cross = self._cross_terms(a, b)
        overlap = b.overlap(a)
        for strength, phase in itertools.product(strengths, _PHASES):
            c = strength * phase * np.sqrt(weights[i] * weights[j])
            yield self._gain(2 * (c * cross).real, 2 * (c * overlap).real), c

    def merged(self, max_bond: int) -> Mixture | None:
        """The mixture with a pair made coherent, where the data demand it.

        No gradient leads there: it takes a change to every tensor at once.
        """
        weights = self._mixture.weights
        for i, j in itertools.combinations(self._heavy, 2):
            pair = [self._states[i], self._states[j]]
            if abs(pair[0].overlap(pair[1])) > 0.1 or sum(max(s.bonds) for s in pair) > max_bond:
                continue
            gain, c = max(self._pair_gains(i, j, [0.3, 0.7, 0.98]), key=lambda trial: trial[0])
            if gain > _DECISIVE_NATS:
                values, vectors = np.linalg.eigh([[weights[i], c], [np.conj(c), weights[j]]])
                states = list(self._states)
                new_weights = weights.copy()
                states[j], states[i] = (MPSState.combine(pair, v) for v in vectors.T)
                new_weights[[j, i]] = values
                return self._mixture.with_states(states, new_weights)
        return None
