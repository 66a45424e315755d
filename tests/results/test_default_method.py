import pytest

import eigenkit as ek
from eigenkit import metrics
from eigenkit import simulation as sim

pytestmark = pytest.mark.filterwarnings("ignore::eigenkit.EigenkitWarning")


def test_a_chain_is_chosen_where_a_vector_would_absorb_the_noise():
    truth = sim.noisy_circuit(10, 2, 0.3)
    result = ek.reconstruct(sim.measure(truth, sim.random_bases(10, 200), 30), rank=1)
    assert result.method == "mps" and not result.warnings
    assert result.eigenvalues[0] == pytest.approx(metrics.eigenvalues(truth, 1)[0], abs=0.05)
    assert "mps was chosen from the data: its AIC is" in str(result)


def test_a_vector_is_chosen_for_a_state_that_no_narrow_chain_holds():
    truth = sim.random_state(9)
    result = ek.reconstruct(sim.measure(truth, sim.random_bases(9, 150), 40), rank=1)
    assert result.method == "dense"
    assert "about as many parameters" in result.details["method_choice"]


@pytest.mark.parametrize(
    ("shots", "method", "reason"),
    [(1000, "dense", "enough for a whole vector"), (2, "mps", "more parameters than")],
)
def test_where_the_shots_decide_only_one_is_fitted(shots, method, reason, tmp_path):
    data = sim.measure(sim.cluster_state(7), sim.random_bases(7, 100), shots)
    ek.reconstruct(data).save(tmp_path / "result.npz")
    result = ek.Reconstruction.load(tmp_path / "result.npz")
    assert result.method == method and reason in str(result)


def test_a_named_method_is_never_replaced():
    data = sim.measure(sim.cluster_state(7), sim.random_bases(7, 100), 2)
    result = ek.reconstruct(data, "dense")
    assert result.method == "dense" and "method_choice" not in result.details
