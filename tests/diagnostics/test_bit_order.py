import numpy as np
import oracle
import pytest

import eigenkit as ek
from eigenkit import simulation
from eigenkit.data.measurements import assemble
from eigenkit.diagnostics.bit_order import are_bits_reversed


def turned(data):
    bits = data.bits[:, ::-1]
    return assemble(data.settings, data.setting_index, bits, data.counts, exact=data.exact)


@pytest.mark.parametrize("shots", [None, 300])
@pytest.mark.parametrize("n", [2, 3, 4])
def test_only_the_wrong_order_is_flagged(n, shots, rng):
    data = oracle.measured(
        oracle.random_density(n, [0.9, 0.1], rng)[0], oracle.bases(n), shots, rng
    )
    assert not are_bits_reversed(data)
    assert are_bits_reversed(turned(data))


def test_a_long_chain_of_single_shots():
    bases = simulation.random_bases(40, 600)
    data = simulation.measure(simulation.cluster_state(40), bases, 1)
    assert not are_bits_reversed(data)
    assert are_bits_reversed(turned(data))


def test_settings_that_disagree_in_either_order_are_not_blamed_on_it(rng):
    for _ in range(30):
        counts = {b: rng.multinomial(5000, rng.dirichlet(np.full(8, 5))) for b in oracle.bases(3)}
        assert not are_bits_reversed(ek.Measurements.from_counts(counts))


def test_every_fit_is_tested():
    data = turned(simulation.measure(simulation.ghz_state(3), oracle.bases(3), 200))
    with pytest.warns(ek.EigenkitWarning) as caught:
        result = ek.reconstruct(data, "pls")
    assert "little_endian=True" in result.warnings[0] == str(caught[0].message)


def test_resamples_are_capped():
    data = ek.Measurements.from_counts({"Z": {"0": 5}})
    with pytest.raises(ek.TooLargeError, match="10,000"):
        ek.reconstruct(data, confidence=0.9, resamples=10**9)
