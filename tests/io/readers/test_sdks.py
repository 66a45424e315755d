"""Cirq, Braket and pytket, from files that they wrote: see tests/fixtures/sdk/make.py."""

import json
from types import SimpleNamespace

import numpy as np
import oracle
import pytest

import eigenkit as ek

FIXTURES = oracle.ROOT / "tests/fixtures/sdk"
BASES = oracle.bases(2)


def fixture(name):
    return json.loads((FIXTURES / name).read_text())


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("cirq.json", {}),
        ("pytket.json", {}),
        ("braket.json", {"bases": BASES}),
        ("braket.json", {"bases": ",".join(BASES)}),
        ("matlab73.mat", {"variable": "qstates"}),
        ("matlab73.mat", {"variable": "run/qstates"}),
    ],
)
def test_files(name, options, prepared, assert_sampled):
    data = ek.load(FIXTURES / name, **options)
    assert data.shots == 9 * 120
    assert_sampled(data, prepared)


def test_an_sdks_bit_order_is_not_turned_again():
    with pytest.raises(ek.InputError, match="state their own bit order"):
        ek.load(FIXTURES / "cirq.json", little_endian=True)


def test_results_without_bases_say_how_to_give_them():
    with pytest.raises(ek.InputError, match=r"entry 0 does not name its basis.*--bases"):
        ek.load(FIXTURES / "braket.json")
    with pytest.raises(ek.InputError, match="9 results, but 2 bases"):
        ek.load(FIXTURES / "braket.json", bases=["XX", "XY"])


def test_labels_with_qubit_0_last_are_noticed_and_the_advice_works(assert_same):
    turned = {basis[::-1]: result for basis, result in fixture("cirq.json").items()}
    with pytest.warns(ek.EigenkitWarning) as said:
        ek.reconstruct(ek.load(turned), "pls")
    assert any("--reverse-bases" in str(warning.message) for warning in said)
    assert_same(ek.load(turned, reverse_bases=True), ek.load(FIXTURES / "cirq.json"))


class CirqResult:
    records = params = repetitions = None

    def __init__(self, parameters=None, **records):
        self.records = {key: np.array(rows)[:, None] for key, rows in records.items()}
        self.params = SimpleNamespace(param_dict=parameters or {})


def test_cirq_keys_are_registers(counts_of):
    result = CirqResult(b=[[1], [1]], a=[[0], [1]])
    with pytest.raises(ek.InputError, match=r"'b' \(1\), 'a' \(1\).*--register"):
        ek.load({"XZ": result})
    assert counts_of(ek.load({"XZ": result}, register=["a", "b"])) == {
        ("XZ", "01"): 1,
        ("XZ", "11"): 1,
    }
    with pytest.raises(ek.InputError, match="unknown register 'c'"):
        ek.load({"X": result}, register="c")
    heralded = CirqResult(herald=[[0], [1]], m=[[0, 1], [0, 1]])
    with pytest.warns(ek.EigenkitWarning, match="summed over the values of 'herald'"):
        assert counts_of(ek.load({"XZ": heralded})) == {("XZ", "01"): 2}


@pytest.mark.parametrize("keys", [("qubit-0", "qubit-1"), ("q(-1)", "q(0)"), ("q_-2", "q_-1")])
def test_a_hyphen_in_a_cirq_key_is_no_minus(keys, counts_of):
    result = CirqResult(**{keys[1]: [[1]], keys[0]: [[0]]})
    assert counts_of(ek.load([[result]], bases=["XZ"])) == {("XZ", "01"): 1}


def test_a_cirq_sweep_is_not_summed_in_silence(counts_of):
    sweep = [CirqResult({"theta": angle}, m=[[bit]]) for angle, bit in ((0.0, 0), (3.14, 1))]
    with pytest.warns(ek.EigenkitWarning, match="--where theta=0.0"):
        ek.load(sweep, bases=["Z", "Z"])
    assert counts_of(ek.load(sweep, bases=["Z", "Z"], where={"theta": 3.14})) == {("Z", "1"): 1}


def test_a_braket_device_that_gives_only_probabilities(counts_of):
    result = fixture("braket.json")[0] | {"measurements": None}
    result["measurementProbabilities"] = {"01": 0.25, "11": 0.75}
    assert counts_of(ek.load({"XZ": result})) == {("XZ", "10"): 30, ("XZ", "11"): 90}


@pytest.mark.parametrize(
    "change", [{"shape": [10**12, 1, 1]}, {"packed_digits": "zz"}, {"binary": False}]
)
def test_a_damaged_cirq_record(change):
    result = fixture("cirq.json")["XX"]
    result["records"]["q(2)"] |= change
    with pytest.raises(ek.InputError, match=r"not a readable Cirq result \(basis XX\)"):
        ek.load({"XX": result})
