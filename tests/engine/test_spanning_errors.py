"""The engine on simulated states whose errors span qubits."""

import json

import numpy as np
import oracle
import pytest

import eigenkit as ek
from eigenkit import metrics, plots
from eigenkit import simulation as sim
from eigenkit.backends.dense import Dense
from eigenkit.backends.mps.rotated_ghz import RotatedGHZ, as_rotated_ghz
from eigenkit.cli import main
from eigenkit.engine.noise_search import local_noise
from eigenkit.io.result_file import describe
from eigenkit.optimisation.factor import FactorObjective
from eigenkit.optimisation.joint import MixtureObjective
from eigenkit.plugin import Likelihood, MPSState

pytestmark = pytest.mark.filterwarnings("ignore::eigenkit.EigenkitWarning")
ERRORS = {"XIIZ": 0.08, "IYZI": 0.05}
READOUT = [[0.97, 0.08], [0.03, 0.92]]


class BlackBox(ek.PureStateEstimator):
    max_components = 1

    def fit(self, problem):
        return Dense().fit(problem).to_dense()


@pytest.fixture(scope="module")
def truth():
    return sim.damp(sim.pauli_errors(sim.random_state(4, seed=3), ERRORS), 0.04)


@pytest.fixture(scope="module")
def result(truth):
    data = sim.measure(truth, oracle.bases(4), 1000)
    return ek.reconstruct(data, rank=2, confidence=0.95, resamples=8)


def test_the_simulator_against_kraus_operators(rng):
    rho = oracle.random_density(4, [0.7, 0.3], rng)[0]
    expected = rho
    for name, chance in ERRORS.items():
        error = oracle.kron([oracle.PAULI[letter] for letter in name])
        expected = (1 - chance) * expected + chance * error @ expected @ error
    assert sim.pauli_errors(rho, ERRORS).density_matrix() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("errors", "message"),
    [({"ZZ": 0.1}, "4 letters"), ({"Z*II": 0.1}, "4 letters"), ({"ZZII": 0.5}, "under 0.5")],
)
def test_bad_errors_are_refused(errors, message):
    with pytest.raises(ek.InputError, match=message):
        sim.pauli_errors(sim.ghz_state(4), errors)


def test_a_ghz_circuit_against_its_gates():
    rho = np.kron(np.full((2, 2), 0.5), np.diag([1.0, 0, 0, 0]))
    for qubit in range(2):
        cnot = oracle.kron([np.eye(2**qubit), np.eye(4)[[0, 1, 3, 2]], np.eye(2 - qubit)])
        white = rho = cnot @ rho @ cnot
        for own in (qubit, qubit + 1):
            white = oracle.on_qubit([p / 2 for p in oracle.PAULI.values()], own, white)
        rho = rho + 0.15 * 16 / 15 * (white - rho)
    assert sim.ghz_circuit(3, 0.3).density_matrix() == pytest.approx(rho)


def test_a_gate_error_is_one_of_fifteen():
    ideal, noisy = (sim.noisy_circuit(2, 1, 0, gate_error=error) for error in (0, 0.15))
    assert metrics.fidelity(ideal, noisy) == pytest.approx(1 - 0.15 * 12 / 15)


@pytest.mark.parametrize(
    ("method", "kind"),
    [("dense", "general"), ("dense", "readout"), ("mps", ""), ("rbm", ""), (BlackBox(), "")],
)
def test_every_backend_names_the_errors(method, kind, truth):
    settings = sim.random_unitaries(4, 81) if kind == "general" else oracle.bases(4)
    readout = READOUT if kind == "readout" else None
    data = sim.measure(truth, settings, 1000, readout=readout).with_readout(readout)
    found = ek.reconstruct(data, method, rank=1)
    assert found.correlated_errors == pytest.approx(ERRORS, abs=0.015)
    assert found.eigenvalues[0] == pytest.approx(metrics.eigenvalues(truth, 1)[0], abs=0.015)


@pytest.mark.parametrize("method", ["dense", "mps"])
def test_one_error_is_named_where_a_second_component_would_fit_as_well(method):
    for seed in (1, 3, 4, 8):
        truth = sim.pauli_errors(sim.random_state(4, seed=seed), {"ZIIZ": 0.07})
        found = ek.reconstruct(sim.measure(truth, oracle.bases(4), 1000, seed), method)
        assert found.correlated_errors == pytest.approx({"ZIIZ": 0.07}, abs=0.015)


def test_the_errors_get_intervals_and_are_shown(result):
    assert list(result.correlated_errors) == list(ERRORS)
    for name, (low, high) in result.uncertainty.correlated_errors.items():
        assert low < ERRORS[name] < high < low + 0.04
    assert "XZ on qubits 0 and 3" in str(result) and "YZ on qubits 1 and 2" in result._repr_html_()
    assert result.to_dataframe().loc["correlated_error_XIIZ", "low"] > 0.05
    cells = plots.correlated_errors(result).images[0].get_array()
    assert [cells[3, 0], cells[2, 1], cells[3, 1]] == [*result.correlated_errors.values(), 0]


def test_the_errors_are_saved(result, tmp_path):
    result.save(tmp_path / "r.npz")
    loaded = ek.Reconstruction.load(tmp_path / "r.npz")
    assert loaded.correlated_errors == result.correlated_errors
    assert loaded.uncertainty == result.uncertainty
    assert describe(loaded)["qubit_errors"] == pytest.approx(describe(result)["qubit_errors"])
    assert loaded.model.density_matrix() == pytest.approx(result.model.density_matrix())
    assert loaded.estimate("XIIZ").low == pytest.approx(result.estimate("XIIZ").low)


def test_the_command_line_finds_simulated_crosstalk(tmp_path, capsys):
    file, page = str(tmp_path / "d.csv"), tmp_path / "r.html"
    assert main(["simulate", "random", "--crosstalk", "0.07", "--out", file]) == 0
    capsys.readouterr()
    assert main(["fit", file, "--json", "--report", str(page), "--resamples", "5"]) == 0
    found = json.loads(capsys.readouterr().out)["correlated_errors"]
    assert [name.replace("I", "") for name in found] == ["ZZ", "ZZ"]
    assert "Errors on several qubits" in page.read_text()


def test_a_choice_among_equals_is_no_finding():
    """On a cluster state, Z0 Z1 acts as Y0, and X0 Z4 as Z1 Z4."""
    truth = sim.pauli_errors(sim.cluster_state(5), {"ZZIII": 0.06, "XIIIZ": 0.06})
    found = ek.reconstruct(sim.measure(truth, oracle.bases(5), 300), rank=1)
    assert found.correlated_errors is None
    assert found.eigenvalues[0] == pytest.approx(0.94**2, abs=0.01)


def test_local_noise_alone_gives_no_finding():
    for seed in range(12):
        truth = sim.damp(sim.dephase(sim.random_state(4, seed=seed), 0.03), 0.05)
        data = sim.measure(truth, oracle.bases(4), 100 * 3 ** (seed % 4), seed)
        assert ek.reconstruct(data).correlated_errors is None


def test_distant_crosstalk_on_a_chain_in_general_unitaries():
    name = "IIZ" + "I" * 7 + "XIII"
    truth = sim.pauli_errors(sim.noisy_circuit(14, 2, 0.1, seed=1), {name: 0.1})
    data = sim.measure(truth, sim.random_unitaries(14, 150), 80)
    found = ek.reconstruct(data, "mps", rank=1)
    assert found.correlated_errors == pytest.approx({name: 0.1}, abs=0.03)


@pytest.mark.slow
def test_crosstalk_is_found_among_a_hundred_qubits():
    name = "I" * 20 + "Z" + "I" * 50 + "Z" + "I" * 28
    truth = sim.pauli_errors(sim.noisy_circuit(100, 2, 0.3, seed=1), {name: 0.1})
    found = ek.reconstruct(sim.measure(truth, sim.random_bases(100, 500), 50), "mps", rank=1)
    assert found.correlated_errors == pytest.approx({name: 0.1}, abs=0.03)


def test_where_they_cannot_be_looked_for_the_result_says_so(truth, monkeypatch):
    monkeypatch.setattr(local_noise, "_MOST_VECTOR_WORK", 1e6)
    found = ek.reconstruct(sim.measure(truth, sim.random_unitaries(4, 81), 300))
    assert any("could not be looked for" in said for said in found.warnings)


def parity_scan(n):
    phases = np.exp(-2j * np.pi * np.arange(2 * n + 2) / (2 * n + 2))
    turns = [np.eye(2), *(np.array([[1, p], [1, -p]]) / np.sqrt(2) for p in phases)]
    return np.repeat(np.array(turns)[:, None], n, axis=1)


def test_runs_of_flips_in_a_ghz_circuit_are_no_coherent_error(rng):
    truth, equator = sim.ghz_circuit(14, 0.3), rng.integers(2, size=(50, 14))
    equator[:, 0] ^= equator.sum(1) % 2
    bases = ["Z" * 14] * 50 + ["".join("XY"[k] for k in row) for row in equator]
    data = sim.measure(truth, bases + sim.random_bases(14, 50), 60)
    found, fidelity = (
        ek.reconstruct(data, "mps", 1, target="ghz"),
        metrics.fidelity(truth, sim.ghz_state(14)),
    )
    assert found.diagnosis.fidelity == pytest.approx(fidelity, abs=0.02)
    assert found.eigenvalues[0] == pytest.approx(fidelity, abs=0.03)


def test_the_correction_of_bias_leaves_a_fidelity_that_the_data_fix():
    truth = sim.ghz_circuit(13, 0.2)
    data = sim.measure(truth, parity_scan(13), 400)
    found = ek.reconstruct(data, "mps", 1, target="ghz").diagnosis
    assert found.fidelity == pytest.approx(found.direct_fidelity, abs=0.015)
    assert found.direct_fidelity == pytest.approx(
        metrics.fidelity(truth, sim.ghz_state(13)), abs=0.03
    )


def test_a_turned_ghz_state(rng):
    state = RotatedGHZ(rng.normal(size=(7, 2)) + 1j * rng.normal(size=(7, 2)))
    data = sim.measure(state, sim.random_bases(6, 20))
    objective = MixtureObjective(ek.Mixture([state], [0.8]), Likelihood(data))
    oracle.assert_gradient(objective, objective.start * 1.1 + 0.05, rng)
    turned = sim.miscalibrate(sim.ghz_state(7), 1.0).states[0]
    assert oracle.overlap(as_rotated_ghz(MPSState.from_state(turned)), turned.to_dense()) > 1 - 1e-9
    assert as_rotated_ghz(MPSState.from_state(sim.cluster_state(7))) is None


@pytest.mark.parametrize("method", ["dense", "mps"])
def test_collective_dephasing_needs_few_shots(method):
    truth = sim.dephase_collectively(sim.miscalibrate(sim.cluster_state(5), 0.2), 0.5)
    found = ek.reconstruct(sim.measure(truth, sim.random_bases(5, 100), 30), method, rank=2)
    assert metrics.relative_fidelity(truth, found, 2) > 0.95


@pytest.mark.parametrize("kind", [MixtureObjective, FactorObjective])
def test_noise_can_be_held_while_the_states_move(kind, result, rng, double_precision):
    likelihood = Likelihood(sim.measure(result.model, oracle.bases(4), 20))
    likelihood.holds_noise = True
    start = result.fitted.with_states([oracle.random_vector(4, rng) for _ in range(2)], [0.6, 0.3])
    objective = kind(start, likelihood)
    point = objective.start * 1.1 + 0.05 * (objective.start != 0)
    moved = objective.mixture(point)
    assert moved.floor == pytest.approx(0.1) and moved.channel is start.channel
    assert objective(point)[0] == pytest.approx(likelihood(moved.probabilities(likelihood.data))[0])
    oracle.assert_gradient(lambda x: objective(x * (point != 0)), point, rng)
