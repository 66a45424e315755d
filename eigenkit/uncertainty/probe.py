"""The figures that are read off each model and each refit."""

from dataclasses import dataclass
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

_AFTER_SPECTRUM = ("purity", "fidelity", "incoherent", "coherent")


@dataclass(frozen=True)
class Probe:
    result: Reconstruction
    target: Mixture | None

    def figures(self, model: Mixture) -> Array:
        """Those of `of_state`, and then any errors."""
        errors = () if self.result.qubit_errors is None else error_chances(model)
        spanning = chances_of(self.result.correlated_errors or (), model).values()
        return np.array([*self.of_state(model), *errors, *spanning])

    def of_state(self, model: MixedState) -> Array:
        """The eigenvalues reported and the next, the purity, and any diagnosis."""
        spectrum = np.zeros(self.result.rank + 1)
        values = metrics.eigenvalues(model, len(spectrum))
        spectrum[: len(values)] = values
        diagnosis = () if self.target is None else split_infidelity(model, self.target)
        return np.array([*spectrum, metrics.purity(model), *diagnosis])

    def named(self, bounds: Array) -> dict[str, Any]:
        """Intervals in the order of `figures`, by their names in `Uncertainty`."""
        pairs = [(low, high) for low, high in bounds.tolist()]
        rank = self.result.rank
        spanning = list(self.result.correlated_errors or ())
        pairs, last = pairs[: len(pairs) - len(spanning)], pairs[len(pairs) - len(spanning) :]
        names = _AFTER_SPECTRUM[: 1 if self.target is None else None]
        rest = zip(names, pairs[rank + 1 :], strict=False)
        errors = tuple(pairs[rank + 1 + len(names) :]) or None
        return {
            "eigenvalues": tuple(pairs[:rank]),
            **dict(rest),
            "qubit_errors": errors,
            "correlated_errors": dict(zip(spanning, last, strict=True)) or None,
        }

    def overlaps(self, model: Mixture) -> Array:
        """(2, r): each reported eigenstate with its counterpart, and with the leading span."""
        rank = self.result.rank
        squared = np.zeros((rank, rank + 2))
        states = model.spectrum(rank + 2)[1]
        squared[:, : len(states)] = abs(overlaps(self.result.eigenstates, states)) ** 2
        return np.minimum([squared.diagonal(), squared.sum(1)], 1)
