from dataclasses import replace

import numpy as np
import oracle
import pytest

from eigenkit import simulation

READOUT = np.array([[[0.97, 0.08], [0.03, 0.92]], [[0.9, 0.02], [0.1, 0.98]]] * 2)


@pytest.fixture
def simulate(rng):
    """(state, data) of a kind: uneven shots, or with `shots=None` their expected values."""

    def make(kind, n=2, shots=200):
        rho = oracle.random_density(n, [0.75, 0.25], rng)[0]
        settings = oracle.bases(n)
        if kind == "unitaries":
            settings = simulation.random_unitaries(n, 2 * 3**n, seed=1)
        if kind == "incomplete":
            settings = simulation.random_bases(n, 2 * 3 ** (n - 1), seed=1)
        data = simulation.measure(rho, settings).all_outcomes
        if kind == "readout":
            data = data.with_readout(READOUT[:n])
        effort = rng.uniform(0.3, 2, data.n_settings)[data.setting_index]
        if kind == "exposure":
            # The six projectors of a qubit are overcomplete; photon experiments record four.
            letters = data.settings.codes[data.setting_index]
            recorded = ((letters == 2) | (data.bits == 0)).all(1)
            data, effort = data.selected(recorded), rng.uniform(0.3, 2, recorded.sum())
            data = replace(data, exposure=effort)
        mean = (shots or 1e9) * effort * np.maximum(oracle.record_probabilities(rho, data), 0)
        counts = mean if shots is None else rng.poisson(mean)
        return rho, replace(data, exact=False).with_seen_counts(counts)

    return make
