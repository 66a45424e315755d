"""Estimates that can be fitted again to other counts, starting from where they are."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from ..data.measurements import Measurements
from ..engine import unconstrained
from ..engine.bias import Scale, at_strength, simulated_like, strength_of
from ..engine.deflation import Deflation
from ..engine.noise_search import local_noise
from ..engine.noise_search.error_move import with_more_errors
from ..engine.paper import PaperScheme
from ..errors import progress
from ..noise.fitted import FittedChannel
from ..optimisation.likelihood import Likelihood
from ..plugin.contracts import Baseline, Method, PureStateEstimator
from ..results.fitting import estimated_state, fit
from ..states import Mixture
from .design import can_tabulate

_LEAST_EXTRA_COMPONENTS = 3  # the three errors of one qubit


class Anchor(Protocol):
    @property
    def model(self) -> Mixture: ...

    def refit(self, data: Measurements, rng: np.random.Generator) -> Mixture:
        """The estimate on other counts of the same records, some of which may be zero."""


@dataclass(frozen=True)
class LikelihoodAnchor:
    model: Mixture
    backend: PureStateEstimator
    #: Refits start from a shaken channel, so that they scatter where the data do not hold it.
    shakes: bool = False

    def refit(self, data: Measurements, rng: np.random.Generator) -> Mixture:
        start = self.model
        channel = self.model.channel
        if self.shakes and isinstance(channel, FittedChannel):
            start = local_noise.under(channel.shaken(rng), start)
        return Deflation(self.backend, Likelihood(data), rng).refine(start, True).mixture

    def rivals(
        self, data: Measurements, rank: int, rng: np.random.Generator
    ) -> list["LikelihoodAnchor"]:
        """Models that the stopping rule passed over, the one with the most components last."""
        noisier = self.noisier(data, rng)
        rivals = [noisier] if noisier else []
        if self.model.channel is None or not self.model.channel.errors.any() or not noisier:
            rivals.append(self.enlarged(data, rank, rng))
        return rivals

    def noisier(self, data: Measurements, rng: np.random.Generator) -> "LikelihoodAnchor | None":
        """The same components under the freest channel. None where none can be fitted."""
        mixture = self.model
        likelihood = Likelihood(data)
        if data.n_qubits == 1 or local_noise.obstacle(self.backend, mixture, data):
            return None
        has_channel = mixture.channel is not None and bool(mixture.channel.errors.any())
        deflation = Deflation(self.backend, likelihood, rng)
        progress.info("a freer channel, to compare")
        if not has_channel:
            mixture = deflation.refine(local_noise.with_first_channel(mixture)).mixture
        # With far more parameters than the root of the shots, their bounds would make up noise.
        can_differ = 9 * data.n_qubits < 2 * np.sqrt(data.worth_in_shots) or data.exact
        mixture = (
            local_noise.freed(
                mixture, local_noise.own_shapes if can_differ else local_noise.one_shape
            )
            or mixture
        )
        if has_channel and not local_noise.obstacle(
            self.backend, richer := with_more_errors(mixture, likelihood), data
        ):
            mixture = richer
        if has_channel:
            mixture = local_noise.with_shared_error(mixture, likelihood) or mixture
        return LikelihoodAnchor(deflation.refine(mixture, True).mixture, self.backend, has_channel)

    def enlarged(
        self, data: Measurements, rank: int, rng: np.random.Generator
    ) -> "LikelihoodAnchor":
        """The model grown past its stopping rule, to take up a tail that hides in the noise."""
        size = len(self.model)
        # In a space too large to list, each component is a search of its own and the floor
        # already stands for the tail.
        extra = max(size, _LEAST_EXTRA_COMPONENTS) if can_tabulate(data) else 1
        limit = min(max(self.backend.max_components, size + 1), 2**data.n_qubits)
        wanted = min(max(size + extra, rank + 1), limit)
        deflation = Deflation(self.backend, Likelihood(data), rng)
        mixture = self.model
        for _ in range(wanted - size):
            if len(mixture) < wanted:
                progress.info("a larger model, to compare: %d of %d", len(mixture) + 1, wanted)
                most = min(max(1, len(mixture) // 2), wanted - len(mixture))
                mixture = deflation.refine(deflation.with_new_components(mixture, most)).mixture
        return LikelihoodAnchor(deflation.refine(mixture, True).mixture, self.backend)


@dataclass(frozen=True)
class UnconstrainedAnchor:
    """The likeliest of all states."""

    model: Mixture

    def refit(self, data: Measurements, rng: np.random.Generator) -> Mixture:
        return unconstrained.maximum_likelihood(self.model, Likelihood(data)).mixture


class CorrectedAnchor:
    """For noise that the states absorbed, and that the engine put back.

    Refits to resamples would absorb it again and not scatter at all. So these are the engine's own
    estimates from counts that are simulated afresh.
    """

    def __init__(self, model: Mixture, deflation: Deflation) -> None:
        self.model = model
        strength = strength_of(model)
        self._scale = Scale.measure(deflation, model, (strength / 2, 1.5 * strength), 3)

    def refit(self, data: Measurements, rng: np.random.Generator) -> Mixture:
        counts = simulated_like(self.model, self._scale.deflation.likelihood.data, rng)
        estimate = self._scale.estimate(counts, rng)
        if not isinstance(channel := estimate.channel, FittedChannel):
            return estimate
        # Nothing is known of where the errors lie.
        shaken = local_noise.under(channel.with_own_rates().shaken(rng), estimate)
        return at_strength(strength_of(estimate), shaken)


@dataclass(frozen=True)
class BaselineAnchor:
    model: Mixture
    baseline: Baseline

    def refit(self, data: Measurements, rng: np.random.Generator) -> Mixture:
        start: Any = self.model.density_matrix() if isinstance(self.model, Mixture) else self.model
        return estimated_state(self.baseline, data.with_seen_counts(data.counts), rng, start)[1]


@dataclass(frozen=True)
class PaperAnchor:
    """The paper's steps have no warm start, so they are run afresh."""

    model: Mixture
    backend: Method
    scheme: PaperScheme

    def refit(self, data: Measurements, rng: np.random.Generator) -> Mixture:
        seed = int(rng.integers(2**32))
        rank = len(self.model)
        return fit(
            data.with_seen_counts(data.counts), self.backend, rank, self.scheme, seed
        ).whole_state()
