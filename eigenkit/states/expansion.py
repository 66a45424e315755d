"""Noisy vectors too long for a matrix, as a mixture of what each pattern of errors makes of them.

Patterns of at most one error are all listed. The rest are a fixed sample, which leaves an error
of under about 0.001 in an eigenvalue.
"""

from collections.abc import Sequence

import numpy as np

from ..arrays import Array
from ..data.bursts import SPARED, draw_hits, steps
from ..data.settings import PAULI_MATRICES
from ..kernels.shared_errors import apply_product
from .channel import Channel
from .dense import DenseState
from .operators import Span
from .pure import PureState

_SAMPLED = 320
_DRAWN = 2**15


def error_expansion(states: Sequence[PureState], weights: Array, channel: Channel) -> Span:
    """A pattern is (2, n): the Pauli error that bursts leave on each qubit, then its own error."""
    chances, operators = channel.kraus()
    n, rng = len(chances), np.random.default_rng(0)
    bursts = np.zeros(2) if channel.bursts is None else channel.bursts
    single = np.eye(2 * n, dtype=int).reshape(-1, 2, n)
    listed = np.concatenate([0 * single[:1], single, 2 * single, 3 * single])
    exact = _chances_of_paulis(listed[:, 0], bursts) * chances[np.arange(n), listed[:, 1]].prod(1)
    drawn = np.stack(
        [
            draw_hits(bursts, n, _DRAWN, rng) * rng.integers(4, size=(_DRAWN, n)),
            (rng.random((_DRAWN, n, 1)) > chances.cumsum(1)[:, :3]).sum(2),
        ],
        axis=1,
    )
    drawn = drawn[(drawn > 0).sum((1, 2)) > 1]

    def struck(vector: Array, patterns: Array) -> Array:
        local = operators[np.arange(n), patterns[:, 1]] @ PAULI_MATRICES[patterns[:, 0]]
        vectors = np.tile(vector, (len(patterns), 1))
        for row, own in zip(vectors, np.ascontiguousarray(local), strict=True):
            apply_product(row, own)
        return vectors

    parts = []
    for state, weight in zip(states, weights, strict=True):
        few = struck(state.to_dense(), listed[exact > 0]) * np.sqrt(exact[exact > 0])[:, None]
        many = struck(state.to_dense(), drawn[: 1 + int(_SAMPLED * weight)])
        left = np.sqrt(abs(1 - np.vdot(few, few).real)) / (np.linalg.norm(many) + 1e-300)
        parts += [*np.sqrt(weight) * few, *np.sqrt(weight) * left * many]
    sizes = np.array([np.vdot(part, part).real for part in parts])
    kept = np.flatnonzero(sizes > 1e-14)
    return Span([DenseState(parts[i]) for i in kept], sizes[kept])


def _chances_of_paulis(patterns: Array, bursts: Array) -> Array:
    edges = np.tile([1.0, 0], (len(patterns), 1))
    for step, letters in zip(steps(bursts, patterns.shape[1]), patterns.T, strict=True):
        edges = edges @ (step * (1 - SPARED) / 4) + (letters == 0)[:, None] * (
            edges @ (step * SPARED)
        )
    return edges[:, 0]
