"""A chain in another order, against the same state as a plain vector or matrix."""

import numpy as np
import oracle
import pytest

import eigenkit as ek
from eigenkit import metrics
from eigenkit import quantities as q
from eigenkit import simulation as sim
from eigenkit.data.ordering import chain_order
from eigenkit.states import MPSState, Reordered, chains
from eigenkit.states.conversion import with_numbers
from eigenkit.states.reordered import in_order, mirrored

N = 6
ORDER = (3, 0, 5, 1, 2, 4)


def moved(array, order=ORDER):
    """By its entries: qubit k of `array` becomes qubit order[k]."""
    n = len(order)
    places = [
        sum((index >> (n - 1 - k) & 1) << (n - 1 - order[k]) for k in range(n))
        for index in range(2**n)
    ]
    back = np.argsort(places)
    return array[back] if array.ndim == 1 else array[np.ix_(back, back)]


def test_a_pure_state_answers_in_the_users_numbers(rng):
    chain, other = MPSState.random(N, 3, rng), oracle.random_vector(N, rng)
    state, vector = Reordered(chain, ORDER), moved(chain.to_dense())
    plain = ek.DenseState(vector)
    assert state.to_dense() == pytest.approx(vector)
    assert abs(MPSState.from_state(state).overlap(plain)) == pytest.approx(1)
    wanted = plain.matrix_element("XYIZZY", ek.DenseState(other))
    assert state.matrix_element("XYIZZY", ek.DenseState(other)) == pytest.approx(wanted)
    assert ek.DenseState(other).matrix_element("XYIZZY", state) == pytest.approx(wanted.conjugate())
    data = sim.measure(other, sim.random_unitaries(N, 4), 30)
    assert state.amplitudes(data) == pytest.approx(plain.amplitudes(data))
    assert q.entropy(state, [0, 1, 4]) == pytest.approx(q.entropy(vector, [0, 1, 4]))
    assert mirrored(state, True, True).to_dense() == pytest.approx(
        mirrored(plain, True, True).to_dense()
    )
    bits = state.sample("XZYZXY", 4000, 0)
    assert (1 - 2.0 * bits).mean(0) == pytest.approx(
        [q.expectation(vector, f"{letter}{k}") for k, letter in enumerate("XZYZXY")], abs=0.06
    )


@pytest.mark.parametrize("form", ["mixture", "operator"])
def test_a_noisy_state_answers_in_the_users_numbers(form, rng):
    n, order = 12, tuple(rng.permutation(12).tolist())
    chain = sim.noisy_circuit(n, 2, 0.3, 1)
    if form == "mixture":
        chain = sim.damp(sim.random_mps_mixture(n, [0.8, 0.2], seed=1), 0.03)
    state, back = with_numbers(chain, order), np.argsort(order)
    pauli = "XYZIIIIIIIIY"
    assert metrics.expectation(state, "".join(pauli[k] for k in back)) == pytest.approx(
        metrics.expectation(chain, pauli)
    )
    assert q.expectation(state, f"X{order[3]} Y{order[4]}") == pytest.approx(
        q.expectation(chain, "X3 Y4")
    )
    part = q.reduced_state(state, [order[5], order[4]]).density_matrix()
    assert part == pytest.approx(q.reduced_state(chain, [5, 4]).density_matrix())
    values, (first,) = state.spectrum(1)
    assert oracle.overlap(first, moved(chain.spectrum(1)[1][0].to_dense(), order)) > 1 - 1e-9
    assert metrics.fidelity(state, first.to_dense()) == pytest.approx(values[0])
    data = sim.measure(state, sim.random_bases(n, 20), 100).with_readout(
        [[[1 - e, 2 * e], [e, 1 - 2 * e]] for e in rng.random(n) / 20]
    )
    score = metrics.log_likelihood(state, data)
    assert score == pytest.approx(metrics.log_likelihood(chain, data.marginal(order)))
    assert score > metrics.log_likelihood(chain, data) + 0.5
    struck = sim.pauli_errors(sim.depolarise(state, 0.1), {"Z" + "I" * (n - 1): 0.25})
    assert q.expectation(struck, "X0") == pytest.approx(0.45 * q.expectation(state, "X0"))


def test_swaps_move_the_sites_of_a_chain(rng):
    chain = MPSState.random(N, 3, rng)
    for places in (ORDER, (5, 4, 3, 1, 2, 0)):
        swapped = MPSState(chains.permuted(chain.tensors, places))
        assert swapped.to_dense() == pytest.approx(moved(chain.to_dense(), places))


def test_long_chains_in_two_orders_are_compared_or_refused(rng):
    edges = sim.device_edges("ring", 24, 3)
    state = sim.graph_state(edges)
    turned = np.roll(state.order, 5).tolist()
    assert abs(state.overlap(Reordered(in_order(state, tuple(turned)), turned))) == pytest.approx(1)
    # The chain has no form in the user's order, but the GHZ state has one in the chain's.
    wide = Reordered(MPSState.random(40, 4, rng), rng.permutation(40))
    wanted = abs(wide.chain.overlap(sim.ghz_state(40)))
    assert abs(sim.ghz_state(40).overlap(wide)) == pytest.approx(wanted)
    with pytest.raises(ek.TooLargeError, match="in this order"):
        wide.to_mps()


@pytest.mark.parametrize(
    ("layout", "n", "bond"),
    [("line", 60, 2), ("ring", 30, 4), ("heavy-hex", 27, 8), ("grid", 20, 16)],
)
def test_a_shuffled_device_is_laid_out_narrowly(layout, n, bond):
    edges = sim.device_edges(layout, n, 1)
    state = sim.graph_state(edges)
    assert max(state.chain.bonds) <= bond and {k for edge in edges for k in edge} == set(range(n))
    for qubit in (0, 7):
        around = " ".join(f"Z{a + b - qubit}" for a, b in edges if qubit in (a, b))
        assert q.expectation(state, f"X{qubit} {around}") == pytest.approx(1)


def test_a_good_order_is_kept():
    for layout in ("line", "ring"):
        assert chain_order(20, sim.device_edges(layout, 20)) is None


@pytest.mark.parametrize("edges", [[(0, 0)], [(0, -1)], [(0, 1.5)], [0, 1], [], 7])
def test_bad_edges_are_refused(edges):
    with pytest.raises(ek.InputError, match="edge"):
        sim.graph_state(edges)
