"""A state with many parameters for its shots absorbs some of the noise. This puts it back."""

from dataclasses import replace
from typing import cast

import numpy as np

from .. import metrics
from ..data.measurements import Measurements
from ..errors import progress
from ..plugin.likelihood import Likelihood
from ..plugin.noise import FittedChannel
from ..simulation.sampling import measure_like
from ..states import Mixture
from .deflation import Deflation
from .local_noise import under

# A larger bias differs enough between the fit and the truth to be measured again.
_SETTLED = 0.015
_MOST_ROUNDS = 3
_LEAST_FACTOR, _MOST_FACTOR = 0.5, 8.0


def corrected(deflation: Deflation, fitted: Mixture) -> tuple[Mixture, float]:
    """`fitted` with the channel at the strength that would give such a fit, and the shift in p1."""
    data = deflation.likelihood.data
    # The bias goes as parameters / shots, and is not worth measuring under the shot noise.
    if data.exact or deflation.backend.count_parameters(fitted.states) < np.sqrt(
        data.worth_in_shots
    ):
        return fitted, 0.0
    observed, model, bias = dominance(fitted), fitted, 0.0
    for _ in range(_MOST_ROUNDS):
        progress.info("measuring the bias on simulated counts")
        twin = replace(deflation, likelihood=Likelihood(simulated_like(model, data, deflation.rng)))
        # With the states held at their true values the fit has the same shot noise but no bias.
        held = twin.reweigh(model).mixture
        before, bias = bias, dominance(twin.refine(held, final=True).mixture) - dominance(held)
        model = _weakened_to(observed - bias, fitted, observed)
        if abs(bias - before) < _SETTLED:
            break
    return model, dominance(model) - observed


def simulated_like(model: Mixture, data: Measurements, rng: np.random.Generator) -> Measurements:
    if data.settings.has_bases:
        return measure_like(model, data, rng)
    grid = data.all_outcomes
    return grid.redrawn(Likelihood(grid).expected_counts(model.probabilities(grid)), rng)


def dominance(mixture: Mixture) -> float:
    """All but p1, with no eigenproblem of the whole state."""
    return metrics.fidelity(mixture, under(None, mixture).spectrum(1)[1][0])


def _weakened_to(wanted: float, fitted: Mixture, observed: float) -> Mixture:
    """The logarithm of p1 is close to linear in the channel's strength, so two secants do."""
    channel = cast(FittedChannel, fitted.channel)
    clean = float(under(None, fitted).spectrum(1)[0][0])
    last, now, model = (0.0, np.log(clean)), (1.0, np.log(observed)), fitted
    for _ in range(2):
        slope = (now[1] - last[1]) / (now[0] - last[0] + 1e-300)
        if not slope < -1e-9:
            break
        step = (np.log(max(wanted, observed / 2)) - now[1]) / slope
        factor = float(np.clip(now[0] + step, _LEAST_FACTOR, _MOST_FACTOR))
        model = under(channel.scaled(factor), fitted)
        last, now = now, (factor, np.log(dominance(model)))
    return model
