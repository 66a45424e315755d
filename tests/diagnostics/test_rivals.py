"""Does the answer explain the data, and does any other?"""

from dataclasses import replace

import numpy as np
import oracle
import pytest

import eigenkit as ek
from eigenkit import metrics
from eigenkit import simulation as sim
from eigenkit.diagnostics.misfit import missed_by
from eigenkit.diagnostics.rivals import doubts_about
from eigenkit.states import MPSState
from eigenkit.states.shifted import Shifted

pytestmark = pytest.mark.filterwarnings("ignore::eigenkit.EigenkitWarning")


def global_pulses(n, count, rng):
    return np.array([[oracle.random_unitary(2, rng)] * n for _ in range(count)])


def test_intervals_span_what_global_pulses_leave_open(rng):
    truth = ek.Mixture([[0, 1, 0, 0], [0, 0, 1, 0]], [0.5, 0.4])
    data = sim.measure(truth, global_pulses(2, 36, rng), 2000)
    for method in ("dense", "mle-apg"):
        result = ek.reconstruct(data, method, 1, confidence=0.95, resamples=8)
        low, high = result.uncertainty.eigenvalues[0]
        assert low < 0.525 and high > 0.85 and "undetermined" in result.warnings[0]
        assert result.uncertainty.direct_purity is None


def test_few_settings_that_fix_the_state_raise_no_doubt():
    zeros = ek.Measurements.from_counts({"ZZ": {"00": 2000}})
    bell = sim.measure(sim.ghz_state(2), ["XX", "ZZ"], 2000)
    assert not ek.reconstruct(zeros).warnings and not ek.reconstruct(bell).warnings


def blind_bases(n):
    return [basis for basis in sim.random_bases(n, 300) if "Z" in basis]


@pytest.mark.parametrize("method", ["dense", "mps"])
@pytest.mark.parametrize("dephasing", [0.0, 0.2])
def test_a_coherence_that_was_never_measured_is_doubted(method, dephasing):
    truth = sim.dephase(sim.ghz_state(7), dephasing)
    result = ek.reconstruct(sim.measure(truth, blind_bases(7), 200), method, 1)
    assert any("cannot tell a superposition" in text for text in result.warnings)


@pytest.mark.parametrize("method", ["dense", "mps"])
@pytest.mark.parametrize("coherence", [0.5, np.exp(1j * np.pi / 3)])
def test_a_phase_error_and_dephasing_look_alike_in_one_quadrature(method, coherence):
    rho = np.zeros((128, 128), complex)
    rho[::127, ::127] = [[0.5, coherence / 2], [np.conj(coherence) / 2, 0.5]]
    data = sim.measure(rho, [*blind_bases(7), *["X" * 7, "YXXYXXX"] * 5], 200)
    result = ek.reconstruct(data, method, 1)
    states = result.model, *doubts_about(result, data).rivals
    tops = [metrics.eigenvalues(state, 1)[0] for state in states]
    assert (min(tops), max(tops)) == pytest.approx((0.75, 1), abs=0.03)
    assert any("odd and even numbers of Y" in text for text in result.warnings)


def test_one_that_was_measured_is_not():
    truth = sim.dephase(sim.ghz_state(7), 0.03)
    data = sim.measure(truth, [*blind_bases(7), "X" * 7, "X" * 6 + "Y"], 200)
    result = ek.reconstruct(data, rank=1)
    assert not doubts_about(result, data).rivals
    assert result.eigenvalues[0] == pytest.approx(metrics.eigenvalues(truth, 1)[0], abs=0.06)


@pytest.mark.parametrize("weights", [[0.45, 0.45], [0.7, 0.2], [0.9, 0.0]])
def test_a_rival_is_a_state_that_fits(weights):
    pair = [np.eye(128)[0] + sign * 1j * np.eye(128)[-1] for sign in (1, -1)]
    truth = ek.Mixture(pair, weights)
    data = sim.measure(truth, blind_bases(7), 50).with_readout(np.eye(2))
    result = replace(ek.reconstruct(data, rank=1), model=truth)
    rivals = doubts_about(result, data).rivals
    tops = [weights[0], *(metrics.eigenvalues(rival, 1)[0] for rival in rivals)]
    assert (min(tops), max(tops)) == pytest.approx((0.45, 0.9), abs=0.01)
    for rival in rivals:
        assert np.linalg.eigvalsh(rival.density_matrix()).min() > -1e-9
        assert rival.probabilities(data) == pytest.approx(truth.probabilities(data))


def test_a_shifted_state_against_its_matrix(rng):
    base = ek.Mixture.from_matrix(oracle.random_density(3, [0.5, 0.3, 0.2], rng)[0])
    state = Shifted(base, base.states[:2], 0.2j)
    a, b = (each.to_dense() for each in base.states[:2])
    rho = base.density_matrix() + 0.2j * (np.outer(a, b.conj()) - np.outer(b, a.conj()))
    data = sim.measure(base, oracle.bases(3), 5)
    assert state.probabilities(data) == pytest.approx(oracle.record_probabilities(rho, data))
    assert metrics.eigenvalues(state, 2) == pytest.approx(np.linalg.eigvalsh(rho)[:-3:-1])
    assert metrics.purity(state) == pytest.approx(np.vdot(rho, rho).real)
    assert metrics.expectation(state, "XYZ") == pytest.approx(metrics.expectation(rho, "XYZ"))


def test_one_missed_stabiliser_is_named():
    ring = sim.graph_state(sim.device_edges("ring", 16))
    data = sim.measure(sim.depolarise(ring, 0.2), sim.random_bases(16, 500), 30)
    assert not list(missed_by(sim.depolarise(ring, 0.2), data, "state"))
    blind = sim.pauli_errors(sim.depolarise(ring, 0.2), {"I" * 5 + "Z" + "I" * 10: 0.499})
    (text,) = missed_by(blind, data, "state")
    assert "Z4 X5 Z6 is 0." in text and "more" not in text


def test_a_clean_parity_scan_raises_no_false_alarm():
    turns = [[[1, np.exp(-1j * a)], [1, -np.exp(-1j * a)]] for a in np.arange(48) * np.pi / 24]
    settings = np.array([[u] * 6 for u in (np.eye(2), *np.array(turns) / 2**0.5)])
    truth = sim.depolarise(sim.dephase(sim.ghz_state(6), 0.01), 0.02, local=True)
    result = ek.reconstruct(sim.measure(truth, settings, 2000), confidence=0.95, resamples=5)
    assert not any("at fault" in text or "contradicts" in text for text in result.warnings)


def test_a_channel_that_hides_a_measured_coherence_is_doubted():
    data = sim.measure(sim.ghz_state(12), [*sim.random_bases(12, 30), "X" * 12], 50)
    result = ek.reconstruct(data, "mps", 1)
    dephased = sim.dephase(ek.Mixture([MPSState.from_state(sim.ghz_state(12))], [1]), 0.4)
    assert doubts_about(replace(result, model=dephased), data).rivals
