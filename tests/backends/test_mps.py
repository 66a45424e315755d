import numpy as np
import oracle
import pytest

import eigenkit as ek
from eigenkit import metrics, simulation
from eigenkit.backends.mps import MPS, MPSState
from eigenkit.backends.mps.local_start import local_start
from eigenkit.optimisation.joint import MixtureObjective
from eigenkit.optimisation.likelihood import Likelihood
from eigenkit.states.reordered import mirrored

BRIEF = ek.RefinedScheme(patience=1)


@pytest.fixture
def by_contraction(take_route):
    take_route("chain")


def off_gauge(n, rng):
    canonical = MPSState.random(n, 3, rng)
    return canonical.with_parameters(rng.normal(size=len(canonical.parameters)))


def naive_vector(mps):
    entries = [
        np.linalg.multi_dot(
            [np.eye(1), *(t[:, int(b)] for t, b in zip(mps.tensors, bits, strict=True))]
        )
        for bits in (format(i, f"0{mps.n_qubits}b") for i in range(2**mps.n_qubits))
    ]
    return np.ravel(entries) / np.linalg.norm(entries)


@pytest.mark.parametrize("readout", [None, [[0.97, 0.08], [0.03, 0.92]]])
@pytest.mark.parametrize("general", [False, True])
def test_contraction_and_its_gradient(general, readout, by_contraction, rng):
    settings = simulation.random_unitaries(4, 30) if general else simulation.random_bases(4, 30)
    data = oracle.measured(np.eye(16) / 16, settings, 6, rng).with_readout(readout)
    mps = off_gauge(4, rng)
    vector = naive_vector(mps)
    expected = oracle.record_probabilities(np.outer(vector, vector.conj()), data)
    assert mps.probabilities(data) == pytest.approx(expected)
    assert mps.differentiate(data)[0] == pytest.approx(expected)
    assert mps.amplitudes(data) == pytest.approx(ek.DenseState(vector).amplitudes(data))
    objective = MixtureObjective(ek.Mixture([mps, off_gauge(4, rng)], [0.6, 0.3]), Likelihood(data))
    oracle.assert_gradient(objective, objective.start, rng)


@pytest.mark.parametrize("n", [1, 2, 5])
def test_algebra_matches_vectors(n, rng):
    a, b = off_gauge(n, rng), off_gauge(n, rng)
    u, v, pauli = naive_vector(a), naive_vector(b), "YXZIY"[:n]
    assert a.to_dense() == pytest.approx(u)
    operator = oracle.kron([oracle.PAULI[letter] for letter in pauli])
    assert a.matrix_element(pauli, b) == pytest.approx(u.conj() @ operator @ v)
    total = u + 2j * v
    assert MPSState.combine([a, b], [1, 2j]).to_dense() == pytest.approx(
        total / np.linalg.norm(total)
    )
    assert np.ravel(a.to_mps().to_dense()) == pytest.approx(u)
    assert MPSState.from_quimb(ek.DenseState(u).to_mps()).to_dense() == pytest.approx(u)
    assert MPSState.from_arrays(a.to_arrays()).to_dense() == pytest.approx(u)
    assert mirrored(a, True, True).to_dense() == pytest.approx(u.reshape([2] * n).T.conj().ravel())
    assert a.differentiate_overlap(b)[0] == pytest.approx(abs(np.vdot(u, v)) ** 2)
    oracle.assert_gradient(
        lambda x: a.with_parameters(x).differentiate_overlap(b), a.parameters, rng
    )


def test_samples_follow_the_born_rule(rng):
    mps = off_gauge(3, rng)
    vector = naive_vector(mps)
    seen = np.bincount(mps.sample("YZX", 40_000, 1) @ [4, 2, 1], minlength=8) / 40_000
    assert seen == pytest.approx(oracle.born(np.outer(vector, vector.conj()), "YZX"), abs=0.01)


def test_the_local_start_is_near_a_complex_chain(rng):
    truth = MPSState.random(14, 2, rng)
    data = simulation.measure(truth, simulation.random_bases(14, 20_000), 1)
    start = local_start(data, 2, rng)
    assert abs(start.overlap(truth)) ** 2 > 0.3  # a random state would have 2**-14
    assert abs(start.overlap(mirrored(truth, False, True))) ** 2 < 0.01


@pytest.mark.slow
def test_a_mixture_of_chains_is_not_taken_for_a_superposition(monkeypatch):
    truth = simulation.random_mps_mixture(18, [0.7, 0.25])
    data = simulation.measure(truth, simulation.random_bases(18, 12_000), 1)
    monkeypatch.setattr(MPSState, "differentiate_vector", None)  # nothing of size 2**n
    result = ek.reconstruct(data, "mps", scheme=BRIEF)
    assert result.eigenvalues == pytest.approx([0.7, 0.25], abs=0.03)
    assert metrics.eigenstate_overlaps(truth, result).min() > 0.93
    assert max(bond for s in result.model.states for bond in s.bonds) == 2
    assert result.eigenstates[0].to_mps().norm() == pytest.approx(1)
    assert not any("superposition" in text for text in result.warnings)


@pytest.mark.slow
def test_a_cluster_state_has_no_marginals_and_is_still_found():
    truth = simulation.cluster_state(24)
    data = simulation.measure(truth, simulation.random_bases(24, 4000), 1)
    result = ek.reconstruct(data, "mps", scheme=BRIEF)
    assert metrics.fidelity(truth, result) > 0.97


@pytest.mark.slow
def test_the_bond_grows_as_far_as_the_data_justify_and_max_bond_allows():
    truth = simulation.random_mps_mixture(13, [1.0], bond=3, seed=2)
    data = simulation.measure(truth, simulation.random_bases(13, 8000), 1)
    result = ek.reconstruct(data, "mps", scheme=BRIEF)
    assert max(result.eigenstates[0].bonds) == 3
    assert metrics.fidelity(truth, result) > 0.95
    with pytest.warns(ek.EigenkitWarning, match="uses all of max_bond = 2"):
        ek.reconstruct(data, MPS(max_bond=2), scheme=ek.RefinedScheme(max_components=1))


@pytest.mark.slow
def test_a_cat_state_is_undecided_until_its_coherence_is_measured():
    truth, bases = simulation.ghz_state(30), simulation.random_bases(30, 150)
    with pytest.warns(ek.EigenkitWarning, match="cannot tell a superposition from a mixture"):
        ek.reconstruct(simulation.measure(truth, bases, 20), "mps", scheme=BRIEF)
    flips = [("X" * k + "YY").ljust(30, "X") for k in range(15)]
    flips += [("X" * k + "Y").ljust(30, "X") for k in range(15)]
    result = ek.reconstruct(simulation.measure(truth, bases + flips, 20), "mps", scheme=BRIEF)
    assert metrics.fidelity(truth, result) > 0.9
    assert not any("superposition" in text for text in result.warnings)


def test_a_long_chain_neither_underflows_nor_overflows():
    mps = MPSState([np.array([[[3e3], [4e3j]]])] * 300)
    data = ek.Measurements.from_counts({"Z" * 300: {"0" * 300: 1}})
    assert np.log(mps.probabilities(data)) == pytest.approx([300 * np.log(0.36)])


def test_the_papers_scheme_refuses_what_it_cannot_sum():
    data = ek.Measurements.from_counts({"Z" * 50: {"0" * 50: 1}})
    with pytest.raises(ek.TooLargeError, match="refined"):
        ek.reconstruct(data, "mps", scheme="paper")


def test_the_caveats_on_the_bond_have_codes(rng):
    mixture = ek.Mixture([MPSState.random(6, 2, rng)], [0.4])
    data = simulation.measure(mixture, ["ZZZZZZ"], 10)
    backend = MPS(max_bond=2)
    assert [found.code for found in backend.caveats(mixture, data)] == ["bond-at-limit"]
    backend._needed_bond = 8
    assert [found.code for found in backend.caveats(mixture, data)] == ["bond-too-small"]
    assert MPS(max_bond=4).caveats(mixture, data) == []
