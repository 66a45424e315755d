"""What is done with each run of a series, in whichever process: the fit, and its row's figures."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ... import metrics
from ...api import reconstruct
from ...data.measurements import Measurements
from ...errors import InputError, warn
from ...io.gate_targets import resolve_gate
from ...io.targets import resolve_target
from ...kernels.runtime import single_threaded_blas
from ...plugin.files import describe_error
from ...plugin.registry import resolve_method
from ...quantities.pauli_sums import pauli_terms
from ...results.default_method import default_method
from ...results.gate_errors import average_fidelity
from ...results.reconstruction import Reconstruction
from ..named_quantities import QuantityCall, named_quantity
from .runs import Figure, SeriesRun


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """The arguments of `reconstruct`, and the further columns by their headings."""

    method: Any
    rank: int | None
    scheme: Any
    seed: int | None
    confidence: float | None
    target: Any
    resamples: int | None
    observables: Mapping[str, Any]
    quantities: Mapping[str, Any]

    def check(self, data: Measurements) -> None:
        """Raise what can be known without a fit."""
        method = default_method(data) if self.method is None else self.method
        resolve_method(method).check(data)
        if self.target is not None:
            resolve = resolve_gate if data.is_process else resolve_target
            resolve(self.target, data.n_qubits)
        if data.is_process and (self.observables or self.quantities):
            raise InputError("observables and quantities are for states, and these are gates")
        self._calls(data.n_qubits)

    def fit(self, data: Measurements) -> SeriesRun:
        """The figures of one run. Its warnings and any error are recorded, and not raised."""
        run = SeriesRun()
        # On one BLAS thread throughout, the digits do not depend on the number of cores.
        with run.recording(), single_threaded_blas():
            result = reconstruct(
                data,
                self.method,
                self.rank,
                self.scheme,
                self.seed,
                confidence=self.confidence,
                target=self.target,
                resamples=self.resamples,
            )
            run.figures = _standard_figures(result)
            for heading, call in self._calls(data.n_qubits).items():
                try:
                    run.figures[heading] = _estimate(result, call)
                except Exception as error:  # the fit is still worth its other figures
                    cause = error if isinstance(error, InputError) else describe_error(error)
                    warn(f"no {heading}: {cause}")
        return run

    def _calls(self, n_qubits: int) -> dict[str, QuantityCall]:
        """What to estimate for each further column."""
        calls = {}
        for heading, observable in self.observables.items():
            calls[heading] = QuantityCall(pauli_terms(observable, n_qubits), [], {})
        for heading, quantity in self.quantities.items():
            if callable(quantity):
                calls[heading] = QuantityCall(quantity, [], {})
            else:
                calls[heading] = named_quantity(str(quantity), n_qubits)
        return calls


def _estimate(result: Reconstruction, call: QuantityCall) -> Figure:
    found = result.estimate(call.quantity, *call.arguments, **call.options)
    if np.ndim(found.value):
        raise InputError("a column takes one number, not an array")
    return Figure(found.value, found.low, found.high)


def _standard_figures(result: Reconstruction) -> dict[str, Figure]:
    """The eigenvalues, the fidelities where there is a target, and the purity."""
    intervals = result.uncertainty
    figures = {}
    for i, eigenvalue in enumerate(result.eigenvalues):
        figures[f"p{i + 1}"] = _figure(eigenvalue, intervals.eigenvalues[i] if intervals else None)
    if result.diagnosis:
        bounds = intervals.fidelity if intervals else None
        figures["fidelity"] = _figure(result.diagnosis.fidelity, bounds)
        errors = result.gate_errors
        if errors and errors.average_fidelity is not None:
            gate_qubits = result.n_qubits // 2
            average_bounds = [average_fidelity(end, gate_qubits) for end in bounds or ()]
            figures["average_fidelity"] = _figure(errors.average_fidelity, average_bounds)
    purity = metrics.purity(result.whole_state())
    figures["purity"] = _figure(purity, intervals.purity if intervals else None)
    return figures


def _figure(value: float, bounds: Sequence[float] | None) -> Figure:
    if not bounds:
        return Figure(float(value))
    low, high = bounds
    return Figure(float(value), low, high)
