"""The convex programs, each stated once for both solvers. Losses are per shot.

The notation is that of `_design.py`: record r has the effort w_r, the frequency f_r, and the
probability p_r under the variable Y.
"""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from eigenkit import InputError, Measurements
from eigenkit.plugin import Array, Likelihood

from ._design import Design, n_outcomes
from ._pauli import observables_of
from ._spectral import nearest_positive, nearest_state

LIKELIHOODS = ("multinomial", "gaussian")

# Added to every count before its variance is estimated, so that no weight is infinite.
_HEDGE = 0.5
# Exact probabilities have no variance; they are weighted as if from this many shots an outcome.
_EXACT_SHOTS_PER_OUTCOME = 100
# An exact probability below this is the rounding error of a zero.
_ROUNDING = 1e-14
# A step that cuts a seen outcome's probability to less than this counts as leaving the domain.
_LEAST_RATIO = 1e-3


class Program(ABC):
    """Minimise loss(design.forward(Y)) over positive semidefinite Y."""

    design: Design
    #: Whether tr Y = 1 is a constraint.
    unit_trace = True
    #: The same loss up to a constant, where the engine's own kernels can give it.
    likelihood: Likelihood | None = None

    @abstractmethod
    def __call__(self, probabilities: Array) -> tuple[float, Array]:
        """The loss, infinite outside its domain, and its derivative by each probability."""

    @abstractmethod
    def above_tangent(self, probabilities: Array, change: Array) -> float:
        """The loss after `change` less its linear prediction, without subtracting two losses."""

    @abstractmethod
    def in_cvxpy(self, record_map: Any, coefficients: Any) -> Any:
        """The loss up to a constant, times 2**n, as an expression in Pauli coefficients."""

    def of_process(self, probabilities: Array) -> tuple[float, Array]:
        """The loss and its derivative, for a process at the scale that suits it best."""
        return self(probabilities)

    def project(self, matrix: Array) -> Array:
        """The feasible point that is nearest to a Hermitian matrix."""
        return nearest_state(matrix) if self.unit_trace else nearest_positive(matrix)

    def gap(self, probabilities: Array) -> float:
        """A bound on how far the loss of a feasible point lies above the minimum."""
        loss, slope = self(probabilities)
        if loss == np.inf:
            return loss
        lowest = float(np.linalg.eigvalsh(self.design.adjoint(slope))[0])
        # No loss here is negative, so the loss is a bound too: the better one on exact data.
        return max(0.0, min(loss, self._duality_gap(probabilities, slope, lowest)))

    def _duality_gap(self, probabilities: Array, slope: Array, lowest: float) -> float:
        """tr(G Y) less the `lowest` eigenvalue of the gradient G.

        A convex loss lies above its tangent, and no state lowers the tangent by more than this.
        """
        return float(slope @ probabilities) - lowest

    def details(self) -> dict[str, Any]:
        """What the result should record of this program."""
        return {}


class Multinomial(Program):
    """The relative entropy from the frequencies to the model: sum w_r f_r log(f_r / p_r)."""

    def __init__(self, data: Measurements) -> None:
        self.design = Design(data, seen_only=True)
        seen = self.design.frequencies > (_ROUNDING if data.exact else 0)
        self._seen = slice(None) if seen.all() else seen  # a slice makes no copies
        self._shares = self.design.shares[self._seen]
        self._frequencies = self.design.frequencies[self._seen]
        self._offsets = self.design.offsets[self._seen]
        if data.exposure is None and not data.exact:
            self.likelihood = Likelihood(self.design.data)

    def __call__(self, probabilities: Array) -> tuple[float, Array]:
        seen = probabilities[self._seen] + self._offsets
        slope = np.zeros(len(probabilities))
        if not seen.min() > 0:
            return np.inf, slope
        slope[self._seen] = -self._shares / seen
        return float(self._shares @ np.log(self._frequencies / seen)), slope

    def above_tangent(self, probabilities: Array, change: Array) -> float:
        relative = change[self._seen] / (probabilities[self._seen] + self._offsets)
        if not relative.min() > _LEAST_RATIO - 1:
            return np.inf
        return float(self._shares @ (relative - np.log1p(relative)))

    def in_cvxpy(self, record_map: Any, coefficients: Any) -> Any:
        import cvxpy as cp

        size = 2**self.design.data.n_qubits
        model = record_map[self._seen] @ coefficients + size * self._offsets
        return self.design.effort[self._seen] @ cp.rel_entr(size * self._frequencies, model)


class _Squares(Program):
    """Half the weighted sum of squares of probabilities - targets."""

    weights: Array
    targets: Array

    def __call__(self, probabilities: Array) -> tuple[float, Array]:
        residuals = probabilities - self.targets
        slope = self.weights * residuals
        return float(slope @ residuals) / 2, slope

    def above_tangent(self, probabilities: Array, change: Array) -> float:
        return float(self.weights @ change**2) / 2

    def in_cvxpy(self, record_map: Any, coefficients: Any) -> Any:
        import cvxpy as cp
        from scipy import sparse

        # As a quadratic form the records drop out: for Pauli bases the lasso's is diagonal.
        size = 2**self.design.data.n_qubits
        is_dense = record_map.nnz > record_map.shape[0] * record_map.shape[1] / 4
        rows = record_map.toarray() if is_dense else record_map
        form = sparse.csr_array(rows.T @ (sparse.diags_array(self.weights / size) @ rows))
        form = (form + form.T) / 2
        form.data[abs(form.data) < 1e-14 * form.data.max()] = 0
        form.eliminate_zeros()
        linear = record_map.T @ (self.weights * self.targets)
        return cp.quad_form(coefficients, form, assume_PSD=True) / 2 - linear @ coefficients


class Gaussian(_Squares):
    """Variance-weighted least squares: (1/2) sum w_r (p_r - f_r)**2 / v_r.

    v_r is the variance of one shot, estimated from the counts: binomial where the settings are
    complete, and Poisson where they are partly recorded.
    """

    def __init__(self, data: Measurements) -> None:
        self.design = design = Design(data)
        outcomes_per_setting = n_outcomes(data) // data.n_settings
        counts = design.data.counts
        shots = design.effort * design.shots
        if data.exact:
            scale = _EXACT_SHOTS_PER_OUTCOME * outcomes_per_setting
            counts = counts * scale
            shots = shots * scale
        if data.settings.is_gaussian:  # the effort is already each value's inverse variance
            variance = np.full(len(counts), 0.5)
        elif data.exposure is None:
            hedged = (counts + _HEDGE) / (shots + _HEDGE * outcomes_per_setting)
            variance = hedged * (1 - hedged)
        else:
            variance = (counts + _HEDGE) / shots
        self.weights = design.effort / variance
        self.targets = design.frequencies - design.offsets


class Lasso(_Squares):
    """(d/2) sum w_r (p_r - f_r)**2 + penalty * tr Y, with the trace free.

    As tr Y = sum w_r p_r, completing the square turns the penalty into a shift of the targets.
    """

    unit_trace = False

    def __init__(self, data: Measurements, penalty: float | None) -> None:
        self.design = design = Design(data)
        size = 2**data.n_qubits
        self.weights = size * design.effort
        net_frequencies = design.frequencies - design.offsets
        # From this penalty on, the minimum is the zero matrix.
        downhill_from_zero = design.adjoint(design.effort * net_frequencies)
        fatal = size * float(np.linalg.eigvalsh(downhill_from_zero)[-1])
        if penalty is None:
            penalty = min(self._noise_edge(data), fatal / 2)
        elif penalty >= 0.999 * fatal:
            raise InputError(
                f"penalty={penalty:g} shrinks the estimate to nothing; for these data it must "
                f"be well below {fatal:.3g}"
            )
        self.penalty = float(penalty)
        self.targets = net_frequencies - penalty / size

    def _noise_edge(self, data: Measurements) -> float:
        """The largest eigenvalue that shot noise adds to the gradient: about 2 sqrt(d / shots)."""
        if data.exact:
            return 0.0
        size = 2**data.n_qubits
        observables = observables_of(data)
        power = 1 / size if observables is None else observables.noise_power()
        return 2 * size * np.sqrt(power * data.shots) / self.design.shots

    def of_process(self, probabilities: Array) -> tuple[float, Array]:
        # The trace is kept up to a common factor, without which the penalty would be a constant.
        weighted = self.weights * probabilities
        scale = float(weighted @ self.targets / (weighted @ probabilities))
        loss, slope = self(scale * probabilities)
        return loss, scale * slope

    def _duality_gap(self, probabilities: Array, slope: Array, lowest: float) -> float:
        # The dual point is slope + shift * effort, which adds shift * I to the gradient.
        effort = self.design.effort
        trace = float(effort @ probabilities)
        curvature = float(effort @ (effort / self.weights))
        shift = max(-lowest, -trace / curvature)
        return float(slope @ probabilities) + shift * trace + curvature * shift**2 / 2

    def details(self) -> dict[str, Any]:
        return {"penalty": self.penalty}


def likelihood_program(data: Measurements, likelihood: str) -> Program:
    """The program of that name. Values with standard errors always get the Gaussian one."""
    is_gaussian = likelihood == "gaussian" or data.settings.is_gaussian
    return Gaussian(data) if is_gaussian else Multinomial(data)
