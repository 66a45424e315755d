import numpy as np
import oracle
import pytest

import eigenkit as ek
from eigenkit.diagnostics.conventions import slip_of_state
from eigenkit.results.diagnosis import split_infidelity
from eigenkit.states.conversion import as_mixture
from eigenkit.states.reordered import mirrored


def test_a_pure_target_splits_at_p1(rng):
    rho, vectors = oracle.random_density(3, [0.8, 0.15, 0.05], rng)
    target = vectors[:, 0] + 0.3 * oracle.random_vector(3, rng)
    target /= np.linalg.norm(target)
    found = ek.reconstruct(oracle.measured(rho, oracle.bases(3)), rank=1, target=target).diagnosis
    fidelity = np.vdot(target, rho @ target).real
    assert found.fidelity == pytest.approx(fidelity, abs=2e-3)
    assert found.incoherent == pytest.approx(0.2, abs=2e-3)
    assert found.coherent == pytest.approx(0.8 - fidelity, abs=2e-3)
    assert found.dominant_overlap == pytest.approx(
        abs(vectors[:, 0].conj() @ target) ** 2, abs=2e-3
    )


def test_a_mixed_target_splits_at_the_best_unitary(rng):
    state = ek.Mixture([oracle.random_vector(3, rng) for _ in range(2)], [0.6, 0.2])
    target = ek.Mixture([oracle.random_vector(3, rng) for _ in range(3)], [0.4, 0.3, 0.2])
    rho, sigma = state.density_matrix(), target.density_matrix()
    turn = np.linalg.eigh(sigma)[1] @ np.linalg.eigh(rho)[1].conj().T
    best = oracle.fidelity(turn @ rho @ turn.conj().T, sigma)
    plain = oracle.fidelity(rho, sigma)
    assert split_infidelity(state, target) == pytest.approx((plain, 1 - best, best - plain))


@pytest.mark.filterwarnings("ignore::eigenkit.EigenkitWarning")
def test_the_paper_scheme_is_diagnosed_before_normalising():
    data = ek.simulation.measure(ek.simulation.bell_mixture(), oracle.bases(2))
    result = ek.reconstruct(data, rank=1, scheme="paper", target="bell")
    assert result.eigenvalues[0] < 0.95
    assert result.diagnosis.incoherent == pytest.approx(0.75 * (1 - result.eigenvalues[0]))


@pytest.mark.parametrize(
    ("slip", "hint"),
    [
        (lambda t: t.T, "reversed, so check the bit order:"),
        (np.conj, "conjugated, so check the sign of Y"),
        (lambda t: t.T.conj(), "bit order and the sign of Y"),
    ],
)
def test_a_slip_of_convention_is_hinted_at_and_not_applied(slip, hint, rng):
    vector = oracle.random_vector(4, rng)
    target = slip(vector.reshape(2, 2, 2, 2)).ravel()
    data = ek.simulation.measure(vector, oracle.bases(4), 300)
    with pytest.warns(ek.EigenkitWarning, match=hint):
        result = ek.reconstruct(data, target=target)
    assert result.diagnosis.fidelity == pytest.approx(abs(np.vdot(target, vector)) ** 2, abs=0.02)


def test_no_hint_for_a_right_or_a_plainly_wrong_target(rng):
    state, other = (as_mixture(oracle.random_vector(5, rng)) for _ in range(2))
    assert [*slip_of_state(state, state), *slip_of_state(state, other)] == []


def test_hints_need_no_vector():
    state = ek.simulation.random_mps_mixture(50, [0.9])
    target = as_mixture(mirrored(state.states[0], True, False))
    assert "bit order" in next(slip_of_state(state, target))


def test_a_wrong_target_is_refused_before_fitting():
    class Unreached(ek.PureStateEstimator):
        def fit(self, problem):
            raise AssertionError

    data = ek.Measurements.from_counts({"ZZ": {"00": 5}})
    with pytest.raises(ek.InputError, match="3 qubits, but the data have 2"):
        ek.reconstruct(data, Unreached(), target="010")
