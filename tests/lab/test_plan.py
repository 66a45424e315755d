import json
from collections import Counter
from itertools import product

import numpy as np
import oracle
import pytest

import eigenkit as ek
from eigenkit import simulation as sim
from eigenkit.lab.plans import pauli_sampling
from eigenkit.states import MPSState, Reordered

pytestmark = pytest.mark.filterwarnings("error::eigenkit.EigenkitWarning")


def spelt(rows):
    return ["".join("XYZI"[code] for code in row) for row in rows]


def meant_for(plan, *purposes):
    return [
        s for s, purpose in zip(plan.settings, plan.purposes, strict=True) if purpose in purposes
    ]


def quadratures(bases):
    """How many of X and Y alone have an even number of Y, and an odd."""
    return np.bincount([basis.count("Y") % 2 for basis in bases if "Z" not in basis], minlength=2)


@pytest.mark.parametrize("order", [None, (2, 0, 1)])
def test_strings_are_drawn_by_their_squared_expectations(order, rng):
    state = MPSState.from_state(ek.DenseState(oracle.random_vector(3, rng)))
    state = Reordered(state, order) if order else state
    strings, bases = pauli_sampling.draw_strings(state, 20_000, rng)
    vector, seen = state.to_dense(), Counter(spelt(strings))
    for string in map("".join, product("IXYZ", repeat=3)):
        value = np.vdot(vector, oracle.kron([oracle.PAULI[p] for p in string]) @ vector).real
        mean = 20_000 * value**2 / 8
        assert abs(seen[string] - mean) < 4 * mean**0.5 + 1
    assert ((strings == bases) | (strings == pauli_sampling.ANY)).all()


def test_a_free_qubit_takes_the_letter_that_is_sure(rng):
    state = ek.DenseState(oracle.kron([[1, 1j], [0, 1], [1, -1], [1, 0]]) / 2)
    assert set(spelt(pauli_sampling.draw_strings(state, 50, rng)[1])) == {"YZXZ"}


def test_a_bond_past_the_limit_is_cut(rng, monkeypatch):
    monkeypatch.setattr(pauli_sampling, "_MOST_BOND", 2)
    assert (
        max(map(len, pauli_sampling.truncated_mps(ek.DenseState(oracle.random_vector(6, rng)))))
        == 2
    )


def test_a_long_ghz_state_gets_populations_and_both_quadratures():
    plan = ek.plan("ghz", 200, 50, qubits=60)
    assert (len(plan.settings), plan.shots, plan.preparations) == (200, 50, None)
    assert plan.settings.count("Z" * 60) == 20
    assert quadratures(plan.settings).min() > 25
    assert len(set(meant_for(plan, "random"))) == 100


def test_the_phase_of_a_ghz_state_does_not_pass_for_dephasing():
    turned = np.zeros(2**10, complex)
    turned[[0, -1]] = 0.5**0.5 * np.array([1, np.exp(1.2j)])
    data = sim.measure(turned, ek.plan("ghz", 40, qubits=10).settings, 50)
    assert oracle.overlap(ek.reconstruct(data, "mps", 1).eigenstates[0], turned) > 0.98


@pytest.mark.parametrize("count", [9, 14, 26])
def test_a_small_budget_is_spent_and_leaves_no_qubit_blind(count, rng):
    vector = oracle.random_vector(3, rng)
    plan = ek.plan(vector, count, seed=3)
    assert len(plan.settings) == count
    assert all(set(letters) == set("XYZ") for letters in zip(*plan.settings, strict=True))
    assert plan.settings == ek.plan(vector, count, seed=3).settings
    assert plan.settings != ek.plan(vector, count, seed=4).settings


def test_a_budget_that_covers_all_bases_takes_them():
    plan = ek.plan("bell", 20, 90)
    assert (plan.settings, plan.shots) == (oracle.bases(2), 200)
    gate = ek.plan("h", 12, 10, gate=True)
    assert set(zip(gate.preparations, gate.settings, strict=True)) == set(product("01+r", "XYZ"))


def test_too_small_a_budget_warns():
    with pytest.warns(ek.EigenkitWarning, match="too small"):
        ek.plan("w", 2, qubits=4)
    with pytest.warns(ek.EigenkitWarning, match="too small"):
        ek.plan("cx", 8, gate=True)


def test_a_state_with_no_correlations_gets_random_bases():
    assert set(ek.plan(ek.Mixture([], [], 4), 30).purposes) == {"random"}


def test_a_gates_own_settings_have_sure_outcomes():
    kets = dict(zip("01+-rl", [[1, 0], [0, 1], [1, 1], [1, -1], [1, 1j], [1, -1j]], strict=True))
    gate = np.eye(4)[[0, 1, 3, 2]] @ np.kron(np.diag([1, 1j]), [[1, 1], [1, -1]]) / 2**0.5
    plan = ek.plan(gate, 80, gate=True)
    assert plan.purposes.count("own") == 20
    for before, basis, purpose in zip(plan.preparations, plan.settings, plan.purposes, strict=True):
        after = gate @ oracle.kron([np.array(kets[k]) for k in before])
        assert purpose != "own" or oracle.born(np.outer(after, after.conj()), basis).min() < 1e-12


def test_a_long_gate_is_prepared_evenly():
    plan = ek.plan("identity", 3000, 1, gate=True, qubits=7)
    for letters in zip(*plan.preparations, strict=True):
        assert all(abs(letters.count(letter) - 500) < 85 for letter in "01+-rl")


@pytest.mark.parametrize("coherence", [0, 1])
def test_a_pilot_that_missed_the_coherence_gets_settings_for_it(coherence):
    ghz = sim.ghz_state(12)
    state = (
        ghz if coherence else ek.Mixture([np.eye(1, 2**12, k)[0] for k in (0, 4095)], [0.6, 0.4])
    )
    blind = [basis for basis in sim.random_bases(12, 60) if "Z" in basis]
    data = sim.measure(state, blind, 20)
    with pytest.warns(ek.EigenkitWarning, match="cannot tell"):
        pilot = ek.reconstruct(data, "mps")
    assert quadratures(meant_for(ek.plan(pilot, 80, earlier=data), "open")).min() >= 8
    assert quadratures(ek.plan(pilot, 80).settings).min() >= 8


def test_a_follow_up_measures_what_was_left_out(rng):
    rho = oracle.random_density(3, [0.9, 0.1], rng)[0]
    before = [basis for basis in oracle.bases(3) if basis[0] != "Y"]
    plan = ek.plan(oracle.measured(rho, before, 300, rng), 8)
    assert all(basis[0] == "Y" for basis in meant_for(plan, "open", "random"))


def test_every_form_of_a_state_gives_one_plan(tmp_path, rng):
    vector = oracle.random_vector(4, rng)
    np.save(tmp_path / "state.npy", vector)
    forms = vector, ek.DenseState(vector), np.outer(vector, vector.conj()), tmp_path / "state.npy"
    assert len({tuple(ek.plan(form, 30).settings) for form in forms}) == 1
    assert len(ek.plan("graph:0-4,1-2,2-3", 30).settings[0]) == 5


@pytest.mark.parametrize("is_gate", [False, True])
def test_the_circuits_of_a_plan_are_read_back(is_gate):
    qiskit = pytest.importorskip("qiskit")
    circuit = qiskit.QuantumCircuit(2 if is_gate else 4)
    circuit.rx(0.7, 0)
    circuit.cx(0, 1)
    plan = ek.plan(circuit, 50, gate=is_gate)
    circuits = ek.measurement_circuits(circuit, settings=plan)
    sampler = pytest.importorskip("qiskit.primitives").StatevectorSampler(seed=0)
    data = ek.load(sampler.run(circuits, shots=plan.shots).result())
    assert (data.is_process, data.shots, set(data.bases)) == (is_gate, 2500, set(plan.settings))
    with pytest.raises(ek.InputError, match="settings=plan"):
        ek.measurement_circuits(circuit, plan)


@pytest.mark.parametrize("suffix", [".json", ".csv"])
@pytest.mark.parametrize("state", ["0+1-", "cx"])
def test_the_file_is_read_once_it_is_filled_and_is_then_kept(state, suffix, tmp_path):
    plan, file = ek.plan(state, 50, 16, gate=state == "cx"), tmp_path / f"plan{suffix}"
    plan.save(file)
    plan.save(file)
    with pytest.raises(ek.InputError):
        ek.load(file)
    n = len(plan.settings[0])
    if suffix == ".json":
        runs = json.loads(file.read_text())
        file.write_text(json.dumps([run | {"counts": {"0" * n: run["shots"]}} for run in runs]))
    else:
        head, *rows = file.read_text().splitlines()
        file.write_text("\n".join([head, *(f"{r}{int(r.split(',')[-3]) >> n}" for r in rows)]))
    data, blank = ek.load(file), [""] * 50
    found = dict(zip(zip(data.preparations or blank, data.bases), data.totals / 16))  # noqa: B905
    assert found == Counter(zip(plan.preparations or blank, plan.settings, strict=True))
    with pytest.raises(ek.InputError, match="may hold counts"):
        plan.save(file)


@pytest.mark.parametrize(
    ("state", "options", "message"),
    [
        ("ghz", {}, "give qubits="),
        ("identity", {"gate": True}, "give qubits="),
        ("cnto", {"gate": True}, "unknown gate"),
        ("cx", {}, "gate=True"),
        (None, {}, "needs the state"),
        ("bell", {"qubits": 3}, "has 2 qubits, but qubits is 3"),
        ("bell", {"settings": 0}, "settings must be"),
        ("bell", {"shots": 2.5}, "shots must be"),
        ("bell", {"settings": 10**6}, "limit"),
        ("ghz", {"settings": 10**5, "qubits": 200}, "limit"),
        ("bell", {"gate": "cx"}, "true or false"),
        ("bell", {"earlier": "pilot.csv"}, "eigenkit.load"),
        ("bell", {"earlier": ek.Measurements.from_counts({"Z": {"0": 5}})}, "but the data"),
        ("identity", {"gate": True, "qubits": 6}, "shots=1"),
    ],
)
def test_bad_input_is_named(state, options, message):
    with pytest.raises(ek.InputError, match=message):
        ek.plan(state, **options)


@pytest.mark.parametrize("is_gate", [False, True])
def test_a_damaged_pilot_is_named(is_gate, tmp_path):
    file = tmp_path / "pilot.npz"
    np.savez(file, format="eigenkit-reconstruction", version=1)
    with pytest.raises(ek.InputError, match=r"pilot\.npz is damaged"):
        ek.plan(file, gate=is_gate)
    file.write_bytes(file.read_bytes()[:40])
    with pytest.raises(ek.InputError, match=r"pilot\.npz: .*zip"):
        ek.plan(file, gate=is_gate)
