import numpy as np
import oracle
import pytest

import eigenkit as ek
from eigenkit import metrics, simulation
from eigenkit.baselines import LPDO, MLEAPG, _limits
from eigenkit.cli import main
from eigenkit.testing import baseline_checks

pytestmark = pytest.mark.filterwarnings("ignore::eigenkit.EigenkitWarning")


@pytest.fixture(scope="module")
def fitted():
    """Past the size of a matrix."""
    truth = simulation.noisy_circuit(13, 2, 0.3, seed=5)
    data = simulation.measure(truth, simulation.random_bases(13, 300), 40)
    return truth, data, ek.reconstruct(data, "lpdo", rank=2)


@pytest.mark.parametrize("name", baseline_checks.CHECKS)
def test_conformance(name):
    baseline_checks.CHECKS[name](LPDO())


def test_a_noisy_chain_is_recovered_at_its_own_bond(fitted):
    truth, _, result = fitted
    assert result.eigenvalues[0] == pytest.approx(metrics.eigenvalues(truth, 1)[0], abs=0.04)
    assert metrics.relative_fidelity(truth, result, 1) > 0.98
    assert max(result.details["bonds"]) == 2 <= max(result.details["purifying"])
    ket, operator = result.eigenstates[0].to_mps(), result.model.to_mpo()
    assert ket.H @ operator.apply(ket) == pytest.approx(result.eigenvalues[0], abs=1e-6)


def test_it_warns_of_its_bias_only_when_the_shots_are_few(fitted):
    truth = simulation.random_state(4, [0.7, 0.3], seed=3)
    few = ek.reconstruct(simulation.measure(truth, simulation.all_bases(4), 5), "lpdo", rank=1)
    assert any("too low" in warning for warning in few.warnings)
    assert not any("too low" in warning for warning in fitted[2].warnings)


def test_dimensions_follow_the_data():
    def sizes(truth):
        data = simulation.measure(truth, simulation.all_bases(4), 2000)
        model = ek.reconstruct(data, "lpdo", rank=1).model
        return max(model.bonds), int(np.prod(model.purifying))

    product = np.eye(16)[5]
    assert sizes(product) == (1, 1)
    bond, rank = sizes(simulation.random_state(4, [0.6, 0.3, 0.1], seed=2))
    assert bond >= 4
    assert rank >= 3


@pytest.mark.slow
def test_a_second_chain_that_differs_on_every_qubit_is_found():
    truth = simulation.random_mps_mixture(16, (0.7, 0.3), seed=4)
    data = simulation.measure(truth, simulation.random_bases(16, 300), 60)
    result = ek.reconstruct(data, "lpdo", rank=2)
    bias = result.n_parameters / data.shots
    assert result.eigenvalues == pytest.approx([0.7, 0.3], abs=min(bias, 0.05))


def test_a_result_saves_and_loads_whole(fitted, tmp_path):
    _, data, result = fitted
    result.save(tmp_path / "fit.npz")
    again = ek.Reconstruction.load(tmp_path / "fit.npz")
    assert again.model.probabilities(data) == pytest.approx(result.model.probabilities(data))
    assert again.eigenvalues == pytest.approx(result.eigenvalues)
    assert (again.details, again.qubit_errors) == (result.details, None)


def test_the_stored_result_still_opens():
    result = ek.Reconstruction.load(oracle.ROOT / "tests/fixtures/reconstruction_lpdo_v2.npz")
    values = np.linalg.eigvalsh(result.model.density_matrix())[::-1]
    assert result.eigenvalues == pytest.approx(values[:2])
    assert metrics.fidelity(result.model, simulation.random_state(3, [0.7, 0.3], seed=1)) > 0.98


def test_the_command_line_reports_with_intervals(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    simulation.measure(simulation.noisy_w_state(3), simulation.all_bases(3), 500).save("w.csv")
    assert main(["fit", "w.csv", "--method", "lpdo", "--target", "w", "--report", "fit.html"]) == 0
    assert "95% interval" in capsys.readouterr().out


def test_intervals_of_a_shuffled_chain_hold_the_truth_and_outlive_a_file(tmp_path):
    edges = simulation.device_edges("line", 12, seed=1)
    graph = simulation.graph_state(edges)
    truth = simulation.depolarise(graph, 0.02, local=True)
    data = simulation.measure(truth, simulation.random_bases(12, 200), 30)
    result = ek.reconstruct(data, "lpdo", 1, confidence=0.95, resamples=5, target=graph)
    doubt, p1 = result.uncertainty, metrics.eigenvalues(truth, 1)[0]
    assert result.details["order"] != list(range(12)) and not doubt.failed
    pairs = (doubt.eigenvalues[0], p1), (doubt.fidelity, p1), (doubt.purity, metrics.purity(truth))
    for (low, high), true in pairs:
        assert low < true < high < low + 0.15

    near = {q for edge in edges if 0 in edge for q in edge}
    stabiliser = "X" + "".join("Z" if q in near else "I" for q in range(1, 12))
    result.save(tmp_path / "fit.npz")
    again = ek.Reconstruction.load(tmp_path / "fit.npz")
    found = again.estimate(stabiliser)
    assert 0.8 < found.low < metrics.expectation(truth, stabiliser) < found.high
    before = result.estimate(stabiliser)
    assert (found.low, found.high) == pytest.approx((before.low, before.high), abs=1e-12)
    assert again.uncertainty == doubt
    assert again.estimate(stabiliser, eigenstate=0).low > 0.9


def test_refits_scatter_as_fits_of_fresh_data_do():
    truth, rng = simulation.random_state(2, [0.6, 0.3, 0.1], seed=1), np.random.default_rng(0)
    sets = [simulation.measure(truth, simulation.all_bases(2), 2000, seed) for seed in range(30)]
    fresh = [metrics.purity(MLEAPG().estimate(data, rng).density_matrix) for data in sets]
    refits = ek.reconstruct(sets[0], "lpdo", 2, confidence=0.95, resamples=30).refits
    own = [metrics.purity(row[0].model()) for row in refits.models[1:]]
    assert np.std(own) == pytest.approx(np.std(fresh), rel=0.35)


def test_version_4_opens_with_the_refits_of_its_chain():
    path = oracle.ROOT / "tests/fixtures/reconstruction_lpdo_refits_v4.npz"
    found = ek.Reconstruction.load(path).estimate("ZXI")
    assert np.load(path)["version"] == 4
    assert [found.value, found.low, found.high] == pytest.approx(
        [-0.078, -0.2199, 0.0434], abs=1e-4
    )


def test_a_baseline_that_declines_intervals_says_so_before_it_fits():
    class Slow(LPDO):
        supports_intervals, estimate = False, None

    data = simulation.measure([1, 0], simulation.all_bases(1), 50)
    with pytest.raises(ek.InputError, match="lpdo gives no intervals"):
        ek.reconstruct(data, Slow(), confidence=0.9)


def test_a_bond_that_is_too_small_is_said_to_be():
    data = simulation.measure(simulation.random_state(4), simulation.all_bases(4), 500)
    assert any("max_bond = 2" in w for w in ek.reconstruct(data, LPDO(max_bond=2)).warnings)


@pytest.mark.parametrize("options", [{"max_bond": 17}, {"max_purifying": 0}])
def test_bad_options(options):
    with pytest.raises(ek.InputError):
        LPDO(**options)


def test_mle_reaches_the_same_optimum_through_a_thin_factor(monkeypatch):
    truth = simulation.noisy_circuit(6, 3, 0.5)
    data = simulation.measure(truth, simulation.random_unitaries(6, 150), 100)
    whole = ek.reconstruct(data, MLEAPG(), rank=2)
    monkeypatch.setattr(_limits, "rotates_slowly", lambda data, most=None: most is None)
    thin = ek.reconstruct(data, MLEAPG(), rank=2)
    assert (thin.details["solver"], thin.converged) == ("factored L-BFGS", True)
    likelihoods = [metrics.log_likelihood(result, data) for result in (whole, thin)]
    assert likelihoods[0] == pytest.approx(likelihoods[1], abs=1e-5)
    assert thin.eigenvalues == pytest.approx(whole.eigenvalues, abs=2e-3)
