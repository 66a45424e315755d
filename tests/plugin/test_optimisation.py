from dataclasses import replace

import numpy as np
import oracle
import pytest

import eigenkit as ek
from eigenkit.engine.costs import COSTS
from eigenkit.optimisation.factor import FactorObjective
from eigenkit.optimisation.joint import MixtureObjective, WeightObjective
from eigenkit.optimisation.lbfgs import Tolerance, _Memory, minimise
from eigenkit.optimisation.likelihood import Likelihood
from eigenkit.states.lanczos import leading_eigenvectors

NAIVE_COSTS = {
    "L1": lambda p, q: abs(p - q).sum(),
    "L1.5": lambda p, q: (abs(p - q) ** 1.5).sum(),
    "L2": lambda p, q: ((p - q) ** 2).sum(),
    "KL1": lambda p, q: (p * np.log(p / q)).sum(),
    "KL2": lambda p, q: (q * np.log(q / p)).sum(),
}


@pytest.mark.parametrize("name", NAIVE_COSTS)
def test_costs_are_the_papers(name, rng):
    measured, model = rng.dirichlet(np.full(8, 5), 2)
    assert COSTS[name](measured, model)[0] == pytest.approx(NAIVE_COSTS[name](measured, model))
    oracle.assert_gradient(lambda q: COSTS[name](measured, q), model, rng)


@pytest.mark.parametrize("kind", ["counts", "readout", "exposure"])
@pytest.mark.parametrize("objective", [FactorObjective, MixtureObjective, WeightObjective])
def test_joint_objectives(objective, kind, rng, double_precision):
    data = oracle.measured(oracle.random_density(3, [0.7, 0.3], rng)[0], oracle.bases(3), 9, rng)
    if kind == "readout":
        data = data.with_readout([[0.97, 0.08], [0.03, 0.92]])
    if kind == "exposure":
        data = replace(data, exposure=rng.uniform(0.5, 2, len(data.counts)))
    mixture = ek.Mixture([oracle.random_vector(3, rng) for _ in range(2)], [0.6, 0.3])
    function = objective(mixture, Likelihood(data))

    chances = oracle.record_probabilities(mixture.density_matrix(), data)
    if kind == "exposure":
        chances = chances * data.exposure / (chances @ data.exposure)
    assert function(function.start)[0] == pytest.approx(-data.counts @ np.log(chances) / data.shots)
    assert function.mixture(function.start).density_matrix() == pytest.approx(
        mixture.density_matrix()
    )
    oracle.assert_gradient(function, function.start * 1.1 + 0.01, rng)


def test_lbfgs_finds_rosenbrocks_minimum():
    from scipy.optimize import rosen, rosen_der

    found = minimise(lambda x: (rosen(x), rosen_der(x)), np.zeros(10), Tolerance(1e-16), 500)
    assert found.converged
    assert found.point == pytest.approx(np.ones(10), abs=1e-6)
    assert not minimise(lambda x: (rosen(x), rosen_der(x)), np.zeros(10), Tolerance(0), 5).converged


def test_the_lbfgs_direction_is_that_of_the_last_twelve_updates(rng):
    memory, hessian, pairs = _Memory(20), np.diag(rng.uniform(0.5, 5, 20)), []
    for move, gradient in rng.normal(size=(30, 2, 20)):
        memory.remember(move, change := hessian @ move + 0.1 * rng.normal(size=20))
        pairs = [*pairs[-11:], (move, change)]
        inverse = np.eye(20) * (move @ change) / (change @ change)
        for s, y in pairs:
            turn = np.eye(20) - np.outer(s, y) / (s @ y)
            inverse = turn @ inverse @ turn.T + np.outer(s, s) / (s @ y)
        assert memory.direction(gradient) == pytest.approx(-inverse @ gradient)


def test_lbfgs_steps_back_from_nan():
    found = minimise(lambda x: (x[0] - np.log(x[0]), 1 - 1 / x), [30.0], Tolerance(1e-14), 100)
    assert found.point == pytest.approx([1], abs=1e-5)


@pytest.mark.parametrize("n", [2, 7])
def test_lanczos_skips_the_excluded_direction(n, rng):
    matrix, vectors = oracle.random_density(n, [0.6, 0.3, 0.1], rng)
    found = leading_eigenvectors(lambda block: matrix @ block, 2**n, 2, rng, [vectors[:, 0]])
    assert abs(vectors[:, 1:].conj().T @ found) == pytest.approx(np.eye(2), abs=1e-5)
