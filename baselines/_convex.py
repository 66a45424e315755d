"""What the four convex baselines share: their options, and the limits of their solvers."""

import math
import numbers
from typing import TypeGuard

from eigenkit import InputError, Measurements
from eigenkit.plugin import Baseline, require_choice, require_whole

from . import _conic, _limits
from ._programs import LIKELIHOODS


def _is_finite(value: object) -> TypeGuard[float]:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value)


class Convex(Baseline):
    """A subclass is a dataclass with either a `likelihood` or a `penalty`."""

    supports_readout = supports_background = True
    tolerance: float | None
    max_iterations: int

    def __post_init__(self) -> None:
        if hasattr(self, "likelihood"):
            require_choice("likelihood", self.likelihood, LIKELIHOODS)
        penalty = getattr(self, "penalty", None)
        if penalty is not None and not (_is_finite(penalty) and penalty >= 0):
            raise InputError(f"penalty must be a number of at least 0, not {penalty!r}")
        # Only a method whose default is None can set its tolerance from the data.
        is_automatic = self.tolerance is None and type(self).tolerance is None
        is_positive = _is_finite(self.tolerance) and self.tolerance > 0
        if not (is_automatic or is_positive):
            raise InputError(f"tolerance must be a positive number, not {self.tolerance!r}")
        require_whole("max_iterations", self.max_iterations)

    @property
    def _reads_unseen_outcomes(self) -> bool:
        """A sum of squares has a term for an outcome with no counts. A likelihood has none."""
        return getattr(self, "likelihood", None) != "multinomial"


class ByGradient(Convex):
    """A convex baseline that is solved by gradient steps on eigenkit's kernels."""

    max_qubits = _limits.MAX_KERNEL_QUBITS

    def check(self, data: Measurements) -> None:
        """Refuse as any method does, and also settings that are too many for the kernels."""
        super().check(data)
        obstacle = _limits.kernel_obstacle(
            data, every_outcome=self._reads_unseen_outcomes, thin=self._can_be_thin(data)
        )
        _limits.refuse(self, data, obstacle)

    def _can_be_thin(self, data: Measurements) -> bool:
        """Whether the solver in `_thin.py` applies."""
        return not self._reads_unseen_outcomes and data.exposure is None

    def advice_on_size(self, data: Measurements) -> str:
        """Name a method that can take the data."""
        return _limits.alternative(data)


class ByCones(Convex):
    """A convex baseline that is solved by cvxpy and SCS."""

    max_qubits = _limits.MAX_CONIC_QUBITS

    def check(self, data: Measurements) -> None:
        """Refuse as any method does, and also data whose linear map is too large for cvxpy."""
        super().check(data)
        obstacle = _limits.conic_obstacle(data, every_outcome=self._reads_unseen_outcomes)
        _limits.refuse(self, data, obstacle)

    def warm_up_for(self, data: Measurements, scheme: str) -> None:
        """Import cvxpy and SCS."""
        _conic.load_solver()
