import pickle

import numpy as np
import oracle
import pytest

import eigenkit as ek
from eigenkit import Measurements


def rows(data):
    return [
        (data.bases[setting], "".join(map(str, bits)), count)
        for setting, bits, count in zip(data.setting_index, data.bits, data.counts, strict=True)
    ]


@pytest.mark.parametrize(
    "key", ["011", "01 1", "0x3", "0b11", "3", 3, np.int64(3), (0, 1, 1), "+--"]
)
def test_forms_of_an_outcome(key):
    assert rows(Measurements.from_counts({"XYZ": {key: 5}})) == [("XYZ", "011", 5)]
    turned = Measurements.from_counts({"XYZ": {key: 5}}, little_endian=True)
    assert rows(turned) == [("XYZ", "110", 5)]


def test_outcomes_past_64_bits():
    data = Measurements.from_counts({"Z" * 70: {2**69 + 1: 2, "0x0": 1}})
    assert [outcome for _, outcome, _ in rows(data)] == ["0" * 70, "1" + "0" * 68 + "1"]


def test_wide_outcomes_need_their_bits_selected():
    counts = {"XZ": {"00010": 5, "01010": 2}}
    with pytest.raises(ek.InputError, match=r"5 bits.*2 qubits.*bits=\[0, 1\]"):
        Measurements.from_counts(counts)
    assert rows(Measurements.from_counts(counts, bits=[3, 0])) == [("XZ", "10", 7)]
    assert rows(Measurements.from_counts(counts, bits=[0, 1], little_endian=True)) == [
        ("XZ", "01", 7)
    ]
    with pytest.raises(ek.InputError, match="no fixed width"):
        Measurements.from_counts({"XZ": {"0x10": 1}}, bits=[0, 1])


def test_omitted_outcomes_are_zeros():
    omitted = Measurements.from_counts({"ZZ": {"00": 5, "11": 4}})
    assert rows(omitted) == rows(Measurements.from_counts({"ZZ": [5, 0, 0, 4]}))
    assert rows(omitted) == rows(Measurements.from_counts({"ZZ": {"11": 4, "01": 0, "00": 5}}))


@pytest.mark.parametrize("nothing", [{}, {"0": 0}])
def test_a_setting_with_no_shots_is_ignored(nothing):
    with pytest.warns(ek.EigenkitWarning, match="no shots: basis Y"):
        data = Measurements.from_counts({"X": {"0": 5}, "Y": nothing})
    assert data.frequencies().tolist() == [[1, 0]]


def test_a_repeated_setting_is_summed_and_keeps_its_weight():
    data = Measurements.from_counts({"Z": {"0": 50_000}, "X": {"0": 8}, "x": {"0": 2, "1": 10}})
    assert rows(data) == [("X", "0", 10), ("X", "1", 10), ("Z", "0", 50_000)]
    assert data.totals.tolist() == [20, 50_000]


@pytest.mark.parametrize(
    ("counts", "message"),
    [
        ({}, "no settings"),
        ([1], "mapping"),
        ({"X": {}}, "no counts"),
        ({"XI": {"00": 1}}, "letter 'I'"),
        ({"X": {"0": 1}, "XX": {"00": 1}}, "2 letters"),
        ({"X": {"0": -1}}, "basis X, outcome 0"),
        ({"X": {"0": np.inf}}, "not finite"),
        ({"X": {"0": None}}, "not a number"),
        ({"X": {"0": 1j}}, "not a number"),
        ({"X": {-2: 1}}, "neither bits"),
        ({"XX": {4: 1}}, "3 bits"),
        ({"XXX": {"01": 1}}, "2 bits"),
        ({"X": 5}, "mapping"),
        ({"X": {"0": 0.25, "1": 0.75}, "Z": {"0": 1}}, "from_probabilities"),
    ],
)
def test_bad_counts(counts, message):
    with pytest.raises(ek.InputError, match=message):
        Measurements.from_counts(counts)


def test_probabilities_in_general_bases(rng):
    rho = oracle.random_density(2, [0.7, 0.3], rng)[0]
    unitaries = np.array([[oracle.random_unitary(2, rng) for _ in range(2)] for _ in range(4)])
    table = [oracle.born(rho, setting) for setting in unitaries]
    data = Measurements.from_probabilities(table, settings=unitaries)
    assert (data.exact, data.bases, data.n_settings) == (True, None, 4)
    np.testing.assert_allclose(data.counts, oracle.record_probabilities(rho, data))


def test_probabilities_may_be_rounded_but_not_wrong():
    data = Measurements.from_probabilities({"X": [0.999, -1e-17], "Z": {"1": 1}})
    assert rows(data) == [("X", "0", 1), ("Z", "1", 1)]
    for values, message in (([3, 4], "sum to 7"), ([1.1, -0.1], "negative"), ([1], "shape")):
        with pytest.raises(ek.InputError, match=message):
            Measurements.from_probabilities({"X": values})


@pytest.mark.parametrize("bits", [[[0, 1], [1, 1]], [[1, -1], [-1.0, -1]], ["01", "11"]])
@pytest.mark.parametrize("form", [list, np.array, lambda b: np.array([list(s) for s in b])])
def test_forms_of_samples(form, bits):
    data = Measurements.from_samples(form(["ZY", "XZ"]), bits)
    assert rows(data) == [("XZ", "11", 1), ("ZY", "01", 1)]


@pytest.mark.parametrize(
    ("settings", "bits", "message"),
    [
        (["X", "Z"], [[0]], "2 settings but 1 shots"),
        (["X", "Z"], [[0], [2]], "shot 1"),
        (["X", "Z"], [[0], [-1]], "shot 0"),
        (["X", "Z"], [[0], [0, 1]], "regular array"),
        (["XZ"], [[0]], "1 bits"),
        (np.ones((1, 1, 2, 2)), [[0]], "not unitary"),
        (None, [[0]], "no settings"),
    ],
)
def test_bad_samples(settings, bits, message):
    with pytest.raises(ek.InputError, match=message):
        Measurements.from_samples(settings, bits)


@pytest.mark.parametrize("n", [3, 39, 40, 70])
def test_samples_are_tallied_in_sorted_order(rng, n):
    bases = np.tile(["".join(rng.choice(list("XYZ"), n)) for _ in range(20)], 10)
    bits = np.tile(rng.integers(0, 2, (40, n)), (5, 1))
    shots = [(basis, "".join(map(str, row))) for basis, row in zip(bases, bits, strict=True)]
    expected = [(*shot, shots.count(shot)) for shot in sorted(set(shots))]
    assert rows(Measurements.from_samples(bases, bits)) == expected


def test_data_are_frozen_copies_that_pickle():
    bits = np.array([[0, 1]], np.uint8)
    data = Measurements.from_samples(["XZ"], bits)
    bits[0, 0] = 1
    assert rows(pickle.loads(pickle.dumps(data))) == [("XZ", "01", 1)]
    with pytest.raises(ValueError, match="read-only"):
        data.counts[0] = 2


def test_splitting(rng):
    data = oracle.measured(np.eye(4) / 4, oracle.bases(2), 1000, rng)
    train, test = data.split(0.25)
    np.testing.assert_array_equal(train.counts + test.counts, data.counts)
    assert test.shots == pytest.approx(2250, abs=200)
    assert rows(test) == rows(data.split(0.25)[1])
    train, test = data.split(1 / 3, by="settings")
    assert (test.n_settings, sorted(train.bases + test.bases)) == (3, data.bases)


def test_general_settings_keep_the_order_they_were_given_in():
    unitaries = ek.simulation.random_unitaries(2, 4)
    bits = [[0, 0], [0, 1], [1, 1], [1, 0], [0, 0]]
    data = ek.Measurements.from_samples(unitaries[[0, 1, 0, 2, 3]], bits)
    assert np.array_equal(data.unitaries, unitaries)
    assert data.setting_index.tolist() == [0, 0, 1, 2, 3]
    assert data.bits.tolist() == [[0, 0], [1, 1], [0, 1], [1, 0], [0, 0]]


def test_pooling_undoes_a_split(rng):
    sim = ek.simulation
    state = sim.random_state(3)
    for data in (
        sim.measure(state, sim.all_bases(3), 20).with_readout([[0.9, 0.2], [0.1, 0.8]]),
        sim.measure_gate(sim.noisy_gate(2), shots=9),
    ):
        first, second = data.split(0.4)
        whole = first.pooled(second)
        assert (whole.bases, whole.preparations) == (data.bases, data.preparations)
        assert np.array_equal(whole.frequencies(), data.frequencies())
        assert np.array_equal(whole.readout, data.readout) and whole.shots == data.shots
    parts = [sim.measure(state, own, 30) for own in (["XYZ"], sim.random_unitaries(3, 4))]
    scores = [
        data.counts @ np.log(state.probabilities(data))
        for data in (parts[0].pooled(parts[1]), *parts)
    ]
    assert scores[0] == pytest.approx(scores[1] + scores[2])


def test_what_cannot_be_pooled_is_refused():
    counts = ek.Measurements.from_counts({"ZX": {"01": 4}})
    for other, cause in [
        (ek.Measurements.from_counts({"Z": {"1": 4}}), "cannot be pooled with"),
        (counts.with_readout([[0.9, 0.2], [0.1, 0.8]]), "readout"),
        (ek.Measurements.from_probabilities({"ZX": [1, 0, 0, 0]}), "only counts"),
        ({"ZX": {"01": 4}}, "only Measurements"),
    ]:
        with pytest.raises(ek.InputError, match=cause):
            counts.pooled(other)
