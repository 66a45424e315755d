import itertools

import numpy as np
import oracle
import pytest

from eigenkit import simulation as sim
from eigenkit.data import pauli_means

READOUT = np.array([[0.98, 0.1], [0.02, 0.9]])
QUBITS = [0, 2]


@pytest.fixture
def rho(rng):
    return oracle.random_density(3, [0.8, 0.2], rng)[0]


def true_means(rho):
    """Of the nine strings on `QUBITS`."""
    strings = [(first, "I", last) for first, last in itertools.product("XYZ", repeat=2)]
    operators = [oracle.kron([oracle.PAULI[letter] for letter in string]) for string in strings]
    return np.array([np.trace(rho @ operator).real for operator in operators])


def pooled(data, sums):
    strings = data.settings.codes[:, QUBITS] @ [3, 1]
    return pauli_means.pooled_means(strings, sums, data.totals)


def test_the_routes_agree_on_counts(rho, rng):
    data = sim.measure(rho, oracle.bases(3), 1000, rng)
    by_setting = pooled(data, pauli_means.SettingParities(data).sums(QUBITS))
    packed = pauli_means.Parities(data).means(np.array([QUBITS]))
    assert packed.values[0] == pytest.approx(by_setting)
    assert (abs(packed.values - true_means(rho)) < 4 * packed.errors).all()


def test_readout_error_is_undone(rho):
    data = sim.measure(rho, oracle.bases(3), None, readout=READOUT).with_readout(READOUT)
    parities = pauli_means.SettingParities(data)
    sums = pauli_means.sum_by_setting(data, data.counts * parities.corrected(QUBITS))
    assert pooled(data, sums) == pytest.approx(true_means(rho))
    assert pooled(data, parities.sums(QUBITS)) != pytest.approx(true_means(rho), abs=0.01)


def test_a_basis_sees_a_string_on_each_subset():
    settings = sim.measure("bell", ["XZ"], None).settings
    identity, iz, xi, xz = 0, 3, 4, 7
    assert pauli_means.strings_seen(settings).tolist() == [[identity, iz, xi, xz]]
