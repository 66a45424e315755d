"""A result claims no more than its data show."""

from dataclasses import replace

import gate_oracle
import numpy as np
import oracle
import pytest

import eigenkit as ek
from eigenkit import metrics
from eigenkit import simulation as sim
from eigenkit.noise.channel import Channel, transfer_of
from eigenkit.plugin import MPSState
from eigenkit.reports.summary import summary
from eigenkit.study.families import smolin_state
from eigenkit.uncertainty.alike_errors import _gram_of_single_errors, movable_errors

pytestmark = pytest.mark.filterwarnings("ignore::eigenkit.EigenkitWarning")
INTERVALS = {"confidence": 0.95, "resamples": 10}


def says(result, words):
    return any(words in warning for warning in result.warnings)


def parity_scan(n):
    phases = np.exp(-1j * np.pi * np.arange(2 * n) / (2 * n))
    turns = [np.eye(2), *(np.array([[1, p], [1, -p]]) / np.sqrt(2) for p in phases)]
    return np.repeat(np.array(turns)[:, None], n, axis=1)


def test_a_gate_with_one_wrong_preparation_fails_the_test_by_default(rng):
    kraus = gate_oracle.noisy(oracle.random_unitary(2, rng), rng)
    counts = gate_oracle.counts(kraus, 5000, rng, letters="01+-rl")
    assert ek.reconstruct(ek.load(counts)).details["fit_test"]["passed"]
    tilted = [np.cos(0.15), np.sin(0.15)]
    for basis in "XYZ":
        drawn = rng.multinomial(5000, gate_oracle.born(kraus, [tilted], basis))
        counts["0"][basis] = dict(zip("01", drawn.tolist(), strict=True))
    result = ek.reconstruct(ek.load(counts))
    assert says(result, "the data are at fault: no process explains")
    assert "fit test: FAILED" in str(result) and "Do not rely" in summary(result)


def test_clean_counts_seldom_fail_it(rng):
    failed = 0
    for _ in range(40):
        data = sim.measure(sim.random_state(2, [0.8, 0.1], rng), oracle.bases(2), 300, rng)
        failed += not ek.reconstruct(data).details["fit_test"]["passed"]
    assert failed <= 1


def test_the_data_are_not_blamed_where_no_fit_shows_that_no_state_explains_them():
    truth = sim.random_mps_mixture(9, [0.55, 0.45])
    data = sim.measure(truth, sim.random_bases(9, 60), 400)
    one = ek.RefinedScheme(max_components=1)
    for options in ({}, {"confidence": 0.95, "resamples": 5}):
        result = ek.reconstruct(data, "dense", 1, one, **options)
        assert says(result, "fit test fails") and not says(result, "data are at fault")


def test_a_model_free_check_that_could_not_fail_is_left_out():
    data = sim.measure(sim.ghz_state(10), sim.random_unitaries(10, 40), 3)
    found = ek.reconstruct(data, "mps", 1, confidence=0.95, resamples=5).uncertainty
    assert found.direct_purity is None


def test_twenty_shots_that_agree_leave_a_doubt():
    data = ek.Measurements.from_counts({"ZZ": {"01": 20}})
    found = ek.reconstruct(data, target="01").diagnosis
    assert found.direct_fidelity == pytest.approx(1)
    # By the rule of three, a fidelity of 0.85 gives such counts once in twenty.
    assert 2 * found.direct_error == pytest.approx(3 / 20, rel=0.2)


def test_the_covariances_of_a_chain_are_those_of_its_vector(rng):
    chain = MPSState.random(4, 3, rng)
    vector = chain.to_dense()
    struck = np.array(
        [
            oracle.kron([oracle.PAULI[letter if k == q else "I"] for k in range(4)]) @ vector
            for q in range(4)
            for letter in "XYZ"
        ]
    )
    means = struck @ vector.conj()
    expected = (struck.conj() @ struck.T - np.outer(means, means)).reshape(4, 3, 4, 3)
    assert _gram_of_single_errors(chain) == pytest.approx(expected)
    assert _gram_of_single_errors(ek.DenseState(vector)) == pytest.approx(expected)


DEPHASING = [0.97**0.5 * np.eye(2), 0.03**0.5 * oracle.PAULI["Z"]]
DEPOLARISING = [0.97**0.5 * np.eye(2), *(0.1 * oracle.PAULI[letter] for letter in "XYZ")]
DECAY = [np.diag([1, 0.94**0.5]), 0.06**0.5 * np.eye(2, k=1)]


@pytest.mark.parametrize(
    ("state", "kraus", "movable"),
    [
        (sim.ghz_state(5), DEPHASING, 0.03),
        (sim.ghz_state(5), DEPOLARISING, 0.01),
        (sim.w_state(5), DECAY, 0.03),
        (sim.cluster_state(5), [DEPHASING[0], 0.03**0.5 * oracle.PAULI["Y"]], 0),
    ],
)
def test_the_errors_that_could_be_another_qubits(state, kraus, movable):
    noisy = ek.Mixture([state], [1.0], channel=Channel([transfer_of(kraus)] * 5))
    lost, gained = movable_errors(noisy)
    assert lost == pytest.approx([movable] * 5, abs=1e-3)
    assert gained == pytest.approx(4 * lost)


@pytest.mark.parametrize("flipped", ["XXIIIIII", "IIXXXXXX"])
def test_flips_of_either_side_of_a_ghz_state_lie_within_the_intervals(flipped):
    truth = sim.pauli_errors(sim.depolarise(sim.ghz_state(8), 0.004, local=True), {flipped: 0.1})
    errors = 0.003 + 0.1 * (np.array(list(flipped)) == "X")
    data = sim.measure(truth, ek.plan("ghz", 150, 100, qubits=8).settings, 100)
    result = ek.reconstruct(data, "mps", 1, **INTERVALS)
    low, high = np.transpose(result.uncertainty.qubit_errors)
    assert ((low <= errors) & (errors <= high)).all()
    assert says(result, "do not show where the errors are")
    assert "most errors on qubit" not in summary(result)


def test_a_qubit_whose_errors_are_its_own_is_still_named(rng):
    rho = oracle.random_density(5, [1.0], rng)[0]
    rho = oracle.on_qubit([0.9**0.5 * np.eye(2), 0.1**0.5 * oracle.PAULI["X"]], 3, rho)
    result = ek.reconstruct(sim.measure(rho, oracle.bases(5), 300), rank=1, **INTERVALS)
    assert "most errors on qubit 3" in summary(result) and not result.warnings


def test_a_parity_scan_gives_its_own_fidelity_and_no_split(tmp_path):
    truth = sim.depolarise(sim.ghz_state(7), 0.025, local=True)
    fidelity = metrics.fidelity(truth, sim.ghz_state(7))
    result = ek.reconstruct(sim.measure(truth, parity_scan(7), 2000), target="ghz", **INTERVALS)
    found, doubt = result.diagnosis, result.uncertainty
    assert found.fidelity == found.direct_fidelity == pytest.approx(fidelity, abs=0.015)
    assert found.fidelity + found.incoherent + found.coherent == pytest.approx(1)
    assert doubt.fidelity[0] < fidelity < doubt.fidelity[1] < doubt.fidelity[0] + 0.04
    assert doubt.coherent == doubt.incoherent == (0, 1 - doubt.fidelity[0])
    result.save(tmp_path / "result.npz")
    for each in (result, ek.Reconstruction.load(tmp_path / "result.npz")):
        assert str(each).count("not determined") == 2 and "do not tell how much" in summary(each)
    assert "not determined" not in str(replace(result, split_is_open=False))


def test_clean_counts_of_a_very_mixed_state_are_not_blamed():
    for seed in range(3):
        result = ek.reconstruct(sim.measure(smolin_state(6), oracle.bases(6), 1000, seed))
        assert not result.warnings
