"""A process in each of its forms, against the oracle and the libraries."""

import itertools

import gate_oracle
import numpy as np
import oracle
import pytest

import eigenkit as ek
from eigenkit import metrics, simulation
from eigenkit.data import choi
from eigenkit.io.gate_targets import GATES, resolve_gate
from eigenkit.plugin import Likelihood, as_complex, as_real


@pytest.fixture
def kraus(rng):
    return gate_oracle.noisy(oracle.random_unitary(4, rng), rng)


def test_the_matrices_and_the_map(kraus, rng):
    process, ket = ek.Process.from_kraus(kraus), oracle.random_vector(2, rng)
    assert np.allclose(process.choi(), gate_oracle.choi(kraus))
    assert np.allclose(process(ket), gate_oracle.output(kraus, np.outer(ket, ket.conj())))
    paulis = [np.kron(a, b) for a, b in itertools.product(oracle.PAULI.values(), repeat=2)]
    ptm = [[np.trace(a @ gate_oracle.output(kraus, b)) / 4 for b in paulis] for a in paulis]
    assert np.allclose(process.ptm(), ptm)


def test_qiskit_gets_the_same_map_on_the_same_qubits(kraus):
    info = pytest.importorskip("qiskit.quantum_info")
    theirs = info.Kraus([info.Operator(k).reverse_qargs().data for k in kraus])
    assert ek.Process.from_kraus(kraus).to_qiskit() == info.Choi(theirs)
    assert np.allclose(resolve_gate(info.PTM(theirs), 2).choi(), gate_oracle.choi(kraus))


def test_qutip_gets_the_same_map(kraus):
    qutip = pytest.importorskip("qutip")
    theirs = qutip.kraus_to_super([qutip.Qobj(k, dims=[[2, 2], [2, 2]]) for k in kraus])
    ours = ek.Process.from_kraus(kraus).to_qutip()
    assert ours.dims == theirs.dims and np.allclose(ours.full(), theirs.full())
    assert np.allclose(resolve_gate(theirs, 2).choi(), gate_oracle.choi(kraus))


def test_named_gates_are_qiskits():
    library = pytest.importorskip("qiskit.circuit.library")
    standard = library.get_standard_gate_name_mapping()
    for name in GATES.keys() - {"cnot", "toffoli"}:
        n = standard[name].num_qubits
        assert np.allclose(resolve_gate(name, n).choi(), resolve_gate(standard[name], n).choi())


def test_a_circuit_with_distant_and_reversed_gates(rng):
    qiskit = pytest.importorskip("qiskit")
    circuit = qiskit.QuantumCircuit(4)
    for qubits in ([2], [3, 0], [1, 3, 2], [0, 1]):
        circuit.unitary(oracle.random_unitary(2 ** len(qubits), rng), qubits)
    matrix = qiskit.quantum_info.Operator(circuit).reverse_qargs().data
    circuit.measure_all()
    found, wanted = resolve_gate(circuit, 4), ek.Process.from_kraus(matrix)
    assert metrics.fidelity(found.state, wanted.state) == pytest.approx(1)


def test_a_gate_from_a_file(kraus, tmp_path):
    pytest.importorskip("qiskit")
    np.save(tmp_path / "kraus.npy", kraus)
    assert np.allclose(resolve_gate(tmp_path / "kraus.npy", 2).choi(), gate_oracle.choi(kraus))
    (tmp_path / "cy.qasm").write_text(
        'OPENQASM 2.0; include "qelib1.inc"; qreg q[2]; cy q[0],q[1];'
    )
    assert np.allclose(resolve_gate(tmp_path / "cy.qasm", 2).choi(), resolve_gate("cy", 2).choi())


@pytest.mark.parametrize(
    ("target", "message"),
    [("cxx", "unknown gate"), ("h", "1 qubits, but"), (np.eye(4) / 4, "has to be unitary")],
)
def test_targets_that_are_refused(target, message):
    with pytest.raises(ek.InputError, match=message):
        resolve_gate(target, 2)


@pytest.mark.parametrize("is_general", [False, True])
def test_probabilities_given_the_preparation(kraus, rng, is_general):
    inputs, settings = ["rl", "+0", "1-", "lr"], ["YX", "ZY", "XZ", "YY"]
    if is_general:
        inputs = [[oracle.random_vector(1, rng) for _ in range(2)] for _ in range(4)]
        settings = simulation.random_unitaries(2, 4)
    readout = np.array([[[0.9, 0.2], [0.1, 0.8]], [[0.97, 0.05], [0.03, 0.95]]])
    data = ek.Measurements.from_samples(settings, rng.integers(2, size=(4, 2)), preparations=inputs)
    data = data.with_readout(readout).all_outcomes
    pairs = zip(data.preparations, data.bases or data.unitaries, strict=True)
    wanted = [oracle.kron(readout) @ gate_oracle.born(kraus, *pair) for pair in pairs]
    assert np.allclose(ek.Process.from_kraus(kraus).probabilities(data), np.ravel(wanted))


def test_a_long_chain_keeps_the_trace_and_the_sign_of_y():
    process = simulation.noisy_gate(6, 0.4, depth=2)
    data = simulation.measure_gate(process, 5, 1)
    total = process.probabilities(data.all_outcomes).reshape(5, -1)
    assert np.allclose(total.sum(1), 1) and total.std() > 1e-3
    identity = resolve_gate("identity", 6)
    shots = simulation.measure_gate(identity, 200, 1)
    for preparation, basis, bits in zip(shots.preparations, shots.bases, shots.bits, strict=True):
        for letter, axis, bit in zip(preparation, basis, bits, strict=True):
            assert gate_oracle.born([np.eye(2)], letter, axis)[bit] > 0.4


def test_the_gradient_with_the_trace_held(kraus, rng):
    data = choi.choi_data(ek.load(gate_oracle.counts(kraus, 50, rng)))
    likelihood, point, step = Likelihood(data), rng.normal(size=96), 1e-6 * rng.normal(size=96)

    def at(parameters):
        return likelihood.of_factor(as_complex(parameters).reshape(16, 3))

    change = (at(point + step)[0] - at(point - step)[0]) / 2
    assert change == pytest.approx(as_real(at(point)[1]) @ step, rel=1e-5)
    assert choi.trace_penalty(as_complex(point).reshape(16, 3))[0] > 1
    assert choi.trace_penalty(ek.Process.from_kraus(kraus).state.factor())[0] < 1e-20


def test_a_chain_keeps_each_reference_beside_its_output():
    assert choi.paired_order(12, [(0, 3), (1, 2, 3), (4, 7), (8, 9), (8, 11)]) is None
    order = np.array(choi.paired_order(12, [(0, 7), (3, 8, 9), (5, 11)]))
    assert (order[::2] + 1 == order[1::2]).all()
    assert (abs(np.subtract(*np.argsort(order[::2]).reshape(2, 3))) == 1).all()


def test_four_preparations_give_the_frequencies_of_six(kraus):
    four, six = (
        choi.choi_data(simulation.measure_gate(kraus, states=s)) for s in ("01+r", "01+-rl")
    )
    assert np.allclose(choi.completed_table(four), six.as_table(six.counts))
