import numpy as np
import oracle
import pytest

import eigenkit as ek
from eigenkit import metrics, simulation

pytestmark = pytest.mark.filterwarnings("ignore::eigenkit.EigenkitWarning")
BACKENDS = ["dense", "mps", "rbm"]


@pytest.mark.parametrize("method", BACKENDS)
def test_exact_data_give_the_true_eigenpairs(method, rng):
    rho, vectors = oracle.random_density(3, [0.7, 0.2, 0.07, 0.03], rng)
    result = ek.reconstruct(oracle.measured(rho, oracle.bases(3)), method, rank=2)
    assert result.eigenvalues == pytest.approx([0.7, 0.2], abs=2e-3)
    found = np.array([state.to_dense() for state in result.eigenstates])
    assert found.conj() @ found.T == pytest.approx(np.eye(2), abs=1e-9)
    assert abs(found.conj() @ vectors[:, :2]) == pytest.approx(np.eye(2), abs=0.01)
    assert np.trace(result.density_matrix()) == pytest.approx(1)
    assert 0 < result.n_parameters < 64


@pytest.mark.parametrize("method", BACKENDS)
def test_shots_in_random_unitaries(method, rng):
    rho, vectors = oracle.random_density(3, [0.8, 0.2], rng)
    data = oracle.measured(rho, simulation.random_unitaries(3, 60), 400, rng)
    result = ek.reconstruct(data, method)
    assert result.eigenvalues == pytest.approx([0.8, 0.2], abs=0.03)
    assert oracle.overlap(result.eigenstates[1], vectors[:, 1]) > 0.95


def test_going_past_the_rank_removes_the_bias():
    data = simulation.measure(simulation.noisy_w_state(6), simulation.random_bases(6), 1000)
    short = ek.reconstruct(data, rank=2, scheme=ek.RefinedScheme(max_components=2))
    full = ek.reconstruct(data, rank=2)
    assert short.eigenvalues[0] > 0.813 + 0.03
    assert full.eigenvalues[0] == pytest.approx(0.813, abs=0.015)
    assert "limit of 2 components" in short.stop_reason
    kept = [step.log_likelihood for step in full.steps if step.kept]
    assert kept == sorted(kept) and not full.steps[-1].kept
    assert metrics.log_likelihood(full, data) >= kept[-1] - 1e-6


@pytest.mark.parametrize("spectrum", [[0.7, 0.3], [0.6, 0.3, 0.1]])
def test_a_spectrum_that_ends_is_not_given_a_tail(spectrum):
    data = simulation.measure(
        simulation.random_state(7, spectrum), simulation.random_bases(7), 1000
    )
    result = ek.reconstruct(data)
    assert len(result.model) == len(spectrum)
    assert result.eigenvalues == pytest.approx(spectrum, abs=0.01)


@pytest.mark.parametrize("n", [1, 2, 3, 5])
@pytest.mark.parametrize("white", [0, 0.2])
def test_the_data_choose_the_rank(n, white):
    ranks = []
    for seed in range(10):
        state = simulation.depolarise(simulation.random_state(n, seed=seed), white)
        ranks.append(ek.reconstruct(simulation.measure(state, oracle.bases(n), 500, seed)).rank)
    assert ranks.count(1) >= 9


def test_fewer_eigenpairs_come_with_the_reason(rng):
    data = oracle.measured(oracle.random_density(3, [1], rng)[0], oracle.bases(3))
    with pytest.warns(ek.EigenkitWarning, match="1 of the 3 eigenpairs"):
        assert ek.reconstruct(data, rank=3).rank == 1


def test_few_shots_come_with_a_warning_that_covers_the_error():
    data = simulation.measure(simulation.noisy_w_state(8), simulation.random_bases(8), 10)
    with pytest.warns(ek.EigenkitWarning, match=r"up to about 0\.29"):
        result = ek.reconstruct(data, "dense")
    assert 0.751 < result.eigenvalues[0] < 0.751 + 0.29


@pytest.mark.parametrize("shots", [None, 1000])
def test_the_maximally_mixed_state_has_no_dominant_eigenstate(shots, rng):
    result = ek.reconstruct(oracle.measured(np.eye(8) / 8, oracle.bases(3), shots, rng))
    assert any("no dominant eigenstate" in text for text in result.warnings)
    assert result.eigenvalues[0] == pytest.approx(1 / 8, abs=0.04)


@pytest.mark.parametrize("scheme", ["refined", "paper"])
@pytest.mark.parametrize("method", BACKENDS)
def test_a_seed_fixes_the_result(method, scheme, rng):
    data = oracle.measured(oracle.random_density(2, [0.8, 0.2], rng)[0], oracle.bases(2), 500, rng)
    first, second = (ek.reconstruct(data, method, 2, scheme, seed=5) for _ in range(2))
    assert np.array_equal(first.density_matrix(), second.density_matrix())


@pytest.mark.parametrize("method", [*BACKENDS, "pls", "cs", "mle", "cs-apg", "mle-apg"])
def test_omitted_outcomes_are_zeros(method):
    table = {basis: oracle.born(GHZ, basis).round(9) * 800 for basis in oracle.bases(3)}
    full = {b: {f"{i:03b}": abs(c) for i, c in enumerate(row)} for b, row in table.items()}
    short = {b: {key: c for key, c in row.items() if c} for b, row in full.items()}
    results = [ek.reconstruct(ek.Measurements.from_counts(c), method, 1) for c in (full, short)]
    assert np.array_equal(*(result.density_matrix() for result in results))
    assert oracle.fidelity(GHZ, results[0].density_matrix()) > 0.99


GHZ = np.outer(*[np.array([1, 0, 0, 0, 0, 0, 0, 1])] * 2) / 2


@pytest.mark.parametrize("method", BACKENDS)
def test_the_papers_bell_example(method):
    truth = simulation.bell_mixture()
    result = ek.reconstruct(simulation.measure(truth, oracle.bases(2)), method, 2, "paper")
    assert result.eigenvalues[0] == pytest.approx(0.9, abs=0.002)
    assert metrics.eigenstate_overlaps(truth, result).min() > 0.999
    assert oracle.fidelity(truth.density_matrix(), result.density_matrix()) > 0.98


@pytest.mark.parametrize("cost", ["L1", "L1.5", "L2", "KL1", "KL2"])
def test_every_cost_finds_the_dominant_eigenstate(cost, rng):
    rho, vectors = oracle.random_density(3, [0.9, 0.06, 0.04], rng)
    result = ek.reconstruct(oracle.measured(rho, oracle.bases(3)), "dense", 1, ek.PaperScheme(cost))
    assert oracle.overlap(result.eigenstates[0], vectors[:, 0]) > 0.98


@pytest.mark.parametrize("rule", ["min-ratio", "trace-distance"])
def test_the_eigenvalue_rules_are_the_papers(rule, rng):
    rho = oracle.random_density(3, [0.8, 0.15, 0.05], rng)[0]
    scheme = ek.PaperScheme(rule=rule, threshold=0.05)
    result = ek.reconstruct(oracle.measured(rho, oracle.bases(3)), "dense", 1, scheme)
    p, q = (
        np.array([oracle.born(state, basis) for basis in oracle.bases(3)])
        for state in (rho, result.density_matrix())
    )
    expected = (p / q)[q > 0.05 / 8].min() if rule == "min-ratio" else 1 - abs(p - q).max()
    assert result.eigenvalues[0] == pytest.approx(expected)


@pytest.mark.parametrize(("second", "rank"), [(1, 2), (2, 1)])
def test_the_papers_scheme_keeps_a_step_only_if_the_likelihood_improves(second, rank, rng):
    vectors = oracle.random_unitary(8, rng).T
    rho = ek.Mixture(list(vectors[:2]), [1 - 1e-4, 1e-4]).density_matrix()

    class Scripted(ek.PureStateEstimator):
        def fit(self, problem):
            assert len(problem.orthogonal_to) == len(problem.held)
            if problem.held:
                return vectors[second]
            return vectors[0] + (0.05 * vectors[3] if second == 2 else 0)

    data = oracle.measured(rho, oracle.bases(3))
    result = ek.reconstruct(data, Scripted(), 2, ek.PaperScheme(rule="trace-distance"))
    first, last = result.steps
    assert (last.log_likelihood > first.log_likelihood) == last.kept == (rank == 2)
    assert result.rank == rank
    assert ("did not improve the likelihood" in result.stop_reason) == (rank == 1)


def test_an_unseen_outcome_zeroes_the_papers_eigenvalue_and_says_so():
    data = simulation.measure(simulation.noisy_w_state(4), oracle.bases(4), 100)
    with pytest.warns(ek.EigenkitWarning, match="failure of the paper's rule.*refined"):
        result = ek.reconstruct(data, rank=2, scheme="paper")
    assert result.eigenvalues.tolist() == [0]
    assert np.trace(result.density_matrix()) == pytest.approx(1)


@pytest.mark.parametrize(("method", "n"), [("dense", 40), ("mle", 21), ("rbm", 40)])
def test_sizes_past_a_methods_limit_name_mps(method, n):
    with pytest.raises(ek.TooLargeError, match="mps"):
        ek.reconstruct(ek.Measurements.from_counts({"X" * n: {"0" * n: 5}}), method)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "dens"}, "Did you mean 'dense'"),
        ({"scheme": "papre"}, "Did you mean 'paper'"),
        ({"rank": 0}, "rank must be"),
        ({"seed": -1}, "seed must be"),
        ({"method": object()}, "not a subclass"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ek.InputError, match=message):
        ek.reconstruct(ek.Measurements.from_counts({"X": {"0": 5}}), **options)


@oracle.needs_shared
def test_the_measured_three_ion_state():
    result = ek.reconstruct(ek.load(oracle.SHARED / "data/ions3_counts.csv"))
    assert result.eigenvalues[0] == pytest.approx(0.937, abs=0.015)
