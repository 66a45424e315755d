"""Every command checks the files that it would write in the same way, before it computes."""

from pathlib import Path

import pytest

from eigenkit.cli import main

INPUTS = ["a.csv", "b.csv", "b.html", "state.npy", "state.npz"]


@pytest.fixture(autouse=True)
def inputs(tmp_path, monkeypatch):
    """None can be read, so a command that began its work would give another message."""
    monkeypatch.chdir(tmp_path)
    for name in INPUTS:
        Path(name).write_text("the only copy")


@pytest.mark.parametrize(
    "command",
    [
        "fit a.csv --out a.csv",
        "fit a.csv --target state.npz --out state.npz",
        "show state.npz --report ./state.npz",
        "plan --earlier a.csv --out a.csv",
        "plan --earlier a.csv --readout b.csv --out b.csv",
        "same-state a.csv b.html --report b.html",
        "same-state a.csv b.csv --readout-b b.html --report b.html",
        "simulate state.npz --out state.npz",
        "simulate state.npy --out new.csv --truth state.npy",
    ],
)
def test_no_command_overwrites_an_input(command, capsys):
    assert main(command.split()) == 2
    assert "would overwrite an input" in capsys.readouterr().err
    assert all(Path(name).read_text() == "the only copy" for name in INPUTS)


@pytest.mark.parametrize(
    "command",
    [
        "fit a.csv --plot missing/p.png",
        "show state.npz --plot missing/p.png",
        "plan bell --out missing/p.csv",
        "same-state a.csv b.csv --report missing/r.html",
        "simulate bell --out missing/d.csv",
    ],
)
def test_a_missing_folder_is_refused_before_any_work(command, capsys):
    assert main(command.split()) == 2
    printed = capsys.readouterr()
    assert "its folder does not exist" in printed.err
    assert not printed.out
