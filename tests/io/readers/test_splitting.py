import json

import numpy as np
import pandas as pd
import pytest

import eigenkit as ek
from eigenkit.io.readers import loading
from eigenkit.io.readers.splitting import split

ROWS = [
    {"delay": delay, "chip": chip, "basis": basis, "outcome": outcome, "count": 3 + delay + k}
    for delay, chip in ((20, "a"), (5, "a"), (5, "b"), (7, "b"))
    for k, (basis, outcome) in enumerate([("XY", "01"), ("YY", "11"), ("ZX", "10")])
]
ENTRIES = [
    {"basis": row["basis"], "counts": {row["outcome"]: row["count"]}}
    | {"delay": row["delay"], "chip": row["chip"]}
    for row in ROWS
]


def arrays(path):
    frame = pd.DataFrame(ROWS).rename(
        columns={"basis": "bases", "outcome": "outcomes", "count": "counts"}
    )
    np.savez(path, **{name: np.array(frame[name].tolist()) for name in frame})


WRITERS = {
    "a.csv": lambda path: pd.DataFrame(ROWS).to_csv(path, index=False),
    "a.xlsx": lambda path: pd.DataFrame(ROWS).to_excel(path, index=False),
    "rows.json": lambda path: path.write_text(json.dumps(ROWS)),
    "entries.json": lambda path: path.write_text(json.dumps({"results": ENTRIES})),
    "a.npz": arrays,
}


@pytest.mark.parametrize("name", WRITERS)
def test_each_run_is_what_where_reads_and_the_file_is_read_once(name, tmp_path, monkeypatch):
    WRITERS[name](path := tmp_path / name)
    options = {"little_endian": True, "flip_y": True}
    expected = [ek.load(path, where={"chip": "a", "delay": k}, **options) for k in (20, 5)]
    opened, real = [], loading.checked_file
    monkeypatch.setattr(loading, "checked_file", lambda path: opened.append(path) or real(path))
    parts = split(path, "delay", options | {"where": {"chip": "a"}})
    path.unlink()
    assert [part[:2] for part in parts] == [("20", 20), ("5", 5)] and len(opened) == 1
    for (*_, read), data in zip(parts, expected, strict=True):
        assert read().to_dataframe().equals(data.to_dataframe())
        assert read().reading == data.reading


def labelled(labels, **options):
    rows = [["t", "basis", "outcome", "count"], *([label, "Z", "0", 5] for label in labels)]
    return split(rows, "t", options)


@pytest.mark.parametrize(
    ("labels", "options", "numbers"),
    [
        (["-1e-3", "0.125", "2"], {}, [-0.001, 0.125, 2]),
        (["0,5", "1,250"], {}, [0.5, 1.25]),
        (["500", "1,000"], {"decimal": "."}, [500, 1000]),
        (["01", "10"], {}, [None, None]),
        (["12345678901234567", "01.02.2024", "nan"], {}, [None] * 3),
        (["1", "2", "3"], {"where": {"t": [3, 1]}}, [1, 3]),
    ],
)
def test_which_labels_are_numbers(labels, options, numbers):
    assert [number for _, number, _ in labelled(labels, **options)] == numbers


def test_doubtful_labels_are_not_passed_over():
    with pytest.raises(ek.InputError, match="the column 't': '1,000' may be 1000 or 1"):
        labelled(["500", "1,000"])
    ((*_, read),) = labelled(["1.1", "1.10"])
    with pytest.warns(ek.EigenkitWarning, match="read as one value of t"):
        assert read().shots == 10


def test_repeats_of_a_basis_are_runs():
    entries = [{"basis": "Z", "counts": {"0": count}} for count in (4, 9)]
    assert [read().shots for *_, read in split(entries, "repeat", {})] == [4, 9]


def test_a_format_with_no_fields(tmp_path):
    ek.load({"Z": {"0": 5}}).save(tmp_path / "own.npz")
    with pytest.raises(ek.InputError, match="no columns or fields"):
        split(tmp_path / "own.npz", "delay", {})
