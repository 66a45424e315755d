"""The scan over all candidate errors, against one matrix for each."""

from dataclasses import replace

import numpy as np
import oracle
import pytest

import eigenkit as ek
from eigenkit import simulation as sim
from eigenkit.engine.noise_search import error_candidates
from eigenkit.engine.noise_search.error_candidates import likeness, slopes_and_curvatures
from eigenkit.noise.candidates import candidates_of
from eigenkit.noise.fitted import FittedChannel, FittedErrors
from eigenkit.noise.spanning_errors import names_of
from eigenkit.plugin import Likelihood, MPSState

N = 5
NAMES = names_of(candidates_of(N).letters(np.arange(len(candidates_of(N)))))


def test_the_candidates_are_the_singles_the_pairs_and_the_runs():
    assert len(set(NAMES)) == len(NAMES) == 3 * 5 + 10 * 10 + 3 * 6 + 3
    assert {"IIYII", "XIIIZ", "I*I*I", "IZZZZ", "II***"} <= set(NAMES)
    families = [{NAMES[k] for k in members} for members in candidates_of(N).families]
    assert {"IXXXX", "IIXXX", "IIIXX"} in families
    assert {"**III", "I**II", "II**I", "III**"} in families


@pytest.mark.parametrize("route", ["chain", "pauli"])
@pytest.mark.parametrize("draw", [sim.random_bases, sim.random_unitaries])
def test_slopes_and_curvatures(route, draw, rng, take_route, double_precision):
    take_route(route)
    shapes = 0.15 * (rng.normal(size=(N, 3, 3)) + 1j * rng.normal(size=(N, 3, 3)))
    channel = FittedChannel(
        N, np.ones(N), shapes, FittedErrors.of(np.array([[0, 3, 0, 1, 0]]), 0.1)
    )
    model = ek.Mixture([MPSState.random(N, 2, rng)], [0.9], channel=channel)
    data = sim.measure(model, draw(N, 6), 20).with_readout([[0.97, 0.08], [0.03, 0.92]])
    slopes, curvatures = slopes_and_curvatures(model, Likelihood(data), True)
    before, vector = model.probabilities(data), model.states[0].to_dense()
    others = [k for k, name in enumerate(NAMES) if name.count("I") != N - 2 or "*" in name]
    # A chain gives pairs less their single errors, where that is the clearer sign.
    for k in rng.choice(others if route == "chain" else len(NAMES), 25, replace=False):
        choices = [list("IXYZ") if letter == "*" else [letter] for letter in NAMES[k]]
        strings = np.stack(np.meshgrid(*choices), -1).reshape(-1, N)
        after = [oracle.kron([oracle.PAULI[p] for p in string]) @ vector for string in strings]
        struck = model.with_states(after, np.full(len(after), 0.9 / len(after)))
        change = oracle.record_probabilities(struck.density_matrix(), data) / before - 1
        assert slopes[k] == pytest.approx(np.average(change, weights=data.counts), abs=1e-4)
        if route == "chain":
            assert curvatures[k] == pytest.approx(np.average(change**2, weights=data.counts), 1e-3)


@pytest.mark.parametrize("as_chain", [False, True])
def test_the_likeness_of_errors(as_chain, rng, monkeypatch):
    monkeypatch.setattr(error_candidates, "MANY_ERRORS_QUBITS", 0)
    chain = MPSState.random(N, 2, rng)
    vector, error = chain.to_dense(), oracle.kron([oracle.PAULI[p] for p in "IYIZI"])
    expected = [
        0.0
        if "*" in name
        else abs(np.vdot(error @ vector, oracle.kron([oracle.PAULI[p] for p in name]) @ vector))
        ** 2
        for name in NAMES
    ]
    state = chain if as_chain else ek.DenseState(vector)
    assert likeness(state, np.array([0, 2, 0, 3, 0], np.uint8)) == pytest.approx(expected, abs=1e-5)


def test_the_gradient_by_a_channel_splits_into_its_parts(rng, double_precision):
    errors = FittedErrors.of(np.array([[0, 3, 0, 1, 0], [2, 2, 0, 0, 0]]), [0.1, 0.05])
    channel = FittedChannel(N, np.full(N, 0.1), sparse=errors).with_shared(np.full(3 * N, 0.05j))
    state = sim.random_state(N, seed=rng)
    likelihood = Likelihood(sim.measure(state, sim.random_bases(N, 6), 20))
    factor = 0.9**0.5 * MPSState.random(N, 2, rng).to_dense()[:, None]

    found = likelihood.of_model(factor, 0.1, channel)
    parts = channel.split_gradient(found.by_channel)
    assert [len(part) for part in parts] == [16 * N, 2, 6 * N]

    nudged = replace(channel, sparse=FittedErrors.of(errors.listed.letters, [0.1, 0.05 + 1e-6]))
    rise = likelihood.of_model(factor, 0.1, nudged).loss - found.loss
    assert parts.by_rates[1] == pytest.approx(rise / 1e-6, abs=1e-4)
