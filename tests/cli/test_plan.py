import json
from pathlib import Path

import oracle
import pytest

import eigenkit as ek
from eigenkit.cli import main


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(command):
    return main(command.split())


def test_the_listed_settings_are_those_of_the_plan(capsys):
    assert run("plan w --qubits 6 --settings 40 --seed 2") == 0
    listed = capsys.readouterr().out.partition("\n\n")[2].split()
    assert listed == ek.plan("w", 40, qubits=6, seed=2).settings


def test_a_forecast_is_printed_and_drawn(capsys):
    assert run("plan 0+ --noise 0.2 --repeats 2 --out p.csv --plot p.png") == 0
    assert "Simulated with p1 = 0.8" in capsys.readouterr().out
    assert Path("p.png").read_bytes().startswith(b"\x89PNG")


def test_a_pilot_is_taken_from_its_files(rng):
    before = [basis for basis in oracle.bases(3) if basis[2] != "X"]
    data = oracle.measured(oracle.random_density(3, [0.9, 0.1], rng)[0], before, 200, rng)
    data.save("pilot.csv")
    assert run("fit pilot.csv --out fit.npz") == 0
    for state in ("", "fit.npz"):
        assert run(f"plan {state} --earlier pilot.csv --settings 8 --out p.json") == 0
        assert sum(row["basis"][2] == "X" for row in json.loads(Path("p.json").read_text())) >= 5
    assert run("plan --earlier pilot.csv --settings 8 --out pilot.csv") == 2
    assert ek.load("pilot.csv").shots == data.shots


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("", "needs the state"),
        ("ghz", "--qubits"),
        ("bell --out p.txt", "must end in"),
        ("bell --plot no/p.png", "folder"),
    ],
)
def test_bad_input_is_named(words, message, capsys):
    assert run(f"plan {words}") == 2
    assert message in capsys.readouterr().err
