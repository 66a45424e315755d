"""The real Cirq, Braket, pytket, PennyLane and Kwiat packages. `make test-sdks` installs them."""

import importlib
import itertools
import os

import numpy as np
import oracle
import pytest

import eigenkit as ek

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::DeprecationWarning")]
BASES, SHOTS = oracle.bases(2), 500


def sdk(name):
    if os.environ.get("EIGENKIT_REQUIRE_SDKS"):
        return importlib.import_module(name)
    return pytest.importorskip(name, reason=f"{name} is not installed; run make test-sdks")


def cirq_circuit(cirq, basis, keys=("m",), angle=1.9):
    a, b = cirq.LineQubit.range(2)
    circuit = cirq.Circuit(cirq.ry(0.7)(a), cirq.rx(angle)(b), cirq.CNOT(a, b), cirq.S(a))
    for qubit, letter in zip((a, b), basis, strict=True):
        circuit += [cirq.S(qubit) ** -1] * (letter == "Y") + [cirq.H(qubit)] * (letter != "Z")
    if len(keys) == 1:
        return circuit + cirq.measure(a, b, key=keys[0])
    return circuit + cirq.measure(b, key=keys[1]) + cirq.measure(a, key=keys[0])


@pytest.mark.parametrize(
    "keys", [["m"], ["qubit-0", "qubit-1"], ["q(-2)", "q(-1)"], ["q(-1)", "q(0)"], ["q_9", "q_10"]]
)
def test_cirq_batches(keys, write, prepared, assert_sampled):
    cirq = sdk("cirq")
    circuits = [cirq_circuit(cirq, basis, keys) for basis in BASES]
    batch = cirq.Simulator(seed=1).run_batch(circuits, repetitions=SHOTS)
    for source in (batch, write(cirq.to_json(batch))):
        assert_sampled(ek.load(source, bases=BASES), prepared)


def test_cirq_sweeps_by_basis(write, prepared, assert_sampled):
    cirq, angle = sdk("cirq"), sdk("sympy").Symbol("t")
    simulator, points = cirq.Simulator(seed=1), cirq.Points("t", [0.3, 1.9])
    sweeps = {
        basis: simulator.run_sweep(cirq_circuit(cirq, basis, angle=angle), points, SHOTS)
        for basis in BASES
    }
    for source in (sweeps, write(cirq.to_json(sweeps))):
        with pytest.warns(ek.EigenkitWarning, match="--where t=0.3"):
            ek.load(source)
        assert_sampled(ek.load(source, where={"t": 1.9}), prepared)
    assert_sampled(ek.load(list(sweeps.values()), bases=BASES, where={"t": 1.9}), prepared)


def test_a_cirq_herald(prepared, assert_sampled):
    cirq = sdk("cirq")
    herald, first = cirq.LineQubit(2), cirq.LineQubit(0)
    start = cirq.Circuit(cirq.H(herald), cirq.CNOT(herald, first), cirq.measure(herald, key="h"))
    simulator = cirq.Simulator(seed=1)
    results = {b: simulator.run(start + cirq_circuit(cirq, b), repetitions=SHOTS) for b in BASES}
    with pytest.warns(ek.EigenkitWarning, match="--postselect h=1"):
        ek.load(results, register="m")
    assert_sampled(ek.load(results, postselect={"h": 0}), prepared)


def braket_circuit(basis="ZZ", angle=1.9):
    circuit = sdk("braket.circuits").Circuit().ry(0, 0.7).rx(1, angle).cnot(0, 1).s(0)
    for qubit, letter in enumerate(basis):
        if letter == "Y":
            circuit.si(qubit)
        if letter != "Z":
            circuit.h(qubit)
    return circuit


@pytest.fixture
def seeded_braket(monkeypatch, rng):
    """Its simulator takes no seed."""
    np.random.seed(1)
    monkeypatch.setattr(np.random, "default_rng", lambda *_: rng)
    return sdk("braket.devices").LocalSimulator()


def test_braket_tasks(seeded_braket, prepared, assert_sampled):
    circuits = {basis: braket_circuit(basis).measure([1, 0]) for basis in BASES}
    results = {b: seeded_braket.run(c, shots=SHOTS).result() for b, c in circuits.items()}
    assert_sampled(ek.load(results), prepared)


def test_braket_program_sets(seeded_braket, write, prepared, assert_sampled):
    sets, circuits = sdk("braket.program_sets"), sdk("braket.circuits")

    def both(programs, count):
        saved = sdk("braket.default_simulator").StateVectorSimulator()
        return (
            seeded_braket.run(programs, shots=count * SHOTS).result(),
            write(saved.run(programs.to_ir(), shots=count * SHOTS).json()),
        )

    for source in both(sets.ProgramSet([braket_circuit(basis) for basis in BASES]), 9):
        assert_sampled(ek.load(source, bases=BASES), prepared)
    of = circuits.observables
    observables = [getattr(of, b)(1) @ getattr(of, a)(0) for a, b in BASES]
    swept = braket_circuit(angle=circuits.FreeParameter("t"))
    binding = sets.CircuitBinding(swept, {"t": [0.3, 1.9]}, observables)
    for source in both(sets.ProgramSet(binding), 18):
        with pytest.warns(ek.EigenkitWarning, match="--where t=0.3"):
            ek.load(source)
        assert_sampled(ek.load(source, where={"t": 1.9}), prepared)


@pytest.mark.parametrize("as_shots", [False, True])
def test_pytket_applies_its_post_processing(as_shots, rng, prepared, assert_sampled):
    """pytket ships no simulator, so the shots are drawn from its own state vector."""
    tket, utils = sdk("pytket"), sdk("pytket.utils")
    backend_result = sdk("pytket.backends.backendresult").BackendResult
    results, bare = {}, {}
    for basis in BASES:
        circuit = tket.Circuit(2, 2).Ry(0.7 / np.pi, 0).Rx(1.9 / np.pi, 1).CX(0, 1).S(0)
        for qubit, letter in enumerate(basis):
            if letter == "Y":
                circuit.Sdg(qubit)
            if letter != "Z":
                circuit.H(qubit)
        # The device runs the circuit without its last gates, which become classical ones.
        run, after = utils.prepare_circuit(circuit.Measure(0, 0).Measure(1, 1))
        gates = tket.Circuit(2)
        for command in run:
            if command.op.is_gate() and not command.bits:
                gates.add_gate(command.op, command.qubits)
        chances = abs(gates.get_statevector()) ** 2
        rows = [[k % 2, k // 2] for k in rng.choice(4, SHOTS, p=chances / chances.sum())]
        shots = utils.OutcomeArray.from_readouts(rows)
        seen = {"shots": shots} if as_shots else {"counts": shots.counts()}
        bits = [tket.Bit(1), tket.Bit(0)]
        results[basis] = backend_result(c_bits=bits, ppcirc=after, **seen)
        bare[basis] = backend_result(c_bits=bits, **seen)
    assert bare["ZZ"].get_counts() != results["ZZ"].get_counts()
    assert_sampled(ek.load(results), prepared)


def pennylane_run(qml, measure, shots):
    @qml.set_shots(shots)
    @qml.qnode(qml.device("default.qubit", wires=2, seed=1))
    def circuit():
        qml.RY(0.7, 0)
        qml.RX(1.9, 1)
        qml.CNOT([0, 1])
        qml.S(0)
        return measure()

    return circuit()


def test_a_pennylane_shadow_follows_its_wire_map(prepared, assert_sampled):
    qml = sdk("pennylane")
    bits, recipes = pennylane_run(qml, lambda: qml.classical_shadow([1, 0], seed=1), 4000)
    assert_sampled(ek.load(qml.ClassicalShadow(bits, recipes, wire_map=[1, 0])), prepared)


@pytest.mark.parametrize("kind", ["counts", "sample"])
def test_pennylane_eigenvalues(kind, prepared):
    qml = sdk("pennylane")
    strings = ["".join(pair) for pair in itertools.product("IXYZ", repeat=2)][1:]
    words = [qml.pauli.string_to_pauli_word(string) for string in strings]
    found = pennylane_run(qml, lambda: [getattr(qml, kind)(word) for word in words], 2000)
    data = ek.load(dict(zip(strings, found, strict=True)))
    assert data.settings.labels() == strings
    means = np.bincount(data.setting_index, data.counts * (1 - 2.0 * data.bits[:, 0])) / 2000
    truth = [np.trace(prepared @ oracle.kron([oracle.PAULI[c] for c in s])).real for s in strings]
    assert means == pytest.approx(truth, abs=0.1)


@pytest.mark.parametrize("form", ["", "_web"])
def test_what_the_kwiat_package_exports(form, tmp_path, monkeypatch, rho):
    monkeypatch.setenv("MPLBACKEND", "Agg")
    package = sdk("QuantumTomography").Tomography(2)
    flips = np.array([[[0.96, 0.04], [0.04, 0.96]], [[0.9, 0.1], [0.1, 0.9]]])
    efficiency, half = np.array([1, 0.8, 0.9, 0.6]), 0.5**0.5
    kets, rows = {"X": [half, half], "Y": [half, 1j * half], "Z": [1, 0]}, []
    for basis in BASES:
        counts = 1e7 * efficiency * (np.kron(*flips) @ oracle.born(rho, basis))
        rows.append([1, 0, 0, 0, 0, *counts.round(), *kets[basis[0]], *kets[basis[1]]])
    package.conf.update(NDetectors=2, Crosstalk=np.kron(*flips), Efficiency=efficiency)
    package.last_input, package.intensities = np.array(rows, complex), np.ones(9)
    monkeypatch.chdir(tmp_path)
    getattr(package, f"exportToData{form}")()
    getattr(package, f"exportToConf{form}")()
    data = ek.load("pythonData.txt")
    assert data.readout == pytest.approx(flips)
    seen = np.concatenate([np.kron(*flips) @ oracle.born(rho, basis) for basis in BASES])
    assert data.counts / data.exposure / 1e7 == pytest.approx(seen, abs=1e-5)
