"""States with noise on each qubit, against matrices built from Kraus operators."""

import itertools
from dataclasses import replace
from functools import cache

import numpy as np
import oracle
import pytest

import eigenkit as ek
from eigenkit import metrics, quantities, simulation
from eigenkit.forward import chain_operator
from eigenkit.noise.fitted import FittedChannel, FittedErrors
from eigenkit.noise.spanning_errors import Bursts
from eigenkit.optimisation.factor import FactorObjective
from eigenkit.optimisation.joint import MixtureObjective, WeightObjective
from eigenkit.plugin import Likelihood, MPSState
from eigenkit.simulation import sampling
from eigenkit.states import Channel, mixture, mpo, observation

READOUT = [[0.97, 0.08], [0.03, 0.92]]
STARS = ["**II", "I***", "*II*"]
LETTERS = ["IXXX", "IIXX", "YIIZ", "ZZZI", "II**"]
pytestmark = pytest.mark.usefixtures("double_precision")


def random_channel(n, rng, size=0.1, errors=()):
    amplitudes = size * (rng.normal(size=(n, 3, 3)) + 1j * rng.normal(size=(n, 3, 3)))
    return FittedChannel(n, rng.uniform(0.5, 1.5, n), amplitudes, fitted(errors, rng, size))


def fitted(errors, rng, size=0.1):
    """The first two share their rate."""
    if not errors:
        return None
    letters = [["IXYZ*".index(letter) for letter in error] for error in errors]
    ties = np.maximum(np.arange(len(errors)), 1)
    return FittedErrors.of(np.array(letters), size * rng.uniform(0.2, 1, len(errors)), ties=ties)


def after_error(rho, error, rate):
    struck = rho
    for qubit, letter in enumerate(error):
        kraus = [p / 2 for p in oracle.PAULI.values()] if letter == "*" else [oracle.PAULI[letter]]
        struck = oracle.on_qubit(kraus, qubit, struck)
    chance = 1 - np.exp(-rate) if "*" in error else (1 - np.exp(-2 * rate)) / 2
    return (1 - chance) * rho + chance * struck


def after_bursts(rho, n, begin, go_on):
    @cache
    def replaced(qubits):
        if not qubits:
            return rho
        return oracle.on_qubit(
            [p / 2 for p in oracle.PAULI.values()], qubits[-1], replaced(qubits[:-1])
        )

    total = 0
    for bonds in itertools.product([0, 1], repeat=n - 1):
        chances = np.where([0, *bonds[:-1]], go_on, begin)
        hit = tuple(np.flatnonzero(np.add([0, *bonds], [*bonds, 0])))
        total = total + np.where(bonds, chances, 1 - chances).prod() * replaced(hit)
    return total


def naive_state(state):
    """From the definition of FittedChannel."""
    channel, n = state.channel, state.n_qubits
    shapes = np.eye(3) if channel.shapes is None else channel.shapes
    vectors = np.array([component.to_dense() for component in state.states]).T
    rho = (vectors * state.weights) @ vectors.conj().T
    if channel.sparse is not None:
        for letters, rate in zip(channel.sparse.listed.letters, channel.sparse.rates, strict=True):
            rho = after_error(rho, ["IXYZ*"[letter] for letter in letters], rate)
    for qubit, rows in enumerate(np.resize(channel.rates, n)[:, None, None] * shapes):
        errors = np.tensordot(rows, [oracle.PAULI[letter] for letter in "XYZ"], 1)
        values, axes = np.linalg.eigh(np.eye(2) + sum(e.conj().T @ e for e in errors))
        kraus = [k @ (axes / np.sqrt(values)) @ axes.conj().T for k in (np.eye(2), *errors)]
        rho = oracle.on_qubit(kraus, qubit, rho)
    return rho + state.floor * np.eye(2**n) / 2**n


def noisy_chains(n, rng, channel):
    return ek.Mixture([MPSState.random(n, b, rng) for b in (3, 2)], [0.7, 0.25], channel=channel)


@pytest.mark.parametrize("readout", [None, READOUT])
@pytest.mark.parametrize("route", ["pauli", "table", "general", "chain", "general chain"])
def test_probabilities_and_gradients(route, readout, rng, monkeypatch, take_route):
    n = 4
    settings = simulation.random_unitaries(n, 9) if "general" in route else oracle.bases(n)
    data = simulation.measure(np.eye(2**n) / 2**n, settings, 20).with_readout(readout)
    if route in ("pauli", "table"):
        take_route(route)
    if "chain" in route:
        take_route("chain")
        monkeypatch.setattr(chain_operator, "_MOST_TABLE_ENTRIES", 6000)
    even = FittedChannel.depolarising(0.05, n)
    for channel in (
        random_channel(n, rng, errors=STARS if route == "table" else LETTERS),
        even,
        even.with_own_rates().with_errors(fitted(STARS, rng)),
        even.with_shapes(1),
    ):
        state = noisy_chains(n, rng, channel)
        expected = oracle.record_probabilities(naive_state(state), data)
        assert state.probabilities(data) == pytest.approx(expected)
        assert state.as_chain().probabilities(data) == pytest.approx(expected)
        for kind in (MixtureObjective, FactorObjective, WeightObjective):
            objective = kind(state, Likelihood(data))
            loss = -data.counts @ np.log(expected) / data.shots
            assert objective(objective.start)[0] == pytest.approx(loss)
            assert objective.mixture(objective.start).probabilities(data) == pytest.approx(expected)
            oracle.assert_gradient(objective, objective.start * 1.1 + 0.01, rng)


@pytest.mark.parametrize("route", ["pauli", "table"])
@pytest.mark.parametrize("singular", [np.diag([1.0, 0, 0, 0]), np.diag([1.0, 0, 0, 1])])
def test_a_singular_channel_has_a_gradient(route, singular, rng, take_route):
    take_route(route)
    data = simulation.measure(np.eye(8) / 8, oracle.bases(3), 20)
    factor, weights = oracle.random_vector(3, rng)[:, None], rng.normal(size=len(data.counts))

    def loss(flat):
        transfers = np.concatenate([np.tile(np.eye(1, 4), (3, 1, 1)), flat.reshape(3, 3, 4)], 1)
        values, pull = observation.of_factor(factor, Channel(transfers), data)
        return weights @ values, pull(weights)[1].reshape(3, 4, 4)[:, 1:].ravel()

    transfers = random_channel(3, rng).transfers.copy()
    transfers[1] = singular
    oracle.assert_gradient(loss, transfers[:, 1:].ravel(), rng, step=1e-4)


def test_three_neighbours_are_joined_on_many_shots(rng, take_route):
    take_route("chain")
    state = ek.Mixture([MPSState.random(7, 2, rng)], [0.9], channel=random_channel(7, rng))
    data = simulation.measure(np.eye(128) / 128, simulation.random_bases(7, 400), 60)
    dense = state.with_states([state.states[0].to_dense()])
    assert state.probabilities(data) == pytest.approx(dense.probabilities(data))
    assert set(data.outcomes.prepared(chain_operator.ChainMap)._joined_paths) == {3}
    objective = MixtureObjective(state, Likelihood(data))
    oracle.assert_gradient(objective, objective.start * 1.1 + 0.01, rng)


@pytest.mark.parametrize(("form", "within"), [("matrix", 1e-8), ("chain", 2e-5), ("vectors", 1e-8)])
def test_metrics_see_the_whole_state(form, within, rng, monkeypatch):
    n = 6
    if form != "matrix":
        for module in (mixture, mpo):
            monkeypatch.setattr(module, "DENSITY_MATRIX_QUBITS", 0)
    state = noisy_chains(
        n, rng, random_channel(n, rng, 0.04, ["IIXXXX", "IIIIXX", "YIIZII", "I**III"])
    )
    if form == "vectors":
        state = state.with_states([component.to_dense() for component in state.states])
    rho = naive_state(state)
    values, vectors = np.linalg.eigh(rho)
    assert state.density_matrix() == pytest.approx(rho)
    found, states = state.spectrum(4)
    assert found == pytest.approx(values[::-1][:4], abs=within)
    columns = np.array([s.to_dense() for s in states]).T
    assert columns.conj().T @ columns == pytest.approx(np.eye(4), abs=1e-6)
    assert oracle.overlap(states[1], vectors[:, -2]) == pytest.approx(1, abs=10 * within)
    assert metrics.purity(state) == pytest.approx((values**2).sum(), abs=within)
    pauli = "XIYZYX"
    expected = np.trace(rho @ oracle.kron([oracle.PAULI[letter] for letter in pauli])).real
    assert metrics.expectation(state, pauli) == pytest.approx(expected)
    target = ek.Mixture(state.states, [0.6, 0.4])
    expected = oracle.fidelity(target.density_matrix(), rho)
    assert metrics.fidelity(target, state) == pytest.approx(expected, abs=within + 1e-6)


def test_two_noisy_states_compare_as_matrices(rng):
    a, b = (noisy_chains(3, rng, random_channel(3, rng)) for _ in range(2))
    rho, sigma = naive_state(a), naive_state(b)
    assert metrics.fidelity(a, b) == pytest.approx(oracle.fidelity(rho, sigma))
    distance = abs(np.linalg.eigvalsh(rho - sigma)).sum() / 2
    assert metrics.trace_distance(a, b) == pytest.approx(distance)
    assert a.as_chain().density_matrix() == pytest.approx(rho)


def test_what_long_noisy_chains_cannot_give_is_said(rng):
    a, b = (noisy_chains(14, rng, random_channel(14, rng)) for _ in range(2))
    for metric in (metrics.fidelity, metrics.trace_distance):
        with pytest.raises(ek.TooLargeError, match="relative_fidelity"):
            metric(a, b)
    with pytest.warns(ek.EigenkitWarning, match="lower bound"):
        metrics.fidelity(a, ek.Mixture(a.states, a.weights))


def test_the_chance_of_an_error():
    assert FittedChannel.depolarising(0.03, 4).errors == pytest.approx([0.03] * 4)


@pytest.mark.parametrize("form", ["mixture", "operator"])
def test_single_shots_follow_the_probabilities(form, rng, monkeypatch):
    monkeypatch.setattr(sampling, "_is_tabulated", lambda _: False)
    state = noisy_chains(3, rng, random_channel(3, rng, 0.2, ["YZI", "XIY", "I**"]))
    settings = simulation.random_unitaries(3, 4)
    given = state if form == "mixture" else state.as_chain()
    data = simulation.measure(given, settings, 40_000, readout=READOUT).with_readout(READOUT)
    expected = oracle.record_probabilities(naive_state(state), data)
    assert data.counts / 40_000 == pytest.approx(expected, abs=0.008)


def test_shared_errors_are_components(rng):
    coefficients = 0.1 * (rng.normal(size=(2, 12)) + 1j * rng.normal(size=(2, 12)))
    local = random_channel(4, rng, errors=LETTERS)
    state = noisy_chains(4, rng, replace(local, shared=coefficients))
    singles = [
        oracle.kron([oracle.PAULI[letter if q == qubit else "I"] for q in range(4)])
        for qubit in range(4)
        for letter in "XYZ"
    ]
    errors = [np.eye(16), *np.tensordot(coefficients, singles, 1)]
    vectors = [
        w**0.5 * e @ s.to_dense()
        for e in errors
        for s, w in zip(state.states, state.weights, strict=True)
    ]
    sizes = np.linalg.norm(vectors, axis=1) ** 2
    rho = naive_state(ek.Mixture(vectors, 0.95 * sizes / sizes.sum(), channel=local))
    assert state.density_matrix() == pytest.approx(rho)
    data = oracle.measured(rho, oracle.bases(4), 20, rng)
    assert state.probabilities(data) == pytest.approx(oracle.record_probabilities(rho, data))
    for kind in (MixtureObjective, FactorObjective):
        objective = kind(state, Likelihood(data))
        oracle.assert_gradient(objective, objective.start * 1.1 + 0.01, rng)


def test_a_reduced_state_has_the_errors_that_reach_it(rng):
    state = noisy_chains(4, rng, random_channel(4, rng, errors=LETTERS))
    expected = np.einsum("abcdebcf->adef", naive_state(state).reshape([2] * 8)).reshape(4, 4)
    assert quantities.reduced_state(state, [0, 3]).density_matrix() == pytest.approx(expected)


def test_the_bursts_of_old_files_act_on_every_route(rng, monkeypatch):
    local = random_channel(4, rng)
    state = noisy_chains(4, rng, Channel(local.transfers, Bursts([0.15, 0.4], 4)))
    before = after_bursts(
        ek.Mixture(state.states, state.weights / 0.95).density_matrix(), 4, 0.15, 0.4
    )
    parts = ek.Mixture.from_matrix(before)
    rho = naive_state(ek.Mixture(parts.states, 0.95 * parts.weights, channel=local))
    assert state.density_matrix() == pytest.approx(rho)
    assert state.as_chain().density_matrix() == pytest.approx(rho)
    expected = np.einsum("abcdaecf->bdef", rho.reshape([2] * 8)).reshape(4, 4)
    assert quantities.reduced_state(state, [1, 3]).density_matrix() == pytest.approx(expected)
    monkeypatch.setattr(sampling, "_is_tabulated", lambda _: False)
    data = simulation.measure(state, simulation.random_unitaries(4, 3), 40_000)
    expected = oracle.record_probabilities(rho, data)
    assert state.probabilities(data) == pytest.approx(expected)
    assert data.counts / 40_000 == pytest.approx(expected, abs=0.008)


def test_the_eigenvalues_of_a_long_dephased_ghz_state():
    found = metrics.eigenvalues(simulation.dephase(simulation.ghz_state(12), 0.12), 2)
    assert found == pytest.approx([(1 + 0.76**12) / 2, (1 - 0.76**12) / 2], abs=1e-9)


@pytest.mark.parametrize(
    ("state", "noise"),
    [
        (simulation.cluster_state(9), lambda s: simulation.depolarise(s, 0.1, local=True)),
        (simulation.random_state(9), lambda s: simulation.damp(s, 0.8)),
        (simulation.noisy_w_state(9), lambda s: simulation.dephase(s, 0.12)),
    ],
)
def test_vectors_too_long_for_a_matrix_keep_their_eigenvalues(state, noise, monkeypatch):
    expected = np.linalg.eigvalsh(noise(state).density_matrix())[::-1][:3]
    for module in (mixture, simulation.noise):
        monkeypatch.setattr(module, "DENSITY_MATRIX_QUBITS", 0)
    assert metrics.eigenvalues(noise(state), 3) == pytest.approx(expected, abs=1e-3)
