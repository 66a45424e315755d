import csv
import os
import subprocess
import sys
import threading

import numpy as np
import oracle
import pandas as pd
import pytest

import eigenkit as ek
from eigenkit import metrics, quantities
from eigenkit import simulation as sim

HEADER = ["delay", "basis", "outcome", "count"]
TARGET = sim.random_state(2, (1.0,), seed=3)
STATES = [sim.depolarise(TARGET, noise) for noise in (0.02, 0.1, 0.2)]
RUNS = [sim.measure(state, oracle.bases(2), 2000, seed=k) for k, state in enumerate(STATES)]


def rows_of(labels, runs=RUNS):
    return [
        [label, *record]
        for label, data in zip(labels, runs, strict=False)
        for record in data.to_dataframe().values.tolist()
    ]


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def written(rows, name="runs.csv", header=HEADER):
        with open(name, "w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows([header, *rows])
        return name

    return written


def test_a_row_has_the_digits_of_a_single_fit(write):
    options = {"target": TARGET, "confidence": 0.9, "resamples": 6}
    found = ek.series(
        write(rows_of([10, 9, -2.5])),
        "delay",
        observables="XY - ZI",
        quantities={"C": "concurrence", "S": "entropy:1", "own": metrics.purity},
        **options,
    )
    assert found["delay"] == [-2.5, 9, 10]
    assert found["fidelity"][::-1] == pytest.approx(
        [metrics.fidelity(state, TARGET) for state in STATES], abs=0.02
    )
    row, alone = found.rows[1], ek.reconstruct(RUNS[1], **options)
    assert (row["p1"], row["fidelity"]) == (alone.eigenvalues[0], alone.diagnosis.fidelity)
    assert (row["fidelity_low"], row["fidelity_high"]) == alone.uncertainty.fidelity
    for name, asked in {
        "XY - ZI": ["XY - ZI"],
        "C": [quantities.concurrence],
        "S": [quantities.entropy, 1],
        "own": [metrics.purity],
    }.items():
        own = alone.estimate(*asked)
        assert [row[name + end] for end in ("", "_low", "_high")] == [own.value, own.low, own.high]
    frame = found.to_dataframe()
    assert list(frame) == list(row) and frame["shots"].tolist() == [18000] * 3


def test_every_kind_of_source_gives_the_same_figures(write):
    rows = rows_of([0, 1, 2])
    names = [write([row for row in rows if row[0] == k], f"{k}.csv") for k in range(3)]
    expected = [ek.reconstruct(data).eigenvalues[0] for data in RUNS]
    for source, by, heading, labels in [
        (RUNS, None, "run", [0, 1, 2]),
        (iter(names), None, "file", names),
        (names[::-1], "delay", "delay", [0, 1, 2]),
        (dict(zip(np.arange(3.0) / 2, RUNS, strict=True)), "t", "t", [0, 0.5, 1]),
        (dict(zip("cab", names, strict=True)), "p1", "run_p1", list("cab")),
        (pd.DataFrame(rows, columns=HEADER), "delay", "delay", [0, 1, 2]),
        ([HEADER, *rows], "delay", "delay", [0, 1, 2]),
    ]:
        found = ek.series(source, by)
        assert (found[heading], found["p1"]) == (labels, expected)


def test_readout_and_reading_options_reach_every_run(write):
    readout, name = [[0.95, 0.1], [0.05, 0.9]], write(rows_of([0, 1]))
    found = ek.series(name, "delay", readout=readout, flip_y=True, qubits=[1], observables="Y")
    alone = ek.load(name, where={"delay": 1}, flip_y=True, qubits=[1]).with_readout(readout)
    assert found["Y"][1] == ek.reconstruct(alone).estimate("Y").value


def test_a_bad_run_is_a_row_that_says_why(write):
    rows = rows_of([0, 1, 2])
    rows[40][3] = "many"
    rows += [[3, "ZZ"], ["", "ZZ", "00", 5], [4, "ZZZ", "000", 5], ["the end"]]
    with pytest.warns(ek.EigenkitWarning, match="5 of 7 runs failed"):
        found = ek.series(write(rows), "delay", target=TARGET)
    errors = dict(zip(found["delay"], found["error"], strict=True))
    assert [errors[0], errors[2]] == ["", ""] and None not in found["fidelity"][:3:2]
    assert "row 42: 'many'" in errors[1] and "2 cells" in errors[3] and "2 qubits" in errors[4]
    assert "no delay" in errors[""] and "'many'" in str(found)
    assert len(found.plot("bad.png").axes) == len(found.figures)


@pytest.mark.filterwarnings("ignore:.*rows have warnings")
def test_a_damaged_label_is_named_and_a_row_of_units_is_no_run(write):
    rows = rows_of([2, 1, 0])
    rows[5][0] = "n/a"
    with pytest.warns(ek.EigenkitWarning, match="a number except in 'n/a'"):
        found = ek.series(write([["-", "", "", "-"], *rows]), "delay")
    assert found["delay"] == [0, 1, 2, "n/a"]


def test_a_warning_stays_with_its_run(write):
    rows = [row for row in rows_of([0, 1]) if row[0] == 0 or row[1] == "ZZ"]
    with pytest.warns(ek.EigenkitWarning, match="1 of 2 rows have warnings.*delay 1"):
        found = ek.series(write(rows), "delay")
    assert list(map(bool, found["warnings"])) == [False, True]


def test_a_column_that_fails_costs_no_other():
    with pytest.warns(ek.EigenkitWarning, match="no odd: ZeroDivisionError"):
        (row,) = ek.series(RUNS[:1], quantities={"odd": lambda _: 1 / 0, "S": "renyi2"})
    assert row["odd"] is None and row["S"] == pytest.approx(-np.log(row["purity"]))


def test_gates():
    ideal = sim.noisy_gate(1, 0)
    gates = [sim.noisy_gate(1, error) for error in (0.05, 0.3)]
    found = ek.series([sim.measure_gate(gate, shots=4000) for gate in gates], target=ideal)
    truth = np.array([metrics.fidelity(gate.state, ideal.state) for gate in gates])
    assert found["fidelity"] == pytest.approx(truth, abs=0.02)
    assert found["average_fidelity"] == pytest.approx((2 * truth + 1) / 3, abs=0.02)


def test_labels_stay_text(write):
    labels = ["=1+1", r"$\nothing{$", "<b>Ω</b>"]
    found = ek.series(write(rows_of(labels), header=["@$x^$", *HEADER[1:]]), "@$x^$")
    found.save("table.csv")
    with open("table.csv", encoding="utf-8-sig") as file:
        assert [row[0] for row in csv.reader(file)] == ["'@$x^$", "'=1+1", *labels[1:]]
    assert "<b>" not in found._repr_html_()
    assert len(found.plot("labels.svg").axes[-1].get_xticks()) == 3


def test_files_with_the_same_values_are_lines_of_one_figure(write):
    names = [write(rows_of([1, 10, 1000]), name) for name in ("_a.csv", "b.csv")]
    figure = ek.series(names, "delay").plot("lines.png")
    assert [text.get_text() for text in figure.legends[0].texts] == names
    assert figure.axes[0].get_xscale() == "log"


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        ([], {}, "no runs"),
        ("runs.csv", {}, "by="),
        ("runs.csv", {"by": "dealy"}, "runs.csv.*Did you mean 'delay'"),
        (["no.csv", "none.csv"], {}, "no run could be fitted.*no.csv"),
        (RUNS, {"by": "delay"}, "give a dict"),
        (RUNS, {"targt": "bell"}, "unknown option 'targt'"),
        (RUNS, {"target": "000"}, "3 qubits"),
        (RUNS, {"rank": 0}, "rank"),
        (RUNS, {"confidence": 95}, "between 0 and 1"),
        (RUNS, {"observables": "ZZZ"}, "ZZZ"),
        (RUNS, {"quantities": "concurence"}, "Did you mean 'concurrence'"),
        (RUNS, {"quantities": "entropy:2"}, "from 0 to 1"),
        (RUNS, {"quantities": "entropy:0:1"}, "as in entropy:0,1"),
        (RUNS, {"quantities": metrics.purity}, "column 'purity' of its own"),
        (RUNS, {"quantities": [lambda _: 0, lambda _: 1]}, "one name"),
    ],
)
def test_bad_input_is_refused_before_any_fit(write, source, options, message, monkeypatch):
    write(rows_of([0]))
    monkeypatch.setattr("eigenkit.pipeline.stages.fitted", None)
    with pytest.raises(ek.InputError, match=message):
        ek.series(source, **options)


PLUGIN = """
import os
from eigenkit.backends.dense import Dense

class Fragile(Dense):
    def check(self, data):
        print("a method's own output")
        if data.shots == 900 and os.getpid() != {parent}:
            os._exit(7)
"""


def test_workers_give_the_same_digits_and_a_dead_one_costs_one_row(tmp_path, monkeypatch):
    (tmp_path / "own.py").write_text(PLUGIN.format(parent=os.getpid()))
    fatal = sim.measure(TARGET, oracle.bases(2), 100)
    options = {"confidence": 0.9, "resamples": 5, "quantities": {"own": lambda s: s.floor}}
    monkeypatch.setenv("EIGENKIT_THREADS", "2")
    with pytest.warns(ek.EigenkitWarning, match="1 of 4 runs failed.*with code 7"):
        found = ek.series([fatal, *RUNS], method=f"{tmp_path / 'own.py'}:Fragile", **options)
    here = ek.series(dict(enumerate(RUNS, 1)), **options)
    assert found.rows[1:] == here.rows


def test_a_script_needs_no_main_guard(write):
    script = (
        "import eigenkit as ek\n"
        "def two(state): return 2\n"
        "print(ek.series('runs.csv', 'delay', method='dense', quantities=two)['two'])"
    )
    write(rows_of([0]))
    with open("script.py", "w") as file:
        file.write(script)
    done = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("[2.0]\n", "")


def test_what_cannot_reach_a_worker_is_fitted_here(monkeypatch):
    lock = threading.Lock()
    with pytest.warns(ek.EigenkitWarning, match="one by one.*lock"):
        found = ek.series(RUNS[:1], method="dense", quantities={"held": lambda _: lock.locked()})
    assert found["held"] == [0]
    monkeypatch.setattr(sys, "executable", "no-such-python")
    with pytest.warns(ek.EigenkitWarning, match="one by one"):
        assert ek.series(RUNS[:1], method="dense")["p1"] == found["p1"]
