from types import SimpleNamespace

import numpy as np
import oracle
import pytest

import eigenkit as ek
from eigenkit import metrics
from eigenkit import simulation as sim
from eigenkit.diagnostics import checks
from eigenkit.results.reconstruction import Diagnosis
from eigenkit.uncertainty.direct_fidelity import direct_fidelity

READOUT = [[0.97, 0.08], [0.03, 0.92]]


def pure(state):
    return ek.Mixture([state], [1.0])


def parity_scan(n, count):
    phases = np.exp(-1j * np.pi * np.arange(count) / count)
    turns = [np.eye(2), *(np.array([[1, p], [1, -p]]) / np.sqrt(2) for p in phases)]
    return np.repeat(np.array(turns)[:, None], n, axis=1)


@pytest.mark.parametrize("readout", [None, READOUT])
@pytest.mark.parametrize(
    ("target", "settings"),
    [
        (np.array([1, 2j, 0, -1, 0.5, 0, 1j, 3]), oracle.bases(3)),
        (sim.cluster_state(3), ["XZX", "ZXZ", "YYZ", "ZYY", "YXY"]),
        (sim.ghz_state(3), parity_scan(3, 3)),
    ],
)
def test_it_is_exact_for_any_state(target, settings, readout, rng):
    rho = oracle.random_density(3, [0.6, 0.3, 0.1], rng)[0]
    data = sim.measure(rho, settings, readout=readout).with_readout(readout)
    assert direct_fidelity(pure(target), data) == pytest.approx((metrics.fidelity(rho, target), 0))


@pytest.mark.parametrize(
    "settings", [["ZZZ", "XXX"], parity_scan(3, 2), sim.random_unitaries(3, 9)]
)
def test_settings_that_leave_it_open_give_none(settings):
    assert (
        direct_fidelity(pure(sim.ghz_state(3)), sim.measure(sim.ghz_state(3), settings, 50)) is None
    )


def test_its_error_is_its_scatter_on_a_long_ghz_state():
    truth, target = sim.ghz_circuit(24, 0.3), pure(sim.ghz_state(24))
    values, errors = np.transpose(
        [
            direct_fidelity(target, sim.measure(truth, parity_scan(24, 24), 100, k))
            for k in range(40)
        ]
    )
    assert values.mean() == pytest.approx(metrics.fidelity(truth, target), abs=0.01)
    assert values.std() == pytest.approx(errors.mean(), rel=0.3)


def test_a_fit_that_contradicts_it_is_warned_of():
    def said(direct):
        parts = {"incoherent": 0.1, "coherent": 0.1, "dominant_overlap": 0.9, "direct_error": 0.01}
        diagnosis = Diagnosis(fidelity=0.8, direct_fidelity=direct, **parts)
        return list(checks.direct_fidelity(SimpleNamespace(diagnosis=diagnosis)))

    assert "fix the fidelity at 0.900" in said(0.9)[0] and not said(0.83)
