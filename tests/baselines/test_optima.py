"""Each solver against the documented problem, written out naively for another solver."""

import numpy as np
import oracle
import pytest

import eigenkit as ek
from eigenkit import simulation
from eigenkit.baselines import CS, CSAPG, MLE, MLEAPG, PLS
from eigenkit.baselines._factored import factored_loss
from eigenkit.baselines._programs import Gaussian, Multinomial

KINDS = ["pauli", "incomplete", "unitaries", "readout", "exposure"]
PAIRS = {
    "lasso": (CS, CSAPG, {}),
    "multinomial": (MLE, MLEAPG, {}),
    "gaussian": (MLE, MLEAPG, {"likelihood": "gaussian"}),
}


def written_out(data):
    """Rows E with p = E @ rho.ravel(), the counts, and the trials behind each count."""
    full = data.all_outcomes if data.exposure is None else data
    effects = np.array([oracle.projectors(setting) for setting in full.bases or full.unitaries])
    if data.readout is not None:
        effects = np.einsum("ab,sbij->saij", oracle.kron(data.readout), effects)
    outcomes = full.bits @ 2 ** np.arange(data.n_qubits)[::-1]
    rows = effects[full.setting_index, outcomes].conj().reshape(len(outcomes), -1)
    if data.exposure is None:
        return rows, full.counts, full.totals[full.setting_index]
    return rows, full.counts, data.exposure * data.shots * 2**data.n_qubits / data.exposure.sum()


def naive_optimum(problem, data):
    import cvxpy as cp

    (rows, counts, trials), size = written_out(data), 2**data.n_qubits
    matrix = cp.Variable((size, size), hermitian=True)
    mean = cp.multiply(trials, cp.real(rows @ cp.vec(matrix, order="C")))
    constraints = [matrix >> 0]
    if problem == "multinomial":  # in its Poisson form, with the trace free
        loss = cp.sum(mean) - counts[counts > 0] @ cp.log(mean[counts > 0])
    elif problem == "lasso":
        penalty = 2 * np.sqrt(size / data.shots)
        loss = size / 2 * cp.sum((mean - counts) ** 2 / trials) + penalty * cp.sum(mean)
    else:
        hedged = (counts + 0.5) / (trials + size / 2)
        variance = trials * hedged * (1 - hedged) if data.exposure is None else counts + 0.5
        loss = cp.sum((mean - counts) ** 2 / variance)
        constraints.append(cp.sum(mean) == data.shots)
    cp.Problem(cp.Minimize(loss / data.shots), constraints).solve(cp.CLARABEL)
    return matrix.value / np.trace(matrix.value)


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize("problem", PAIRS)
@pytest.mark.parametrize("kind", KINDS)
def test_both_solvers_solve_the_documented_problem(problem, kind, simulate, rng):
    data = simulate(kind, shots=60)[1]
    expected = oracle.record_probabilities(naive_optimum(problem, data), data)
    conic, gradient, options = PAIRS[problem]
    for method in (conic(**options), gradient(**options)):
        found = oracle.record_probabilities(method.estimate(data, rng).density_matrix, data)
        assert found == pytest.approx(expected, abs=5e-4)


@pytest.mark.parametrize("problem", PAIRS)
@pytest.mark.parametrize("n", [2, 3, 4])
def test_apg_reaches_the_optimum_of_cvxpy(problem, n, simulate, rng):
    data = simulate("pauli", n)[1]
    conic, gradient, options = PAIRS[problem]
    theirs = conic(**options).estimate(data, rng)
    ours = gradient(tolerance=1e-9, **options).estimate(data, rng)
    assert theirs.converged and ours.converged
    assert ours.details["gap"] <= 1e-9
    assert abs(np.linalg.eigvalsh(theirs.density_matrix - ours.density_matrix)).sum() < 2e-4


@pytest.mark.parametrize("iterations", [1, 4, 12, 25])
@pytest.mark.parametrize("kind", ["incomplete", "exposure"])
def test_the_gap_bounds_the_missing_likelihood(iterations, kind, simulate, rng):
    data = simulate(kind, n=3)[1]
    rows, counts, trials = written_out(data)

    def likelihood(estimate):
        mean = trials * (rows @ estimate.density_matrix.ravel()).real
        return counts[counts > 0] @ np.log(mean[counts > 0] / mean.sum()) / data.shots

    early = MLEAPG(max_iterations=iterations).estimate(data, rng)
    missing = likelihood(MLEAPG(tolerance=1e-9).estimate(data, rng)) - likelihood(early)
    assert 0 < missing <= early.details["gap"]


@pytest.mark.parametrize("iterations", [1, 4, 12])
def test_the_gap_bounds_the_excess_of_the_lasso(iterations, simulate, rng):
    data = simulate("incomplete", n=3)[1]
    rows, counts, trials = written_out(data)

    def loss(estimate):
        """At the best trace, since the estimate comes back normalised."""
        mean, penalty = trials * (rows @ estimate.density_matrix.ravel()).real, 0.1
        trace = (mean @ (counts / trials) - penalty / 8 * mean.sum()) / (mean @ (mean / trials))
        return 4 * np.sum((trace * mean - counts) ** 2 / trials) / data.shots + penalty * trace

    early = CSAPG(penalty=0.1, max_iterations=iterations).estimate(data, rng)
    excess = loss(early) - loss(CSAPG(penalty=0.1, tolerance=1e-10).estimate(data, rng))
    assert 0 < excess <= early.details["gap"]


@pytest.mark.parametrize("program", [Multinomial, Gaussian])
@pytest.mark.parametrize("kind", ["readout", "unitaries", "exposure"])
def test_factored_gradient(program, kind, simulate, rng, double_precision):
    stated = program(simulate(kind)[1])
    oracle.assert_gradient(lambda point: factored_loss(stated, point), rng.normal(size=32), rng)


def test_the_default_penalty_helps_a_pure_state_in_few_bases(rng):
    vector = oracle.random_vector(4, rng)
    data = simulation.measure(vector, simulation.random_bases(4, 20), shots=100)
    default, plain = (CSAPG(penalty=p).estimate(data, rng).density_matrix for p in (None, 0))
    assert (vector.conj() @ (default - plain) @ vector).real > 0.04


@pytest.mark.parametrize("factory", [CS, CSAPG])
def test_a_penalty_that_leaves_nothing_is_refused(factory, simulate):
    with pytest.raises(ek.InputError, match="penalty=50 shrinks"):
        ek.reconstruct(simulate("pauli")[1], factory(penalty=50))


@pytest.mark.parametrize("kind", KINDS)
def test_pls_projects_the_least_squares_solution_of_least_norm(kind, simulate, rng):
    data = simulate(kind, n=3, shots=50)[1]
    rows, counts, trials = written_out(data)
    roots = np.sqrt(trials)
    linear = np.linalg.lstsq(roots[:, None] * rows, counts / roots, rcond=1e-10)[0].reshape(8, 8)
    values, vectors = np.linalg.eigh(linear / np.trace(linear))
    assert values[0] < 0
    while values.min() < 0:  # share the negative weight among the rest, until none is left
        kept = values > 0
        values = kept * (values - (values[kept].sum() - 1) / kept.sum())
    estimate = PLS().estimate(data, rng)
    assert np.allclose(estimate.density_matrix, (vectors * values) @ vectors.conj().T, atol=1e-4)
    assert bool(estimate.warnings) == (kind == "incomplete")


@pytest.mark.filterwarnings("ignore:the settings leave phases")
def test_pls_says_how_much_it_assumed():
    data = ek.Measurements.from_counts({"XZ": {"00": 5}, "ZZ": {"00": 3, "10": 2}})
    with pytest.warns(ek.EigenkitWarning, match=r"10 of the state's 16 .* taken to be zero"):
        ek.reconstruct(data, "pls")


@oracle.needs_shared
@pytest.mark.parametrize("method", [MLE(), MLEAPG()], ids=repr)
def test_the_experimenters_own_estimate_of_three_ions(method, rng):
    theirs = np.load(oracle.SHARED / "data/ions3_authors_mle.npy")
    ours = method.estimate(ek.load(oracle.SHARED / "data/ions3_counts.csv"), rng).density_matrix
    assert abs(np.linalg.eigvalsh(ours - theirs)).sum() / 2 < 0.002
