"""Projected least squares (Guţă, Kahn, Kueng and Tropp): linear inversion, then the nearest state.

The inversion minimises sum w_r (p_r - f_r)**2 over Hermitian matrices, in terms of their Pauli
coefficients. In Pauli bases the normal equations are diagonal, and each coefficient is the mean
over the shots that see its string. Other data are solved by conjugate gradients.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from eigenkit import Measurements
from eigenkit.plugin import (
    Array,
    Baseline,
    Finding,
    StateEstimate,
    forward_model,
    require_whole,
    single_threaded_blas,
)

from . import _limits, _pauli
from ._channels import Channels
from ._design import every_record, signal_shares
from ._spectral import nearest_state

_RELATIVE_RESIDUAL = 1e-7


class _Inversion(NamedTuple):
    coefficients: Array  # (4**n,)
    solver: str
    iterations: int = 0
    converged: bool = True


@dataclass(kw_only=True)
class PLS(Baseline):
    """Linear inversion, then the nearest state. The quickest look at complete data, up to
    10 qubits; whatever the settings do not measure is taken to be zero.

    Args:
        max_iterations: the most conjugate-gradient steps, where there is no closed form.

    Raises:
        InputError: if `max_iterations` is not a whole number of at least 1.
    """

    max_iterations: int = 2000

    name = "pls"
    max_qubits = _limits.MAX_KERNEL_QUBITS
    supports_readout = supports_background = True

    def __post_init__(self) -> None:
        require_whole("max_iterations", self.max_iterations)

    def check(self, data: Measurements) -> None:
        """Refuse as any method does, and also settings that are too many for the kernels."""
        super().check(data)
        obstacle = _limits.kernel_obstacle(data, every_outcome=not _has_closed_form(data))
        _limits.refuse(self, data, obstacle)

    def estimate(
        self, data: Measurements, rng: np.random.Generator, start: Array | None = None
    ) -> StateEstimate:
        """Invert the frequencies, and project onto the states in the Frobenius norm.

        Args:
            data: the measurements.
            rng: not used.
            start: not used.

        Returns:
            The (2**n, 2**n) density matrix, with a warning if the settings are incomplete.
        """
        with single_threaded_blas():
            coverage = _pauli.coverage(data)
            inversion = self._invert(data, coverage)
            coefficients = inversion.coefficients
            # Only an unknown brightness leaves the trace, the first coefficient, far from 1.
            trace = coefficients[0] if coefficients[0] > 0 else 1.0
            matrix = _pauli.to_matrix(coefficients / trace)
            state = Channels(len(matrix)).nearest(matrix) if data.is_choi else nearest_state(matrix)
        return StateEstimate(
            state,
            solver=inversion.solver,
            status="solved" if inversion.converged else "iteration limit",
            iterations=inversion.iterations,
            converged=inversion.converged,
            warnings=_incompleteness(data, coverage),
        )

    def advice_on_size(self, data: Measurements) -> str:
        """Name a method that can take the data."""
        return _limits.alternative(data)

    def _invert(self, data: Measurements, coverage: Array) -> _Inversion:
        """Linear inversion. `coverage` is the (4**n,) share of the shots that sees each string."""
        inverse_coverage = np.divide(1, coverage, out=np.zeros_like(coverage), where=coverage > 0)
        shares, background = signal_shares(data)
        sums = _pauli.to_coefficients(forward_model(data).adjoint(shares - background))
        if _has_closed_form(data):
            return _Inversion(sums * inverse_coverage, "closed form")
        return self._solve_normal_equations(data, sums, inverse_coverage)

    def _solve_normal_equations(
        self, data: Measurements, sums: Array, inverse_coverage: Array
    ) -> _Inversion:
        """By conjugate gradients from zero, so that what the equations leave free stays zero."""
        from scipy.sparse import diags_array
        from scipy.sparse.linalg import LinearOperator, cg

        records, effort = every_record(data)
        born = forward_model(records)
        iterations = 0

        def normal(coefficients: Array) -> Array:
            probabilities = born.of_matrix(_pauli.to_matrix(coefficients))
            return _pauli.to_coefficients(born.adjoint(effort * probabilities))

        def count(_: Array) -> None:
            nonlocal iterations
            iterations += 1

        preconditioner = diags_array(inverse_coverage) if data.exposure is None else None
        coefficients, failure = cg(
            LinearOperator((len(sums), len(sums)), normal, dtype=float),
            sums,
            rtol=_RELATIVE_RESIDUAL,
            maxiter=self.max_iterations,
            M=preconditioner,
            callback=count,
        )
        return _Inversion(coefficients, "conjugate gradients", iterations, converged=not failure)


def _has_closed_form(data: Measurements) -> bool:
    return data.settings.is_pauli and data.readout is None and data.exposure is None


def _n_unmeasured(data: Measurements, coverage: Array) -> int:
    """A lower bound on how many of the state's 4**n real coordinates the data leave free."""
    total = len(coverage)
    if not data.settings.has_bases:
        missing = total - 1 - _pauli.observables_of(data).n_measured()
    elif data.exposure is not None:  # each recorded outcome fixes at most one
        missing = total - np.count_nonzero(data.exposure)
    elif not data.settings.is_pauli:  # each setting fixes one n-body correlation
        missing = 3**data.n_qubits - np.count_nonzero(data.totals)
    else:
        missing = 0
    if data.settings.is_pauli:
        missing = max(missing, np.count_nonzero(coverage == 0))
    return int(missing)


def _incompleteness(data: Measurements, coverage: Array) -> tuple[Finding, ...]:
    missing = _n_unmeasured(data, coverage)
    if missing <= 0:
        return ()
    total = len(coverage)
    message = (
        f"pls: the settings leave at least {missing:,} of the state's {total:,} real coordinates "
        "unmeasured. They are taken to be zero, which makes the estimate too mixed; "
        "'cs-apg' and 'mle-apg' infer them from positivity"
    )
    return (Finding("unmeasured-coordinates", message, missing=missing, total=total),)
