"""Whether the networks are what holds a fit back, found by letting free vectors take over.

A network that falls short is widened. The engine warns of one that still does at the end.
"""

from collections.abc import Callable

import numpy as np

from eigenkit import Measurements
from eigenkit.plugin import Array, DenseState, Fit, Likelihood, Mixture

_MAX_TESTED_QUBITS = 16  # the test fits whole vectors
_SHOTS_PER_AMPLITUDE = 8  # with fewer, a free vector gains mostly noise
# Less weight than this, missed along an eigenstate, is worth no larger network.
_TOLERATED = 0.01


def wanted_vectors(
    mixture: Mixture, likelihood: Likelihood, refine: Callable[[Mixture], Fit], n_parameters: int
) -> list[Array | None]:
    """For each network of a refined `mixture`, the vector that it should be, or None if it is."""
    data = likelihood.data
    count = len(mixture)
    size = 2**mixture.n_qubits
    enough: list[Array | None] = [None] * count
    if mixture.n_qubits > _MAX_TESTED_QUBITS:
        return enough
    held = mixture.with_states([DenseState(state.to_dense()) for state in mixture.states])
    before = likelihood(held.probabilities(data))[0]
    freed = max(2 * size * count - count**2 - n_parameters, 0)
    # A freed parameter gains about half a nat from shot noise; a whole nat is asked of it.
    noise = 0.0 if data.exact else freed / 2 / data.shots
    least = 1e-6 if data.exact else (freed + 3 * np.sqrt(freed) + 5) / data.shots
    if before - likelihood.saturated < least:
        return enough
    free = refine(held)
    gain = before - free.loss
    if gain < least or len(free.mixture) != count:
        return enough
    old = _factor(held)
    new = _factor(free.mixture)
    eigenstates, roots, _ = np.linalg.svd(new, full_matrices=False)
    along = (abs(eigenstates.conj().T @ old) ** 2).sum(1)
    missed = float((roots**2 - along).max() * (1 - noise / gain))
    if missed < _TOLERATED:
        return enough
    moved = (abs(new - old) ** 2).sum(0)
    return [
        state.to_dense() if distance >= moved.max() / 4 else None
        for state, distance in zip(free.mixture.states, moved, strict=True)
    ]


def is_in_doubt(mixture: Mixture, data: Measurements) -> bool:
    """Whether much weight is unexplained where free vectors cannot tell whose fault that is."""
    size = 2**mixture.n_qubits
    is_sparse = not data.exact and data.shots < _SHOTS_PER_AMPLITUDE * size
    is_compact = all(4 * state.n_parameters < size for state in mixture.states)
    is_untested = mixture.n_qubits > _MAX_TESTED_QUBITS or (is_sparse and is_compact)
    return is_untested and bool(np.sort(mixture.weights)[-2:].sum() < 0.75)


def _factor(mixture: Mixture) -> Array:
    return np.array([state.to_dense() for state in mixture.states]).T * np.sqrt(mixture.weights)
