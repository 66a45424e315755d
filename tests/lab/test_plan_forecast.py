import numpy as np
import oracle
import pytest

import eigenkit as ek
from eigenkit.lab.plans import forecast as plan_forecast


@pytest.fixture
def widths_of(monkeypatch):
    """Stands a law of the total shots in for the fits."""

    def use(law):
        def experiments(source, target, truth, layout, *_):
            return law(layout.shots) * np.array([[0.2, 0.2], [0.5, 1]])

        monkeypatch.setattr(plan_forecast, "_experiments", experiments)

    return use


def test_the_shots_that_are_forecast_give_the_wanted_width(rng):
    vector = oracle.random_vector(2, rng)
    forecast, rho = (
        ek.plan(vector, 9, 500).forecast(0.19, 0.02, repeats=2),
        np.outer(vector, vector.conj()),
    )
    kraus = [np.sqrt(0.9 if p == "I" else 0.1 / 3) * matrix for p, matrix in oracle.PAULI.items()]
    rho = oracle.on_qubit(kraus, 0, oracle.on_qubit(kraus, 1, rho))
    assert forecast.truth["p1"] == pytest.approx(np.linalg.eigvalsh(rho)[-1])
    assert forecast.truth["fidelity"] == pytest.approx(np.vdot(vector, rho @ vector).real)
    data = oracle.measured(rho, oracle.bases(2), forecast.shots_needed, rng)
    found = ek.reconstruct(data, rank=1, confidence=0.95, target=vector).uncertainty
    assert np.ptp([found.eigenvalues[0], found.fidelity], axis=1).max() == pytest.approx(
        0.02, 1 / 3
    )
    assert "Simulated" in str(forecast)


def test_a_gate_is_forecast(rng):
    forecast = ek.plan(oracle.random_unitary(2, rng), 12, 2000, gate=True).forecast(0.2, repeats=2)
    assert forecast.truth == pytest.approx({"p1": 0.8, "fidelity": 0.8})
    assert forecast.errors["fidelity"][0] < forecast.widths["fidelity"][0] < 0.06


def test_earlier_shots_count_and_their_fit_is_the_noise(widths_of, rng):
    widths_of(lambda shots: 3 / shots**0.5)
    data = oracle.measured(oracle.random_density(2, [0.7, 0.3], rng)[0], oracle.bases(2), 4000, rng)
    forecast = ek.plan(data, 9, 100).forecast(width=0.01)
    assert forecast.shots_needed == 6000
    assert forecast.truth["p1"] == pytest.approx(0.7, abs=0.02)


def test_a_width_that_stalls_gets_no_number_of_shots(widths_of):
    widths_of(lambda shots: 0.05 + 1 / shots**0.5)
    with pytest.warns(ek.EigenkitWarning, match="more settings"):
        forecast = ek.plan("bell").forecast(width=0.01)
    assert forecast.shots_needed is None
    assert "not reached" in str(forecast)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"noise": 2}, "chance"),
        ({"noise": "000"}, "3 qubits"),
        ({"width": 0}, "width"),
        ({"repeats": 1}, "repeats"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(ek.InputError, match=message):
        ek.plan("bell").forecast(**options)


def test_what_is_too_large_is_refused():
    for plan in ek.plan("ghz", 99, 10**5, qubits=30), ek.plan("id", 999, 1, gate=True, qubits=6):
        with pytest.raises(ek.TooLargeError):
            plan.forecast()
