import importlib.util
import pickle
import subprocess
import sys

import numpy as np
import oracle
import pytest

import eigenkit as ek
from eigenkit import plugin, simulation
from eigenkit.cli import main
from eigenkit.plugin.registry import method_class
from eigenkit.testing import check_backend

CIRCUIT = f"{oracle.ROOT}/examples/circuit.py:Circuit"
CHAIN = f"{oracle.ROOT}/examples/long_chain.py:IsingChain"


class Given(plugin.JaxEstimator):
    def __init__(self, function, guess):
        self.function, self.guess = function, guess

    def first_guess(self, problem):
        return self.guess(problem.rng)

    def ansatz(self, parameters):
        return self.function(parameters)


@pytest.fixture
def mixed(rng):
    rho = oracle.random_density(2, [0.7, 0.3], rng)[0]
    return rho, oracle.measured(rho, oracle.bases(2), 5000, rng)


def test_the_circuit_example_recovers_saves_and_pickles(mixed, tmp_path):
    rho, data = mixed
    result = ek.reconstruct(data, CIRCUIT, 2)
    assert oracle.fidelity(rho, result.model.density_matrix()) > 0.995
    assert result.eigenvalues == pytest.approx([0.7, 0.3], abs=0.02)
    assert result.model.states[0].tree.shape == (6, 2, 2)
    result.save(tmp_path / "r.npz")
    for twin in (ek.Reconstruction.load(tmp_path / "r.npz"), pickle.loads(pickle.dumps(result))):
        assert twin.model.density_matrix() == pytest.approx(result.model.density_matrix())


@pytest.mark.slow
def test_the_circuit_example_conforms():
    assert {result.status for result in check_backend(CIRCUIT)} == {"passed"}


def test_real_and_complex_leaves_are_differentiated_in_double_precision(mixed, rng):
    import jax

    def guess(rng):
        return {"a": np.complex64(oracle.random_vector(2, rng)), "b": [rng.normal(size=4), 1]}

    backend = Given(lambda t: t["a"] * jax.numpy.exp(1j * t["b"][0] * t["b"][1]), guess)
    with jax.enable_x64(False):
        state = ek.reconstruct(mixed[1], backend, 1).model.states[0]
        target = ek.DenseState(oracle.random_vector(2, rng))
        oracle.assert_gradient(
            lambda x: state.with_parameters(x).differentiate_overlap(target), state.parameters, rng
        )
        assert not jax.config.jax_enable_x64
    tree = state.tree
    expected = tree["a"] * np.exp(1j * tree["b"][0] * tree["b"][1])
    assert state.differentiate_vector()[0] == pytest.approx(expected, abs=1e-14)


@pytest.mark.filterwarnings("ignore:no dominant")
def test_an_option_changed_between_fits_takes_effect(mixed):
    backend = Given(lambda v: v * np.array([1, 0, 0, 0]), lambda rng: oracle.random_vector(2, rng))
    first = ek.reconstruct(mixed[1], backend, 1)
    backend.function = lambda v: v
    assert ek.reconstruct(mixed[1], backend, 1).eigenvalues[0] == pytest.approx(0.7, abs=0.02)
    assert not first.model.states[0].to_dense()[1:].any()


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda v: v[:3], r"shape \(3,\), not \(4,\)"),
        (lambda v: [v.reshape(1, 2, 2)], "1 tensors for 2 qubits"),
        (lambda v: [v.reshape(1, 2, 2)] * 2, r"for qubit 1, not \(2, 2, 1\)"),
    ],
)
def test_a_wrong_shape_is_named(function, message, mixed):
    with pytest.raises(ek.BackendError, match=f"Given.ansatz returned .*{message}"):
        ek.reconstruct(mixed[1], Given(function, lambda rng: np.ones(4)))


@pytest.mark.slow
def test_the_chain_example_fits_30_qubits_from_the_command_line(tmp_path, capsys):
    truth = simulation.cluster_state(30)
    simulation.measure(truth, simulation.random_bases(30, 1500), 1).save(tmp_path / "d.npz")
    words = [f"{tmp_path}/d.npz", "--method", CHAIN, "--out", f"{tmp_path}/r.npz"]
    assert main(["fit", *words, "--target", "cluster"]) == 0
    assert "ising-chain" in capsys.readouterr().out
    result = ek.Reconstruction.load(tmp_path / "r.npz")
    assert abs(result.eigenstates[0].overlap(truth)) ** 2 > 0.9
    assert result.diagnosis.fidelity > 0.9


@pytest.mark.parametrize("method", ["rbm", CIRCUIT])
@pytest.mark.parametrize(
    ("system", "why"), [("darwin", "Intel Macs"), ("linux", "pip install jax")]
)
def test_a_missing_jax_is_explained(method, system, why, mixed, monkeypatch):
    backend, find = method_class(method)(), importlib.util.find_spec
    monkeypatch.setattr(importlib.util, "find_spec", lambda n: None if n == "jax" else find(n))
    monkeypatch.setattr("platform.machine", lambda: "x86_64")
    monkeypatch.setattr(sys, "platform", system)
    with pytest.raises(ek.InputError, match=why):
        ek.reconstruct(mixed[1], backend)


def test_all_but_rbm_works_without_jax():
    script = """
import sys
sys.modules.update(jax=None, flax=None, netket=None)
import eigenkit as ek
from eigenkit.cli import main
data = ek.simulation.measure([1, 0, 0, 1j], ek.simulation.all_bases(2), 500)
assert all(ek.reconstruct(data, name).eigenvalues[0] > 0.9 for name in ("dense", "mps", "pls"))
main(["methods"])
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.count("UNAVAILABLE") == 1, done.stderr
    assert "rbm (backend)\n    UNAVAILABLE: the method 'rbm' needs" in done.stdout
