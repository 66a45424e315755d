"""A state with many parameters for its shots absorbs some of the noise. This puts it back.

The noise is held at a probing strength and the states are refitted. The likelihood then objects to
that much noise, the more strongly the less there really is. Counts simulated at two known strengths
and treated alike show how strongly to expect, and the data's own objection is read off that scale.
This holds even where all the noise was absorbed, and it leaves alone what the data fix.
"""

from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from .. import metrics
from ..data.measurements import Measurements
from ..errors import progress
from ..noise.fitted import FittedChannel
from ..optimisation.likelihood import Likelihood
from ..simulation.sampling import measure_like
from ..states import Mixture
from .deflation import Deflation
from .noise_search.local_noise import obstacle, under

# With x parameters a shot, the noise that is absorbed is at most about the root of x.
_LEAST_TO_CORRECT = 0.3  # parameters over the root of the shots; then the bias is under their noise
# The root of x at which all the noise can hide.
_LEAST_TO_VANISH = 0.1
_MOST_TO_VANISH = 0.6
_NEARLY_PURE = 0.2  # of that root
# Less of the scale than this is within the scatter between pure states, more so for small ones.
_CLEAR = 0.3
_SCATTER = 3.5


@dataclass(frozen=True)
class Scale:
    """What simulated counts show. `probe` is the model at the probing strength."""

    deflation: Deflation
    probe: Mixture
    strengths: tuple[float, float]
    objections: tuple[float, float]

    @classmethod
    def measure(
        cls, deflation: Deflation, probe: Mixture, strengths: tuple[float, float], twins: int
    ) -> "Scale":
        def expected(truth: Mixture) -> float:
            counts = simulated_like(truth, deflation.likelihood.data, deflation.rng)
            # The true state's own slope is zero on average, and carries most of the shot noise.
            return _slope(_refitted(deflation, probe, counts), counts) - _slope(truth, counts)

        progress.info("measuring the bias on simulated counts")
        low, high = (
            float(np.mean([expected(at_strength(strength, probe)) for _ in range(twins)]))
            for strength in strengths
        )
        return cls(deflation, probe, strengths, (low, high))

    def share(self, refitted: Mixture, counts: Measurements) -> float:
        """Where counts lie on the scale, from 0 at the lesser strength to 1 at the greater."""
        low, high = self.objections
        return min((low - _slope(refitted, counts)) / (low - high), 1.5) if low > high else 0.0

    def model_at(self, share: float, states: Mixture) -> Mixture:
        low, high = self.strengths
        return at_strength(max(low + share * (high - low), low / 2), states)

    def estimate(self, counts: Measurements, rng: np.random.Generator) -> Mixture:
        refitted = _refitted(replace(self.deflation, rng=rng), self.probe, counts)
        return self.model_at(self.share(refitted, counts), refitted)


def corrected(deflation: Deflation, fitted: Mixture) -> Mixture:
    """`fitted` with its noise at the strength that would give such data."""
    data = deflation.likelihood.data
    n = fitted.n_qubits
    size = deflation.backend.count_parameters(fitted.states)
    low = strength_of(fitted)
    most = np.sqrt(size / data.worth_in_shots)
    is_lone = len(fitted) == 1 and n > 1
    has_vanished = is_lone and most > _LEAST_TO_VANISH and low < _NEARLY_PURE * most
    if data.exact or size < _LEAST_TO_CORRECT * np.sqrt(data.worth_in_shots):
        return fitted
    shape = fitted
    if has_vanished:
        if most > _MOST_TO_VANISH or obstacle(deflation.backend, fitted, data):
            return fitted
        low = 0.0
        shape = Mixture(fitted.states, [1], channel=FittedChannel.depolarising(0.01, n))
    elif not (is_lone or fitted.channel) or low < most**2:
        return fitted
    high = low + most
    probe = _refitted(deflation, at_strength((low + high) / 2, shape), data)
    scale = Scale.measure(deflation, probe, (low, high), 3 if has_vanished else 1)
    share = scale.share(probe, data)
    if has_vanished and share < max(_CLEAR, _SCATTER / np.sqrt(size + 1)):
        return fitted
    return _refitted(deflation, scale.model_at(share, probe), data, final=True)


def simulated_like(model: Mixture, data: Measurements, rng: np.random.Generator) -> Measurements:
    if data.settings.has_bases:
        return measure_like(model, data, rng)
    grid = data.all_outcomes
    return grid.redrawn(Likelihood(grid).expected_counts(model.probabilities(grid)), rng)


def dominance(mixture: Mixture) -> float:
    """All but p1, with no eigenproblem of the whole state."""
    return metrics.fidelity(mixture, under(None, mixture).spectrum(1)[1][0])


def strength_of(mixture: Mixture) -> float:
    """The odds of the floor and of each error, summed."""
    channel = cast(FittedChannel | None, mixture.channel)
    return mixture.floor / (1 - mixture.floor + 1e-12) + (channel.odds if channel else 0.0)


def at_strength(strength: float, mixture: Mixture) -> Mixture:
    return _scaled(strength / (strength_of(mixture) + 1e-300), mixture)


def _scaled(factor: float, mixture: Mixture) -> Mixture:
    channel = cast(FittedChannel | None, mixture.channel)
    weights = mixture.weights
    weights = weights / (weights.sum() + factor * mixture.floor)
    return Mixture(mixture.states, weights, channel=channel and channel.scaled(factor))


def _refitted(
    deflation: Deflation, model: Mixture, counts: Measurements, final: bool = False
) -> Mixture:
    """With its noise held."""
    likelihood = Likelihood(counts)
    likelihood.holds_noise = True
    return replace(deflation, likelihood=likelihood).refine(model, final).mixture


def _slope(model: Mixture, counts: Measurements) -> float:
    """Of the loss, by the logarithm of the noise's strength."""
    likelihood = Likelihood(counts)
    more, less = (
        likelihood(_scaled(step, model).probabilities(counts))[0] for step in (1.02, 0.98)
    )
    return (more - less) / 0.04
