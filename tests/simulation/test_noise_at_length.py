import numpy as np
import oracle
import pytest

import eigenkit as ek
from eigenkit import metrics
from eigenkit import simulation as sim
from eigenkit.simulation import circuit, noise

CNOT = np.eye(4)[[0, 1, 3, 2]]


def test_a_noisy_circuit_is_its_gates_and_channels_in_turn():
    n, depth, level = 4, 3, 0.5
    rng = np.random.default_rng(5)
    gates = sim.random_unitaries(n, depth + 1, rng)
    rates = rng.dirichlet(np.full(3 * n, 4.0)).reshape(-1, 3) * level / depth
    one, x, y, z = oracle.PAULI.values()
    rho = np.diag(np.eye(2**n)[0])
    for layer, turns in enumerate(gates):
        rho = oracle.kron(turns) @ rho @ oracle.kron(turns).conj().T
        if layer == depth:
            break
        for q in range(layer % 2, n - 1, 2):
            gate = oracle.kron([np.eye(2**q), CNOT, np.eye(2 ** (n - q - 2))])
            rho = gate @ rho @ gate.T
        for q, (phase, decay, white) in enumerate(rates):
            for kraus in (
                [(1 - phase) ** 0.5 * one, phase**0.5 * z],
                [np.diag([1, (1 - 2 * decay) ** 0.5]), (2 * decay) ** 0.5 * np.eye(2, k=1)],
                [(1 - white) ** 0.5 * one, *((white / 3) ** 0.5 * p for p in (x, y, z))],
            ):
                rho = oracle.on_qubit(kraus, q, rho)
    assert sim.noisy_circuit(n, depth, level, 5).density_matrix() == pytest.approx(rho)


def test_a_long_circuit_has_an_exact_truth():
    truth, ideal = (sim.noisy_circuit(40, 2, level, seed=1) for level in (0.5, 0))
    p1 = metrics.eigenvalues(truth, 1)[0]
    assert (
        np.exp(-0.5) < metrics.fidelity(truth, ideal) <= p1 < metrics.fidelity(truth, ideal) + 0.01
    )
    assert metrics.expectation(truth, "I" * 40) == pytest.approx(1)
    with pytest.raises(ek.TooLargeError, match="depth"):
        sim.noisy_circuit(4, circuit._MAX_DEPTH + 1)


@pytest.mark.parametrize("floor", [0, 0.2])
def test_local_noise_without_a_matrix_is_the_same_noise(floor, monkeypatch):
    def noisy():
        state = sim.random_mps_mixture(4, [1 - floor])
        state = sim.miscalibrate(sim.damp(sim.dephase(state, 0.05), 0.1), 0.3)
        return sim.depolarise(sim.depolarise(state, 0.1, local=True), 0.1).density_matrix()

    expected = noisy()
    monkeypatch.setattr(noise, "DENSITY_MATRIX_QUBITS", 0)
    assert noisy() == pytest.approx(expected)


def test_dephasing_a_long_cat():
    state = sim.dephase(sim.ghz_state(60), 0.005)
    assert metrics.eigenvalues(state, 2) == pytest.approx((1 + np.array([1, -1]) * 0.99**60) / 2)


def test_collective_dephasing(rng):
    rho, ones = oracle.random_density(4, [0.7, 0.3], rng)[0], np.bitwise_count(np.arange(16)) + 0.0
    expected = rho * np.exp(-0.5 * (0.4 * (ones[:, None] - ones)) ** 2)
    assert sim.dephase_collectively(rho, 0.4).density_matrix() == pytest.approx(expected, abs=1e-10)
    cat = sim.dephase_collectively(sim.ghz_state(20), 0.05)
    assert metrics.expectation(cat, "X" * 20) == pytest.approx(np.exp(-0.5))
