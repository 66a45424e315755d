from dataclasses import replace

import numpy as np
import oracle
import pytest

import eigenkit as ek
from eigenkit.forward import planner, tree_route
from eigenkit.forward.route import Job
from eigenkit.kernels import runtime
from eigenkit.kernels.logarithm import cross_entropy
from eigenkit.plugin import forward_model

READOUT = [[[0.98, 0.05], [0.02, 0.95]], [[0.9, 0.2], [0.1, 0.8]], [[1, 0.03], [0, 0.97]]]


def sparse_data(n, rng, general=False, shots=5):
    if general:
        settings = [[oracle.random_unitary(2, rng) for _ in range(n)] for _ in range(7)]
    else:
        settings = list(rng.permutation(oracle.bases(n))[:20])
    return oracle.measured(np.eye(2**n) / 2**n, settings, shots, rng)


def assert_matches_oracle(data, rng, width=3):
    size = 2**data.n_qubits
    factor = rng.normal(size=(size, width)) + 1j * rng.normal(size=(size, width))
    rho, weights = factor @ factor.conj().T, rng.normal(size=len(data.counts))
    expected, kernel = oracle.record_probabilities(rho, data), forward_model(data)

    probabilities, pullback = kernel.of_factor(factor)
    assert probabilities == pytest.approx(expected)
    assert kernel.of_matrix(rho - np.eye(size)) == pytest.approx(
        expected - size * data.outcomes.white
    )
    operator = kernel.adjoint(weights)
    assert operator == pytest.approx(operator.conj().T)
    assert np.trace(operator @ rho) == pytest.approx(weights @ expected)
    assert pullback(weights) == pytest.approx(operator @ factor)
    assert kernel.adjoint_operator(weights)(factor) == pytest.approx(operator @ factor)


@pytest.mark.parametrize("route", ["pauli", "table", "tree"])
@pytest.mark.parametrize("n", [1, 2, 3, 4, 5])
def test_pauli_settings(n, route, rng, take_route):
    take_route(route)
    assert_matches_oracle(sparse_data(n, rng), rng)


@pytest.mark.parametrize("route", ["table", "tree"])
@pytest.mark.parametrize("n", [1, 2, 4])
def test_general_unitaries(n, route, rng, take_route):
    take_route(route)
    assert_matches_oracle(sparse_data(n, rng, general=True), rng)


@pytest.mark.parametrize(("route", "general"), [("pauli", 0), ("table", 0), ("table", 1)])
def test_readout_error(route, general, rng, take_route):
    take_route(route)
    assert_matches_oracle(sparse_data(3, rng, general).with_readout(READOUT), rng)


def test_wide_factors_go_through_in_slices(rng, monkeypatch, take_route):
    take_route("tree")
    monkeypatch.setattr(tree_route, "_MOST_HELD_AMPLITUDES", 200)
    assert_matches_oracle(sparse_data(3, rng), rng, width=7)


@pytest.mark.parametrize(
    ("n", "settings", "shots", "job", "route"),
    [
        (6, 729, 500, Job(4), "PauliRoute"),
        (12, 20, 2000, Job(1, has_channel=True), "TableRoute"),
        (12, 200, 1, Job(1), "TreeRoute"),
    ],
)
def test_the_planner_takes_the_route_that_suits_the_data(n, settings, shots, job, route):
    state, bases = ek.simulation.random_state(n), ek.simulation.random_bases(n, settings)
    outcomes = ek.simulation.measure(state, bases, shots).outcomes
    assert type(planner.route_for(outcomes, job)).__name__ == route


def test_amplitudes_keep_their_phases(rng):
    data, vector = sparse_data(3, rng, general=True), oracle.random_vector(3, rng)
    table = np.array([oracle.kron(setting) @ vector for setting in data.unitaries])
    expected = table[data.setting_index, data.bits @ [4, 2, 1]]
    assert ek.DenseState(vector).amplitudes(data) == pytest.approx(expected)


def test_large_problems_agree_across_routes_and_thread_counts(rng, monkeypatch, take_route):
    state = ek.simulation.random_state(9, [0.6, 0.4])
    data = ek.simulation.measure(state, ek.simulation.random_bases(9, 300), 200)
    weights, results = rng.normal(size=len(data.counts)), {}
    for route in ("pauli", "tree"):
        take_route(route)
        for threads in "13":
            monkeypatch.setenv("EIGENKIT_THREADS", threads)
            probabilities, pullback = forward_model(replace(data)).of_factor(state.factor())
            results[route, threads] = np.append(probabilities, pullback(weights))
        assert np.array_equal(results[route, "1"], results[route, "3"])
    assert np.allclose(results["pauli", "1"], results["tree", "1"], rtol=0, atol=1e-12)


def test_a_bad_thread_count_is_named(monkeypatch):
    monkeypatch.setenv("EIGENKIT_THREADS", "many")
    with pytest.raises(ek.InputError, match="EIGENKIT_THREADS"):
        runtime.thread_count()


def test_the_fused_logarithm(rng):
    values = np.append(10.0 ** rng.uniform(-300, 3, 500), [1, 0.5**0.5, 2**0.5])
    for value in values:
        loss = cross_entropy(np.ones(9), np.full(9, value), 0.0)[0]
        assert loss == pytest.approx(-9 * np.log(value), rel=1e-14, abs=1e-15)
    weights = rng.random(len(values))
    assert cross_entropy(weights, values, 0.0)[1] == pytest.approx(-weights / values)
    assert cross_entropy(np.ones(1), np.array([-1e-17]), 1e-9)[0] == pytest.approx(-np.log(1e-9))
    assert np.isnan(cross_entropy(np.ones(9), np.full(9, np.nan), 1e-9)[0])
