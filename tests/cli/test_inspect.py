import json

import pytest

from eigenkit.cli import main


@pytest.fixture
def path(tmp_path):
    (tmp_path / "a.csv").write_text("run,Achse,outcome,Zahl\n1,XY,01,7\n1,ZZ,11,2\n2,XY,00,5\n")
    return [str(tmp_path / "a.csv"), "--column=basis=Achse", "--column=count=Zahl", "--where=run=1"]


def test_it_shows_how_the_file_was_read(path, capsys):
    assert main(["inspect", *path, "--little-endian"]) == 0
    assert capsys.readouterr().out.splitlines() == [
        "2 qubits, 2 settings, 9 shots",
        "read as: only where run is '1'; a table with basis 'Achse', outcome 'outcome', "
        "count 'Zahl'; outcomes have qubit 0 last",
        "",
        "basis  outcome  count",
        "XY     10       7",
        "ZZ     11       2",
    ]


def test_json_holds_the_records_and_the_calibration(path, tmp_path, capsys):
    (tmp_path / "c.json").write_text("[[0.9, 0.2], [0.1, 0.8]]")
    assert main(["inspect", *path, "--json", "--readout", str(tmp_path / "c.json")]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["records"] == {"basis": ["XY", "ZZ"], "outcome": ["01", "11"], "count": [7, 2]}
    assert found["readout"][1] == [[0.9, 0.2], [0.1, 0.8]] and "qubit 0 first" in found["reading"]
