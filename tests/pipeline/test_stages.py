"""Every kind of fit takes the one path, and so gets every check."""

import json
import pickle
import re
from dataclasses import replace
from itertools import pairwise

import gate_oracle
import numpy as np
import oracle
import pandas as pd
import pytest

import eigenkit as ek
from eigenkit import simulation as sim
from eigenkit.diagnostics import checks
from eigenkit.findings import Finding
from eigenkit.pipeline.stages import with_new_target
from eigenkit.reports.fit_text import as_json
from eigenkit.reports.summary import summary

pytestmark = pytest.mark.filterwarnings("ignore::eigenkit.EigenkitWarning")
CX = np.eye(4)[[0, 1, 3, 2]]
STUDY = """
version = 2
name = "one row"
repeats = 1
qubits = [2]
settings = ["all"]
shots = [100]
states = ["ghz"]
methods = ["dense"]
"""


def codes(result):
    return [finding.code for finding in result.findings]


def bell_data(seed=0):
    return sim.measure(sim.depolarise(sim.ghz_state(2), 0.1), oracle.bases(2), 500, seed)


@pytest.fixture
def added_check(monkeypatch):
    def counts_qubits(case):
        yield Finding("added", f"saw a {case.subject}", qubits=case.result.n_qubits)

    monkeypatch.setattr(checks, "CHECKS", [*checks.CHECKS, counts_qubits])


def test_an_added_check_reaches_a_state_a_gate_and_a_reordered_chain(added_check):
    with pytest.warns(ek.EigenkitWarning, match="saw a state"):
        state = ek.reconstruct(bell_data())
    assert state.findings[-1].figures == {"qubits": 2}
    assert ek.reconstruct(sim.measure_gate(CX, shots=100)).findings[-1].message == "saw a process"

    order = [0, 5, 2, 7, 4, 9, 1, 6, 3, 8]
    line = sim.graph_state(list(pairwise(order)))
    chain = ek.reconstruct(sim.measure(line, sim.random_bases(10, 200), 10), "mps", 1)
    assert "order" in chain.details and "added" in codes(chain)


def test_an_added_check_reaches_each_row_of_a_series(added_check):
    table = ek.series({"mon": bell_data(0), "tue": bell_data(1)})
    assert [row["warnings"] for row in table.rows] == ["saw a state"] * 2


def test_an_added_check_reaches_a_study_row(added_check, tmp_path):
    """The task is run in this process, as a worker would run it, so that it sees the check."""
    from eigenkit.study import Study
    from eigenkit.study.attempt import attempt

    (file := tmp_path / "study.toml").write_text(STUDY)
    (task,) = Study.load(file).planned
    assert "saw a state" in attempt(task, lambda *_: None)["message"]


def test_a_gate_whose_bits_are_reversed_is_told_so(rng):
    counts = gate_oracle.counts(gate_oracle.noisy(CX, rng), 500, rng)
    assert not ek.reconstruct(ek.load(counts)).findings
    assert "bit-order" in codes(ek.reconstruct(ek.load(counts, little_endian=True)))


def test_a_gates_rivals_are_found_and_its_intervals_span_them(rng):
    """Inputs of 0 and 1 alone do not tell doing nothing from dephasing."""
    rows = gate_oracle.rows(gate_oracle.counts(np.eye(2)[None], 2000, rng, letters="01"))
    table = pd.DataFrame(rows, columns=["preparation", "basis", "outcome", "count"])
    data = ek.load(table, columns={"preparation": "preparation"})
    result = ek.reconstruct(data, rank=1, confidence=0.95, resamples=5, target="identity")
    assert re.search("incoherent error +not determined", str(result))
    assert "do not tell how much" in summary(result)
    (rival,) = (finding for finding in result.findings if finding.code == "rival")
    assert rival.figures["cause"].code == "missing-preparations"
    low, high = result.eigenvalue_intervals[0]
    assert low < 0.55 and high > 0.95


def test_a_warning_of_loading_is_a_finding_and_is_not_raised_again(tmp_path, recwarn):
    rows = [
        f"{delay},{basis},{outcome},500"
        for delay in (0, 10)
        for basis, outcome in ("Z0", "X0", "X1", "Y0", "Y1")
    ]
    (file := tmp_path / "delays.csv").write_text("\n".join(["delay,basis,outcome,count", *rows]))
    data = ek.load(file)
    recwarn.clear()
    result = ek.reconstruct(data, confidence=0.95, resamples=5)
    assert "summed" in result.findings[0].message and not recwarn
    assert "raised no warning" not in summary(result)


def test_findings_keep_their_codes_and_figures_in_a_file_in_json_and_in_a_pickle(tmp_path):
    result = ek.reconstruct(ek.Measurements.from_counts({"ZZ": {"00": 50, "11": 40}}), rank=4)
    assert {"rival", "few-shots", "fewer-eigenpairs"} <= set(codes(result))
    assert result.warnings == tuple(finding.message for finding in result.findings)
    result.save(tmp_path / "result.npz")
    reopened = ek.Reconstruction.load(tmp_path / "result.npz")
    expected = [(each.code, each.message, each.figures) for each in result.findings]
    for findings in (reopened.findings, pickle.loads(pickle.dumps(result.findings))):
        assert [(each.code, each.message, each.figures) for each in findings] == expected
    assert [entry["code"] for entry in json.loads(as_json(result, None))["findings"]] == codes(
        result
    )


@pytest.mark.parametrize("is_of_an_earlier_release", [False, True])
def test_a_new_target_sets_the_old_targets_findings_apart(is_of_an_earlier_release, tmp_path):
    data = sim.measure(np.eye(4)[1], oracle.bases(2), 500)
    ek.reconstruct(data, target="10", rank=2).save(file := tmp_path / "result.npz")
    if is_of_an_earlier_release:
        arrays = dict(np.load(file))
        description = json.loads(arrays["description"].tobytes())
        del description["findings"]
        arrays["description"] = np.frombuffer(json.dumps(description).encode(), np.uint8)
        np.savez(file, **arrays)
    result = with_new_target(ek.Reconstruction.load(file), "01")
    assert codes(result)[1:] == ["earlier-target"] and "2 eigenpairs" in result.warnings[0]


def test_a_plain_string_among_the_warnings_is_a_finding_too():
    result = replace(ek.reconstruct(bell_data()), warnings=("of my own",))
    assert (result.findings[0].code, result.findings[0].message) == ("other", "of my own")


def test_the_manual_lists_the_code_of_every_finding_that_the_core_words():
    manual = (oracle.ROOT / "docs/results.md").read_text()
    names = [
        name
        for file in (oracle.ROOT / "eigenkit/findings").glob("of_*.py")
        for name in re.findall(r"@worded\ndef (\w+)", file.read_text())
    ]
    assert names and not [name for name in names if f"`{name.replace('_', '-')}`" not in manual]
