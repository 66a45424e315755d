import importlib.util
import json
from dataclasses import replace

import numpy as np
import oracle
import pytest

import eigenkit as ek
from eigenkit import simulation as sim
from eigenkit.backends.dense import Dense
from eigenkit.backends.mps import MPS
from eigenkit.uncertainty import assessment

pytestmark = pytest.mark.filterwarnings("ignore::eigenkit.EigenkitWarning")


def assessed(data, *arguments, **options):
    return ek.reconstruct(data, *arguments, **({"confidence": 0.95, "resamples": 15} | options))


def counts(spectrum, n=3, shots=1000):
    return sim.measure(sim.random_state(n, spectrum), oracle.bases(n), shots)


def within(interval, value):
    return interval[0] <= value <= interval[1]


class BlackBox(ek.PureStateEstimator):
    def fit(self, problem):
        return Dense().fit(problem).to_dense()


@pytest.mark.slow
def test_intervals_cover_and_are_not_idly_wide(rng):
    rho, vectors = oracle.random_density(3, [0.8, 0.12, 0.05, 0.03], rng)
    found = [
        assessed(oracle.measured(rho, oracle.bases(3), 300, rng), target=vectors[:, 0]).uncertainty
        for _ in range(20)
    ]
    assert sum(within(f.eigenvalues[0], 0.8) for f in found) >= 18
    assert sum(within(f.fidelity, 0.8) and within(f.incoherent, 0.2) for f in found) >= 18
    assert np.mean([np.diff(f.eigenvalues[0]) for f in found]) < 0.07


@pytest.mark.parametrize("method", ["mps", "pls", "cs", "mle", "cs-apg", "mle-apg", BlackBox()])
def test_every_method_gets_intervals(method):
    result = assessed(counts([0.85, 0.15], n=2), method, rank=2, resamples=6)
    (low, high), found = result.eigenvalue_intervals.T, result.uncertainty
    assert (low <= [0.85, 0.15]).all() and (high >= [0.85, 0.15]).all()
    assert (high - low < 0.12).all()
    assert found.failed == 0 and found.stability[0] > 0.99 and found.fit_test.passed


def test_the_paper_scheme_on_counts_is_not_trusted():
    result = assessed(
        sim.measure(sim.noisy_w_state(4), oracle.bases(4), 100), "dense", 2, "paper", resamples=5
    )
    assert result.eigenvalues[0] < 0.6
    assert within(result.eigenvalue_intervals[0], 0.86)


def test_confidence_changes_the_intervals_alone():
    data = counts([0.8, 0.2])
    plain, narrow, wide = (ek.reconstruct(data, confidence=c) for c in (None, 0.68, 0.99))
    assert plain.eigenvalue_intervals is None
    assert np.array_equal(plain.eigenvalues, wide.eigenvalues)
    assert (np.diff(narrow.eigenvalue_intervals) < np.diff(wide.eigenvalue_intervals)).all()


def test_workers_do_not_change_the_result(monkeypatch):
    data, found = counts([0.8, 0.2]), []
    monkeypatch.setattr(assessment, "_PARALLEL_RECORDS", 0)
    for threads in "13":
        monkeypatch.setenv("EIGENKIT_THREADS", threads)
        found.append(assessed(data).uncertainty)
    assert found[0] == found[1]


@pytest.mark.parametrize(
    ("spectrum", "resolution"),
    [
        ([1.0], ("resolved",)),
        ([0.7, 0.3], ("resolved", "resolved")),
        ([0.5, 0.5], ("degenerate", "degenerate")),
        ([0.125], ("noise",)),
    ],
)
def test_resolution(spectrum, resolution):
    result = assessed(counts(spectrum))
    assert result.uncertainty.resolution == resolution
    assert any("not resolved" in w for w in result.warnings) == (resolution[0] != "resolved")
    assert within(result.eigenvalue_intervals[0], spectrum[0])


def test_a_baseline_s_noise_eigenstates_are_marked():
    found = assessed(counts([0.8]), "pls", rank=3).uncertainty
    assert found.resolution == ("resolved", "noise", "noise")
    assert all(within(interval, 0.2 / 7) for interval in found.eigenvalues[1:])


def test_exact_data_have_nothing_to_resample():
    result = assessed(counts([0.8, 0.2], shots=None))
    assert (result.uncertainty.resampled, result.uncertainty.fit_test) == ("nothing", None)
    assert result.eigenvalue_intervals == pytest.approx(np.array([[0.8] * 2, [0.2] * 2]), abs=1e-3)


def test_single_shots_in_random_settings():
    data = sim.measure(sim.random_state(2, [0.8]), sim.random_unitaries(2, 3000), 1)
    found = assessed(data).uncertainty
    assert (found.resampled, found.fit_test, found.direct_purity) == ("settings", None, None)
    assert within(found.eigenvalues[0], 0.8) and found.direct_overlap.consistent


def test_readout_error_runs_through_every_check():
    readout = [[0.95, 0.1], [0.05, 0.9]]
    data = sim.measure(sim.random_state(3, [0.9]), oracle.bases(3), 2000, readout=readout)
    found = assessed(data.with_readout(readout)).uncertainty
    assert within(found.eigenvalues[0], 0.9) and found.fit_test.passed
    assert found.direct_overlap.value == pytest.approx(0.9, abs=0.03)
    assert found.direct_overlap.consistent and found.direct_purity.consistent


@pytest.mark.slow
def test_an_ansatz_that_is_too_small_is_found_out():
    result = assessed(counts([1.0], n=4), MPS(max_bond=1), resamples=5)
    assert not result.uncertainty.fit_test.passed
    assert any("model-free purity" in warning for warning in result.warnings)


def test_failed_refits_are_counted():
    class Flaky(ek.Baseline):
        def __init__(self, period):
            self.period, self.calls = period, 0

        def estimate(self, data, rng, start=None):
            self.calls += 1
            if start is not None and self.calls % self.period == 0:
                raise ek.BackendError("the solver gave up")
            return ek.StateEstimate(ek.reconstruct(data).model.density_matrix(), "", "", 1, True)

    result = assessed(counts([0.9], n=2), Flaky(3), resamples=9)
    assert result.uncertainty.failed == 3
    assert any("3 of 9 refits failed" in warning for warning in result.warnings)
    with pytest.raises(ek.BackendError, match=r"9 of 9 refits failed.*gave up"):
        assessed(counts([0.9], n=2), Flaky(1), resamples=9)


@pytest.mark.parametrize("scale", [1, 0.01])
def test_a_single_count_gives_an_empty_claim(scale):
    data = ek.Measurements.from_counts({"Z": {"0": 1}})
    result = assessed(replace(data, counts=scale * data.counts))
    assert result.eigenvalue_intervals[0].tolist() == [0.5, 1]


@pytest.mark.parametrize(
    "options",
    [{"confidence": c} for c in (95, 0, True, "0.95", np.nan)]
    + [{"resamples": 20}, {"confidence": 0.9, "resamples": 1}],
)
def test_bad_options_are_refused(options):
    with pytest.raises(ek.InputError, match=r"confidence|resamples"):
        ek.reconstruct(counts([1.0], n=1), **options)


@pytest.mark.slow
def test_fifty_qubits():
    truth = sim.random_mps_mixture(50, [0.8])
    data = sim.measure(truth, sim.random_bases(50, 500), 20)
    found = assessed(data, "mps", target=truth.states[0], resamples=5).uncertainty
    assert within(found.eigenvalues[0], 0.8) and np.diff(found.eigenvalues[0]) < 0.15
    assert found.fit_test.passed and found.resolution == ("resolved",)


@pytest.mark.slow
def test_the_coverage_study_runs(tmp_path):
    spec = importlib.util.spec_from_file_location("run", oracle.ROOT / "studies/intervals/run.py")
    study = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(study)
    study.main(["--quick", "--out", str(tmp_path)])
    stored = oracle.ROOT / "studies/intervals/results"
    assert {path.stem for path in tmp_path.glob("*.json")} == set(study.PARTS)
    for part in (path.stem for path in stored.glob("*.json")):
        new, shipped = (json.loads((at / f"{part}.json").read_text()) for at in (tmp_path, stored))
        assert new["version"] == shipped["version"]
        assert list(new["rows"][0]) == list(shipped["rows"][0])
