import numpy as np
import oracle
import pytest

import eigenkit as ek
from eigenkit import simulation as sim
from eigenkit.diagnostics.state_design import design_fault
from eigenkit.uncertainty.design import axis_moments, looks_random


def measured(settings):
    return sim.measure(sim.random_state(len(settings[0]), [0.9]), settings, 50)


def test_only_z_is_warned_of_first():
    with pytest.warns(ek.EigenkitWarning) as caught:
        result = ek.reconstruct(ek.Measurements.from_counts({"ZZ": {"00": 50, "11": 40}}))
    assert "phases are undetermined" in str(caught[0].message) == result.warnings[0]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ([b for b in oracle.bases(3) if b[1] != "Y"], "qubit 1 is never measured in Y"),
        ([b for b in oracle.bases(3) if b[2] == "Z"], "qubit 2 is never measured in X or Y"),
        (["XXX", "YYY", "ZZZ"], "3 settings leave part"),
        (np.array([[np.eye(2)] * 2]), "only in Z"),
        (sim.random_unitaries(2, 2), "lie in one plane"),
    ],
)
def test_blind_spots_are_named(settings, message):
    assert message in design_fault(measured(settings), 15)


@pytest.mark.parametrize(
    ("settings", "random"),
    [
        (oracle.bases(1), False),
        (oracle.bases(4), False),
        (sim.random_bases(6), True),
        (sim.random_unitaries(3, 40), True),
    ],
)
def test_sound_designs_pass_and_random_ones_are_recognised(settings, random):
    data = measured(settings)
    assert not design_fault(data, 2 * 2**data.n_qubits)
    assert looks_random(data) == random


def test_a_lopsided_design_is_not_taken_for_random():
    assert not looks_random(measured([b for b in oracle.bases(5) if b[0] == "Z"]))


def test_axes_are_the_bloch_vectors_of_outcome_0(rng):
    unitary = oracle.random_unitary(2, rng)
    projector = oracle.projectors([unitary])[0]
    axis = [np.trace(projector @ oracle.PAULI[letter]).real for letter in "XYZ"]
    assert axis_moments(measured(np.array([[unitary]])))[0] == pytest.approx(np.outer(axis, axis))
