"""Methods, states and metrics of the user's own, and what an edit to them runs again."""

import json
import subprocess
import sys
import threading

import numpy as np
import oracle
import pytest

import eigenkit as ek
from eigenkit import simulation
from eigenkit.cli import main
from eigenkit.study import Study, compare, provenance, run_study

NOTEBOOK = """
import json
import numpy as np
import eigenkit as ek
from eigenkit.study import Study, run_study

WEIGHT = {weight}

def diagonal(p):
    return np.diag([p, 1 - p, 0, 0])

class Guess(ek.Baseline):
    def __init__(self, shift=0.0):
        self.shift = shift

    def estimate(self, data, rng, start=None):
        return diagonal(WEIGHT + self.shift)

study = Study.from_dict(
    {{"states": [diagonal(0.6)], "methods": [Guess(), Guess(0.1)], "shots": 20,
      "metrics": [{{"name": lambda result: 2 * result.eigenvalues[0], "label": "twice"}}]}}
)
results = run_study(study, "out", workers=1)
print(json.dumps([results.reused, {{r["method"]: r["metric_twice"] for r in results.rows}}]))
"""
PLUGIN = """
import numpy as np
import eigenkit as ek
import lab_tools

class Mine(ek.Baseline):
    def estimate(self, data, rng, start=None):
        return np.eye(2**data.n_qubits) / 2**data.n_qubits
"""
OWN = """
import numpy as np
from eigenkit import metrics

def tilted(n_qubits, seed, angle: float = 0.3):
    vector = np.zeros(2**n_qubits, complex)
    vector[:2] = np.cos(angle), np.exp(1j * seed.random()) * np.sin(angle)
    return vector

def true_z(truth):
    return metrics.expectation(truth, "IZ")

def broken(result):
    return 1 / 0
"""


@pytest.mark.slow
def test_what_a_notebook_defines_runs_and_is_reused_until_it_changes(tmp_path):
    def session(weight):
        command = [sys.executable, "-c", NOTEBOOK.format(weight=weight)]
        ran = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert ran.returncode == 0, ran.stderr
        return json.loads(ran.stdout)

    expected = pytest.approx({"Guess (shift=0.0)": 1.4, "Guess (shift=0.1)": 1.6})
    assert session(0.7) == [0, expected]
    assert session(0.7) == [2, expected]
    assert session(0.8) == [0, pytest.approx({"Guess (shift=0.0)": 1.6, "Guess (shift=0.1)": 1.8})]


def test_compare_takes_what_reconstruct_takes(rng):
    class Local(ek.Baseline):
        def estimate(self, data, rng, start=None):
            return np.diag([0.5, 0.3, 0.2, 0])

    rho = oracle.random_density(2, [0.8, 0.2], rng)[0]
    data = oracle.measured(rho, oracle.bases(2), 500, rng)
    paper = {"name": "dense", "scheme": ek.PaperScheme(cost="L2")}
    local, by_paper = compare(data, [Local, paper], truth=rho, workers=1).rows
    assert (local["method"], local["eigenvalue_2"]) == ("Local", pytest.approx(0.3))
    assert local["fidelity"] == pytest.approx(oracle.fidelity(rho, np.diag([5, 3, 0, 0]) / 8))
    assert (by_paper["status"], by_paper["scheme_options"]) == ("ok", '{"cost": "L2"}')

    locked = Local()
    locked.lock = threading.Lock()
    with pytest.raises(ek.InputError, match="cannot be sent"):
        compare(data, [locked])
    with pytest.raises(ek.InputError, match="name its class"):
        compare(data, [{"name": Local(), "options": {"a": 1}}])


def test_a_family_and_metrics_from_a_file(tmp_path):
    (tmp_path / "own.py").write_text(OWN)
    (tmp_path / "s.toml").write_text(
        'qubits = 2\nrepeats = 2\nmethods = ["pls"]\nmetrics = ["own.py:true_z", "own.py:broken"]\n'
        'states = [{ name = "own.py:tilted", options = { angle = [0.2, 0.5] } }]'
    )
    study = Study.load(tmp_path / "s.toml")
    (tmp_path / "own.py").unlink()  # the workers must not need it
    rows = run_study(study, tmp_path / "out", workers=1).rows
    assert [row["metric_true_z"] for row in rows] == pytest.approx(np.cos([0.4, 0.4, 1, 1]))
    for row in rows:
        assert (row["status"], row["metric_broken"]) == ("ok", None)
        assert "broken failed: ZeroDivisionError: division by zero (own.py, line" in row["message"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"metrics": [lambda reslt: 0]}, r"metrics\[1\]: .*Did you mean 'result'"),
        ({"metrics": ["purity"]}, "file.py:function"),
        ({"metrics": [3]}, "must be a function"),
        ({"states": [lambda n_qubits: np.ones(4)]}, "gave 2 qubits when asked for 3"),
        ({"states": [lambda n_qubits: 1 / 0]}, "ZeroDivisionError"),
        ({"states": [np.ones(3)]}, r"states\[1\]: state: "),
        ({"states": [{"state": np.ones(4), "target": np.ones(8)}]}, "target: .* 3 qubits"),
    ],
)
def test_mistakes_in_own_code_are_named(changes, message):
    with pytest.raises(ek.InputError, match=message):
        Study.from_dict({"qubits": 3, "states": ["w"], "methods": ["pls"]} | changes)


@pytest.mark.parametrize("name", ["lab_plugin:Mine", "elsewhere/mine.py:Mine"])
def test_an_edit_two_imports_away_changes_the_key(tmp_path, monkeypatch, name):
    (tmp_path / "elsewhere").mkdir()
    for file in ("lab_plugin.py", "elsewhere/mine.py"):
        (tmp_path / file).write_text(PLUGIN)
    (tmp_path / "lab_tools.py").write_text("def step():\n    import lab_constants\n")
    monkeypatch.syspath_prepend(tmp_path)

    def key(constants):
        (tmp_path / "lab_constants.py").write_text(constants)
        content = {"states": ["bell-mixture"], "methods": [name]}
        return Study.from_dict(content, folder=tmp_path).tasks()[0]["key"]

    try:
        assert key("RATE = 1") == key("RATE = 1") != key("RATE = 2")
    finally:
        for module in ("lab_plugin", "lab_tools"):
            sys.modules.pop(module, None)


def test_every_way_to_write_an_import_is_followed():
    source = (
        "\ufeffimport a.x as y, b\nfrom c.x import (\n    z,\n)\nif True: import d; import é\n"
        "import f, \\\n    g  # not h\nfrom . import i\nfrom j import*\n"
    )
    assert list(provenance._imports(source.encode())) == [*"abcdéfgj"]


def test_an_edit_to_eigenkit_changes_the_key_unless_it_only_shows_rows(monkeypatch):
    texts = provenance._texts

    def key(edited=None):
        def changed(name):
            found = texts(name)
            return found | ({edited: found[edited] + b"#"} if edited in found else {})

        monkeypatch.setattr(provenance, "_texts", changed)
        return Study.from_dict({"states": [simulation.w_state(2)], "methods": ["pls"]}).tasks()[0]

    assert key() == key("eigenkit/study/presentation/figures.py")
    for file in ("eigenkit/metrics.py", "eigenkit/baselines/pls.py"):
        assert key(file)["key"] != key()["key"]


@pytest.mark.slow
def test_an_added_method_runs_alone_and_becomes_the_reference(tmp_path, probe, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "s.toml").write_text('repeats = 2\nstates = ["bell-mixture"]\nmethods = ["pls"]')
    words = ["study", "run", "s.toml", "--workers", "1"]
    assert main([*words, "--no-report"]) == main([*words, "--add", probe()["name"]]) == 0
    assert "2 of 4 rows were run now, and 2 reused" in capsys.readouterr().out
    page = (tmp_path / "s-results" / "report.html").read_text()
    assert "2 rows were reused" in page
    assert "Paired differences from Probe" in page
