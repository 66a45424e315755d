import numpy as np
import oracle
import pytest

import eigenkit as ek
from eigenkit import metrics, quantities
from eigenkit import simulation as sim

CLUSTER = np.array([1, 1, 1, -1, 1, 1, -1, 1]) / 8**0.5


@pytest.mark.parametrize(
    ("name", "vector"),
    [("cluster", CLUSTER), ("graph:0-1,1-2", CLUSTER), ("01-", np.eye(8)[2] - np.eye(8)[3])],
)
def test_a_name_stands_for_its_vector(name, vector, rng):
    rho = oracle.random_density(3, [0.7, 0.3], rng)[0]
    data = oracle.measured(rho, oracle.bases(3), 100, rng)
    result = ek.reconstruct(data)
    for call in (
        lambda s: metrics.fidelity(rho, s),
        lambda s: metrics.fidelity(s, rho),
        lambda s: metrics.trace_distance(s, "w") if name != "cluster" else 0,
        lambda s: metrics.relative_fidelity(s, result),
        lambda s: metrics.eigenstate_overlaps(s, result),
        lambda s: metrics.expectation(s, "ZXZ"),
        lambda s: metrics.log_likelihood(s, sim.measure(vector, ["XZY", "ZXZ"], 50)),
        lambda s: quantities.expectation(s, "2 Z0 + XZI"),
        lambda s: sim.measure(s, ["XZY"]).frequencies(),
        lambda s: sim.pauli_errors(s, {"ZIX": 0.1}).density_matrix(),
        lambda s: result.estimate(metrics.fidelity, s).value,
        lambda s: result.mitigate(metrics.fidelity, s).dominant.value,
    ):
        assert call(name) == pytest.approx(call(vector), abs=1e-7)


def test_a_name_with_no_size_or_no_meaning_is_refused():
    assert quantities.concurrence("bell") == pytest.approx(metrics.fidelity("ghz", "bell"))
    for call in (lambda: metrics.purity("ghz"), lambda: metrics.fidelity("ghz", "w")):
        with pytest.raises(ek.InputError, match="how many qubits"):
            call()
    with pytest.raises(ek.InputError, match="Did you mean 'cluster'"):
        metrics.fidelity("00", "clustre")
