"""What a route offers: one way from state vectors to the probabilities of the records, and back.

A state is given as a factor F of shape (2**n, k), with rho = F F†. Record r has the measurement
operator E_r and the probability tr(rho E_r). A "slope" is the derivative of a loss by each
probability, and a pull-back turns it into gradients by F and by the noise.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arrays import NOTHING, Array, Pullback
from ..data.outcomes import Outcomes
from ..noise.spanning_errors import ErrorChain

#: From a slope for each record to (sum slope_r E_r) F, which is half the gradient by F, and to the
#: gradients by the transfer matrices and by the rates of the errors that span qubits.
NoisyPullback = Callable[[Array], tuple[Array, Array, Array]]
#: From a factor, its noise and a white floor, to the Kullback-Leibler divergence of the data from
#: that model, its slope by the floor, and the gradients of a `NoisyPullback`.
Divergence = Callable[[Array, "Noise", float], tuple[float, float, tuple[Array, Array, Array]]]


class Noise(NamedTuple):
    """What a state passes before it is measured. Either part may be missing."""

    #: (n, 4, 4) each qubit's channel, as it acts on the expectations of I, X, Y and Z.
    transfers: Array = NOTHING
    #: Errors that span qubits, which come first.
    spanning: ErrorChain | None = None


class Job(NamedTuple):
    """One pass from a factor F, of `width` columns, to the records and back."""

    width: int = 1
    has_channel: bool = False
    #: Whether single precision will do.
    is_single: bool = False
    #: Whether only the likelihood is wanted, and not each record's probability.
    is_summed: bool = False
    #: How often one set of slopes is applied. A route may prepare a matrix for that.
    repeats: int = 1
    #: Whether there are errors that span qubits and are Pauli strings.
    has_letters: bool = False

    @classmethod
    def of(cls, width: int, noise: Noise, is_single: bool, is_summed: bool = False) -> "Job":
        """The job of one pass through `noise`."""
        return cls(
            width=width,
            has_channel=len(noise.transfers) > 0,
            is_single=is_single,
            is_summed=is_summed,
            has_letters=noise.spanning is not None and noise.spanning.has_letters,
        )


class Route(ABC):
    """For one set of records, readout error included. Build it with `Outcomes.prepared`."""

    def __init__(self, outcomes: Outcomes) -> None:
        self._outcomes = outcomes

    @staticmethod
    @abstractmethod
    def cost(outcomes: Outcomes, job: Job) -> float:
        """Roughly the nanoseconds of one pass on one core, or infinity if it does not apply."""

    @abstractmethod
    def of_factor(
        self, factor: Array, noise: Noise, is_single: bool = False
    ) -> tuple[Array, NoisyPullback]:
        """The (records,) probabilities of F F† after `noise`."""

    def adjoint_operator(self, weights: Array, is_single: bool = False) -> Pullback:
        """F -> (sum weights_r E_r) F."""

        def apply(factor: Array) -> Array:
            _, pullback = self.of_factor(factor, Noise(), is_single)
            images, _, _ = pullback(weights)
            return images

        return apply

    def adjoint(self, weights: Array) -> Array:
        """The (2**n, 2**n) matrix sum weights_r E_r."""
        identity = np.eye(2**self._outcomes.settings.n_qubits, dtype=complex)
        return self.adjoint_operator(weights)(identity)

    @staticmethod
    def can_sum(outcomes: Outcomes, job: Job) -> bool:
        """Whether `divergence_from` does this job, with no probability for each record."""
        return False

    def divergence_from(self, shares: Array, least: float) -> Divergence:
        """The likelihood and its gradient in one pass, for a state of trace 1, where `can_sum`.

        Args:
            shares: (records,) the counts over the total of shots.
            least: the probability that stands in for any smaller one.
        """
        raise NotImplementedError
