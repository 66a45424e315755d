"""The study of intervals and warnings: its resuming, its order, and what it counts."""

import importlib
import json
import runpy
from types import SimpleNamespace

import numpy as np
import oracle
import pytest

import eigenkit as ek
from eigenkit import simulation as sim
from eigenkit.engine.noise_search import local_noise
from eigenkit.study.families import FAMILIES

FOLDER = oracle.ROOT / "studies/intervals"


@pytest.fixture
def study(monkeypatch):
    monkeypatch.syspath_prepend(FOLDER)
    modules = {name: importlib.import_module(name) for name in ("experiments", "trials", "parts")}
    return SimpleNamespace(**runpy.run_path(str(FOLDER / "run.py")), **modules)


@pytest.mark.slow
def test_a_killed_run_resumes_to_the_same_table(study, tmp_path):
    def run(*words):
        assert study.main(["accuracy", "--quick", "--out", str(tmp_path), *words]) == 0
        return json.loads((tmp_path / "accuracy.json").read_text())["rows"][0]

    whole, journal = run("--repeats", "3"), tmp_path / "accuracy.jsonl"
    first, second, _ = journal.read_text().splitlines()
    journal.write_text(f"{first}\n{second[:30]}")
    assert run("--repeats", "0")["repeats"] == 1
    assert run("--repeats", "3", "--workers", "2") == pytest.approx(whole)
    assert whole["repeats"] == 3 and whole["RF, default"] > 0.95
    assert journal.read_text().splitlines()[0] == first and journal.read_text().count("\n") == 3


def test_rows_advance_together_and_a_failed_fit_is_shown_and_retried(study, tmp_path):
    journals = {name: study.Journal(tmp_path / f"{name}.jsonl") for name in ("readout", "faults")}
    plans = {"readout": [(("nothing",), 4)], "faults": [(("noisy W", 3, 100), 2)]}
    journals["readout"].append({"row": ["nothing"], "repeat": 0, "error": "ValueError: no"})
    order = [f"{name[0]}{repeat}" for name, _, repeat in study.pending(plans, journals)]
    assert order == ["r0", "f0", "r1", "r2", "f1", "r3"]
    assert not study.write_tables("readout", plans["readout"], journals["readout"])
    assert "1 with ValueError: no" in (tmp_path / "readout.md").read_text()


def test_every_shipped_family_is_studied(study):
    states = set(FAMILIES) - {"noisy-gate"}  # which studies/gate_checks covers
    assert states <= set(study.experiments.SHIPPED)


@pytest.mark.filterwarnings("ignore::eigenkit.EigenkitWarning")
def test_each_alarm_is_recognised_in_a_fit_that_raises_it(study, monkeypatch):
    def kinds(data, method="dense"):
        return set(map(study.trials.kind_of, ek.reconstruct(data, method).findings))

    truth = np.kron(np.kron([1, 0], [1, 1]), [1, 1j]) / 2
    data = sim.measure(truth, sim.all_bases(3), 1000)
    assert not kinds(data)
    labels = np.array(data.bases)[np.repeat(data.setting_index, data.counts.astype(int))]
    bits = np.repeat(data.bits, data.counts.astype(int), axis=0)
    mirrored = ek.Measurements.from_samples(list(labels), bits[:, ::-1])
    assert {"bit order", "fit test"} <= kinds(mirrored)

    angles = np.arange(1, 10) * 0.3
    equator = [np.array([[1, np.exp(1j * a)], [1, -np.exp(1j * a)]]) / 2**0.5 for a in angles]
    settings = np.array([[turn] * 3 for turn in (np.eye(2), *equator)])
    assert "p1 hardly fixed" in kinds(
        sim.measure(sim.depolarise(sim.ghz_state(3), 0.3), settings, 1000)
    )

    monkeypatch.setattr(local_noise, "obstacle", lambda *_: "it is too large")
    noisy = sim.measure(sim.noisy_circuit(3), sim.all_bases(3), 1000)
    assert "noise not modelled" in kinds(noisy)


def test_alarms_are_counted_apart(study):
    other = study.trials.kind_of(ek.plugin.Finding("fewer-eigenpairs", "1 of 2"))
    fits = [{"kinds": kinds} for kinds in (["bit order", other], [other], [])]
    counts = study.parts.alarm_counts(fits)
    assert (counts["bit order"], counts["gross misfit"], counts["none of these"]) == (1, 0, 2)
    assert counts["other warnings"] == '"fewer-eigenpairs": 2'
