"""Warnings from loading stay with the data."""

import json
import pickle

import pytest

import eigenkit as ek
from eigenkit.io.calibration import with_readout_file
from eigenkit.io.readers.splitting import split

pytestmark = pytest.mark.filterwarnings("ignore::eigenkit.EigenkitWarning")

TWO_DELAYS = [
    ["delay", "basis", "outcome", "count"],
    *([delay, basis, "11", 40 + delay] for delay in (0, 5) for basis in ("XZ", "ZY")),
]
INVERTED = [[0.1, 0.8], [0.9, 0.2]]


def codes(data):
    return [finding.code for finding in data.origin.findings]


def test_a_warning_is_raised_and_kept_with_its_figures():
    with pytest.warns(ek.EigenkitWarning) as warned:
        (finding,) = ek.load(TWO_DELAYS).origin.findings
    assert [str(warning.message) for warning in warned] == [finding.message]
    assert (finding.code, json.dumps(finding.figures)) == ("runs-summed", '{"columns": ["delay"]}')
    assert codes(ek.load(TWO_DELAYS, where={"delay": 5})) == []


@pytest.mark.parametrize(
    "derive",
    [
        lambda data: ek.load(data, reverse_qubits=True),
        lambda data: ek.load(data, flip_y=True, qubits=[1]),
        lambda data: data.marginal([0]),
        lambda data: data.split()[0],
        lambda data: data.split(by="settings")[1],
        lambda data: data.pooled(data),
        lambda data: data.with_readout(None),
        lambda data: pickle.loads(pickle.dumps(data)),
    ],
)
def test_derived_data_keep_each_finding_once(derive):
    (finding,) = derive(ek.load(TWO_DELAYS)).origin.findings
    assert (finding.code, finding.figures) == ("runs-summed", {"columns": ["delay"]})


def test_constructors_keep_findings_and_pooling_keeps_both_sides():
    counts = ek.Measurements.from_counts({"XX": {"01": 5}, "ZZ": {"01": 0}})
    assert codes(ek.load(TWO_DELAYS).pooled(counts)) == ["runs-summed", "rows-dropped"]
    values = ek.Measurements.from_expectations({"X": 1.05, "Z": 0.1}, shots=100)
    assert codes(values) == ["noise-guessed"]


def test_a_calibration_adds_its_findings(tmp_path):
    data = ek.load(TWO_DELAYS)
    (tmp_path / "readout.json").write_text(json.dumps(INVERTED))
    expected = ["runs-summed", "calibration-inverted"]
    assert codes(data.with_readout(INVERTED)) == expected
    assert codes(with_readout_file(data, tmp_path / "readout.json")) == expected
    assert codes(data) == ["runs-summed"]


def test_each_run_of_a_series_has_its_own_findings_and_those_of_the_whole_file():
    header, *body = TWO_DELAYS
    rows = [["chip", *header], *(["a", *row] for row in body), ["", 7, "XZ", "01", 3]]
    rows.append(["a", 5, "YY", "01", 0])
    first, second = (read() for *_, read in split(rows, "delay", {"where": {"chip": "a"}}))
    assert [finding.figures for finding in first.origin.findings] == [{"column": "chip"}]
    assert [finding.figures for finding in second.origin.findings] == [
        {"column": "chip"},
        {"empty_settings": 1},
    ]
