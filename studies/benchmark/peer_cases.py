"""Other packages' fits, run in the peers' own environment, which has no eigenkit."""

from functools import partial, reduce
from importlib.metadata import version

import numpy as np
from timing import serve, timed

# Column k is the ket of outcome k.
KETS = {
    "X": np.array([[1, 1], [1, -1]]) / np.sqrt(2),
    "Y": np.array([[1, 1], [1j, -1j]]) / np.sqrt(2),
    "Z": np.eye(2),
}


def qiskit_fitter(name, bases, counts):
    from qiskit_experiments.library.tomography import basis, fitters

    # Qiskit's qubit 0 is the least significant bit. Reading our last qubit as its first leaves
    # every outcome index, and the density matrix, in our order.
    indices = np.array([["ZXY".index(letter) for letter in text[::-1]] for text in bases])
    arrays = counts[None], counts.sum(1), indices, np.zeros((len(counts), 0), int)
    fitter = getattr(fitters, name)
    return lambda: np.asarray(fitter(*arrays, measurement_basis=basis.PauliMeasurementBasis())[0])


def root_fitter(rank, bases, counts):
    from root_tomography.entity import State
    from root_tomography.estimator import reconstruct_state
    from root_tomography.experiment import Experiment
    from root_tomography.tools import base2povm

    operators = [base2povm(reduce(np.kron, [KETS[letter] for letter in text])) for text in bases]

    def work():
        experiment = Experiment(counts.shape[1], State)
        experiment.set_data(proto=operators, nshots=list(counts.sum(1)), clicks=list(counts))
        return reconstruct_state(experiment, rank=rank).dm

    return work


FITTERS = {"qiskit-experiments": qiskit_fitter, "root-tomography": root_fitter}


def fit(package, option, source, destination):
    prepared = partial(FITTERS[package], option)
    prepared("ZXY", np.array([[8, 2], [6, 4], [5, 5]]))()  # warm, as we are
    stored = np.load(source)
    seconds, rho = timed(prepared(stored["bases"], stored["counts"]))
    np.save(destination, rho)
    return {"seconds": seconds, "version": version(package)}


def qiskit_gate_fitter(name, preparations, bases, counts):
    from qiskit_experiments.library.tomography import basis, fitters

    # As for a state. Qiskit's Choi matrix has the input first, as ours does.
    inputs = np.array([["01+r".index(letter) for letter in text[::-1]] for text in preparations])
    indices = np.array([["ZXY".index(letter) for letter in text[::-1]] for text in bases])
    arrays, fitter = (counts[None], counts.sum(1), indices, inputs), getattr(fitters, name)
    kinds = {
        "measurement_basis": basis.PauliMeasurementBasis(),
        "preparation_basis": basis.PauliPreparationBasis(),
    }
    return lambda: np.asarray(fitter(*arrays, **kinds)[0])


def fit_gate(name, source, destination):
    qiskit_gate_fitter(name, "000111+++rrr", "ZXY" * 4, np.full((12, 2), 5))()  # warm, as we are
    stored = np.load(source)
    arrays = stored["preparations"], stored["bases"], stored["counts"]
    seconds, choi = timed(qiskit_gate_fitter(name, *arrays))
    np.save(destination, choi)
    return {"seconds": seconds, "version": version("qiskit-experiments")}


if __name__ == "__main__":
    serve(fit, fit_gate)
