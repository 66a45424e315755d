from dataclasses import replace

import oracle
import pytest

import eigenkit as ek
from eigenkit import simulation as sim
from eigenkit.io.targets import resolve_target
from eigenkit.reports.summary import summary

INTERVALS = {"rank": 1, "confidence": 0.95, "resamples": 10}


@pytest.fixture
def runs(rng):
    rho = oracle.random_density(2, [0.7, 0.2, 0.1], rng)[0]
    return [oracle.measured(rho, oracle.bases(2), shots, rng) for shots in (200, 5000)]


@pytest.mark.parametrize("is_saved", [False, True])
def test_the_whole_fit_is_the_target_and_its_noise_is_not_blamed(runs, is_saved, tmp_path):
    other = ek.reconstruct(runs[0], rank=1)
    other.save(tmp_path / "other.npz")
    with pytest.warns(ek.EigenkitWarning, match="uncertainty is not counted"):
        result = ek.reconstruct(runs[1], target=tmp_path / "other.npz" if is_saved else other)
    expected = oracle.fidelity(other.model.density_matrix(), result.model.density_matrix())
    assert result.diagnosis.fidelity == pytest.approx(expected, abs=1e-6)
    result.save(tmp_path / "result.npz")
    text = summary(ek.Reconstruction.load(tmp_path / "result.npz"))
    assert "not counted" in text and "calibration" not in text


def test_refits_of_the_target_widen_the_interval(runs):
    other = ek.reconstruct(runs[0], **INTERVALS)
    counted, fixed = (ek.reconstruct(runs[1], target=t, **INTERVALS) for t in (other, other.model))
    assert counted.uncertainty.fidelity[1] == 1 > fixed.uncertainty.fidelity[1]
    assert "Shot noise in the two fits can explain" in summary(counted)
    turned = sim.measure(sim.miscalibrate(counted.model, 0.9), oracle.bases(2), 5000)
    assert "more than" in summary(ek.reconstruct(turned, target=other, **INTERVALS))


def test_a_fitted_gate():
    a, b = (sim.measure_gate(sim.noisy_gate(1), shots=500, seed=seed) for seed in (1, 2))
    with pytest.warns(ek.EigenkitWarning, match="uncertainty is not counted"):
        result = ek.reconstruct(a, target=ek.reconstruct(b, rank=1))
    assert result.diagnosis.fidelity > 0.95 and "calibration" not in summary(result)


def test_a_long_noisy_chain_is_cut_with_a_warning(runs):
    state = sim.ghz_state(20)
    fit = replace(
        ek.reconstruct(runs[0], rank=1), model=sim.dephase(state, 0.01), eigenstates=(state,)
    )
    with pytest.warns(ek.EigenkitWarning, match="rank-1 part stands for it"):
        assert resolve_target(fit, 20).states == (state,)
