import json
from dataclasses import replace

import numpy as np
import oracle
import pytest
from scipy import stats

import eigenkit as ek
from eigenkit import metrics
from eigenkit import simulation as sim
from eigenkit.cli import main
from eigenkit.lab.two_runs.statistics import permutation_p_value

READOUT = np.array([[[0.98, 0.1], [0.02, 0.9]], [[0.85, 0.04], [0.15, 0.96]]])


def two_states(rng, n=2):
    return [oracle.random_density(n, [0.8, 0.2], rng)[0] for _ in range(2)]


def truth(rho, change):
    letters = ["I"] * (len(rho).bit_length() - 1)
    for word in change.name.split():
        letters[int(word[1:])] = word[0]
    return np.trace(rho @ oracle.kron([oracle.PAULI[letter] for letter in letters])).real


@pytest.mark.filterwarnings("ignore:b has no readout")
@pytest.mark.parametrize("design", [oracle.bases(2), sim.random_unitaries(2, 30)])
def test_values_and_errors_against_the_matrices(design, rng):
    first, second = two_states(rng)
    a = sim.measure(first, design, 20_000, rng, readout=READOUT).with_readout(READOUT)
    test = ek.same_state(a, oracle.measured(second, oracle.bases(2), 5000, rng))
    assert test.differs and test.compared == 15 and len(test.changes) > 10
    scores = [
        [(c.a - truth(first, c)) / c.error_a, (c.b - truth(second, c)) / c.error_b]
        for c in test.changes
    ]
    assert np.std(scores, axis=0) == pytest.approx([1, 1], abs=0.5)
    assert np.abs(scores).max() < 4


@pytest.mark.parametrize(
    ("designs", "shots"),
    [
        ([oracle.bases(2)] * 2, (8, 2000)),
        ([oracle.bases(2)] * 2, (300, None)),
        ([sim.random_unitaries(2, 300), oracle.bases(2)], (1, 50)),
    ],
)
def test_one_state_gives_few_alarms(designs, shots, rng):
    state = ek.Mixture.from_matrix(two_states(rng)[0])
    chances = [
        ek.same_state(*(sim.measure(state, *own, rng) for own in zip(designs, shots, strict=True)))
        for _ in range(50)
    ]
    assert sum(test.differs for test in chances) <= 6
    assert 0.3 < np.mean([test.p_value for test in chances]) < 0.8


def test_one_rare_outcome_in_the_smaller_run_is_no_alarm():
    rest = {"X": {"0": 25, "1": 25}, "Y": {"0": 25, "1": 25}}
    a, b = (
        ek.Measurements.from_counts({"Z": own, **rest}) for own in ({"0": 49, "1": 1}, {"0": 5000})
    )
    exact = stats.fisher_exact([[49, 1], [5000, 0]]).pvalue
    assert ek.same_state(a, b).p_value > exact


def test_shuffles_agree_with_the_g_test(rng):
    counts = np.array([[300, 200, 90, 410], [640, 330, 220, 810]])
    expected = stats.chi2_contingency(counts, lambda_=0).pvalue
    assert permutation_p_value(np.zeros(4, int), counts, rng) == pytest.approx(expected, rel=0.3)


def test_a_flipped_stabiliser_is_found_among_shuffled_qubits():
    edges = sim.device_edges("line", 30, seed=1)
    state, qubit = sim.graph_state(edges), edges[10][0]
    flipped = sim.pauli_errors(state, {"I" * qubit + "Z" + "I" * (29 - qubit): 0.45})
    a, b = (
        sim.measure(s, sim.random_bases(30, 1500, k), 3, k) for k, s in enumerate([state, flipped])
    )
    test = ek.same_state(a, b)
    assert set(test.qubits) == {*edges[9], *edges[10]} and f"X{qubit}" in test.changes[0].name


@pytest.mark.filterwarnings("ignore:the two runs share fewer")
def test_a_long_coherence_is_seen_in_shared_settings():
    state, bases = sim.ghz_state(20), ["Z" * 20, "X" * 20]
    runs = [sim.measure(s, bases, 200, k) for k, s in enumerate([state, sim.dephase(state, 0.02)])]
    assert ek.same_state(*runs).changes[0].name == "X" * 20


def test_opposite_axes_are_one_axis(rng):
    a = oracle.measured(two_states(rng)[0], oracle.bases(2), 3000, rng)
    rows = np.repeat(np.arange(len(a.counts)), a.counts.astype(int))
    b = ek.Measurements.from_samples(a.unitaries[a.setting_index[rows], :, ::-1], 1 - a.bits[rows])
    test = ek.same_state(a, b)
    assert test.compared == 15 and all(c.a == pytest.approx(c.b) for c in test.changes)


def test_random_errors_of_the_rotations_are_no_difference(rng):
    state, runs = sim.random_state(3, [0.9], rng), []
    for _ in range(2):
        meant = sim.random_unitaries(3, 150, rng)
        turns = np.linalg.qr(np.eye(2) + 0.1 * rng.normal(size=meant.shape))[0]
        turns *= np.sign(turns[..., [0, 1], [0, 1]])[..., None, :]
        made = sim.measure(state, turns @ meant, 500, rng)
        runs.append(replace(made, settings=made.settings.parse(meant)))
    with pytest.warns(ek.EigenkitWarning, match="scatter"):
        assert not ek.same_state(*runs).differs


def test_gates(rng):
    gates = [sim.noisy_gate(1, error) for error in (0.05, 0.05, 0.3)]
    a, b, c = (sim.measure_gate(gate, shots=1000, seed=rng) for gate in gates)
    same, other = ek.same_state(a, b), ek.same_state(a, c, resamples=5)
    assert not same.differs and not same.warnings and "shared settings" in same.tests
    assert other.differs and " after " in other.changes[0].name
    ideal = sim.noisy_gate(1, 0)
    found = other.difference("fidelity", ideal)
    wanted = np.diff([metrics.fidelity(gate.state, ideal.state) for gate in gates[1:]])
    assert found.low < wanted < found.high < 0
    with pytest.warns(ek.EigenkitWarning, match="four independent preparations"):
        ek.same_state(a, sim.measure_gate(gates[0], shots=100, states="01-l"))
    with pytest.raises(ek.InputError, match="only a has preparations"):
        ek.same_state(a, sim.measure("0", ["Z"], 10))


def test_values_with_errors_give_the_normal_test():
    a, b = (
        ek.Measurements.from_expectations({"X": x, "Y": 0.3, "Z": 0.9}, errors=error)
        for x, error in ((0.1, 0.03), (0.25, 0.04))
    )
    test = ek.same_state(a, b)
    assert test.p_value == pytest.approx(3 * 2 * stats.norm.sf(3), rel=0.02)
    assert (test.changes[0].name, test.changes[0].error_b) == ("X0", pytest.approx(0.04))


def test_a_povm():
    a, b, c = (
        ek.Measurements.from_povm("sic", counts)
        for counts in ([400, 300, 200, 100], [790, 610, 390, 210], [300, 400, 200, 100])
    )
    assert not ek.same_state(a, b).differs and ek.same_state(a, c).differs
    with pytest.raises(ek.InputError, match="same POVM"):
        ek.same_state(a, sim.measure("0", ["Z"], 10))


@pytest.mark.filterwarnings("ignore:some outcomes were not recorded")
def test_some_projectors_at_an_unknown_brightness(rng):
    whole = sim.measure(two_states(rng)[0], oracle.bases(2), 2000, rng)
    a = replace(whole, exposure=np.ones(36)).selected(np.arange(36) % 4 < 2)
    assert not ek.same_state(a, a.redrawn(1.3 * a.counts, rng)).differs
    assert ek.same_state(a, a.with_counts(a.counts[::-1])).differs
    with pytest.raises(ek.InputError, match="divide their time"):
        ek.same_state(a, replace(a, exposure=np.arange(1.0, 19)))


def test_refusals_and_blind_spots():
    z, x = (sim.measure("0+", [basis], 50) for basis in ("ZZ", "XX"))
    exact = sim.measure("0+", ["ZZ"])
    for a, b, cause in [
        (z, x, "nothing in common"),
        (z, z.marginal([0]), "2 qubits, but b has 1"),
        (z, "file.csv", "b must be Measurements"),
        (exact, exact, "both data sets are exact"),
    ]:
        with pytest.raises(ek.InputError, match=cause):
            ek.same_state(a, b)
    with pytest.warns(ek.EigenkitWarning, match="fewer than three axes of qubits 0, 1"):
        ek.same_state(z, exact)


def test_differences_hold_the_truth(rng):
    first, second = two_states(rng)
    states = first, 0.7 * second + 0.3 * np.eye(4) / 4
    runs = [oracle.measured(rho, oracle.bases(2), 3000, rng) for rho in states]
    test = ek.same_state(*runs, resamples=10)
    bell, xy = np.array([1, 0, 0, 1]) / 2**0.5, oracle.kron([oracle.PAULI[k] for k in "XY"])
    for arguments, function in [
        (["p1"], lambda rho: np.linalg.eigvalsh(rho)[-1]),
        (["purity"], lambda rho: np.trace(rho @ rho).real),
        (["fidelity", "bell"], lambda rho: (bell @ rho @ bell).real),
        (["X0 Y1"], lambda rho: np.trace(rho @ xy).real),
    ]:
        found = test.difference(*arguments)
        assert found.low < function(states[1]) - function(states[0]) < found.high < found.low + 0.15
    with pytest.raises(ek.InputError, match="needs a target"):
        test.difference("fidelity")


def test_the_command(tmp_path, monkeypatch, capsys, rng):
    monkeypatch.chdir(tmp_path)
    for name, rho in zip("ab", two_states(rng), strict=True):
        oracle.measured(rho, oracle.bases(2), 300, rng).save(f"{name}.csv")
    words = [
        "same-state",
        "a.csv",
        "b.csv",
        "--difference",
        "p1",
        "--target",
        "bell",
        "--resamples",
        "5",
    ]
    assert main([*words, "--json", "--plot", "x.png", "--report", "x.html"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["differs"] and [d["quantity"] for d in found["differences"]] == ["p1", "fidelity"]
    assert "The runs differ" in (tmp_path / "x.html").read_text() and (tmp_path / "x.png").exists()
    lines = [
        f"{name},{line}"
        for name in "ab"
        for line in (tmp_path / f"{name}.csv").read_text().splitlines()
        if line[0] in "XYZ"
    ]
    (tmp_path / "both.csv").write_text("\n".join(["day,basis,outcome,count", *lines]))
    words = ["same-state", "both.csv", "both.csv", "--where", "day=a"]
    assert main([*words, "--where-b", "day=b"]) == 0
    assert found["changes"][0]["name"] in capsys.readouterr().out
    assert main(words) == main([*words, "--plot", "both.csv"]) == 2
