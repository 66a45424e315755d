from dataclasses import dataclass
from functools import reduce

import numpy as np

import eigenkit as ek


@dataclass
class Projections(ek.PureStateEstimator):
    """Pure-state tomography by alternating projections: keep the phases, impose the moduli."""

    iterations: int = 100

    name = "projections"
    max_qubits = 5  # it builds every setting's full rotation

    def fit(self, problem: ek.Problem) -> np.ndarray:
        bras = np.concatenate([reduce(np.kron, setting) for setting in problem.unitaries])
        frequencies = problem.frequencies.ravel()

        # Start from the direction that the frequent outcomes favour.
        vector = np.linalg.eigh((bras.conj().T * frequencies) @ bras)[1][:, -1]
        for _ in range(self.iterations):
            phases = np.exp(1j * np.angle(bras @ vector))
            vector = bras.conj().T @ (np.sqrt(frequencies) * phases)
        return vector / np.linalg.norm(vector)
