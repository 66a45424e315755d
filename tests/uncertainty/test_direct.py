from dataclasses import replace

import numpy as np
import oracle
import pytest

import eigenkit as ek
from eigenkit import simulation as sim
from eigenkit.uncertainty import direct

READOUT = [[[0.98, 0.05], [0.02, 0.95]], [[0.9, 0.03], [0.1, 0.97]], [[1, 0.08], [0, 0.92]]]


@pytest.mark.parametrize("readout", [None, READOUT])
@pytest.mark.parametrize("unit", ["shots", "settings"])
def test_estimates_are_unbiased_and_their_errors_honest(unit, readout, rng):
    rho, vectors = oracle.random_density(3, [0.7, 0.2, 0.1], rng)
    vector = ek.DenseState(vectors[:, 0] + 0.4 * oracle.random_vector(3, rng)).to_dense()
    wrong_control = ek.Mixture([vector], [0.5])
    estimates = []
    for _ in range(100):
        settings = oracle.bases(3) if unit == "shots" else sim.random_unitaries(3, 60, rng)
        data = sim.measure(rho, settings, 40, rng, readout=readout).with_readout(readout)
        assert direct.held_out_unit(data) == unit
        estimates.append(
            [
                direct.overlap(ek.DenseState(vector), data, unit, wrong_control),
                direct.purity(data, unit),
                direct.purity(data, unit, wrong_control),
            ]
        )
    values, errors = np.transpose(estimates)
    true = [np.vdot(vector, rho @ vector).real, 0.54, 0.54]
    assert (abs(values.mean(1) - true) < 3.5 * values.std(1) / 10).all()
    assert errors.mean(1) == pytest.approx(values.std(1), rel=0.3)


def test_hand_picked_settings_and_single_shots_give_no_estimate():
    state = sim.w_state(3)
    assert direct.held_out_unit(sim.measure(state, oracle.bases(3)[:20], 100)) is None
    single = sim.measure(state, sim.random_unitaries(3, 200), 1)
    assert direct.purity(single, direct.held_out_unit(single)) is None


def test_noise_free_counts_still_have_an_error():
    exact = sim.measure(sim.ghz_state(2), oracle.bases(2))
    data = replace(exact, counts=(100 * exact.counts).round(), exact=False)
    value, error = direct.purity(data, "shots")
    assert abs(value - 1) < 3 * error < 0.05  # within what counts as no contradiction


@oracle.needs_shared
@pytest.mark.parametrize(("name", "value", "error"), [("1ms", 0.75, 0.08), ("3ms", 0.77, 0.06)])
def test_the_ten_ion_purities_match_their_reference(name, value, error):
    data = ek.load(oracle.SHARED / "data" / f"ions10_{name}.npz")
    found = direct.purity(data, direct.held_out_unit(data))
    assert found == pytest.approx((value, error), abs=0.01)
