"""The fit test of the state that is reported, and who is at fault if it fails."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..data.measurements import Measurements
from ..engine.criterion import count_parameters
from ..engine.refined import RefinedScheme
from ..errors import InputError
from ..plugin.contracts import PureStateEstimator
from ..plugin.likelihood import Likelihood
from ..plugin.registry import resolve_method
from ..results.findings import FitTest
from ..results.fitting import fit
from ..states import Mixture
from .design import is_complete
from .goodness import fit_test
from .refitting import Anchor, LikelihoodAnchor
from .resampling import Resampler

_OUTLYING = 3.0  # standard deviations
_MOST_DENSE_QUBITS = 12  # past this the shots never fix a whole vector
_NATS_PER_PARAMETER = 2  # twice what the stopping rule lets go


def verdict(
    own: Anchor, large: LikelihoodAnchor, resampler: Resampler, rng: np.random.Generator
) -> FitTest | None:
    """`large` is a likelihood fit that was grown past its stopping rule."""
    data = resampler.data
    is_as_good = _is_within_shot_noise(own, large, data)
    # What a stopping rule or a penalty rightly leaves out as too faint is no misfit.
    shown = fit_test(large if is_as_good else own, resampler, rng)
    if shown is None or shown.passed:
        return shown
    if is_as_good and (heeded := _heeding_the_worst(large, shown, resampler, rng)):
        return heeded
    freest = _assuming_nothing(large, data, rng)
    if freest is large and is_as_good:
        return replace(shown, at_fault="data")
    if (other := fit_test(freest or large, resampler, rng)) and other.passed:
        return replace(shown, at_fault="method")
    # The settings that no state explains are the ones to name.
    return replace(other or shown, at_fault="data") if freest else shown


@dataclass(frozen=True)
class _Weighted:
    """A fit in which some settings count for more."""

    model: Mixture
    backend: PureStateEstimator
    weights: Array

    def refit(self, data: Measurements, rng: np.random.Generator) -> Mixture:
        heavier = data.with_counts(data.counts * self.weights[data.setting_index])
        return LikelihoodAnchor(self.model, self.backend).refit(heavier, rng)


def _heeding_the_worst(
    large: LikelihoodAnchor, failed: FitTest, resampler: Resampler, rng: np.random.Generator
) -> FitTest | None:
    """A test that passes, of a state as near to the best fit as the true one would be.

    Where one setting alone holds many parameters, as Z does beside a parity scan, the best fit
    sacrifices it to follow the noise in all the others.
    """
    data, is_worst = resampler.data, np.array(failed.residuals) > _OUTLYING
    if data.exposure is not None or is_complete(data) or not 0 < is_worst.mean() < 0.1:
        return None
    anchor = _Weighted(large.model, large.backend, np.where(is_worst, 1 / is_worst.mean(), 1))
    anchor, likelihood = replace(anchor, model=anchor.refit(data, rng)), Likelihood(data)
    heeded, best = (likelihood(each.model.probabilities(data))[0] for each in (anchor, large))
    # The true state lacks half a nat for each parameter.
    if (heeded - best) * data.shots > count_parameters(large.backend, large.model) / 2:
        return None
    test = fit_test(anchor, resampler, rng)
    return test if test and test.passed else None


def _is_within_shot_noise(own: Anchor, large: LikelihoodAnchor, data: Measurements) -> bool:
    """Whether `own` lacks no more likelihood than giving up what noise could fit would cost."""
    likelihood, models = Likelihood(data), (own.model, large.model)
    small_loss, large_loss = (likelihood(model.probabilities(data))[0] for model in models)
    given_up = count_parameters(large.backend, large.model)
    if isinstance(own, LikelihoodAnchor):
        given_up = max(given_up - count_parameters(own.backend, own.model), 0)
    return bool((small_loss - large_loss) * data.shots < _NATS_PER_PARAMETER * given_up + 10)


def _assuming_nothing(
    large: LikelihoodAnchor, data: Measurements, rng: np.random.Generator
) -> LikelihoodAnchor | None:
    """A fit whose components may be any state. None where that is out of reach."""
    if all(state.n_parameters == 2 ** (data.n_qubits + 1) - 2 for state in large.model.states):
        return large
    dense = resolve_method("dense")
    assert isinstance(dense, PureStateEstimator)
    if data.n_qubits > _MOST_DENSE_QUBITS:
        return None
    try:
        result = fit(data, dense, 1, RefinedScheme(), int(rng.integers(2**32)))
    except InputError:
        return None
    return LikelihoodAnchor(result.fitted or result.model, dense).rivals(data, 1, rng)[-1]
