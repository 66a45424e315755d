"""The likelihood of the data, as a function of the probabilities of their records."""

from functools import cached_property

import numpy as np

from ..arrays import Array, Pullback
from ..data.choi import trace_penalty
from ..data.measurements import Measurements
from ..forward import precision
from ..forward.born import BornMap
from ..forward.planner import route_for
from ..forward.route import Divergence, Job, Route
from ..kernels import logarithm, plain
from ..noise.channel import Channel
from ..states import observation

# Keeps the loss and its gradient finite where a model rules out an outcome that was seen.
_LEAST_RELATIVE_PROBABILITY = 1e-12


class Likelihood:
    """Negative log-likelihood per shot, in nats.

    Complete settings are multinomial. Where only some outcomes were recorded, the counts are
    Poisson with the unknown brightness maximised out, which adds log(sum(exposure * p)). A known
    background adds to each record's mean, and the state accounts for the rest of the counts.
    Expectation values with standard errors are Gaussian, and their loss is half a chi-square.
    """

    #: Whether fits under it leave the channel and the floor as they are.
    holds_noise = False

    def __init__(self, data: Measurements) -> None:
        self.data = data
        self.shares = data.counts / data.shots
        self._least = _LEAST_RELATIVE_PROBABILITY * 0.5**data.n_qubits
        is_plain = plain.is_plain(data.n_qubits)
        self._cross_entropy = plain.cross_entropy if is_plain else logarithm.cross_entropy

    def __call__(self, probabilities: Array) -> tuple[float, Array]:
        """The loss, and its derivative by each record's probability."""
        if np.shape(probabilities) != self.shares.shape:
            shape = np.shape(probabilities)
            raise FloatingPointError(f"{shape} probabilities came for {len(self.shares)} records")
        if self.data.settings.is_gaussian:
            weights = self.data.totals[self.data.setting_index] / self.data.shots
            excess = weights * probabilities - self.shares
            return float(excess @ (excess / weights)), 2 * excess
        if self.data.background is not None:
            return self._over_background(probabilities)
        loss, slope = self._cross_entropy(self.shares, probabilities, self._least)
        if self.data.exposure is None:
            return loss, slope
        rate = float(self.data.exposure @ probabilities)
        return loss + np.log(rate) + self._exposure_term, slope + self.data.exposure / rate

    def of_factor(self, factor: Array) -> tuple[float, Array]:
        """The loss of F F† / tr(F F†), for F of shape (2**n, k), and its gradient d/dRe + i d/dIm.

        It takes the quickest route, in single precision where the shot noise is far larger.
        """
        norm = np.linalg.norm(factor)
        loss, images, _, _ = self.of_model(unit := factor / norm, 0.0, None)
        return loss, (images - np.vdot(unit, images).real * unit) * (2 / norm)

    def of_model(
        self, factor: Array, floor: float, channel: Channel | None
    ) -> tuple[float, Array, float, Array]:
        """For channel(F F†) + floor I / d, of trace 1: the loss, half its gradient by F, and those
        by the floor and the channel. They hold only along changes that keep the trace."""
        outcomes = self.data.outcomes
        factor, noise, pull_parts = observation.as_arrays(factor, channel)
        job = Job.of(factor.shape[1], noise, self.is_single, is_summed=True)
        route = route_for(outcomes, job)
        if route.can_sum(outcomes, job):
            divergence, by_floor, slopes = self._divergence(route)(factor, noise, floor)
            loss = self.saturated + divergence
        else:
            probabilities, pullback = route.of_factor(factor, noise, self.is_single)
            loss, slope = self(probabilities + floor * outcomes.white)
            by_floor = float(slope @ outcomes.white)
            slopes = pullback(slope)
        if self.data.is_choi:
            penalty, pushed = trace_penalty(factor)
            loss = loss + penalty
            slopes = (slopes[0] + pushed, *slopes[1:])
        images, by_channel = pull_parts(*slopes)
        return loss, images, by_floor, by_channel

    def rough_adjoint(self, weights: Array) -> Pullback:
        """F -> (sum weights_r E_r) F, as closely as a first guess needs."""
        return BornMap(self.data.outcomes, self.is_single).adjoint_operator(weights)

    @cached_property
    def is_single(self) -> bool:
        return precision.is_single_for_vectors(self.data)

    def _divergence(self, route: Route) -> Divergence:
        if route not in self._divergences:
            self._divergences[route] = route.divergence_from(self.shares, self._least)
        return self._divergences[route]

    @cached_property
    def _divergences(self) -> dict[Route, Divergence]:
        return {}

    def expected_counts(self, probabilities: Array) -> Array:
        """(records,) the mean counts of a model with these probabilities, at the data's totals."""
        data = self.data
        if data.exposure is None:
            return probabilities * data.totals[data.setting_index]
        shares = probabilities * data.exposure / (probabilities @ data.exposure)
        if data.background is None:
            return data.shots * shares
        return self._signal * shares + data.background

    def _over_background(self, probabilities: Array) -> tuple[float, Array]:
        data = self.data
        assert data.exposure is not None
        means = self.expected_counts(probabilities) / data.shots
        loss, slope = self._cross_entropy(self.shares, means, self._least)
        weights = data.exposure / (probabilities @ data.exposure)
        return loss, self._signal / data.shots * weights * (
            slope - slope @ (weights * probabilities)
        )

    @cached_property
    def _signal(self) -> float:
        """The counts that come from the state. A resample may hold fewer than the background."""
        assert self.data.background is not None
        return max(self.data.shots - float(self.data.background.sum()), 1e-6 * self.data.shots)

    @cached_property
    def _exposure_term(self) -> float:
        assert self.data.exposure is not None
        seen = self.shares > 0
        return -float(self.shares[seen] @ np.log(self.data.exposure[seen]))

    @cached_property
    def saturated(self) -> float:
        """The loss of a model that reproduces the observed frequencies: none is lower."""
        data = self.data
        seen = self.shares > 0
        if data.settings.is_gaussian:
            return 0.0
        if data.exposure is None:
            frequencies = data.counts[seen] / data.totals[data.setting_index[seen]]
        else:
            frequencies = self.shares[seen]
        return -float(self.shares[seen] @ np.log(frequencies))
