"""One qiskit-experiments fit, in the peer's own environment: peer.py FITTER COUNTS.npz RHO.npy"""

import json
import resource
import sys
import time

import numpy as np
from qiskit_experiments.library.tomography import basis, fitters


def fit(name, counts, indices):
    start = time.perf_counter()
    rho, _ = getattr(fitters, name)(
        counts[None],
        counts.sum(1),
        indices,
        np.zeros((len(counts), 0), int),
        measurement_basis=basis.PauliMeasurementBasis(),
    )
    return np.asarray(rho), time.perf_counter() - start


name, source, destination = sys.argv[1:]
fit(name, np.array([[9, 1], [5, 5], [5, 5]]), np.arange(3)[:, None])  # warm, as we are
stored = np.load(source)
# Qiskit's qubit 0 is the least significant bit. Reading our last qubit as its first leaves
# every outcome index, and the density matrix, in our order.
indices = np.array([["ZXY".index(letter) for letter in text[::-1]] for text in stored["bases"]])
rho, seconds = fit(name, stored["counts"], indices)
np.save(destination, rho)
print(json.dumps({"seconds": seconds, "peak": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss}))
