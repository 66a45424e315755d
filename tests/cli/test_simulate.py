import numpy as np
import oracle
import pytest

import eigenkit as ek
from eigenkit.cli import main


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    "words",
    [
        "noisy-w --qubits 3",
        "bell-mixture",
        "0+1 --dephase 0.1 --damp 0.1 --depolarise 0.1 --miscalibrate 0.2",
        "random --qubits 3 --spectrum 0.7 0.3 --bases random --settings 5",
        "random-mps --qubits 3 --bases unitaries --settings 5",
    ],
)
def test_the_data_belong_to_the_true_state(words, capsys):
    assert main(["simulate", *words.split(), "--exact", "--out", "d.npz", "--truth", "t.npy"]) == 0
    data = ek.load("d.npz")
    assert data.counts == pytest.approx(oracle.record_probabilities(np.load("t.npy"), data))
    assert "simulated" in capsys.readouterr().out


def test_readout_error_has_the_stated_direction():
    assert main("simulate 01 --misread 0.02 0.3 --shots 20000 --out d.csv".split()) == 0  # noqa: SIM905
    data = ek.load("d.csv")
    table = data.frequencies()[data.bases.index("ZZ")].reshape(2, 2)
    assert [table[1].sum(), table[:, 0].sum()] == pytest.approx([0.02, 0.3], abs=0.01)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("gzh", "Did you mean 'ghz'"),
        ("ghz --qubits 50", "past the limit"),
        ("bell-mixture --qubits 3", "has 2 qubits, not 3"),
        ("w --shots 0", "shots must be"),
        ("w --dephase 2", "from 0 to 1"),
    ],
)
def test_bad_requests_exit_with_one_message(words, message, capsys):
    assert main(["simulate", *words.split(), "--out", "d.csv"]) == 2
    assert message in capsys.readouterr().err
