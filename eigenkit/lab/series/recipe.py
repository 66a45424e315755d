"""What is done with each run of a series, in whichever process."""

from collections.abc import Mapping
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
from ..named_quantities import named_quantity
from .runs import SeriesRun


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
        resolve_method(self.method or default_method(data)).check(data)
        if self.target is not None:
            (resolve_gate if data.is_process else resolve_target)(self.target, data.n_qubits)
        if data.is_process and (self.observables or self.quantities):
            raise InputError("observables and quantities are for states, and these are gates")
        self._calls(data.n_qubits)

    def fit(self, data: Measurements) -> SeriesRun:
        # On one BLAS thread throughout, the digits do not depend on the number of cores.
        with (run := SeriesRun()).recording(), single_threaded_blas():
            result = reconstruct(
                *(data, self.method, self.rank, self.scheme, self.seed),
                confidence=self.confidence,
                target=self.target,
                resamples=self.resamples,
            )
            run.figures = _figures(result)
            for name, (quantity, arguments, options) in self._calls(data.n_qubits).items():
                try:
                    found = result.estimate(quantity, *arguments, **options)
                    if np.ndim(found.value):
                        raise InputError("a column takes one number, not an array")
                    run.figures[name] = found.value, found.low, found.high
                except Exception as error:  # the fit is still worth its other figures
                    cause = error if isinstance(error, InputError) else describe_error(error)
                    warn(f"no {name}: {cause}")
        return run

    def _calls(self, n_qubits: int) -> dict[str, tuple[Any, Any, Any]]:
        calls: dict[str, tuple[Any, Any, Any]] = {
            name: (pauli_terms(own, n_qubits), (), {}) for name, own in self.observables.items()
        }
        for name, own in self.quantities.items():
            calls[name] = (own, (), {}) if callable(own) else named_quantity(str(own), n_qubits)
        return calls


def _figures(result: Reconstruction) -> dict[str, tuple[float | None, ...]]:
    doubt = result.uncertainty
    found: dict[str, tuple[float, Any]] = {
        f"p{i + 1}": (value, doubt and doubt.eigenvalues[i])
        for i, value in enumerate(result.eigenvalues)
    }
    if result.diagnosis:
        found["fidelity"] = result.diagnosis.fidelity, (span := doubt and doubt.fidelity)
        if (errors := result.gate_errors) and errors.average_fidelity is not None:
            ends = [average_fidelity(end, result.n_qubits // 2) for end in span or ()]
            found["average_fidelity"] = errors.average_fidelity, ends
    found["purity"] = metrics.purity(result.whole_state()), doubt and doubt.purity
    return {name: (float(value), *(ends or (None, None))) for name, (value, ends) in found.items()}
