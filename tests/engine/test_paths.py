"""The search ends at the likelihood's optimum, or says that it did not."""

from dataclasses import replace
from functools import reduce

import catalogue
import numpy as np
import oracle
import pytest

import eigenkit as ek
from eigenkit import metrics
from eigenkit import simulation as sim
from eigenkit.backends.dense import Dense
from eigenkit.backends.mps import MPS
from eigenkit.engine import unconstrained
from eigenkit.engine.moves import AddComponents, Move
from eigenkit.plugin import JaxEstimator, Likelihood, MPSState

pytestmark = pytest.mark.filterwarnings("ignore::eigenkit.EigenkitWarning")
SMOLIN = catalogue.STATES["Smolin"]


class Product(JaxEstimator):
    def first_guess(self, problem):
        real, imaginary = problem.rng.normal(size=(2, problem.n_qubits, 2))
        return real + 1j * imaginary

    def ansatz(self, parameters):
        import jax.numpy as jnp

        return reduce(jnp.kron, list(parameters))


class BlackBox(ek.PureStateEstimator):
    def fit(self, problem):
        return Dense().fit(replace(problem, warm_start=None)).to_dense()


class StuckAtFirst(MPS):
    """Its first component is one branch of a GHZ state, from which no gradient leads on."""

    def propose_components(self, problem, most):
        if problem.held:
            return super().propose_components(problem, most)
        return [MPSState([np.array([1, 0.01]).reshape(1, 2, 1)] * problem.n_qubits)]


def says(result, words):
    return any(words in warning for warning in result.warnings)


def test_the_yardstick_is_the_fixed_point_of_the_plain_iteration(rng):
    data = oracle.measured(
        oracle.random_density(2, [0.6, 0.3, 0.1], rng)[0], oracle.bases(2), 300, rng
    )
    effects = np.array([oracle.projectors(basis) for basis in data.bases])
    effects = effects[data.setting_index, data.bits @ [2, 1]]

    def chances(rho):
        return np.einsum("rij,ji->r", effects, rho).real

    rho = np.eye(4) / 4
    for _ in range(3000):
        step = np.tensordot(data.counts / chances(rho), effects, 1)
        rho = step @ rho @ step
        rho /= np.trace(rho)
    found = unconstrained.maximum_likelihood(ek.Mixture([np.eye(4)[0]], [0.9]), Likelihood(data))
    nats = data.counts @ np.log(chances(rho) / chances(found.mixture.density_matrix()))
    assert 0 <= nats < 1


@pytest.mark.parametrize("method", ["dense", "mps", BlackBox()])
@pytest.mark.parametrize("shots", [None, 5000])
def test_smolins_state_is_found(method, shots, rng):
    result = ek.reconstruct(oracle.measured(SMOLIN, oracle.bases(4), shots, rng), method, rank=4)
    assert result.eigenvalues == pytest.approx([0.25] * 4, abs=0.015)
    assert not says(result, "not hold")
    assert "against unconstrained maximum likelihood: as good" in str(result)


def test_a_search_that_stops_short_starts_again_in_its_own_ansatz(rng, monkeypatch):
    rho = oracle.random_density(3, [0.5, 0.3, 0.2], rng)[0]

    def only_the_first(move, fit, lead):
        return None if fit.mixture.states else Move.attempt(move, fit, lead)

    monkeypatch.setattr(AddComponents, "attempt", only_the_first)
    data = oracle.measured(rho, oracle.bases(3), 2000, rng)
    result = ek.reconstruct(data, "mps", scheme=ek.RefinedScheme(noise="white"))
    assert next(step.action for step in result.steps if step.kept) == "restart"
    assert all(type(state) is MPSState for state in result.model.states)
    assert result.eigenvalues == pytest.approx([0.5, 0.3, 0.2], abs=0.02)
    assert "after a second search" in str(result)


def test_a_plugin_that_is_too_small_is_told_so(rng):
    rho = catalogue.whitened(catalogue.pure({"000": 1, "011": 0.4j, "110": 0.3}), 0.15)
    result = ek.reconstruct(oracle.measured(rho, oracle.bases(3), 1000, rng), Product(), rank=1)
    assert says(result, "does not hold this state")
    assert not any(isinstance(state, ek.DenseState) for state in result.model.states)
    assert "CLEARLY WORSE" in str(result)


def test_a_gate_that_the_ansatz_cannot_hold_is_told_so():
    data = sim.measure_gate(np.eye(4)[[0, 1, 3, 2]], shots=300)
    assert says(ek.reconstruct(data, MPS(max_bond=1)), "does not hold this state")
    assert ek.reconstruct(data, "mps").details["comparison"]["outcome"] == "as good"


def test_past_the_optimums_reach_free_vectors_show_a_small_ansatz():
    data = sim.measure(sim.random_mps_mixture(9, [0.9], bond=3), sim.random_bases(9, 150), 100)
    result = ek.reconstruct(data, MPS(max_bond=2), 1, ek.RefinedScheme(max_components=1))
    assert result.details["comparison"]["yardstick"] == "free vectors"
    assert says(result, "does not hold this state") and says(result, "raise max_bond above 2")
    assert not ek.reconstruct(data, "mps", 1).warnings


def test_too_few_components_are_named_as_the_cause(rng):
    data = oracle.measured(SMOLIN, oracle.bases(4), 1000, rng)
    result = ek.reconstruct(data, scheme=ek.RefinedScheme(max_components=2))
    assert says(result, "raise max_components")


def test_a_p1_that_shot_noise_could_give_is_called_an_upper_bound():
    truth = catalogue.code_space("XXXXX")
    few = ek.reconstruct(sim.measure(truth, sim.all_bases(5), 30))
    assert few.eigenvalues[0] > 0.1
    assert says(few, "as an upper bound") or says(few, "no dominant eigenstate")
    assert not ek.reconstruct(sim.measure(SMOLIN, sim.all_bases(4), 1000)).warnings


def test_noise_does_not_stand_in_for_the_branch_that_a_first_step_missed():
    n = 14
    truth = sim.depolarise(sim.ghz_state(n), 0.02, local=True)
    data = sim.measure(truth, ek.plan("ghz", 120, 30, qubits=n).settings, 30)
    result = ek.reconstruct(data, StuckAtFirst(), rank=1)
    assert result.eigenvalues[0] == pytest.approx(metrics.eigenvalues(truth, 1)[0], abs=0.05)


def test_a_wider_bond_gets_its_turn_before_a_second_component():
    truth = sim.depolarise(sim.random_mps_mixture(13, [1.0], bond=3), 0.015, local=True)
    result = ek.reconstruct(sim.measure(truth, sim.random_bases(13, 300), 50), "mps", rank=1)
    kept = [step.action for step in result.steps if step.kept]
    assert kept[:2] == ["add", "enlarge"] and len(result.model) == 1
    assert result.eigenvalues[0] == pytest.approx(metrics.eigenvalues(truth, 1)[0], abs=0.03)
