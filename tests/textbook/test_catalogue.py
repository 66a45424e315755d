"""Every method on the symmetric, degenerate, product and maximally mixed states and gates."""

import catalogue
import gate_oracle
import numpy as np
import oracle
import pytest

import eigenkit as ek

pytestmark = pytest.mark.filterwarnings("ignore::eigenkit.EigenkitWarning")
SHOTS = 3000
QUICK_METHODS = ["dense", "mps", "pls", "mle-apg", "cs-apg"]
# These compile a network or a convex program for each size, or train a chain for long.
SLOW_METHODS = ["rbm", "mle", "cs", "lpdo"]
FITS = [
    *((method, False) for method in QUICK_METHODS),
    *(pytest.param(method, False, marks=pytest.mark.slow) for method in SLOW_METHODS),
    ("dense", True),
    *(pytest.param(m, True, marks=pytest.mark.slow) for m in QUICK_METHODS[1:] + SLOW_METHODS),
]


def fitted(data, method, has_intervals, p1, bound):
    options = {"confidence": 0.95, "resamples": 5} if has_intervals else {}
    result = ek.reconstruct(data, method, **options)
    assert str(result)
    assert not any("data are at fault" in text for text in result.warnings)
    assert result.eigenvalues[0] == pytest.approx(p1, abs=bound)
    if has_intervals:
        low, high = result.eigenvalue_intervals[0]
        assert 0 <= low <= result.eigenvalues[0] + 1e-9 <= high + 2e-9 <= 1 + 2e-9
        # Five resamples are too few for the level, so a near miss is allowed.
        assert low - 0.01 <= p1 <= high + 0.01
        assert high - low < 0.2
    return result


@pytest.mark.parametrize(("method", "has_intervals"), FITS)
@pytest.mark.parametrize("name", catalogue.STATES)
def test_a_textbook_state_is_found(name, method, has_intervals, rng):
    rho = catalogue.STATES[name]
    n = len(rho).bit_length() - 1
    data = oracle.measured(rho, oracle.bases(n), SHOTS, rng)
    result = fitted(data, method, has_intervals, np.linalg.eigvalsh(rho)[-1], 0.03)
    assert catalogue.trace_distance(result.model.density_matrix(), rho) < 0.08


@pytest.mark.parametrize(("method", "has_intervals"), FITS)
@pytest.mark.parametrize("name", catalogue.GATES)
def test_a_textbook_gate_is_found(name, method, has_intervals, rng):
    kraus = np.array(catalogue.GATES[name], complex)
    data = ek.load(gate_oracle.counts(kraus, 4 * SHOTS, rng))
    p1 = np.linalg.eigvalsh(gate_oracle.choi(kraus))[-1] / kraus.shape[1]
    result = fitted(data, method, has_intervals, p1, 0.03)
    assert gate_oracle.distance(result.process, kraus) < 0.05


@pytest.mark.parametrize("method", ["dense", "mps"])
@pytest.mark.parametrize("name", catalogue.STATES)
def test_exact_probabilities_give_the_state_itself(name, method):
    rho = catalogue.STATES[name]
    data = oracle.measured(rho, oracle.bases(len(rho).bit_length() - 1))
    assert catalogue.trace_distance(ek.reconstruct(data, method).model.density_matrix(), rho) < 2e-3


def test_a_gate_with_too_few_shots_to_pool_gets_intervals_and_no_fit_test(rng):
    data = ek.load(gate_oracle.counts(np.array(catalogue.GATES["Y"]), 8, rng))
    found = ek.reconstruct(data, confidence=0.95, resamples=5).uncertainty
    assert found.fit_test is None and found.eigenvalues[0][1] > 0.9
