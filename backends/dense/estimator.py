"""The dense backend, in which each component is a vector of 2**n free complex amplitudes.

New components are the leading eigenvectors of what the model lacks, and the engine's joint
refinement does the rest.
"""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass

from eigenkit import Measurements, TooLargeError
from eigenkit.plugin import (
    Array,
    DenseState,
    DifferentiableEstimator,
    Finding,
    Mixture,
    Problem,
    PureState,
    require_whole,
)

_MAX_SETTING_AMPLITUDES = 2**31  # one pass then takes over ten seconds
_FULL_RANK_QUBITS = 8  # up to here a pass costs about the same at any rank
_NOTABLE_HIDDEN = 0.1  # an upper bound; the bias is typically a third of it
_NOTABLE_UNDER_A_CHANNEL = 0.25  # the engine measures and removes the bias, as far as it can


@dataclass
class Dense(DifferentiableEstimator):
    """A full state vector for each component. Assumes nothing; the first choice up to 14 qubits.

    Args:
        max_iterations: the most L-BFGS iterations in one minimisation.

    Raises:
        InputError: if `max_iterations` is not a whole number of at least 1.
    """

    max_iterations: int = 500

    name = "dense"
    max_qubits = 20
    max_components = 32

    def __post_init__(self) -> None:
        require_whole("max_iterations", self.max_iterations)

    def check(self, data: Measurements) -> None:
        """Refuse as any method does, and also where settings × 2**n is past 2**31."""
        super().check(data)
        if data.n_settings * 2**data.n_qubits > _MAX_SETTING_AMPLITUDES:
            raise TooLargeError(
                f"dense would rotate 2^{data.n_qubits} amplitudes for each of {data.n_settings:,} "
                f"settings, past its limit of 2^31 in all; {self.advice_on_size(data)}"
            )

    def arranged_for(self, data: Measurements) -> tuple["Dense", None]:
        """Allow full rank on few qubits, unless `max_components` was set. Any order serves."""
        has_chosen_limit = self.max_components != Dense.max_components
        if data.n_qubits > _FULL_RANK_QUBITS or has_chosen_limit:
            return self, None
        arranged = copy(self)
        arranged.max_components = max(self.max_components, 2**data.n_qubits)
        return arranged, None

    def caveats(self, mixture: Mixture, data: Measurements) -> list[Finding]:
        """Warn where the shots are too few to tell mixedness from the dominant eigenstate."""
        amplitudes = 2**data.n_qubits
        # Shot noise moves a vector by about this much, and can hide a tail of that weight in it.
        hidden = (2 * amplitudes / data.shots) ** 0.5
        notable = _NOTABLE_HIDDEN if mixture.channel is None else _NOTABLE_UNDER_A_CHANNEL
        if data.exact or hidden <= notable:
            return []
        bias = min(float(hidden), 1.0)
        message = (
            f"{data.shots:,.0f} shots are few for {amplitudes:,} amplitudes: they cannot "
            f"tell mixedness of up to about {bias:.2f} from the dominant eigenstate, so "
            "its eigenvalue may be that much too high"
        )
        shots = float(data.shots)
        return [Finding("few-shots", message, shots=shots, amplitudes=amplitudes, bias=bias)]

    def advice_on_ansatz(self, mixture: Mixture) -> str:
        """A vector holds any pure state, so only the search can have fallen short."""
        return "raise max_iterations, or use the method 'mle-apg'"

    def approximate(self, vector: Array, problem: Problem) -> DenseState:
        """The (2**n,) vector itself."""
        return DenseState(vector)

    def start(self, problem: Problem) -> DenseState:
        """The direction in which the data most exceed the model."""
        return DenseState(problem.spectral_start()[:, 0])

    def propose_components(self, problem: Problem, most: int) -> Sequence[PureState]:
        """The `most` leading such directions, not yet fitted."""
        # The joint refinement that follows costs no more per step than a fit of these alone.
        return [DenseState(vector) for vector in problem.spectral_start(most).T]
