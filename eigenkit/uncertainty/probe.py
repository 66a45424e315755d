"""The figures that get intervals, read off each model and each refit as one array.

In order, they are the eigenvalues reported and the next, the purity, any diagnosis, any errors by
qubit, and any errors on several qubits.
"""

from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from .. import metrics
from ..arrays import Array
from ..engine.noise_search.resolution import chances_of
from ..results.diagnosis import split_infidelity
from ..results.reconstruction import Reconstruction
from ..states import MixedState, Mixture
from ..states.operators import overlaps
from .qubits import error_chances


@dataclass(frozen=True)
class Probe:
    """`result` and `target` say which figures there are."""

    result: Reconstruction
    target: Mixture | None

    def figures(self, model: Mixture) -> Array:
        """All of them, for one model."""
        by_qubit = () if self.result.qubit_errors is None else error_chances(model)
        correlated = chances_of(self.result.correlated_errors or (), model)
        return np.array([*self.of_state(model), *by_qubit, *correlated.values()])

    def of_state(self, model: MixedState) -> Array:
        """Those before the errors, which any state has."""
        spectrum = np.zeros(self.result.rank + 1)
        values = metrics.eigenvalues(model, len(spectrum))
        spectrum[: len(values)] = values
        diagnosis = () if self.target is None else split_infidelity(model, self.target)
        return np.array([*spectrum, metrics.purity(model), *diagnosis])

    def named(self, bounds: Array) -> dict[str, Any]:
        """From (figures, 2) bounds to the fields of `Uncertainty`."""
        result = self.result
        intervals = ((low, high) for low, high in bounds.tolist())
        fields: dict[str, Any] = {"eigenvalues": tuple(islice(intervals, result.rank))}
        next(intervals)  # of the eigenvalue that is not reported
        fields["purity"] = next(intervals)
        if self.target is not None:
            for name in ("fidelity", "incoherent", "coherent"):
                fields[name] = next(intervals)
        if result.qubit_errors is not None:
            fields["qubit_errors"] = tuple(islice(intervals, result.n_qubits))
        if result.correlated_errors:
            names = result.correlated_errors
            fields["correlated_errors"] = dict(zip(names, intervals, strict=True))
        return fields

    def overlaps(self, model: Mixture) -> Array:
        """(2, r): each reported eigenstate with its counterpart, and with the leading span."""
        rank = self.result.rank
        _, states = model.spectrum(rank + 2)
        squared = np.zeros((rank, rank + 2))
        squared[:, : len(states)] = abs(overlaps(self.result.eigenstates, states)) ** 2
        return np.minimum([squared.diagonal(), squared.sum(1)], 1)
