"""Sweeps, listed bases, readout error and intervals."""

import json

import numpy as np
import oracle
import pandas as pd
import pytest

import eigenkit as ek
from eigenkit import simulation
from eigenkit.cli import main
from eigenkit.study import Study, run_study, write_report
from eigenkit.study.families import thermal_state
from eigenkit.study.scoring import draw_sample

BASE = {"qubits": [2], "states": ["w"], "methods": ["pls"]}
UNEVEN = [[0.95, 0.15], [0.05, 0.85]]


def study(**changes):
    return Study.from_dict(BASE | changes)


def column(name, **changes):
    return [task[name] for task in study(**changes).tasks()]


def test_a_list_for_an_option_that_takes_one_value_is_swept():
    entry = {"name": "mps", "options": {"max_bond": np.array([2, 4]), "max_iterations": 50}}
    assert column("method", methods=[entry]) == ["mps (max_bond=2)", "mps (max_bond=4)"]
    assert column("options", methods=[entry])[1] == {"max_bond": 4, "max_iterations": 50}
    entry["scheme_options"] = {"patience": [1, 2]}
    assert column("scheme_options", methods=[entry]) == [{"patience": 1}, {"patience": 2}] * 2
    assert (
        study(methods=["pls", entry], reference="mps").reference == "mps (max_bond=2, patience=1)"
    )


def test_a_list_that_version_1_handed_over_whole_still_is(probe):
    entry = probe() | {"options": {"act": ["a", "b"]}}
    with pytest.warns(ek.EigenkitWarning, match="put it under sweep"):
        assert column("options", methods=[entry]) == [{"act": ["a", "b"]}]
    each = [{"act": "a"}, {"act": "b"}]
    assert column("options", methods=[entry], version=2) == each
    assert column("options", methods=[probe() | {"sweep": {"act": ["a", "b"]}}]) == each
    spectrum = {"name": "random", "options": {"spectrum": [0.7, 0.3]}}
    assert column("source", states=[spectrum], version=2) == ["random"]


def test_a_noise_sweep_keeps_its_states_and_can_grow():
    def tasks(levels):
        return study(states=[{"name": "random", "noise": {"depolarise": levels}}]).planned

    weak, strong = tasks([0.1, 0.4])
    assert weak.case.seeds["data_seed"] != strong.case.seeds["data_seed"]
    assert tasks([0.0, 0.4])[1].key == strong.key
    first, second = (draw_sample(task.case).truth.density_matrix() for task in (weak, strong))
    assert (first - 0.1 * np.eye(4) / 4) / 0.9 == pytest.approx((second - 0.1 * np.eye(4)) / 0.6)


@pytest.mark.slow
def test_sweeps_are_plotted_and_their_values_shown(tmp_path):
    states = [{"name": "w", "noise": {"dephase": [0.0, 0.2], "damp": 0.03}}]
    methods = ["pls", {"name": "mle-apg", "options": {"max_iterations": [1, 200]}}]
    rows = run_study(study(states=states, methods=methods), tmp_path, workers=1).rows
    assert [row["converged"] for row in rows[2:]] == [False, False, True, True]
    assert rows[0]["true_eigenvalue_1"] > 0.95 > rows[1]["true_eigenvalue_1"]
    page = write_report(tmp_path).read_text()
    for words in ("against dephase", "against max_iterations", "damp=0.03, dephase=0.2"):
        assert words in page


def test_listed_bases_are_the_ones_measured():
    (task,) = study(settings=["XY", "ZZ"]).planned
    assert sorted(draw_sample(task.case).train.bases) == ["XY", "ZZ"]
    settings = [["XY", "ZZ"], {"bases": ["ZZZ"], "label": "z"}, "all"]
    assert column("settings", qubits=[2, 3], settings=settings) == ["XY ZZ", "all", "z", "all"]
    unitaries = simulation.random_unitaries(2, 5)
    (task,) = study(settings=[unitaries]).planned
    assert draw_sample(task.case).train.unitaries == pytest.approx(unitaries)


def test_an_entry_may_have_a_grid_of_its_own():
    states = ["w", {"name": "w", "qubits": 3, "shots": 7, "repeats": 2}]
    assert column("shots", states=states) == [1000, 7, 7]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"settings": ["XYZ"]}, "none of the listed bases are of 2 qubits"),
        ({"settings": ["XY", "all"]}, "a list of their own"),
        ({"settings": [["XY", "XQ"]]}, "settings: bases: "),
        ({"states": [{"name": "w", "noise": {"damp": []}}]}, "damp: the list is empty"),
        ({"states": [{"name": "w", "noise": {"damp": [0.1, 0.1]}}]}, "appears twice"),
        ({"states": [{"name": "w", "noise": {"damp": [0.1, 2]}}]}, "damping probability"),
        ({"states": [{"name": "w", "readout": 0.5}]}, "readout: .* below 0.5"),
        ({"states": [{"name": "w", "calibrated": False}]}, "goes with readout"),
        ({"states": ["w", {"name": "ghz", "label": "w", "qubits": 3}]}, "appears twice"),
        ({"methods": [{"name": "mps", "sweep": {"bond": [1]}}]}, "Did you mean 'max_bond'"),
        ({"methods": [{"name": "mps", "options": {"max_bond": [2, 0]}}]}, "at least 1"),
        ({"confidence": 95}, "between 0 and 1"),
        ({"resamples": 20}, "give a confidence too"),
    ],
)
def test_mistakes(changes, message):
    with pytest.raises(ek.InputError, match=message):
        study(**changes)


def test_readout_error_is_simulated_and_undone_only_if_calibrated(tmp_path):
    ket = {"state": np.eye(4)[1], "readout": UNEVEN}
    states = [ket | {"label": "told"}, ket | {"label": "not told", "calibrated": False}]
    made = study(states=states, shots="exact", methods=["dense"], ranks=1)
    told, untold = run_study(made, tmp_path, workers=1).rows
    assert told["eigenvalue_1"] == pytest.approx(1, abs=2e-3)
    assert untold["eigenvalue_1"] < 0.9
    assert told["readout_error"] == pytest.approx(0.1)
    assert told["true_test_log_likelihood"] == pytest.approx(untold["true_test_log_likelihood"])
    assert column("readout_error", states=[{"name": "w", "readout": [0, 0.02]}]) == [0, 0.02]


@pytest.mark.slow
def test_a_calibration_serves_a_data_file_and_compare(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    simulation.measure(np.eye(4)[1], oracle.bases(2), 20000, readout=UNEVEN).save("counts.csv")
    (tmp_path / "cal.json").write_text(json.dumps(UNEVEN))
    (task,) = study(states=[], data=[{"file": "counts.csv", "readout": "cal.json"}]).planned
    assert draw_sample(task.case).test.readout[1] == pytest.approx(np.array(UNEVEN))
    words = "compare counts.csv --methods mle-apg --readout cal.json --json"
    assert main(words.split()) == 0
    assert json.loads(capsys.readouterr().out)["rows"][0]["eigenvalue_1"] > 0.98


def test_intervals_are_those_of_reconstruct_and_their_coverage_is_counted(tmp_path):
    made = study(states=["bell-mixture"], methods=["dense"], repeats=3, confidence=0.5, resamples=8)
    rows = run_study(made, tmp_path, workers=1).rows
    train, seed = draw_sample(made.planned[0].case).train, rows[0]["fit_seed"]
    direct = ek.reconstruct(train, rank=2, seed=seed, confidence=0.5, resamples=8)
    bounds = [rows[0]["eigenvalue_low_1"], rows[0]["eigenvalue_high_1"]]
    assert bounds == pytest.approx(direct.eigenvalue_intervals[0])
    held = [row["eigenvalue_low_1"] <= 0.9 <= row["eigenvalue_high_1"] for row in rows]
    assert [row["covered_1"] for row in rows] == held
    write_report(tmp_path)
    assert pd.read_csv(tmp_path / "tables/coverage.csv")["held the truth"][0] == f"{sum(held)} of 3"


def test_a_thermal_state_is_the_exponential_of_its_chain():
    from scipy.linalg import logm

    energy = -logm(thermal_state(3, beta=0.5, seed=1).density_matrix()) / 0.5
    x, y, z, one = np.eye(2)[::-1], np.array([[0, -1j], [1j, 0]]), np.diag([1, -1]), np.eye(2)

    def weight(a, b, c):
        return np.trace(energy @ np.kron(np.kron(a, b), c)).real / 8

    found = [weight(x, x, one), weight(one, y, y), weight(z, one, z), weight(x, y, one)]
    assert found == pytest.approx([0.25, 0.25, 0, 0], abs=1e-9)
    assert abs(weight(one, y, one)) > 0.01


@pytest.mark.parametrize("encoding", ["utf-16", "utf-16-be", "utf-32", "utf-8-sig", "cp1252"])
def test_a_study_file_in_any_encoding(tmp_path, encoding, recwarn):
    content = 'name = "Néel – 5 µs"\r\nstates = ["bell-mixture"]\r\nmethods = ["pls"]\r\n'
    (tmp_path / "s.toml").write_bytes(content.encode(encoding))
    assert Study.load(tmp_path / "s.toml").name == "Néel – 5 µs"
    assert any("Windows-1252" in str(w.message) for w in recwarn) == (encoding == "cp1252")
