"""Whether a larger model is worth keeping."""

from dataclasses import dataclass

import numpy as np

from ..noise.fitted import FittedChannel
from ..optimisation.joint import Fit
from ..optimisation.likelihood import Likelihood
from ..plugin.contracts import PureStateEstimator
from ..states import Mixture

# On exact data: the divergence at which a model is as good as exact, and the share of the
# divergence that a step must remove.
EXACT_DIVERGENCE = 1e-9
_EXACT_GAIN = 0.03
# Nats a parameter, twice the tolerance of a descent. Without it a spurious step is taken on ions.
_UNFINISHED = 0.01
# A new component is the best of many local optima. For a whole vector the best direction in pure
# noise gains one nat a parameter; a compact ansatz searches more places than it has parameters.
_SEARCH_PRICE = 2
# Over a model of full rank, noise alone gives a new vector about its own parameters, as the top of
# a random spectrum. Fresh counts are then predicted best at this price a parameter.
_OVER_NOISE = 4 / 3


def count_parameters(backend: PureStateEstimator, mixture: Mixture) -> int:
    of_noise = mixture.channel.n_parameters if isinstance(mixture.channel, FittedChannel) else 0
    return backend.count_parameters(mixture.states) + of_noise


def _of_noise(mixture: Mixture) -> float:
    return mixture.channel.penalty if isinstance(mixture.channel, FittedChannel) else 0


@dataclass(frozen=True)
class Criterion:
    """Akaike's criterion on counts; plain convergence on exact probabilities."""

    backend: PureStateEstimator
    likelihood: Likelihood

    @property
    def shots(self) -> float:
        """What exact probabilities count as, where a gain must be put in nats."""
        return self.likelihood.data.effective_shots

    def divergence(self, fit: Fit) -> float:
        return fit.loss - self.likelihood.saturated

    def count(self, model: Mixture) -> int:
        """Its independent real parameters."""
        return count_parameters(self.backend, model)

    def score(self, fit: Fit) -> float:
        """Half of Akaike's criterion, in nats, by which whole paths compete. Lower is better.

        What the model has beyond its heaviest component is priced as the steps to it were.
        """
        model = fit.mixture
        heaviest = Mixture([model.states[int(model.weights.argmax())]], [1.0])
        penalty = self.count(heaviest) + self._price(model, heaviest)
        return fit.loss * self.shots + penalty

    def merit(self, trial: Fit, base: Fit, clearly: bool = False) -> float:
        """What `trial` gains over `base` less the price of its size. Positive means keep it.

        With `clearly`, the price includes the scatter of what noise would gain.
        """
        gain = base.loss - trial.loss
        data = self.likelihood.data
        if data.exact:
            return gain - max(_EXACT_GAIN * self.divergence(base), EXACT_DIVERGENCE / 2)
        margin = 1.0
        if clearly:
            # The longer a model, the more its optimiser has left for the next step to find.
            unfinished = _UNFINISHED * count_parameters(self.backend, base.mixture)
            margin = 2 * np.sqrt(max(self.added(trial.mixture, base.mixture), 1)) + 3 + unfinished
        return gain * data.shots - self._price(trial.mixture, base.mixture) - margin

    def goal(self, start: Mixture, base: Fit, lead: float = 0.0) -> float:
        """The loss that `start` must be refined to at the least, for a merit over `lead`."""
        price = self._price(start, base.mixture)
        if price > 0 and not are_vectors(start):
            # A compact ansatz may shed half of what the step added to its states. Without this a
            # Heisenberg chain stops at too small a bond, and p1 is 0.02 low.
            price = (price + _of_noise(start) - _of_noise(base.mixture)) / 2
        return base.loss - (price + lead - 1) / self.likelihood.data.shots

    def is_detected(self, trial: Fit, base: Fit) -> bool:
        """Whether the gain is clearly more than the best direction in pure noise would give."""
        return self.merit(trial, base, clearly=True) > 0

    def added(self, model: Mixture, base: Mixture) -> int:
        """How many more parameters `model` has."""
        return count_parameters(self.backend, model) - count_parameters(self.backend, base)

    def _price(self, model: Mixture, base: Mixture) -> float:
        """Akaike's: what the added parameters gain from noise, and lose on fresh data."""
        new = len(model) - len(base)
        count = self.backend.count_parameters
        if new < 0:
            return -self._price(base, model)
        of_noise = _of_noise(model) - _of_noise(base)
        added = count(model.states) - count(base.states)
        if new == 0:
            # A backend may shed parameters in any refinement, which is no credit to the step.
            # A long chain keeps the best of many new directions, so it too has searched.
            is_long = model.states and not model.goes_by_vectors(self.likelihood.data)
            return of_noise + max(added, 0) * (_SEARCH_PRICE if is_long else 1)
        least = added * (_OVER_NOISE if base.channel else 1)
        if are_vectors(model):
            return of_noise + least
        return of_noise + max(least, min(_SEARCH_PRICE * added, new * 2.0 ** (model.n_qubits + 1)))


def are_vectors(mixture: Mixture) -> bool:
    """Whether a component has all the freedom of a vector."""
    return max(state.n_parameters for state in mixture.states) + 2 >= 2 ** (mixture.n_qubits + 1)
