"""Plugins as the releases taught them, with only the names of the first. Never update them.

Those past the size of a vector are in test_many_qubits.py.
"""

from functools import reduce

import numpy as np
import oracle
import pytest

import eigenkit as ek

pytestmark = pytest.mark.filterwarnings("ignore::eigenkit.EigenkitWarning")


class BlackBox(ek.PureStateEstimator):
    def fit(self, problem):
        bras = np.concatenate([reduce(np.kron, setting) for setting in problem.unitaries])
        moduli, vector = np.sqrt(problem.frequencies.ravel()), problem.spectral_start()[:, 0]
        for _ in range(40):
            vector = bras.conj().T @ (moduli * np.exp(1j * np.angle(bras @ vector)))
        return vector / np.linalg.norm(vector)


class Amplitudes(ek.VariationalState):
    def __init__(self, parameters):
        self.parameters, self.n_qubits = np.array(parameters), len(parameters).bit_length() - 2

    def with_parameters(self, parameters):
        return Amplitudes(parameters)

    def differentiate_vector(self):
        return self.parameters.view(complex), lambda slope: np.array(slope, complex).view(float)


class Differentiable(ek.DifferentiableEstimator):
    def start(self, problem):
        return Amplitudes(problem.rng.normal(size=2 ** (problem.n_qubits + 1)))


class Iterated(ek.Baseline):
    def estimate(self, data, rng, start=None):
        bras = np.concatenate([reduce(np.kron, setting) for setting in data.unitaries])
        rho = np.eye(bras.shape[1], dtype=complex)
        for _ in range(150):
            ratios = data.frequencies().ravel() / ((bras @ rho) * bras.conj()).sum(1).real
            step = (bras.conj().T * ratios) @ bras
            rho = step @ rho @ step
            rho /= np.trace(rho)
        return ek.StateEstimate(rho, "iteration", "done", 150, True)


class OverReaching(Differentiable):
    def enlarge(self, state, rng):
        raise ek.TooLargeError("no room for more")


@pytest.fixture
def mixed(rng):
    rho, vectors = oracle.random_density(2, [0.75, 0.25], rng)
    return oracle.measured(rho, oracle.bases(2), 3000, rng), vectors


@pytest.mark.parametrize("plugin", [BlackBox, Differentiable, Iterated])
def test_a_released_style_recovers_a_mixture(plugin, mixed):
    data, vectors = mixed
    result = ek.reconstruct(data, plugin(), rank=2)
    assert result.eigenvalues == pytest.approx([0.75, 0.25], abs=0.02)
    assert oracle.overlap(result.eigenstates[1], vectors[:, 1]) > 0.98


def test_a_step_that_is_too_large_does_not_end_the_fit(mixed):
    result = ek.reconstruct(mixed[0], OverReaching(), rank=2)
    assert result.eigenvalues == pytest.approx([0.75, 0.25], abs=0.02)
    assert any("'enlarge' was not tried: no room" in said for said in result.warnings)
