"""The quick routes of the likelihood, against the oracle and against double precision."""

from dataclasses import replace

import numpy as np
import oracle
import pytest

import eigenkit as ek
from eigenkit import simulation as sim
from eigenkit.forward import precision
from eigenkit.noise.fitted import FittedChannel, FittedErrors
from eigenkit.optimisation.factor import FactorObjective
from eigenkit.plugin import Likelihood, MPSState, as_complex, as_real, forward_model
from eigenkit.states import observation

READOUT = [[0.97, 0.08], [0.03, 0.92]]


def complex_normal(rng, *shape):
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


@pytest.mark.parametrize("readout", [None, READOUT])
@pytest.mark.parametrize("route", ["pauli", "table", "general"])
@pytest.mark.parametrize("n", [1, 2, 3, 5, 8])
def test_single_precision_agrees_with_double(n, route, readout, rng, take_route):
    count = min(3**n, 40)
    settings = sim.random_unitaries(n, count) if route == "general" else sim.random_bases(n, count)
    data = sim.measure(oracle.random_density(n, [0.7, 0.3], rng)[0], settings, 300)
    data = data.with_counts(data.counts * rng.integers(3, size=count)[data.setting_index] + 0.5)
    data = data.with_readout(readout)
    take_route("table" if route == "general" else route)
    shapes, shared = 0.1 * complex_normal(rng, n, 3, 3), 0.1 * complex_normal(rng, 1, 3 * n)
    letter = 2 if route == "pauli" else 4
    errors = FittedErrors.of(letter * (np.arange(n) < 2)[None], 0.05)
    for channel in (None, FittedChannel(n, np.ones(n), shapes, errors, shared)):
        state = ek.Mixture(list(complex_normal(rng, 2, 2**n)), [0.6, 0.3], channel=channel)
        single, double = Likelihood(data), Likelihood(data)
        double.is_single = False
        objective = FactorObjective(state, single)
        loss, gradient = objective(objective.start)
        assert single.is_single
        if n < 8:
            expected = oracle.record_probabilities(state.density_matrix(), data)
            assert loss * data.shots == pytest.approx(-data.counts @ np.log(expected), abs=0.01)
        exact_loss, exact = FactorObjective(state, double)(objective.start)
        assert loss * data.shots == pytest.approx(exact_loss * data.shots, abs=0.01)
        assert gradient == pytest.approx(exact, abs=2e-5 * abs(exact).max())


def test_data_too_precise_for_it_keep_double_precision(rng):
    rho = oracle.random_density(3, [0.7, 0.3], rng)[0]
    few, many, exact = (sim.measure(rho, oracle.bases(3), shots) for shots in (100, 10**6, None))
    photons = replace(few, exposure=np.ones(len(few.counts)))
    bears = [precision.is_single_for_vectors(data) for data in (few, many, exact, photons)]
    assert bears == [True, False, False, False]


def test_the_loss_of_a_factor_ignores_its_norm(rng, double_precision):
    data = oracle.measured(oracle.random_density(3, [0.7, 0.3], rng)[0], oracle.bases(3), 50, rng)
    factor = 3 * complex_normal(rng, 8, 2)

    def loss(point):
        value, gradient = Likelihood(data).of_factor(as_complex(point).reshape(8, 2))
        return value, as_real(gradient)

    rho = factor @ factor.conj().T
    expected = oracle.record_probabilities(rho / np.trace(rho).real, data)
    assert loss(as_real(factor))[0] == pytest.approx(-data.counts @ np.log(expected) / data.shots)
    oracle.assert_gradient(loss, as_real(factor), rng)


@pytest.mark.parametrize("general", [False, True])
@pytest.mark.parametrize(("n", "pairs"), [(7, False), (12, False), (9, True)])
def test_a_chain_in_single_precision_agrees_with_double(n, pairs, general, rng):
    state = MPSState.random(n, 2, rng)
    settings = sim.random_unitaries(n, 30) if general else sim.random_bases(n, 300)
    data = sim.measure(state, settings, 70)
    channel = FittedChannel(n, np.ones(n), 0.1 * complex_normal(rng, n, 3, 3))
    if pairs:
        channel = channel.with_errors(FittedErrors.of(4 * (np.eye(n) + np.eye(n, k=1))[:-1], 0.01))
    # Far from norm 1, where single precision would underflow without its rescaling.
    chain = [1e-4 * tensor for tensor in state.tensors]
    (rough, pull_rough), (exact, pull) = (
        observation.of_chain(chain, channel, data, is_single) for is_single in (True, False)
    )
    assert 0 < abs(rough / exact - 1).max() < 1e-4
    slope = rng.normal(size=len(exact)) / exact
    for found, expected in zip(
        *([*by_chain, by_channel] for by_chain, by_channel in (pull_rough(slope), pull(slope))),
        strict=True,
    ):
        assert found == pytest.approx(expected, abs=1e-4 * abs(expected).max())


def test_shots_too_likely_for_single_precision_get_double():
    n = 120
    state = MPSState([np.array([1.0, 0]).reshape(1, 2, 1)] * n)
    data = sim.measure(state, ["Z" * n, "X" * n], 2)
    channel = FittedChannel.depolarising(1e-3, n)
    rough, exact = (
        observation.of_chain(state.tensors, channel, data, is_single)[0]
        for is_single in (True, False)
    )
    assert np.array_equal(rough, exact)
    assert exact.max() == pytest.approx((1 - 2e-3 / 3) ** n)


@pytest.mark.parametrize("width", [1, 3, 8, 9])
@pytest.mark.parametrize("n", [2, 5])
def test_narrow_and_wide_factors_give_the_oracles_gradient(n, width, rng, take_route):
    take_route("pauli")
    data = sim.measure(oracle.random_density(n, [0.7, 0.3], rng)[0], sim.random_bases(n, 8), 20)
    factor, weights = complex_normal(rng, 2**n, width), rng.normal(size=len(data.counts))
    values, pullback = forward_model(data).of_factor(factor)
    assert values == pytest.approx(oracle.record_probabilities(factor @ factor.conj().T, data))
    move = complex_normal(rng, *factor.shape)
    change = move @ factor.conj().T + factor @ move.conj().T
    slope = weights @ oracle.record_probabilities(change, data)
    assert 2 * np.vdot(pullback(weights), move).real == pytest.approx(slope)
