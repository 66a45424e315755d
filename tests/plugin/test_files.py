"""Plugins named as `file.py:Class`: their neighbours, their name and their errors."""

import json

import numpy as np
import oracle
import pytest

import eigenkit as ek
from eigenkit.cli import main
from eigenkit.plugin.registry import method_class
from eigenkit.study import compare, run_study
from eigenkit.study.methods import parse_method

PLUGIN = """\
import numpy as np
import eigenkit as ek
from beside import weight

class Power(ek.Baseline):
    name = "power"

    def __init__(self, sweeps=1):
        self.sweeps = sweeps

    def estimate(self, data, rng, start=None):
        from parts.sums import share
        p = share(weight, self.sweeps)
        return np.diag([p, 1 - p])

class Other(Power):
    name = "power"
"""


def write(folder, weight):
    (folder / "parts").mkdir(parents=True, exist_ok=True)
    (folder / "mine.py").write_text(PLUGIN)
    (folder / "beside.py").write_text(f"weight = {weight}\n")
    (folder / "parts/sums.py").write_text("def share(a, b):\n    return a / b\n")
    (folder / "numpy.py").write_text("raise RuntimeError('shadows an installed package')")
    return f"{folder}/mine.py:Power"


@pytest.fixture
def data(rng):
    return oracle.measured(np.diag([0.8, 0.2]), oracle.bases(1), 200, rng)


@pytest.mark.slow
def test_each_plugin_gets_its_own_neighbours_here_and_in_a_worker(data, tmp_path):
    names = {weight: write(tmp_path / str(weight), weight) for weight in (0.9, 0.7)}
    for weight, name in names.items():
        assert ek.reconstruct(data, name).eigenvalues[0] == pytest.approx(weight)
    entries = [{"name": name, "label": str(weight)} for weight, name in names.items()]
    rows = compare(data, entries, workers=1).rows
    assert [row["eigenvalue_1"] for row in rows] == pytest.approx([0.9, 0.7])


def test_editing_a_neighbour_changes_the_key_of_a_study_row(tmp_path):
    def content(weight):
        return parse_method({"name": write(tmp_path, weight)}, tmp_path, 2)[0].content

    assert content(0.9) == content(0.9) != content(0.75)


@pytest.mark.parametrize(
    "spelling", ["power", *(pytest.param(s, marks=pytest.mark.slow) for s in ("Power", "{}"))]
)
def test_an_option_reaches_a_plugin_by_any_of_its_names(spelling, data, tmp_path, capsys):
    name = write(tmp_path, 1.2)
    data.save(tmp_path / "d.csv")
    words = ["--methods", name, "--option", f"{spelling.format(name)}.sweeps=2", "--json"]
    assert main(["compare", f"{tmp_path}/d.csv", *words]) == 0
    (row,) = json.loads(capsys.readouterr().out)["rows"]
    assert (row["method"], row["eigenvalue_1"]) == ("power", pytest.approx(0.6))


@pytest.mark.slow
def test_class_names_still_serve_as_labels(data, tmp_path):
    name = write(tmp_path, 0.9)
    assert compare(data, [name]).agreement["Power"]["Power"] == pytest.approx(1)
    rows = compare(data, [name, name.replace(":Power", ":Other")], workers=1).rows
    assert [row["method"] for row in rows] == ["Power", "Other"]
    (tmp_path / "s.toml").write_text(
        'qubits = 1\nstates = ["w"]\nmethods = ["mine.py:Power"]\nreference = "Power"\nrepeats = 1'
    )
    assert run_study(tmp_path / "s.toml", tmp_path / "out", workers=1).rows[0]["method"] == "power"


def test_an_exception_gives_its_file_and_line(data, tmp_path):
    name = write(tmp_path, 0.9)
    (row,) = compare(data, [{"name": name, "options": {"sweeps": 0}}]).rows
    assert row["message"] == "ZeroDivisionError: float division by zero (sums.py, line 2)"
    with pytest.raises(ek.InputError, match=r"NameError.*\(beside.py, line 1\)"):
        method_class(write(tmp_path, "undefined"))
