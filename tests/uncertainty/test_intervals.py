import numpy as np
import pytest

import eigenkit as ek
from eigenkit import metrics
from eigenkit import simulation as sim
from eigenkit.uncertainty import intervals
from eigenkit.uncertainty.intervals import descending, separated


def spanning_intervals(estimates, *rest, **options):
    return intervals.spanning_intervals(estimates[0], estimates, *rest, **options)


def refits(centres, deviation, rng):
    noise = rng.normal(size=(2000, 1, 1))
    return np.reshape(centres, (-1, 1)) + deviation * (noise - noise.mean()) / noise.std()


def test_an_unbiased_estimate_gets_the_normal_interval(rng):
    found = spanning_intervals(np.array([[0.5]]), refits([0.5], 0.01, rng), 0.95, 1e9)
    assert found[0] == pytest.approx([0.4804, 0.5196], abs=1e-4)


def test_bias_moves_the_interval_against_it_but_never_off_the_estimate(rng):
    found = spanning_intervals(np.array([[0.5]]), refits([0.55], 0.01, rng), 0.95, 1e9)
    assert found[0] == pytest.approx([0.5 - 0.05 * (1 + np.sqrt(2)) - 0.0196, 0.5196], abs=1e-4)


def test_intervals_span_the_models(rng):
    estimates = np.array([[0.9], [0.8]])
    found = spanning_intervals(estimates, refits([0.9, 0.8], 0.01, rng), 0.95, 1e9, widening=2)
    assert found[0] == pytest.approx([0.7608, 0.9392], abs=1e-4)


def test_refits_that_never_move_still_leave_room_for_unseen_events():
    low, high = spanning_intervals(np.ones((1, 1)), np.ones((9, 1, 1)), 0.95, 100)[0]
    assert 0.9 < low < 0.97 < high == 1


def test_a_close_pair_takes_both_of_its_members(rng):
    values = np.array([0.5, 0.2, 0.19, 0.1, 0.01])
    apart = separated(values, values + 0.005 * rng.normal(size=(50, 5)))
    assert apart.tolist() == [True, False, False, True]


def test_the_intervals_of_descending_eigenvalues_descend():
    bounds = np.array([[0.8, 0.9], [0.01, 0.05], [0.03, 0.06]])
    assert descending(bounds).tolist() == [[0.8, 0.9], [0.01, 0.06], [0.01, 0.06]]


def test_a_corrected_estimate_is_spanned_with_and_without_its_correction(rng):
    refits = 0.81 + 0.002 * rng.normal(size=(30, 1, 1))
    [[low, high]] = intervals.spanning_intervals(
        np.array([0.79]), np.array([[0.8]]), refits, 0.95, 1e6
    )
    assert low < 0.78 and 0.802 < high < 0.806


def test_an_interval_covers_a_state_whose_noise_the_fit_absorbed_whole():
    truth = sim.noisy_circuit(6, 4, 0.15)
    result = ek.reconstruct(
        sim.measure(truth, sim.random_bases(6, 80), 30), rank=1, confidence=0.95, resamples=12
    )
    low, high = result.uncertainty.eigenvalues[0]
    assert low < metrics.eigenvalues(truth, 1)[0] < high and high - low < 0.3
