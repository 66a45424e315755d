"""The engine on states with the noise that devices have."""

from dataclasses import replace

import numpy as np
import oracle
import pytest

import eigenkit as ek
from eigenkit import metrics
from eigenkit import simulation as sim
from eigenkit.backends.dense import Dense
from eigenkit.backends.mps import MPS
from eigenkit.engine.criterion import Criterion
from eigenkit.engine.deflation import Deflation
from eigenkit.engine.growth import Growth
from eigenkit.engine.moves import NOISE_MOVES, STATE_MOVES, Search
from eigenkit.engine.noise_search import local_noise
from eigenkit.noise.fitted import FittedChannel
from eigenkit.plugin import Likelihood
from eigenkit.states import chain_state
from eigenkit.uncertainty.qubits import error_chances

pytestmark = pytest.mark.filterwarnings("ignore::eigenkit.EigenkitWarning")
DEPHASING = [0.9**0.5 * oracle.PAULI["I"], 0.1**0.5 * oracle.PAULI["Z"]]
RELAXATION = [np.diag([1, 0.8**0.5]), 0.2**0.5 * np.eye(2, k=1)]
READOUT = [[0.97, 0.08], [0.03, 0.92]]


class BlackBox(ek.PureStateEstimator):
    def fit(self, problem):
        return Dense().fit(replace(problem, warm_start=None)).to_dense()


def two_bad_qubits(rng):
    """Qubit 0 dephases, with a chance of 0.1, and qubit 2 relaxes, with one of 0.103."""
    rho = oracle.random_density(4, [1.0], rng)[0]
    return oracle.on_qubit(RELAXATION, 2, oracle.on_qubit(DEPHASING, 0, rho))


def photon_counts(rho, rng):
    data = sim.measure(rho, oracle.bases(4)).all_outcomes
    exposure = rng.uniform(0.5, 2, len(data.counts))
    counts = rng.poisson(600 * exposure * data.counts).astype(float)
    return replace(data, counts=counts, exposure=exposure, exact=False)


KINDS_OF_DATA = {
    "pauli": lambda rho, rng: oracle.measured(rho, oracle.bases(4), 600, rng),
    "general": lambda rho, rng: sim.measure(rho, sim.random_unitaries(4, 81, rng), 600, rng),
    "readout": lambda rho, rng: sim.measure(
        rho, oracle.bases(4), 1000, rng, readout=READOUT
    ).with_readout(READOUT),
    "photons": photon_counts,
}


@pytest.mark.parametrize(
    ("method", "kind"),
    [*(("dense", kind) for kind in KINDS_OF_DATA), ("rbm", "pauli"), (BlackBox(), "pauli")],
)
def test_the_channel_finds_each_qubits_errors(method, kind, rng):
    rho = two_bad_qubits(rng)
    result = ek.reconstruct(KINDS_OF_DATA[kind](rho, rng), method, rank=3)
    assert result.eigenvalues == pytest.approx(np.linalg.eigvalsh(rho)[:-4:-1], abs=0.015)
    assert result.qubit_errors == pytest.approx([0.1, 0, 0.103, 0], abs=0.02)
    assert oracle.fidelity(rho, result.model.density_matrix()) > 0.97


def test_errors_get_intervals_and_kinds(rng):
    data = oracle.measured(two_bad_qubits(rng), oracle.bases(4), 1000, rng)
    found = ek.reconstruct(data, confidence=0.95, resamples=12).uncertainty
    low, high = np.transpose(found.qubit_errors)
    assert (low <= [0.1, 0.001, 0.103, 0.001]).all() and (high >= [0.1, 0, 0.103, 0]).all()
    assert (high - low < 0.05).all()
    assert found.error_kinds[::2] == ("dephasing", "relaxation")


@pytest.mark.parametrize(("n", "settings", "shots"), [(5, 120, 30), (7, 300, 100)])
def test_dephasing_is_found_where_no_qubit_ever_flips(n, settings, shots):
    truth = sim.dephase(sim.ghz_state(n), 0.03)
    result = ek.reconstruct(sim.measure(truth, sim.random_bases(n, settings), shots), rank=2)
    coherence = 0.94**n
    assert result.eigenvalues == pytest.approx([(1 + coherence) / 2, (1 - coherence) / 2], abs=0.03)


def test_a_long_chain_builds_no_vector_and_gives_several_eigenpairs(monkeypatch):
    monkeypatch.setattr(chain_state.ChainState, "differentiate_vector", None)
    truth = sim.noisy_circuit(15, 2, 0.3)
    found = []
    for seed in range(3):  # one fit's p1 scatters by 0.013
        data = sim.measure(truth, sim.random_bases(15, 200, seed), 50, seed)
        result = ek.reconstruct(data, "mps", rank=3, target=sim.noisy_circuit(15, 2, 0))
        found.append(result.eigenvalues)
    assert np.mean(found, 0) == pytest.approx(metrics.eigenvalues(truth, 3), abs=0.02)
    assert metrics.relative_fidelity(truth, result, 1) > 0.99
    assert result.diagnosis.coherent < 0.01 < 0.2 < result.diagnosis.incoherent


def test_the_bias_of_few_shots_is_put_back_into_the_channel():
    errors = []
    for seed in range(6):
        truth = sim.noisy_circuit(8, 4, 0.3, seed)
        data = sim.measure(truth, sim.random_bases(8, 120, seed), 100, seed)
        result = ek.reconstruct(data, rank=1)
        assert result.details["bias_correction"] < -0.02
        errors.append(result.eigenvalues[0] - (p1 := metrics.eigenvalues(truth, 1)[0]))
    assert abs(np.mean(errors)) < 0.015
    assert np.linalg.eigvalsh(result.model.density_matrix())[-1] == pytest.approx(
        result.eigenvalues[0]
    )
    assert ek.reconstruct(data, scheme=ek.RefinedScheme(noise="white")).eigenvalues[0] > p1 + 0.08


@pytest.mark.parametrize("spectrum", [[1.0], [0.8], [0.7, 0.3]])
def test_states_with_no_local_noise_get_no_channel(spectrum):
    data = sim.measure(sim.random_state(5, spectrum), oracle.bases(5), 200)
    result = ek.reconstruct(data)
    assert result.qubit_errors is None
    assert result.eigenvalues == pytest.approx(spectrum, abs=0.012)


def test_correlated_noise_stays_out_of_the_channel():
    truth = sim.dephase_collectively(sim.noisy_circuit(6, 3, 0), 0.3)
    result = ek.reconstruct(sim.measure(truth, sim.random_bases(6), 200), rank=2)
    assert result.qubit_errors is None
    assert result.eigenvalues == pytest.approx(metrics.eigenvalues(truth, 2), abs=0.012)


def test_the_noise_model_can_be_chosen(rng):
    clean = sim.measure(sim.random_state(3, [0.9]), oracle.bases(3), 500)
    assert ek.reconstruct(clean, scheme=ek.RefinedScheme(noise="local")).qubit_errors.shape == (3,)
    noisy = oracle.measured(two_bad_qubits(rng), oracle.bases(4), 300, rng)
    for options, has_channel in [
        ({"noise": "white"}, False),
        ({"max_components": 1}, False),
        ({"max_components": 1, "noise": "auto"}, True),
    ]:
        result = ek.reconstruct(noisy, scheme=ek.RefinedScheme(**options))
        assert (result.qubit_errors is not None) == has_channel
    with pytest.raises(ek.InputError, match="Did you mean 'local'"):
        ek.RefinedScheme(noise="locale")


def test_a_channel_that_cannot_be_fitted_is_reported(monkeypatch):
    monkeypatch.setattr(local_noise, "_MOST_VECTOR_WORK", 0)
    data = sim.measure(sim.random_state(3, [0.9]), oracle.bases(3), 500)
    assert "could not be modelled" in ek.reconstruct(data).warnings[0]
    assert not ek.reconstruct(data, scheme=ek.RefinedScheme(noise="white")).warnings
    with pytest.raises(ek.InputError, match="cannot be fitted"):
        ek.reconstruct(data, scheme=ek.RefinedScheme(noise="local"))


@pytest.mark.parametrize("weights", [(0.7, 0.3), pytest.param((0.5, 0.5), marks=pytest.mark.slow)])
def test_a_mixture_of_product_states_is_split(weights):
    truth = sim.random_mps_mixture(24, weights, bond=1)
    result = ek.reconstruct(sim.measure(truth, sim.random_bases(24, 2000), 1), "mps")
    assert result.eigenvalues == pytest.approx(weights, abs=0.04)


@pytest.mark.parametrize("flips", [0, 0.04])
def test_noise_that_few_shots_let_the_state_absorb_is_found(flips):
    singlet = np.array([0, 1, -1, 0]) / np.sqrt(2)
    truth = sim.depolarise(oracle.kron([singlet] * 4), flips, local=True)
    data = sim.measure(truth, sim.random_bases(8, 2000), 2)
    p1 = ((1 + 3 * (1 - flips) ** 2) / 4) ** 4
    result = ek.reconstruct(data, rank=1, confidence=0.95, resamples=6)
    assert result.eigenvalues[0] == pytest.approx(p1, abs=0.06 if flips else 0.002)
    low, high = result.eigenvalue_intervals[0]
    assert low <= p1 <= high + 1e-9 and high - low < 0.35


def test_a_component_that_only_stands_in_for_noise_is_dropped(rng):
    truth = sim.noisy_circuit(6, 2, 0.3)
    data = sim.measure(truth, sim.random_bases(6, 100), 100)
    deflation = Deflation(MPS(), Likelihood(data), rng)
    search = Search(deflation, Criterion(deflation.backend, deflation.likelihood), 13)
    growth = Growth(search, NOISE_MOVES + STATE_MOVES, patience=2, rank=1)
    for _ in range(2):
        grown = deflation.refine(deflation.with_new_components(growth.best.mixture, 1))
        growth.record("add", grown, growth.best)
    growth.run()
    assert "drop" in [step.action for step in growth.steps] and len(growth.best.mixture) == 1
    assert growth.best.mixture.spectrum(1)[0] == pytest.approx(
        metrics.eigenvalues(truth, 1), abs=0.03
    )


def test_few_expectation_values_of_a_pure_state_are_fitted():
    values = {a + b: 0.0 for a in "IXYZ" for b in "IXYZ" if a + b != "II"}
    values |= {"ZI": 1.0, "IY": 1.0, "ZY": 1.0}
    result = ek.reconstruct(ek.Measurements.from_expectations(values, shots=20), rank=1)
    assert oracle.overlap(result.eigenstates[0], np.array([1, 1j, 0, 0]) / np.sqrt(2)) > 0.99


def test_a_shared_error_that_leaves_the_state_alone_counts_for_no_qubit():
    state, channel = sim.cluster_state(4).to_dense(), FittedChannel.depolarising(0.02, 4)
    idle, flip = np.zeros((2, 12))
    idle[[0, 5]] = 3, -3  # X on qubit 0 and Z on qubit 1 act alike on a cluster state
    flip[4] = 0.1  # Y on qubit 1

    def chances(coefficients):
        shared = channel.with_shared(coefficients)
        return error_chances(ek.Mixture([state], [1.0], channel=shared))

    assert chances(idle) == pytest.approx([0.02] * 4)
    assert chances(flip) == pytest.approx([0.02, 0.02 + 0.01 / 1.01, 0.02, 0.02])
    assert chances(idle + flip).max() < 0.031


@pytest.mark.parametrize(("n", "settings", "seed"), [(7, 300, 0), (7, 300, 1), (8, 615, 0)])
def test_dephasing_does_not_stand_in_for_the_runs_of_a_ghz_circuit(n, settings, seed):
    truth, bases = sim.ghz_circuit(n), sim.random_bases(n, settings, seed)
    result = ek.reconstruct(sim.measure(truth, bases, 200, seed), rank=1)
    assert result.eigenvalues[0] == pytest.approx(metrics.eigenvalues(truth, 1)[0], abs=0.03)


@pytest.mark.parametrize("method", ["dense", "mps", "rbm"])
def test_a_state_that_no_collective_error_changes_is_fitted(method, rng):
    singlet = np.array([0, 1, -1, 0]) / 2**0.5
    rho = 0.9 * np.outer(singlet, singlet) + 0.1 * np.eye(4) / 4
    result = ek.reconstruct(oracle.measured(rho, oracle.bases(2), 2000, rng), method, rank=1)
    assert result.eigenvalues[0] == pytest.approx(0.925, abs=0.015)
    assert oracle.overlap(result.eigenstates[0], singlet) > 0.995
