"""The contractions that the core and the MPS backend share."""

import numpy as np
import pytest

from eigenkit import InputError
from eigenkit import simulation as sim
from eigenkit.plugin import Mixture, MPSState, forward_model
from eigenkit.states import Channel


@pytest.mark.parametrize("sweeps", [3, 4])
def test_dmrg_finds_the_ground_state(rng, sweeps):
    target = MPSState.random(5, 2, rng)
    hamiltonian = [
        np.einsum("asb,ctd->acstbd", t, t.conj()).reshape(len(t) ** 2, 2, 2, -1)
        for t in target.tensors
    ]
    hamiltonian[0] = -hamiltonian[0]
    found = MPSState.ground_state(hamiltonian, MPSState.random(5, 1, rng), [2] * sweeps)
    assert abs(found.overlap(target)) == pytest.approx(1)
    with pytest.raises(InputError, match="the Hamiltonian has 5"):
        MPSState.ground_state(hamiltonian, MPSState.random(4, 1, rng), [2])


@pytest.mark.parametrize("noise", ["none", "readout", "channel"])
@pytest.mark.parametrize("are_parallel", [False, True])
def test_cross_terms_are_what_the_records_see_of_a_coherence(rng, noise, are_parallel):
    a = MPSState.random(3, 2, rng)
    b = MPSState.combine([a], np.array([-1.0])) if are_parallel else MPSState.random(3, 2, rng)
    data = sim.measure(a, sim.all_bases(3), 20, 1)
    if noise == "readout":
        data = data.with_readout([[0.97, 0.05], [0.03, 0.95]])
    channel = Channel([np.diag([1, 0.8, 0.7, 0.9])] * 3) if noise == "channel" else None
    cross = Mixture([a], [1.0], channel=channel).cross_terms(a, b, data)
    for c in (1, 1j):
        change = c * np.outer(a.to_dense(), b.to_dense().conj())
        change = change + change.conj().T
        if channel is not None:
            change = channel.on_matrix(change)
        expected = forward_model(data).of_matrix(change)
        assert 2 * (c * cross).real == pytest.approx(expected, abs=1e-10)
