"""Fitting a process, and what is read off it."""

import json

import gate_oracle
import numpy as np
import oracle
import pytest
from scipy.linalg import expm

import eigenkit as ek
from eigenkit import metrics, simulation
from eigenkit.baselines import _channels
from eigenkit.baselines._programs import Multinomial
from eigenkit.cli import main
from eigenkit.data.choi import choi_data
from eigenkit.io.gate_targets import resolve_gate
from eigenkit.results import gate_errors
from eigenkit.study import Study, compare, run_study

pytestmark = pytest.mark.filterwarnings("error::eigenkit.EigenkitWarning")
FIXTURES = oracle.ROOT / "tests/fixtures"


def string(letters):
    return oracle.kron([oracle.PAULI[letter] for letter in letters])


@pytest.fixture(scope="module")
def gate():
    rng = np.random.default_rng(1)
    kraus = gate_oracle.noisy(unitary := oracle.random_unitary(4, rng), rng)
    return unitary, kraus, ek.load(gate_oracle.counts(kraus, 8000, rng))


@pytest.mark.parametrize("method", ["dense", "mps", "mle", "cs", "mle-apg", "cs-apg", "pls"])
def test_every_method_finds_the_process_and_keeps_the_trace(gate, method):
    unitary, kraus, data = gate
    result = ek.reconstruct(data, method, rank=2, target=unitary)
    assert gate_oracle.distance(result.process, kraus) < (0.06 if method == "pls" else 0.03)
    assert np.allclose(np.einsum("iojo->ij", result.process.choi().reshape([4] * 4)), np.eye(4))
    assert abs(result.diagnosis.fidelity - gate_oracle.fidelity(kraus, unitary)) < 0.02
    for operator, weight in zip(result.kraus, result.eigenvalues, strict=True):
        column = operator.T.ravel()
        assert np.vdot(column, column) == pytest.approx(4 * weight)
        assert np.allclose(result.process.choi() @ column, 4 * weight * column)


def test_a_plugin_that_reads_only_frequencies(rng):
    kraus = gate_oracle.noisy(oracle.random_unitary(2, rng), rng)
    method = f"{oracle.ROOT}/examples/plugin/eigenkit_projections.py:Projections"
    data, scheme = ek.load(gate_oracle.counts(kraus, 4000, rng)), ek.RefinedScheme(2)
    assert gate_oracle.distance(ek.reconstruct(data, method, 1, scheme).process, kraus) < 0.06


def test_the_baselines_themselves_keep_the_trace_and_agree(gate):
    from eigenkit.baselines import CS, CSAPG, MLE, MLEAPG, PLS

    data, channels = choi_data(gate[2]), _channels.Channels(16)
    found = [kind().estimate(data, None).density_matrix for kind in (MLE, MLEAPG, CS, CSAPG, PLS)]
    assert all(np.allclose(channels.of_references(state), np.eye(4) / 4) for state in found)
    assert abs(found[0] - found[1]).max() < 1e-3 and abs(found[2] - found[3]).max() < 1e-3


def test_the_gradient_of_the_baselines(gate, rng):
    program, channels = Multinomial(choi_data(gate[2])), _channels.Channels(16)
    point, step = rng.normal(size=96), 1e-6 * rng.normal(size=96)
    up, down, here = (
        _channels.factored_loss(program, channels, point + s * step) for s in (1, -1, 0)
    )
    assert (up[0] - down[0]) / 2 == pytest.approx(here[1] @ step, rel=1e-5)


def test_readout_acts_on_the_outputs(gate, rng):
    readout = np.array([[[0.9, 0.2], [0.1, 0.8]], [[0.97, 0.05], [0.03, 0.95]]])
    data = ek.load(gate_oracle.counts(gate[1], 8000, rng, "01+-rl", readout))
    assert gate_oracle.distance(ek.reconstruct(data.with_readout(readout)).process, gate[1]) < 0.03
    assert gate_oracle.distance(ek.reconstruct(data).process, gate[1]) > 0.15


def test_the_errors_are_named_with_their_sizes(rng):
    target = oracle.random_unitary(8, rng)
    done = 1j * expm(-0.5j * (0.3 * string("ZIY") - 0.1 * string("IXI"))) @ target
    chances = {"III": 0.9, "IIY": 0.05, "XZI": 0.03, "ZZZ": 0.02}
    kraus = [np.sqrt(p) * string(name) @ done for name, p in chances.items()]
    # These errors exclude one another, so they are components and no channel.
    data, scheme = simulation.measure_gate(kraus, shots=10**5), ek.RefinedScheme(noise="white")
    result = ek.reconstruct(data, "dense", 1, scheme, target=target)
    errors, fidelity = result.gate_errors, gate_oracle.fidelity(kraus, target)
    assert dict(list(errors.rotations.items())[:2]) == pytest.approx(
        {"ZIY": 0.3, "IXI": -0.1}, abs=2e-3
    )
    wanted = dict.fromkeys(errors.incoherent, 0) | {(2,): 0.05, (0, 1): 0.03}
    assert errors.incoherent == pytest.approx(wanted, abs=1e-3)
    assert errors.elsewhere == pytest.approx(0.02, abs=1e-3)
    assert errors.average_fidelity == pytest.approx((8 * fidelity + 1) / 9, abs=1e-3)
    assert result.diagnosis.coherent == pytest.approx(0.9 - fidelity, abs=1e-3)
    assert "ZY on qubits 0 and 2" in str(result) and "errors of preparation" in str(result)


def test_a_long_chain_names_its_errors():
    qiskit = pytest.importorskip("qiskit")
    circuit = qiskit.QuantumCircuit(7)
    circuit.h(2)
    circuit.cx(2, 3)
    target = resolve_gate(circuit, 7).state.states[0]
    circuit.rzx(0.1, 3, 4)
    circuit.ry(-0.2, 6)
    done = resolve_gate(circuit, 7).state
    angles = {
        k: v for k, v in gate_errors.rotations(done.states[0], target).items() if abs(v) > 1e-9
    }
    assert angles == pytest.approx({"IIIZXII": 0.1, "IIIIIIY": -0.2})
    noisy = ek.Process(simulation.pauli_errors(done, {"IIIYIZ" + "I" * 8: 0.04}))
    chances, rest = gate_errors.incoherent_errors(noisy, done.states[0])
    assert chances[gate_errors.places(7).index((1, 2))] == pytest.approx(0.04)
    assert chances.sum() + rest == pytest.approx(0.04)


def test_intervals_the_fit_test_and_the_file(gate, tmp_path):
    unitary, kraus, data = gate
    result = ek.reconstruct(data, rank=1, target=unitary, confidence=0.95, resamples=10)
    low, high = result.uncertainty.fidelity
    assert low < gate_oracle.fidelity(kraus, unitary) < high < low + 0.03
    assert result.uncertainty.fit_test.passed and len(result.uncertainty.fit_test.residuals) == 144
    result.save(tmp_path / "gate.npz")
    loaded = ek.Reconstruction.load(tmp_path / "gate.npz")
    assert loaded.gate_errors == result.gate_errors and str(loaded) == str(result)
    assert np.allclose(loaded.kraus, result.kraus)
    low, high = loaded.to_dataframe().loc["incoherent_0", ["low", "high"]]
    assert low < result.gate_errors.incoherent[0,] < high


def test_the_fit_test_names_a_wrong_preparation(gate, rng):
    counts = gate_oracle.counts(gate[1], 1000, rng)
    counts["+r"]["ZX"] = counts["+0"]["ZX"]
    with pytest.warns(ek.EigenkitWarning) as said:
        ek.reconstruct(ek.load(counts), rank=1, confidence=0.95, resamples=5)
    assert any("no process explains" in (m := str(w.message)) and "+r ZX" in m for w in said)


def test_a_file_of_version_3_still_opens():
    result = ek.Reconstruction.load(FIXTURES / "reconstruction_process_v3.npz")
    data = ek.load(FIXTURES / "measurements_process_v3.npz")
    assert gate_oracle.records(data) == gate_oracle.records(ek.load(FIXTURES / "process.csv"))
    assert abs(result.process.choi() - ek.reconstruct(data).process.choi()).max() < 0.02
    assert result.gate_errors.rotations["ZZ"] == pytest.approx(0.2, abs=0.03)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"states": "01+-"}, "those of qubit 0 do not span"), ({"settings": 14}, "dimensions of")],
)
def test_preparations_that_cannot_determine_the_process(gate, options, message):
    with pytest.warns(ek.EigenkitWarning, match=message):
        ek.reconstruct(simulation.measure_gate(gate[1], shots=1000, **options), rank=1)


def test_a_target_in_the_other_qubit_order_is_noticed():
    with pytest.warns(ek.EigenkitWarning, match="qubits reversed"):
        ek.reconstruct(simulation.measure_gate(np.eye(4)[[0, 3, 2, 1]], shots=100), target="cx")


def test_a_long_chain_needs_fair_and_fresh_preparations(rng):
    from eigenkit.diagnostics.gate_design import gate_design_fault

    def drawn(letters, count):
        inputs, bases = (rng.choice(list(own), (count, 8)) for own in (letters, "XYZ"))
        return ek.Measurements.from_samples(bases, np.zeros((count, 8), int), preparations=inputs)

    with pytest.raises(ek.InputError, match="drawn evenly"):
        ek.reconstruct(drawn("01+r", 2000), "mps")
    fresh = drawn("01+-rl", 2000)
    assert choi_data(fresh).n_qubits == 16 and not gate_design_fault(fresh, 150)
    assert "chance imbalance" in gate_design_fault(fresh.with_counts(50 * fresh.counts), 150)
    with pytest.raises(ek.TooLargeError, match="twice as many"):
        ek.reconstruct(fresh, "mle")


def test_mps_fits_a_layer_as_a_chain():
    truth, ideal = (simulation.noisy_gate(7, error) for error in (0.2, 0))
    result = ek.reconstruct(simulation.measure_gate(truth, 8000, 1), "mps", 1, target=ideal)
    assert abs(result.diagnosis.fidelity - metrics.fidelity(truth.state, ideal.state)) < 0.05
    assert result.kraus.shape == (1, 128, 128)


def test_a_reset_is_said_to_be_no_unitary():
    data = simulation.measure_gate([np.diag([1, 0]), np.eye(2, k=1)], shots=1000)
    result = ek.reconstruct(data, target="identity")
    assert not result.gate_errors.rotations and "far from a unitary" in str(result)


def test_a_state_has_no_kraus_operators():
    result = ek.reconstruct(simulation.measure([1, 0], ["X", "Y", "Z"], 1000))
    with pytest.raises(ek.InputError, match="only a process"):
        _ = result.kraus


@pytest.mark.filterwarnings("ignore::eigenkit.EigenkitWarning")
def test_the_command_and_its_page(tmp_path, capsys):
    page, plot = tmp_path / "gate.html", tmp_path / "gate.png"
    words = ["fit", FIXTURES / "process.csv", "--target", "cx", "--resamples", 5, "--json"]
    assert main(list(map(str, [*words, "--report", page, "--plot", plot]))) == 0
    printed = json.loads(capsys.readouterr().out)
    assert (
        printed["process_qubits"] == 2 and next(iter(printed["gate_errors"]["rotations"])) == "ZZ"
    )
    assert "ZZ on qubits 0 and 1" in page.read_text() and "transfer matrix" in page.read_text()
    assert plot.stat().st_size > 10_000


@pytest.mark.slow
def test_compare_and_a_study_take_gates(gate, tmp_path):
    rows = compare(gate[2], ["dense", "mle-apg"], truth=gate[1], workers=1).rows
    assert all(row["rf"] > 0.99 and -1.4 < row["test_log_likelihood"] < -0.5 for row in rows)
    study = Study.load(oracle.ROOT / "studies/gates.toml", quick=True)
    assert all(row["rf"] > 0.97 for row in run_study(study, tmp_path, workers=1).rows)
