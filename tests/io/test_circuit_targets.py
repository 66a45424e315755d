import numpy as np
import oracle
import pytest
from qiskit import QuantumCircuit, qasm2
from qiskit.circuit import Parameter
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Statevector

import eigenkit as ek
from eigenkit import quantities as q
from eigenkit import simulation as sim
from eigenkit.io.targets import resolve_target


@pytest.mark.parametrize("n", [1, 4, 10])
def test_a_circuit_is_the_state_that_qiskit_finds(n, tmp_path):
    circuit = random_circuit(n, 4, max_operands=min(n, 4), seed=n)
    vector = Statevector(circuit).reverse_qargs().data
    circuit.measure_all()
    (tmp_path / "c.qasm").write_text(text := qasm2.dumps(circuit))
    for given in (circuit, tmp_path / "c.qasm", text):
        assert oracle.overlap(resolve_target(given, n).states[0], vector) == pytest.approx(1)


def test_a_long_circuit_may_number_its_qubits_in_any_way(rng):
    labels, circuit = rng.permutation(60).tolist(), QuantumCircuit(60)
    circuit.reset(0)
    circuit.h(range(60))
    for k in range(59):
        circuit.cz(labels[k], labels[k + 1])
    circuit.s(labels[0])
    state = resolve_target(circuit, 60)
    assert q.expectation(state, f"Y{labels[0]} Z{labels[1]}") == pytest.approx(1)


def test_a_graph_by_its_edges():
    state = resolve_target("graph:0-1, 2-1,1-2", 4).states[0]
    assert oracle.overlap(state, np.kron(sim.cluster_state(3).to_dense(), [0.5**0.5] * 2)) > 0.999
    for text, message in (("graph:0-4", "past the last"), ("graph:01", "is written as")):
        with pytest.raises(ek.InputError, match=message):
            resolve_target(text, 4)


def test_what_makes_no_pure_state_is_refused(tmp_path):
    free, measured, reset = (QuantumCircuit(2, 1) for _ in range(3))
    free.rx(Parameter("theta"), 0)
    measured.measure(0, 0)
    measured.h(0)
    reset.h(1)
    reset.reset(1)
    (tmp_path / "bad.qasm").write_text("OPENQASM 2.0; qreg q[2]; nothing q[0];")
    cases = (free, "theta"), (measured, "'measure' on qubit 0"), (reset, "'reset' on qubit 1")
    for given, message in (*cases, (tmp_path / "bad.qasm", "bad.qasm.*OpenQASM")):
        with pytest.raises(ek.InputError, match=message):
            resolve_target(given, 2)
