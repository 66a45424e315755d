import json
import shutil

import numpy as np
import oracle
import pytest

import eigenkit as ek
from eigenkit.cli import main
from eigenkit.study import compare


@pytest.fixture
def files(tmp_path, rng, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rho = oracle.random_density(2, [0.75, 0.25], rng)[0]
    np.save("rho.npy", rho)
    oracle.measured(rho, oracle.bases(2), 2000, rng).save("counts.csv")


def test_compare_scores_each_method_and_their_agreement(files, probe, capsys):
    stranger = probe()["name"]
    words = ["counts.csv", "--methods", f"dense,{stranger}", "--truth", "rho.npy", "--json"]
    assert main(["compare", *words, "--option", "dense.max_iterations=300"]) == 0
    output = json.loads(capsys.readouterr().out)
    dense, guess = output["rows"]
    assert dense["eigenvalue_1"] == pytest.approx(0.75, abs=0.03)
    assert dense["rf"] > 0.99 > guess["rf"]
    assert dense["test_log_likelihood"] > guess["test_log_likelihood"]
    assert dense["total_shots"] == guess["total_shots"] == pytest.approx(0.8 * 18000, rel=0.02)
    assert dense["options"] == '{"max_iterations": 300}'
    # dense is nearly the truth, so it agrees with the guess as the truth does.
    assert output["agreement"]["dense"]["Probe"] == pytest.approx(guess["fidelity"], abs=0.05)


@pytest.mark.slow
def test_a_comparison_prints_failures_too(files, probe):
    comparison = compare(ek.load("counts.csv"), [probe(), probe("raise")], workers=1)
    header, fitted, failed = str(comparison).splitlines()
    assert header.split()[:5] == ["method", "status", "p1", "p2", "held-out"]
    assert (fitted.split()[1], failed.split()[1]) == ("ok", "error")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("compare counts.csv --methods dense,mlee", "Did you mean 'mle'"),
        ("compare counts.csv --option max_bond=2", "METHOD.NAME=VALUE"),
        ("compare counts.csv --option dense.scheme=papr", "Did you mean 'paper'"),
        ("compare counts.csv --test-fraction 1", "test_fraction"),
        ("compare counts.csv --truth 010", "3 qubits"),
        ("compare counts.csv --workers 0", "workers"),
        ("study run absent.toml", "absent.toml"),
        ("study run standard --option max_bond=2", "entered with --add"),
        ("study run standard --add mle --add cs --sweep a=1,2", "METHOD.NAME=VALUE"),
        ("study run standard --add mps --sweep max_bnd=1,2", "Did you mean 'max_bond'"),
        ("study run standard --add mps --sweep max_bond=", "empty"),
        ("study run standard --add mps --sweep max_bond=1,2 --option max_bond=3", "both"),
        ("study report .", "holds no study results"),
    ],
)
def test_bad_input_exits_2(files, words, message, capsys):
    assert main(words.split()) == 2
    assert message in capsys.readouterr().err


def test_a_dry_run_lists_the_tasks_and_writes_nothing(probe_study, tmp_path, capsys):
    assert main(["study", "run", str(probe_study), "--dry-run", "--out", f"{tmp_path}/out"]) == 0
    assert capsys.readouterr().out.count("Probe") == 6
    assert not (tmp_path / "out").exists()


def test_study_run_ends_with_the_path_of_its_report(probe_study, unbroken, tmp_path, capsys):
    out = shutil.copytree(probe_study.parent / "unbroken", tmp_path / "out")
    assert main(["study", "run", str(probe_study), "--out", str(out)]) == 0
    assert capsys.readouterr().out.splitlines()[-1] == f"Report: {out / 'report.html'}"
    assert "come from files" in (out / "report.html").read_text()


@pytest.mark.slow
def test_a_study_with_no_result_exits_1_and_still_reports(tmp_path, capsys):
    study = tmp_path / "large.toml"
    study.write_text('qubits = 12\nsettings = 2\nstates = ["ghz"]\nmethods = ["pls"]')
    assert main(["study", "run", str(study), "--out", str(tmp_path)]) == 1
    assert "refused" in capsys.readouterr().err
    assert "0 of 1 tasks gave a result" in (tmp_path / "report.html").read_text()


@pytest.mark.slow
def test_the_demo(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["demo"]) == 0
    output = capsys.readouterr().out
    assert output.count("3 of 3") == 5
    assert output.splitlines()[-1] == f"Report: {tmp_path / 'eigenkit-demo' / 'report.html'}"


@pytest.mark.parametrize(
    ("words", "options"),
    [
        ("--option max_bond=3", [{"max_bond": 3}]),
        ("--option mps.max_bond=[2,3]", [{"max_bond": 2}, {"max_bond": 3}]),
        (
            "--sweep max_bond=2,3 --option reorder=false",
            [{"max_bond": bond, "reorder": False} for bond in (2, 3)],
        ),
        (
            "--add mle-apg --sweep mle-apg.likelihood=gaussian,multinomial",
            [{}, {"likelihood": "gaussian"}, {"likelihood": "multinomial"}],
        ),
    ],
)
def test_an_added_method_takes_options_and_sweeps(words, options, probe_study, monkeypatch):
    planned = []

    def stop(study, *_, **__):
        planned.extend(study.tasks())
        raise KeyboardInterrupt

    monkeypatch.setattr("eigenkit.study.run_study", stop)
    main(["study", "run", str(probe_study), "--add", "mps", *words.split()])
    added = {task["method"]: task["options"] for task in planned if task["method"] != "Probe"}
    assert list(added.values()) == options
