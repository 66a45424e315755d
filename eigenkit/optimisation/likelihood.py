"""The likelihood of the data, as a function of the probabilities of their records or of a model.

A record is one outcome of one setting. The loss is the negative log-likelihood per shot, so a
difference of losses times the number of shots is the logarithm of a likelihood ratio, in nats.
"""

from functools import cached_property
from typing import NamedTuple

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


class ModelLoss(NamedTuple):
    """The loss of rho = channel(F F†) + floor * I / 2**n, and its gradients.

    Attributes:
        loss: the negative log-likelihood per shot.
        half_by_factor: (2**n, k) half of d/dRe F + i d/dIm F. With no channel it is G F, where G
            is the gradient by rho.
        by_floor: the derivative by the floor.
        by_channel: the gradient by the channel, flat. `Channel.split_gradient` names its parts.
    """

    loss: float
    half_by_factor: Array
    by_floor: float
    by_channel: Array


class Likelihood:
    """The negative log-likelihood per shot of one data set, in nats.

    With p_r the probability of record r and f_r its share of all the counts, the loss is:

    - For complete settings, which are multinomial: -sum f_r log p_r.
    - Where only some outcomes were recorded, each for an exposure e_r: -sum f_r log q_r, with
      q_r = e_r p_r / sum(e p). This is the Poisson likelihood, maximised over the unknown
      brightness. A known background adds to each record's mean, and the state accounts for the
      rest of the counts.
    - For expectation values with standard errors, which are Gaussian: half a chi-square per shot.

    Args:
        data: the measurements.

    Attributes:
        data: the same measurements.
        shares: (records,) f_r, the counts over the total number of shots.
    """

    #: Whether fits under it leave the channel and the floor as they are.
    holds_noise = False

    def __init__(self, data: Measurements) -> None:
        self.data = data
        self.shares = data.counts / data.shots
        self._least_probability = _LEAST_RELATIVE_PROBABILITY * 0.5**data.n_qubits
        is_plain = plain.is_plain(data.n_qubits)
        self._cross_entropy = plain.cross_entropy if is_plain else logarithm.cross_entropy
        self._divergences: dict[Route, Divergence] = {}

    def __call__(self, probabilities: Array) -> tuple[float, Array]:
        """The loss of a model that gives the records these probabilities.

        Args:
            probabilities: (records,) in the order of `data.counts`.

        Returns:
            The loss, and its (records,) derivatives by the probabilities.

        Raises:
            FloatingPointError: if there is not one probability for each record.
        """
        data = self.data
        shape = np.shape(probabilities)
        if shape != self.shares.shape:
            raise FloatingPointError(f"{shape} probabilities came for {len(self.shares)} records")
        if data.settings.is_gaussian:
            return self._gaussian(probabilities)
        if data.background is not None:
            return self._over_background(probabilities)
        loss, slope = self._cross_entropy(self.shares, probabilities, self._least_probability)
        if data.exposure is None:
            return loss, slope
        rate = float(data.exposure @ probabilities)
        return loss + np.log(rate) + self._exposure_term, slope + data.exposure / rate

    def of_factor(self, factor: Array) -> tuple[float, Array]:
        """The loss of the state F F† / tr(F F†).

        It takes the quickest route, in single precision where the shot noise is far larger.

        Args:
            factor: F, complex, of shape (2**n, k) and of any norm but zero.

        Returns:
            The loss, and its (2**n, k) gradient d/dRe F + i d/dIm F.
        """
        norm = np.linalg.norm(factor)
        unit = factor / norm
        found = self.of_model(unit, 0.0, None)
        # The norm of F does not matter, so the gradient has no part along F.
        radial = np.vdot(unit, found.half_by_factor).real
        return found.loss, (found.half_by_factor - radial * unit) * (2 / norm)

    def of_model(self, factor: Array, floor: float, channel: Channel | None) -> ModelLoss:
        """The loss of the state channel(F F†) + floor * I / 2**n, which must have trace 1.

        Args:
            factor: F, of shape (2**n, k).
            floor: the weight of the maximally mixed state.
            channel: the noise on F F†, or None.

        Returns:
            The loss and its gradients, which hold only along changes that keep the trace.
        """
        outcomes = self.data.outcomes
        factor, noise, pull_parts = observation.as_arrays(factor, channel)
        job = Job.of(factor.shape[1], noise, self.is_single, is_summed=True)
        route = route_for(outcomes, job)
        if route.can_sum(outcomes, job):
            # This route sums the loss as it goes, and stores no probabilities.
            divergence, by_floor, gradients = self._divergence(route)(factor, noise, floor)
            loss = self.saturated + divergence
        else:
            probabilities, pullback = route.of_factor(factor, noise, self.is_single)
            loss, slope = self(probabilities + floor * outcomes.white)
            by_floor = float(slope @ outcomes.white)
            gradients = pullback(slope)

        half_by_factor, by_transfers, by_rates = gradients
        if self.data.is_choi:  # a gate must preserve the trace
            penalty, half_by_penalty = trace_penalty(factor)
            loss = loss + penalty
            half_by_factor = half_by_factor + half_by_penalty
        half_by_factor, by_channel = pull_parts(half_by_factor, by_transfers, by_rates)
        return ModelLoss(loss, half_by_factor, by_floor, by_channel)

    def rough_adjoint(self, weights: Array) -> Pullback:
        """The map F -> (sum weights_r E_r) F, as closely as a first guess needs.

        E_r is the measurement operator of record r, and `weights` has shape (records,).
        """
        return BornMap(self.data.outcomes, self.is_single).adjoint_operator(weights)

    def expected_counts(self, probabilities: Array) -> Array:
        """(records,) the mean counts of a model with these probabilities, at the data's totals."""
        data = self.data
        if data.exposure is None:
            return probabilities * data.totals[data.setting_index]
        shares = probabilities * data.exposure / (probabilities @ data.exposure)
        if data.background is None:
            return data.shots * shares
        return self._signal * shares + data.background

    @cached_property
    def saturated(self) -> float:
        """The loss of a model that reproduces the observed frequencies: none is lower."""
        data = self.data
        if data.settings.is_gaussian:
            return 0.0
        seen = self.shares > 0
        if data.exposure is None:
            frequencies = data.counts[seen] / data.totals[data.setting_index[seen]]
        else:
            frequencies = self.shares[seen]
        return -float(self.shares[seen] @ np.log(frequencies))

    @cached_property
    def is_single(self) -> bool:
        """Whether single precision is accurate enough for these data."""
        return precision.is_single_for_vectors(self.data)

    def _gaussian(self, probabilities: Array) -> tuple[float, Array]:
        """sum (w_r p_r - f_r)**2 / w_r, where w_r is the share of the shots in r's setting."""
        weights = self.data.totals[self.data.setting_index] / self.data.shots
        excess = weights * probabilities - self.shares
        return float(excess @ (excess / weights)), 2 * excess

    def _over_background(self, probabilities: Array) -> tuple[float, Array]:
        """-sum f_r log m_r, where m_r = (signal * q_r + background_r) / shots."""
        data = self.data
        assert data.exposure is not None
        means = self.expected_counts(probabilities) / data.shots
        loss, by_means = self._cross_entropy(self.shares, means, self._least_probability)
        # The chain rule through q = weights * p, whose weights keep the sum of q at 1.
        weights = data.exposure / (probabilities @ data.exposure)
        centred = by_means - by_means @ (weights * probabilities)
        return loss, self._signal / data.shots * weights * centred

    def _divergence(self, route: Route) -> Divergence:
        """The loss less `saturated`, as this route sums it. It is prepared once."""
        if route not in self._divergences:
            self._divergences[route] = route.divergence_from(self.shares, self._least_probability)
        return self._divergences[route]

    @cached_property
    def _signal(self) -> float:
        """The counts that come from the state. A resample may hold fewer than the background."""
        assert self.data.background is not None
        return max(self.data.shots - float(self.data.background.sum()), 1e-6 * self.data.shots)

    @cached_property
    def _exposure_term(self) -> float:
        """-sum f_r log e_r, the part of the Poisson loss that no model changes."""
        assert self.data.exposure is not None
        seen = self.shares > 0
        return -float(self.shares[seen] @ np.log(self.data.exposure[seen]))
