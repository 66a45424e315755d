"""Whether a larger model is worth keeping: Akaike's information criterion (AIC), in nats.

A parameter that fits only shot noise gains half a nat on the data at hand and loses as much on
fresh data, so the AIC's penalty is one nat a parameter. The merit of a step is

    merit = shots * (loss before - loss after) - penalty - margin,

and it is kept if that is positive. A step that picks the best of many places gains more from noise
than its parameters alone would, and has a higher penalty. docs/method.md lists the penalties.

Exact probabilities have no noise. There a step must remove a set share of what is left to explain.
"""

from dataclasses import dataclass

import numpy as np

from ..noise.fitted import FittedChannel
from ..optimisation.joint import Fit
from ..optimisation.likelihood import Likelihood
from ..plugin.contracts import PureStateEstimator
from ..states import Mixture

#: On exact data, the divergence at which a model is as good as exact.
EXACT_DIVERGENCE = 1e-9
_EXACT_GAIN = 0.03  # the share of the divergence that a step must remove there
# Nats a parameter, twice the tolerance of a descent. Without it a spurious step is taken on ions.
_UNFINISHED = 0.01
# A new component is the best of many local optima. For a whole vector the best direction in pure
# noise gains one nat a parameter; a compact ansatz searches more places than it has parameters.
_SEARCH_PENALTY = 2
# Over a model of full rank, noise alone gives a new vector about its own parameters, as the top of
# a random spectrum. Fresh counts are then predicted best at this penalty a parameter.
_OVER_NOISE = 4 / 3


@dataclass(frozen=True)
class Criterion:
    """The AIC on counts; plain convergence on exact probabilities."""

    backend: PureStateEstimator
    likelihood: Likelihood

    @property
    def shots(self) -> float:
        """What turns a loss per shot into nats. Exact probabilities count as very many shots."""
        return self.likelihood.data.effective_shots

    def divergence(self, fit: Fit) -> float:
        """The Kullback-Leibler divergence of the observed frequencies from the model, per shot."""
        return fit.loss - self.likelihood.saturated

    def count(self, model: Mixture) -> int:
        """Its independent real parameters."""
        return count_parameters(self.backend, model)

    def added(self, model: Mixture, base: Mixture) -> int:
        """How many more parameters `model` has than `base`."""
        return self.count(model) - self.count(base)

    def score(self, fit: Fit) -> float:
        """Half of the AIC, in nats, by which whole paths compete. Lower is better.

        What the model has beyond its heaviest component is penalised as the steps to it were.
        """
        model = fit.mixture
        heaviest = Mixture([model.states[int(model.weights.argmax())]], [1.0])
        penalty = self.count(heaviest) + self._penalty(model, heaviest)
        return fit.loss * self.shots + penalty

    def merit(self, trial: Fit, base: Fit, clearly: bool = False) -> float:
        """What `trial` gains over `base`, less the penalty on its size. Positive means keep it.

        It is in nats, but per shot on exact data. The margin is one nat, or with `clearly` the
        scatter of what noise would gain.
        """
        gain = base.loss - trial.loss
        data = self.likelihood.data
        if data.exact:
            return gain - max(_EXACT_GAIN * self.divergence(base), EXACT_DIVERGENCE / 2)
        margin = self._scatter(trial.mixture, base.mixture) if clearly else 1.0
        return gain * data.shots - self._penalty(trial.mixture, base.mixture) - margin

    def is_detected(self, trial: Fit, base: Fit) -> bool:
        """Whether the gain is clearly more than the best direction in pure noise would give."""
        return self.merit(trial, base, clearly=True) > 0

    def goal(self, start: Mixture, base: Fit, lead: float = 0.0) -> float:
        """The loss that `start` must be refined to at the least, for a merit over `lead`."""
        penalty = self._penalty(start, base.mixture)
        if penalty > 0 and not are_vectors(start):
            # A compact ansatz may shed half of what the step added to its states. Without this a
            # Heisenberg chain stops at too small a bond, and p1 is 0.02 low.
            penalty = (penalty + _noise_penalty(start) - _noise_penalty(base.mixture)) / 2
        return base.loss - (penalty + lead - 1) / self.likelihood.data.shots

    def _scatter(self, model: Mixture, base: Mixture) -> float:
        """The margin in nats for a clear gain by m added parameters, about 2 sqrt(m) + 3.

        By Wilks's theorem noise gains half a chi-square, with a standard deviation of sqrt(m / 2).
        """
        # The longer a model, the more its optimiser has left for the next step to find.
        unfinished = _UNFINISHED * self.count(base)
        return 2 * np.sqrt(max(self.added(model, base), 1)) + 3 + unfinished

    def _penalty(self, model: Mixture, base: Mixture) -> float:
        """In nats, for the step from `base` to `model`. It is negative for fewer components."""
        if len(model) < len(base):
            return -self._penalty(base, model)
        for_noise = _noise_penalty(model) - _noise_penalty(base)
        return for_noise + self._penalty_on_states(model, base)

    def _penalty_on_states(self, model: Mixture, base: Mixture) -> float:
        count = self.backend.count_parameters
        added = count(model.states) - count(base.states)
        new_components = len(model) - len(base)
        if new_components == 0:
            # A backend may shed parameters in any refinement, which is no credit to the step.
            added = max(added, 0)
            # A long MPS keeps the best of many new directions, so it too has searched.
            is_long_mps = len(model) > 0 and not model.goes_by_vectors(self.likelihood.data)
            return _SEARCH_PENALTY * added if is_long_mps else added

        unsearched = added if base.channel is None else _OVER_NOISE * added
        if are_vectors(model):
            return unsearched
        # No search in an ansatz finds more in the noise than whole vectors would.
        for_whole_vectors = new_components * 2.0 ** (model.n_qubits + 1)
        return max(unsearched, min(_SEARCH_PENALTY * added, for_whole_vectors))


def count_parameters(backend: PureStateEstimator, mixture: Mixture) -> int:
    """The independent real parameters of a model: those of its components and of its channel."""
    of_noise = mixture.channel.n_parameters if isinstance(mixture.channel, FittedChannel) else 0
    return backend.count_parameters(mixture.states) + of_noise


def are_vectors(mixture: Mixture) -> bool:
    """Whether a component has all the freedom of a vector: 2 * 2**n, less its norm and phase."""
    return max(state.n_parameters for state in mixture.states) >= 2 ** (mixture.n_qubits + 1) - 2


def _noise_penalty(mixture: Mixture) -> float:
    return mixture.channel.penalty if isinstance(mixture.channel, FittedChannel) else 0
