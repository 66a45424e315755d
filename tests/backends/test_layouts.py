"""Chains find their order and their start, and answer in the user's numbers."""

import numpy as np
import oracle
import pytest

import eigenkit as ek
from eigenkit import metrics, plots
from eigenkit import quantities as q
from eigenkit import simulation as sim
from eigenkit.backends.mps import MPS
from eigenkit.backends.mps.rotated_mps import RotatedMPS
from eigenkit.baselines.lpdo import LPDO
from eigenkit.cli import main
from eigenkit.data.correlations import strong_correlations
from eigenkit.data.ordering import chain_order
from eigenkit.data.pauli_means import Parities
from eigenkit.plugin import MPSState, find_layout
from eigenkit.states.conversion import with_numbers

pytestmark = pytest.mark.filterwarnings("ignore::eigenkit.EigenkitWarning")
N, BAD = 13, 4
ORDER = tuple(np.random.default_rng(5).permutation(N).tolist())


@pytest.fixture(scope="module")
def shuffled():
    ideal = with_numbers(sim.noisy_circuit(N, 2, 0, 2), ORDER)
    errors = {"I" * BAD + "*" + "I" * (N - BAD - 1): 0.15}
    truth = sim.pauli_errors(sim.depolarise(ideal, 0.01, local=True), errors)
    return ideal, truth, sim.measure(truth, sim.random_bases(N, 300), 40)


def test_every_output_keeps_the_users_numbers(shuffled, tmp_path):
    ideal, truth, data = shuffled
    fitted = ek.reconstruct(data, "mps", 2, target=ideal, confidence=0.95, resamples=5)
    fitted.save(tmp_path / "r.npz")
    pair = [ORDER[7], ORDER[6]]
    for result in (fitted, ek.Reconstruction.load(tmp_path / "r.npz")):
        assert result.details["order"] != list(range(N))
        assert result.eigenvalues[0] == pytest.approx(metrics.eigenvalues(truth, 1)[0], abs=0.035)
        assert oracle.overlap(result.eigenstates[0], ideal.states[0].to_dense()) > 0.97
        assert result.qubit_errors.argmax() == BAD
        assert np.argmax([low for low, _ in result.uncertainty.qubit_errors]) == BAD
        low, high = result.uncertainty.fidelity
        assert low < result.diagnosis.fidelity < high < low + 0.15
        assert metrics.fidelity(q.reduced_state(result, pair), q.reduced_state(truth, pair)) > 0.995
        term = f"Y{pair[0]} Z{pair[1]}"
        for state, eigenstate in ((truth, None), (ideal, 0)):
            found = result.estimate(term, eigenstate=eigenstate)
            assert found.value == pytest.approx(q.expectation(state, term), abs=0.04)
            assert found.low <= found.value <= found.high < found.low + 0.2
        test = result.uncertainty.fit_test
        assert test.worst[0][0] == data.bases[np.argmax(test.residuals)]
    bars = plots.qubit_errors(fitted).get_figure().axes[0].patches
    assert np.argmax([bar.get_height() for bar in bars]) == BAD


def test_lpdo_does_too(shuffled, tmp_path):
    ideal, truth, data = shuffled
    ek.reconstruct(data, LPDO(max_bond=2, max_purifying=2), 1).save(tmp_path / "r.npz")
    result = ek.Reconstruction.load(tmp_path / "r.npz")
    assert oracle.overlap(result.eigenstates[0], ideal.states[0].to_dense()) > 0.95
    assert metrics.fidelity(q.reduced_state(result, BAD), q.reduced_state(truth, BAD)) > 0.995


@pytest.mark.parametrize("settings", [sim.random_bases, sim.random_unitaries])
@pytest.mark.parametrize(("layout", "n", "angle"), [("ring", 14, 1.0), ("heavy-hex", 17, 0.0)])
def test_a_turned_graph_state_is_the_start(layout, n, angle, settings):
    ideal = sim.miscalibrate(sim.graph_state(sim.device_edges(layout, n, 2)), angle)
    data = sim.measure(sim.depolarise(ideal, 0.2), settings(n, 1500), 30)
    method, order = MPS().arranged_for(data)
    (guess,) = method.guesses
    assert metrics.fidelity(with_numbers(ek.Mixture([guess], [1]), order), ideal) > 0.8


def test_a_shuffled_ring_is_fitted_and_a_narrow_chain_is_warned_of():
    ideal = sim.graph_state(sim.device_edges("ring", 14, 0))
    data = sim.measure(sim.depolarise(ideal, 0.25), sim.random_bases(14, 400), 20)
    scheme = ek.RefinedScheme(noise="white")
    result = ek.reconstruct(data, "mps", 1, scheme, target=ideal)
    assert result.diagnosis.fidelity == pytest.approx(0.75, abs=0.03) and not result.warnings
    said = " ".join(ek.reconstruct(data, MPS(max_bond=2), 1, scheme).warnings)
    assert "no chain with max_bond = 2" in said and "does not explain" in said and "patch" in said


def test_edges_and_a_start_serve_where_the_data_show_too_little():
    edges = sim.device_edges("ring", 14, 0)
    ideal, scheme = sim.graph_state(edges), ek.RefinedScheme(noise="white")
    data = sim.measure(ideal, sim.random_bases(14, 150), 1)
    assert find_layout(data).order is None and find_layout(data, edges).order
    data = sim.measure(
        ideal := MPSState.random(14, 4, np.random.default_rng(1)), sim.random_bases(14, 3000), 1
    )
    result = ek.reconstruct(data, MPS(4, edges=edges, reorder=False, initial=ideal), 1, scheme)
    assert metrics.fidelity(ideal, result.eigenstates[0]) > 0.8
    for option in ({"edges": [(0, 14)]}, {"initial": [1, 0]}):
        with pytest.raises(ek.InputError, match=r"13|14"):
            ek.reconstruct(data, MPS(**option))


def test_a_chain_in_a_good_order_is_left_alone():
    for truth in (sim.noisy_circuit(20, 2), sim.random_mps_mixture(20), sim.ghz_state(20)):
        method, order = MPS().arranged_for(sim.measure(truth, sim.random_bases(20, 300), 40))
        assert order is None and not method.guesses


@pytest.mark.parametrize("n", [10, 18, 30])
def test_what_a_mixture_shares_among_all_pairs_changes_no_order(n):
    for seed, weights in enumerate([[0.7, 0.25], [0.5, 0.5], [0.5, 0.3, 0.2], [0.85, 0.1]]):
        truth = sim.random_mps_mixture(n, weights, seed=seed)
        assert find_layout(sim.measure(truth, sim.random_bases(n, 500), 30)).order is None


def test_a_link_that_no_pair_shows_is_found():
    turn = np.diag(np.exp(0.4j * np.array([1, -1, -1, 1])))
    bell = np.array([1, 0, 0, 1]) / 2**0.5
    state = MPSState.from_state(ek.DenseState(np.kron(bell, bell))).after(turn, [1, 2])
    state = MPSState([*state.tensors, *MPSState.random(6, 1, np.random.default_rng(0)).tensors])
    found = strong_correlations(sim.measure(state, sim.random_bases(10, 500), 50))
    assert any({1, 2} <= set(each.qubits) for each in found)


def test_parities_against_a_plain_mean(rng):
    data = sim.measure(oracle.random_vector(4, rng), oracle.bases(4), 150)
    means = Parities(data).means(np.array([[0, 2, 3], [1, 2, 3]]))[0].reshape(2, 3, 3, 3)
    rows = (data.settings.codes[data.setting_index][:, [0, 2, 3]] == [2, 0, 1]).all(1)
    signs = (-1.0) ** data.bits[rows][:, [0, 2, 3]].sum(1)
    assert means[0, 2, 0, 1] == pytest.approx(np.average(signs, weights=data.counts[rows]))


def test_white_noise_and_products_have_no_strong_correlation(rng):
    for state in (ek.Mixture([], [], 12), MPSState.random(12, 1, rng)):
        assert not strong_correlations(sim.measure(state, sim.random_bases(12, 300), 30))


def test_the_gradient_of_a_turned_chain(rng):
    state = RotatedMPS(MPSState.random(4, 2, rng).tensors, rng.normal(size=(4, 2, 2)) @ [1, 1j])
    other = MPSState.random(4, 2, rng)
    oracle.assert_gradient(
        lambda point: state.with_parameters(point).differentiate_overlap(other),
        state.parameters,
        rng,
    )


def test_large_data_go_to_mps_when_no_method_is_named(tmp_path, capsys):
    data = sim.measure(sim.noisy_circuit(24, 1, 0), sim.random_bases(24, 60), 10)
    result = ek.reconstruct(data)
    assert result.method == "mps" and "too large for the method 'dense'" in result.warnings[0]
    with pytest.raises(ek.TooLargeError):
        ek.reconstruct(data, "dense")
    data.save(tmp_path / "d.npz")
    assert main(["fit", str(tmp_path / "d.npz")]) == 0 and "mps, refined" in capsys.readouterr().out


def test_an_unconnected_part_never_lies_amid_another():
    for seed in range(8):
        rng = np.random.default_rng(seed)
        labels = rng.permutation(30)
        links = [labels[[q, q + 1]].tolist() for q in range(29) if q != 26]
        order = chain_order(30, links, rng.choice([0.05, 1, 2], len(links)))
        places = np.argsort(order)[labels[27:]]
        assert sorted(places) in ([0, 1, 2], [27, 28, 29])
