"""Projected least squares."""

from dataclasses import dataclass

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


@dataclass(kw_only=True)
class PLS(Baseline):
    """Linear inversion, then the nearest state. The quickest look at complete data, up to
    10 qubits; whatever the settings do not measure is taken to be zero.

    Args:
        max_iterations: the most conjugate-gradient steps, where there is no closed form.
    """

    max_iterations: int = 2000

    name = "pls"
    max_qubits = _limits.MAX_KERNEL_QUBITS
    supports_readout = supports_background = True

    def __post_init__(self) -> None:
        require_whole("max_iterations", self.max_iterations)

    def check(self, data: Measurements) -> None:
        super().check(data)
        obstacle = _limits.kernel_obstacle(data, every_outcome=not _has_closed_form(data))
        _limits.refuse(self, data, obstacle)

    def estimate(
        self, data: Measurements, rng: np.random.Generator, start: Array | None = None
    ) -> StateEstimate:
        with single_threaded_blas():
            coverage = _pauli.coverage(data)
            per_shot = np.divide(1, coverage, out=np.zeros_like(coverage), where=coverage > 0)
            shares, background = signal_shares(data)
            sums = _pauli.to_coefficients(forward_model(data).adjoint(shares - background))
            if _has_closed_form(data):
                solver = "closed form"
                coefficients = sums * per_shot
                iterations = 0
                solved = True
            else:
                solver = "conjugate gradients"
                coefficients, iterations, solved = self._invert(data, sums, per_shot)
            # Only an unknown brightness leaves the trace, the first coefficient, far from 1.
            trace = coefficients[0] if coefficients[0] > 0 else 1.0
            matrix = _pauli.to_matrix(coefficients / trace)
            state = (Channels(len(matrix)).nearest if data.is_choi else nearest_state)(matrix)
        return StateEstimate(
            state,
            solver=solver,
            status="solved" if solved else "iteration limit",
            iterations=iterations,
            converged=solved,
            warnings=_incompleteness(data, coverage),
        )

    def advice_on_size(self, data: Measurements) -> str:
        return _limits.alternative(data)

    def _invert(self, data: Measurements, sums: Array, per_shot: Array) -> tuple[Array, int, bool]:
        """Solve the normal equations from zero, so that what they leave free stays zero."""
        from scipy.sparse import diags_array
        from scipy.sparse.linalg import LinearOperator, cg

        records, effort = every_record(data)
        born = forward_model(records)
        steps = []

        def normal(coefficients: Array) -> Array:
            probabilities = born.of_matrix(_pauli.to_matrix(coefficients))
            return _pauli.to_coefficients(born.adjoint(effort * probabilities))

        coefficients, failure = cg(
            LinearOperator((len(sums), len(sums)), normal, dtype=float),
            sums,
            rtol=_RELATIVE_RESIDUAL,
            maxiter=self.max_iterations,
            M=diags_array(per_shot) if data.exposure is None else None,
            callback=lambda _: steps.append(1),
        )
        return coefficients, len(steps), not failure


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
