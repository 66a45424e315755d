"""Noise that a state with many parameters for its shots has absorbed entirely.

The likelihood then prefers no channel, for a noisy state as for a pure one. But it prefers that far
more strongly if the state is pure, and simulation tells how strongly to expect.
"""

from dataclasses import replace

import numpy as np

from ..errors import progress
from ..plugin.likelihood import Likelihood
from ..plugin.noise import FittedChannel
from ..states import Channel, Mixture
from .bias import dominance, simulated_like
from .deflation import Deflation
from .local_noise import obstacle, under

# The root of parameters over shots is about the most that can hide.
_LEAST_HIDDEN, _MOST_HIDDEN = 0.1, 0.6
_TWINS = 3
_NEARLY_PURE = 0.2
# Less of that most is within the scatter between pure states, which is larger for small ones.
_CLEAR, _SCATTER = 0.3, 3.5


def with_hidden_noise(deflation: Deflation, fitted: Mixture) -> Mixture | None:
    """`fitted` under the depolarising noise that would give such data. None if there is none."""
    data, n = deflation.likelihood.data, fitted.n_qubits
    size = deflation.backend.count_parameters(fitted.states)
    hidden, clear = np.sqrt(size / data.shots), max(_CLEAR, _SCATTER / np.sqrt(size + 1))
    if data.exact or n == 1 or len(fitted) != 1 or not _LEAST_HIDDEN < hidden < _MOST_HIDDEN:
        return None
    if 1 - dominance(fitted) > _NEARLY_PURE * hidden or obstacle(deflation.backend, fitted, data):
        return None
    progress.info("looking for noise that the state has absorbed")
    probe = deflation.refine(_held_at(hidden / 2, fitted)).mixture

    def objection(to: Deflation, state: Mixture) -> float:
        """How much the loss rises with the noise, at the probe's strength."""
        more, less = (_held_at(hidden / 2 * step, state) for step in (1.1, 0.9))
        loss, seen = to.likelihood, to.likelihood.data
        return loss(more.probabilities(seen))[0] - loss(less.probabilities(seen))[0]

    def expected(errors: float) -> float:
        found = []
        for _ in range(_TWINS):
            counts = simulated_like(_held_at(errors, probe), data, deflation.rng)
            twin = replace(deflation, likelihood=Likelihood(counts))
            found.append(objection(twin, twin.refine(probe).mixture))
        return float(np.mean(found))

    observed, if_pure = objection(deflation, probe), expected(0)
    if observed > (1 - clear / 2) * if_pure or not if_pure > (if_noisy := expected(hidden)):
        return None
    share = min((if_pure - observed) / (if_pure - if_noisy), 1.5)
    if share < clear:
        return None
    held = deflation.refine(_held_at(share * hidden, probe), final=True).mixture
    return under(FittedChannel.depolarising(share * hidden / n, n), held)


def _held_at(errors: float, mixture: Mixture) -> Mixture:
    """Under a channel that no fit changes, with this many errors in a run."""
    n = mixture.n_qubits
    return under(Channel(FittedChannel.depolarising(errors / n, n).transfers), mixture)
