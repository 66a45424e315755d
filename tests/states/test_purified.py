"""A purified chain against its matrix, built the naive way."""

import numpy as np
import oracle
import pytest

import eigenkit as ek
from eigenkit import metrics, simulation
from eigenkit.plugin import PurifiedState
from eigenkit.states import purified

READOUT = [[0.9, 0.2], [0.1, 0.8]]


def random_chain(rng, bonds=(1, 2, 3, 2, 2, 1), purifying=(2, 1, 3, 2, 2)):
    shapes = [(a, 2, k, b) for a, k, b in zip(bonds, purifying, bonds[1:], strict=False)]
    return PurifiedState([rng.normal(size=s) + 1j * rng.normal(size=s) for s in shapes])


def matrix_of(state):
    factor = np.ones((1, 1, 1))
    for tensor in state.purification:
        factor = np.einsum("abl,lskr->asbkr", factor, tensor)
        factor = factor.reshape(2 * len(factor), -1, tensor.shape[3])
    rho = factor[..., 0] @ factor[..., 0].conj().T
    return rho / np.trace(rho)


@pytest.mark.parametrize("by_halves", [False, True])
@pytest.mark.parametrize("draw", [simulation.random_bases, simulation.random_unitaries])
def test_probabilities_and_gradient(rng, monkeypatch, by_halves, draw):
    monkeypatch.setattr(purified, "by_halves", lambda *_: by_halves)
    state = random_chain(rng)
    data = simulation.measure(state, draw(5, 7), 20)
    assert state.probabilities(data) == pytest.approx(
        oracle.record_probabilities(matrix_of(state), data)
    )
    data = data.with_readout(READOUT)
    probabilities, pullback = state.differentiate(data)
    as_mixture = ek.Mixture.from_matrix(matrix_of(state))
    assert probabilities == pytest.approx(as_mixture.probabilities(data))
    slope, step = rng.normal(size=len(probabilities)), 1e-6 * rng.normal(size=len(state.parameters))
    ahead, behind = (state.with_parameters(state.parameters + s * step) for s in (1, -1))
    change = slope @ (ahead.probabilities(data) - behind.probabilities(data)) / 2
    assert pullback(slope) @ step == pytest.approx(change, rel=1e-5)


def test_every_form_is_the_same_state(rng):
    state = random_chain(rng)
    rho = matrix_of(state)
    again = PurifiedState.from_arrays(state.to_arrays())
    for form in (state.density_matrix(), state.to_mpo().to_dense(), matrix_of(state.truncated())):
        assert np.asarray(form) == pytest.approx(rho)
    assert again.spectrum(2)[0] == pytest.approx(np.linalg.eigvalsh(rho)[:-3:-1])
    assert metrics.purity(state) == pytest.approx(np.trace(rho @ rho).real)


def test_parameters_are_counted_as_the_rank_of_the_map(rng):
    state = random_chain(rng, (1, 2, 2, 2, 1), (2, 1, 2, 2))
    steps = 1e-6 * np.eye(len(state.parameters))
    moved = [
        matrix_of(state.with_parameters(state.parameters + step))
        - matrix_of(state.with_parameters(state.parameters - step))
        for step in steps
    ]
    jacobian = np.reshape(moved, (len(steps), -1)).view(float) / 2e-6
    assert state.n_parameters == np.linalg.matrix_rank(jacobian, 1e-7)


def test_the_eigenvalues_of_a_long_product_state(rng):
    errors = rng.uniform(0.01, 0.05, 14)
    turns = simulation.random_unitaries(14, 1, 3)[0]
    factors = [turn * np.sqrt([e, 1 - e]) for turn, e in zip(turns, errors, strict=True)]
    values = PurifiedState([f[None, :, :, None] for f in factors]).spectrum(3)[0]
    odds = np.sort(errors / (1 - errors))[::-1]
    assert values == pytest.approx(np.prod(1 - errors) * np.array([1, *odds[:2]]), rel=1e-6)


@pytest.mark.parametrize(
    "tensors",
    [[], [np.ones((1, 2, 1))], [np.ones((1, 2, 1, 2))], [np.zeros((1, 2, 1, 1))]],
)
def test_what_is_no_state_is_refused(tensors):
    with pytest.raises(ek.InputError):
        PurifiedState(tensors)
