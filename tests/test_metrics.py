import warnings

import numpy as np
import oracle
import pytest

import eigenkit as ek
from eigenkit import metrics, simulation


def random_mixture(n, rng):
    count = rng.integers(1, 6)
    weights = rng.dirichlet(np.ones(count)) * rng.choice([1, 0.8])
    vectors = [oracle.random_vector(n, rng) for _ in range(count)]
    rho = sum(w * np.outer(v, v.conj()) for w, v in zip(weights, vectors, strict=True))
    return ek.Mixture(vectors, weights), rho + (1 - weights.sum()) * np.eye(2**n) / 2**n


@pytest.mark.parametrize("seed", range(15))
def test_factors_agree_with_matrices(seed):
    rng, n = np.random.default_rng(seed), 1 + seed % 3
    (a, rho), (b, sigma) = random_mixture(n, rng), random_mixture(n, rng)
    values, pauli = np.linalg.eigvalsh(rho)[::-1], "".join(rng.choice(list("IXYZ"), n))
    assert metrics.fidelity(a, b) == pytest.approx(oracle.fidelity(rho, sigma), abs=1e-6)
    assert metrics.fidelity(rho, b) == pytest.approx(metrics.fidelity(b, a), abs=1e-6)
    assert metrics.trace_distance(a, b) == pytest.approx(np.linalg.norm(rho - sigma, "nuc") / 2)
    assert metrics.eigenvalues(a, 99) == pytest.approx(values, abs=1e-12)
    assert metrics.kappa(a, 2) == pytest.approx(values[:2].sum())
    assert metrics.purity(a) == pytest.approx(values @ values)
    operator = oracle.kron([oracle.PAULI[letter] for letter in pauli])
    assert metrics.expectation(a, pauli) == pytest.approx(np.trace(rho @ operator).real)
    data = oracle.measured(sigma, oracle.bases(n), 10, rng)
    expected = data.counts @ np.log(oracle.record_probabilities(rho, data)) / data.shots
    assert metrics.log_likelihood(a, data) == pytest.approx(expected)


def test_singular_states(rng):
    rho = oracle.random_density(9, [0.7, 0.3], rng)[0]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        values = [metrics.fidelity(state, state) for state in (rho, np.eye(2) / 2)]
        values.append(metrics.fidelity(*[ek.Mixture([], [], 3)] * 2))
    assert all(1 - 1e-12 < value <= 1 for value in values)
    assert metrics.fidelity([1, 0], [0, 1]) == pytest.approx(0, abs=1e-20)


@pytest.mark.parametrize("seed", range(10))
def test_the_papers_propositions(seed):
    rng = np.random.default_rng(seed)
    p = np.sort(rng.dirichlet(np.full(8, 0.7)))[::-1]
    rho, vectors = oracle.random_density(3, p, rng)
    for rank in (1, 2, 3):
        top, kappa = vectors[:, :rank], p[:rank].sum()
        best = ek.Mixture(list(top.T), p[:rank] / kappa)
        assert metrics.fidelity(rho, best) == pytest.approx(kappa)  # 1 and 3
        assert metrics.trace_distance(rho, best) == pytest.approx(1 - kappa)  # 2
        assert metrics.relative_fidelity(rho, best) == pytest.approx(1)
        for scale in (0.02, 0.2, 5):
            moved = [v + scale * oracle.random_vector(3, rng) for v in top.T]
            rival = ek.Mixture(moved, best.weights)
            assert metrics.fidelity(rho, rival) < kappa
            assert rank > 1 or metrics.trace_distance(rho, rival) > 1 - kappa
        tie = ek.Mixture(best.states, p[:rank] + (1 - kappa) * rng.dirichlet(np.ones(rank)))
        assert metrics.trace_distance(rho, tie) == pytest.approx(1 - kappa)  # 4
        assert rank == 1 or metrics.fidelity(rho, tie) < kappa


def test_rf_holds_a_short_estimate_to_the_rank_asked_for(rng):
    rho, vectors = oracle.random_density(2, [0.6, 0.3, 0.1], rng)
    assert metrics.relative_fidelity(rho, vectors[:, 0], 2) == pytest.approx(0.6 / 0.9)
    assert metrics.relative_fidelity(rho, rho, 2) == pytest.approx(1)


def test_degenerate_eigenstates_are_compared_by_subspace(rng):
    rho, v = oracle.random_density(3, [0.6, 0.2, 0.2], rng)
    estimate = ek.Mixture([v[:, 0], v[:, 1] + 1j * v[:, 2]], [0.7, 0.3])
    assert metrics.eigenstate_overlaps(rho, estimate) == pytest.approx([1, 1])
    split = (v * [0.6, 0.25, 0.15]) @ v.conj().T
    assert metrics.eigenstate_overlaps(split, estimate) == pytest.approx([1, 0.5])
    assert metrics.eigenstate_overlaps(ek.Mixture([v[:, 0]], [0.5]), estimate) == pytest.approx(
        [1, 1]
    )


def test_fifty_qubits_need_no_vector():
    truth = simulation.random_mps_mixture(50, [0.75, 0.2])
    swapped = ek.Mixture(truth.states, [0.2, 0.8])
    assert metrics.fidelity(truth, swapped) == pytest.approx((0.15**0.5 + 0.16**0.5) ** 2)
    assert metrics.trace_distance(truth, swapped) == pytest.approx(0.6)
    assert metrics.relative_fidelity(truth, truth, 2) == pytest.approx(1)
    assert metrics.eigenstate_overlaps(truth, swapped) == pytest.approx([0, 0], abs=1e-6)
    with pytest.raises(ek.TooLargeError):
        truth.density_matrix()


def test_sizes_must_agree():
    with pytest.raises(ek.InputError, match="1 qubits cannot be compared with one of 2"):
        metrics.fidelity([1, 0], [1, 0, 0, 0])
