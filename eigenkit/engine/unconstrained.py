"""The maximum of the likelihood over all states, as a yardstick for a fit.

The log-likelihood is concave in the density matrix, so descent on a factor of full rank finds its
global maximum, which a greedy search over models may miss. A fit is held against it by a
likelihood-ratio test. Where a whole matrix is too large, free vectors in place of the fit's own
components are the yardstick, which still shows an ansatz that is too small.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..data.measurements import Measurements
from ..forward.planner import vector_cost
from ..forward.route import Job
from ..optimisation.factor import FactorObjective
from ..optimisation.joint import Fit, descend
from ..optimisation.lbfgs import Tolerance
from ..optimisation.likelihood import Likelihood
from ..states import DenseState, MixedState, Mixture
from ..states.mixture import MAX_NOISY_VECTOR_QUBITS
from .noise_search.local_noise import has_pauli_errors

_MATRIX_QUBITS = 8  # a descent then takes about as long as the fit itself
_MOST_COST = 1e8  # nanoseconds a pass; a descent takes a few dozen passes
_SHOTS_PER_AMPLITUDE = 8  # with fewer, a free vector gains mostly noise
# An eigenvalue of zero has no gradient in the factor, so the start has this much white noise.
_WHITE_IN_START = 0.02
_MOST_ITERATIONS = 200
_STANDARD_DEVIATIONS = 3.0  # of the gap, which chance exceeds in about one fit of 200
# A change of an eigenvalue that is worth a warning: about the usual error of p1, or this share of
# p1 in a state so mixed that all its eigenvalues are small.
_NOTABLE_CHANGE = 0.02
_NOTABLE_SHARE = 0.1


@dataclass(frozen=True)
class Comparison:
    """A model against a yardstick.

    Attributes:
        gap: the log-likelihood that the yardstick has more, in nats. On exact data it is per shot.
        allowed: the largest gap that shot noise explains.
        change: the most that any eigenvalue moves on the way to the yardstick, beyond shot noise.
        is_behind: whether the gap is more than shot noise.
        is_notable: whether it is, and `change` is large enough to matter.
    """

    gap: float
    allowed: float
    change: float
    is_behind: bool
    is_notable: bool

    @property
    def outcome(self) -> str:
        if not self.is_behind:
            return "as good"
        return "behind" if self.is_notable else "slightly behind"


def is_in_reach(data: Measurements) -> bool:
    """Whether the maximum over all density matrices can be afforded."""
    n = data.n_qubits
    return n <= _MATRIX_QUBITS and vector_cost(data.outcomes, Job(2**n)) <= _MOST_COST


def maximum_likelihood(start: MixedState, likelihood: Likelihood) -> Fit:
    """The likeliest of all states, with its eigenvectors as components, heaviest first."""
    size = 2**start.n_qubits
    values, vectors = np.linalg.eigh(start.density_matrix())
    values = np.maximum(values, 0)
    values = (1 - _WHITE_IN_START) * values / values.sum() + _WHITE_IN_START / size
    return _descended(Mixture(list(vectors.T), values), likelihood)


def with_free_vectors(model: Mixture, likelihood: Likelihood) -> Fit | None:
    """The model refitted with a whole vector for each component.

    It is None if the shots are too few for that, or if it cannot be afforded.
    """
    data = likelihood.data
    n = data.n_qubits
    if n > MAX_NOISY_VECTOR_QUBITS:
        return None
    if not data.exact and data.worth_in_shots < _SHOTS_PER_AMPLITUDE * 2**n:
        return None
    job = Job(
        len(model),
        has_channel=model.channel is not None,
        is_single=likelihood.is_single,
        has_letters=has_pauli_errors(model),
    )
    if vector_cost(data.outcomes, job) > _MOST_COST:
        return None
    vectors = [DenseState(state.to_dense()) for state in model.states]
    return _descended(model.with_states(vectors), likelihood)


def _descended(start: Mixture, likelihood: Likelihood) -> Fit:
    data = likelihood.data
    if data.exact:
        tolerance = Tolerance(1e-9, 0.05, likelihood.saturated)
    else:
        # The gap of a sound fit is some nats for each amplitude, so this resolves a few percent.
        tolerance = Tolerance((0.2 + 0.1 * 2**data.n_qubits) / data.shots)
    return descend(FactorObjective(start, likelihood), tolerance, _MOST_ITERATIONS)


def compare(fit: Fit, n_parameters: int, yardstick: Fit, data: Measurements) -> Comparison:
    """The likelihood-ratio test of a fit with this many parameters.

    By Wilks's theorem, twice the gap of a sound fit is chi-square in the parameters that the
    yardstick has more. Positivity holds most eigenvalues of a nearly pure yardstick at zero, so
    only the parameters of its own rank are counted.
    """
    gap = fit.loss - yardstick.loss
    if data.exact:
        expected = 0.0
        allowed = 0.0
    else:
        gap *= data.shots
        free = free_parameters(yardstick.mixture, data)
        expected = max(free - n_parameters, 0) / 2
        allowed = expected + _STANDARD_DEVIATIONS * math.sqrt(free / 2) + 1
    if gap <= allowed:
        return Comparison(gap, allowed, 0.0, is_behind=False, is_notable=False)

    distance, p1 = _distance(fit.mixture, yardstick.mixture)
    change = distance * (1 - expected / gap)
    is_notable = change > min(_NOTABLE_CHANGE, _NOTABLE_SHARE * p1)
    # Exact data have no noise to set a scale, so there only a gap that matters counts.
    is_behind = is_notable or not data.exact
    return Comparison(gap, allowed, change, is_behind, is_notable)


def free_parameters(yardstick: Mixture, data: Measurements) -> int:
    """Those of a state of the yardstick's rank r in d dimensions, 2dr - r**2, and of its channel.

    An eigenvalue under 1 / sqrt(shots) gains less than a nat, and is not counted.
    """
    size = 2**data.n_qubits
    eigenvalues = yardstick.weights
    if len(yardstick) == size:  # at full rank the floor is part of the eigenvalues
        eigenvalues = eigenvalues + yardstick.floor_level
    rank = max(int((eigenvalues > data.worth_in_shots**-0.5).sum()), 1)
    of_channel = getattr(yardstick.channel, "n_parameters", 0)
    return 2 * size * rank - rank**2 + of_channel


def _distance(model: MixedState, yardstick: Mixture) -> tuple[float, float]:
    """The spectral norm of their difference, and the yardstick's largest eigenvalue.

    By Weyl's inequality, that norm bounds the change of every eigenvalue.
    """
    ours: Array
    theirs: Array
    if model.n_qubits <= _MATRIX_QUBITS:
        ours = model.density_matrix()
        theirs = yardstick.density_matrix()
    else:
        # Both have the same kind of channel, so their components are compared, in their own span.
        assert isinstance(model, Mixture)
        span = np.linalg.qr(np.hstack([model.factor(), yardstick.factor()]))[0]
        ours = _components_in(span, model)
        theirs = _components_in(span, yardstick)
    distance = abs(np.linalg.eigvalsh(theirs - ours)).max()
    return float(distance), float(np.linalg.eigvalsh(theirs)[-1])


def _components_in(span: Array, mixture: Mixture) -> Array:
    """The part of the mixture that no error struck, as a matrix on the columns of `span`."""
    factor = span.conj().T @ mixture.factor()
    return mixture.spared * factor @ factor.conj().T
