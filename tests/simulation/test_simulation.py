import numpy as np
import oracle
import pytest

import eigenkit as ek
from eigenkit import metrics, simulation
from eigenkit.simulation.states import TABLE_I_SPECTRA


def test_named_states():
    assert simulation.w_state(3).to_dense() == pytest.approx(
        np.array([0, 1, 1, 0, 1, 0, 0, 0]) / 3**0.5
    )
    assert simulation.ghz_state(2).to_dense() == pytest.approx(np.array([1, 0, 0, 1]) / 2**0.5)
    for n in (4, 30):
        cluster = simulation.cluster_state(n)
        for start in ("XZ", "ZXZ", "IZXZ"):
            assert cluster.expectation(start.ljust(n, "I")) == pytest.approx(1)
        assert simulation.ghz_state(n).expectation("X" * n) == pytest.approx(1)
        assert simulation.w_state(n).expectation("XX".ljust(n, "I")) == pytest.approx(2 / n)


@pytest.mark.parametrize("n", TABLE_I_SPECTRA)
def test_noisy_w_states_have_the_tables_spectra(n):
    values, vectors = np.linalg.eigh(simulation.noisy_w_state(n, seed=n).density_matrix())
    assert values[:-4:-1] == pytest.approx(TABLE_I_SPECTRA[n])
    assert 0.93 < oracle.overlap(simulation.w_state(n), vectors[:, -1]) < 0.995


def test_a_random_state_has_the_spectrum_asked_for():
    rho = simulation.random_state(2, [0.6, 0.3]).density_matrix()
    assert np.linalg.eigvalsh(rho) == pytest.approx([0.05, 0.05, 0.3, 0.6])
    with pytest.raises(ek.InputError, match="cannot hold"):
        simulation.random_state(1, [0.3])


def test_channels_move_pauli_expectations_as_they_should(rng):
    rho = oracle.random_density(2, [0.8, 0.2], rng)[0]

    def ratio(noisy, pauli):
        return metrics.expectation(noisy, pauli) / metrics.expectation(rho, pauli)

    assert ratio(simulation.depolarise(rho, 0.1), "XY") == pytest.approx(0.9)
    assert ratio(simulation.depolarise(rho, 0.1, local=True), "XY") == pytest.approx(0.81)
    assert ratio(simulation.dephase(rho, 0.1), "YZ") == pytest.approx(0.8)
    damped = simulation.damp(rho, 0.19)
    assert ratio(damped, "IY") == pytest.approx(0.9)
    assert metrics.expectation(damped, "ZI") == pytest.approx(
        0.19 + 0.81 * metrics.expectation(rho, "ZI")
    )
    turned = simulation.miscalibrate(rho, 0.3)
    assert metrics.eigenvalues(turned, 2) == pytest.approx([0.8, 0.2])
    assert 0.9 < metrics.fidelity(rho, turned) < 0.999


def test_settings():
    assert [len(set(simulation.random_bases(n))) for n in (2, 6, 8)] == [9, 205, 615]
    assert len(set(simulation.random_bases(60, 500))) == 500
    unitaries = simulation.random_unitaries(2, 4000)
    assert np.allclose(unitaries @ unitaries.conj().swapaxes(-1, -2), np.eye(2))
    assert (abs(unitaries[..., 0, 0]) ** 4).mean() == pytest.approx(1 / 3, abs=0.015)
    for refused in (lambda: simulation.all_bases(40), lambda: simulation.random_bases(60)):
        with pytest.raises(ek.TooLargeError):
            refused()


@pytest.mark.parametrize("readout", [None, [[0.98, 0.1], [0.02, 0.9]]])
@pytest.mark.parametrize("shots", [None, 200_000])
def test_measurements_follow_the_born_rule(shots, readout, rng):
    rho = oracle.random_density(3, [0.7, 0.3], rng)[0]
    for settings in (["XYZ", "YYX"], simulation.random_unitaries(3, 2)):
        data = simulation.measure(rho, settings, shots, readout=readout)
        expected = oracle.record_probabilities(rho, data.with_readout(readout))
        observed = data.counts / (shots or 1)
        assert observed == pytest.approx(expected, abs=0.005 if shots else 1e-12)
        assert data.exact == (shots is None) and data.readout is None


def test_long_chains_are_sampled_shot_by_shot():
    truth, basis = simulation.random_mps_mixture(30, [0.5, 0.3]), "YXZ" * 10
    clean = simulation.measure(truth, [basis], 20_000)
    for start in range(0, 28, 3):
        pauli = ("I" * start + basis[start : start + 2]).ljust(30, "I")
        parity = (-1.0) ** clean.bits[:, start : start + 2].sum(1) @ clean.counts / clean.shots
        assert parity == pytest.approx(metrics.expectation(truth, pauli), abs=0.03)
    misread = simulation.measure(truth, [basis], 20_000, readout=[[1, 0.5], [0, 0.5]])
    assert misread.counts @ misread.bits == pytest.approx(clean.counts @ clean.bits / 2, rel=0.1)
