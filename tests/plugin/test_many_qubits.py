"""Hand-written ansätze past the size of a vector, in each of the ways that the guide has shown."""

import json
from functools import reduce

import numpy as np
import oracle
import pytest

import eigenkit as ek
from eigenkit import plugin, simulation
from eigenkit.cli import main

PAULIS = {
    "I": np.eye(2),
    "X": np.array([[0, 1], [1, 0]]),
    "Y": np.array([[0, -1j], [1j, 0]]),
    "Z": np.diag([1, -1]),
}
N = 30


class Kets(ek.VariationalState):
    kind = "not-registered"

    def __init__(self, parameters):
        self.parameters, self.n_qubits = np.array(parameters), len(parameters) // 4
        self.raw = self.parameters.view(complex).reshape(-1, 2)
        self.kets = self.raw / np.linalg.norm(self.raw, axis=1, keepdims=True)

    def with_parameters(self, parameters):
        return type(self)(parameters)


class AsChain(Kets, plugin.ChainState):
    def differentiate_chain(self):
        return list(self.raw[:, None, :, None]), lambda slopes: plugin.as_real(np.array(slopes))


class ByRecords(Kets):
    def factors(self, data):
        bras = data.unitaries[data.setting_index[:, None], np.arange(self.n_qubits), data.bits]
        return bras, (bras * self.kets).sum(2)

    def differentiate(self, data):
        bras, factors = self.factors(data)
        chances = abs(factors.prod(1)) ** 2

        def pullback(slope):
            by_ket = np.tensordot(
                slope * chances, (bras / factors[..., None]).conj() - self.kets, 1
            )
            return plugin.as_real(2 * by_ket / np.linalg.norm(self.raw, axis=1, keepdims=True))

        return chances, pullback


class WithMPS(ByRecords):
    def to_mps(self):
        from quimb.tensor import MPS_product_state

        return MPS_product_state(list(self.kets))


class SixOverrides(ByRecords):
    """As the first release asked for."""

    def differentiate_vector(self):
        return reduce(np.kron, self.kets), None

    def prefers_vector(self, data):
        return False

    def amplitudes(self, data):
        return self.factors(data)[1].prod(1)

    def probabilities(self, data):
        return abs(self.amplitudes(data)) ** 2

    def matrix_element(self, pauli, other):
        if not isinstance(other, Kets):
            bra = plugin.MPSState(list(self.kets[:, None, :, None]))
            return bra.matrix_element(pauli, other)
        triples = zip(self.kets, pauli, other.kets, strict=True)
        return complex(np.prod([np.vdot(a, PAULIS[p] @ b) for a, p, b in triples]))

    def sample(self, setting, shots, seed=None):
        ones = [
            (1 - np.vdot(k, PAULIS[p] @ k).real) / 2
            for k, p in zip(self.kets, setting, strict=True)
        ]
        return (np.random.default_rng(seed).random((shots, self.n_qubits)) < ones).astype(np.uint8)


class Product(ek.DifferentiableEstimator):
    max_qubits, max_components = 100, 2

    def __init__(self, style="AsChain"):
        self.state = globals()[style]

    def start(self, problem):
        ket = np.tile([1.0, 0, 0.5, 0], problem.n_qubits)
        return self.state(ket + 0.1 * problem.rng.normal(size=len(ket)))


KET = "0+" * (N // 2)


@pytest.fixture(scope="module")
def truth():
    return plugin.MPSState([np.reshape([1, 1.0 * (c == "+")], (1, 2, 1)) for c in KET])


@pytest.fixture(scope="module")
def data(truth):
    return simulation.measure(truth, simulation.random_bases(N, 1500), 1)


@pytest.mark.parametrize("style", ["AsChain", "WithMPS", "SixOverrides"])
def test_a_fit_is_scored_against_a_chain_and_a_named_target(style, truth, data):
    result = ek.reconstruct(data, Product(style), 1, target=KET)
    kets = result.model.states[0].kets
    expected = np.prod(
        [abs(np.vdot(t.ravel(), k)) ** 2 for t, k in zip(truth.tensors, kets, strict=True)]
    )
    assert expected > 0.9
    assert abs(truth.overlap(result.model.states[0])) ** 2 == pytest.approx(expected)
    assert result.diagnosis.fidelity == pytest.approx(expected, abs=0.02)
    assert ek.metrics.fidelity(result.model, truth) == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize("style", ["AsChain", "WithMPS"])
def test_the_result_file_of_an_unregistered_kind_loads(style, truth, data, tmp_path):
    data.save(tmp_path / "d.npz")
    words = ["--method", f"{__file__}:Product", "--option", f"style={style}", "--target", KET]
    assert main(["fit", f"{tmp_path}/d.npz", *words, "--out", f"{tmp_path}/r.npz"]) == 0
    assert abs(ek.Reconstruction.load(tmp_path / "r.npz").eigenstates[0].overlap(truth)) ** 2 > 0.9


def test_a_fit_that_cannot_be_saved_is_printed_first(data, tmp_path, capsys):
    data.save(tmp_path / "d.npz")
    words = ["--method", f"{__file__}:Product", "--option", "style=SixOverrides", "--json"]
    assert main(["fit", f"{tmp_path}/d.npz", *words, "--out", f"{tmp_path}/r.npz"]) == 2
    said = capsys.readouterr()
    assert json.loads(said.out)["eigenvalues"][0] > 0.95 and "to_mps" in said.err
    assert not (tmp_path / "r.npz").exists()


@pytest.mark.filterwarnings("ignore:Couldn't import")
@pytest.mark.parametrize("n", [3, N])
def test_a_quimb_circuit_is_a_target(n, truth, data):
    from quimb.tensor import Circuit, Dense1D

    circuit = Circuit(n)
    for qubit in range(1, n, 2):
        circuit.h(qubit)
    targets = [circuit.psi]
    if n < N:
        circuit.s(1), circuit.cx(1, 2)
        vector = np.array([1, 0, 0, 1j, 0, 0, 0, 0]) / np.sqrt(2)
        data, targets = (
            simulation.measure(vector, oracle.bases(3), 500),
            [circuit.psi, Dense1D(vector)],
        )
    for target in targets:
        result = ek.reconstruct(data, Product() if n == N else "dense", 1, target=target)
        assert result.diagnosis.fidelity > 0.9


@pytest.mark.filterwarnings("ignore::eigenkit.EigenkitWarning")
@pytest.mark.parametrize("style", ["AsChain", "WithMPS", "SixOverrides"])
def test_a_mixture_of_two_states_is_fitted_in_every_released_style(style, rng):
    kets = [np.tile([1.0, 0, 0.5, 0], N) + 0.3 * rng.normal(size=4 * N) for _ in range(2)]
    truth = ek.Mixture([AsChain(ket) for ket in kets], [0.7, 0.3])
    data = simulation.measure(truth, simulation.random_bases(N, 2500), 1)
    result = ek.reconstruct(data, Product(style), 2)
    assert result.eigenvalues == pytest.approx(truth.spectrum(2)[0], abs=0.05)
    said = " ".join(result.warnings)
    assert ("could not be modelled" in said) == (style != "AsChain")
