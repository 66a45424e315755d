"""Checks judge the answer that is shown."""

import numpy as np
import oracle
import pytest

import eigenkit as ek
from eigenkit import simulation as sim
from eigenkit.backends.mps import MPS
from eigenkit.uncertainty.dispersion import overdispersion

pytestmark = pytest.mark.filterwarnings("ignore::eigenkit.EigenkitWarning")
TRUTH = sim.random_state(3, [0.85, 0.1], seed=4)


class Transposed(ek.Baseline):
    def estimate(self, data, rng, start=None):
        return TRUTH.density_matrix().T


def says(result, words):
    return any(words in warning for warning in result.warnings)


def jittered(state, settings, angle, rng):
    """Each setting's rotations are off by a random angle of their own."""
    table = [sim.measure(sim.miscalibrate(state, angle, rng), [s], 400, rng) for s in settings]
    counts = {s: one.frequencies()[0] * 400 for s, one in zip(settings, table, strict=True)}
    return ek.Measurements.from_counts({s: row.round() for s, row in counts.items()})


@pytest.mark.parametrize(
    ("method", "scheme", "words"),
    [
        (Transposed(), "refined", "the method is at fault"),
        (MPS(max_bond=1), ek.RefinedScheme(max_components=1), "does not hold this state"),
    ],
)
def test_a_wrong_answer_on_good_data_is_the_methods_fault(method, scheme, words):
    data = sim.measure(TRUTH, oracle.bases(3), 1000)
    assert says(ek.reconstruct(data, method, scheme=scheme), words)
    result = ek.reconstruct(data, method, scheme=scheme, confidence=0.95, resamples=5)
    assert result.uncertainty.fit_test.at_fault == "method" and says(result, "method is at fault")
    if isinstance(method, Transposed):
        assert not result.uncertainty.direct_overlap.consistent


@pytest.mark.parametrize(
    ("settings", "shots"), [(sim.random_unitaries(3, 2000), 1), (oracle.bases(3), None)]
)
def test_gross_misfit_shows_on_single_shots_and_exact_data(settings, shots):
    data = sim.measure(TRUTH, settings, shots)
    assert says(ek.reconstruct(data, Transposed()), "far from explaining")
    assert not ek.reconstruct(data).warnings


def test_random_rotation_errors_are_called_overdispersion(rng):
    product = sim.random_mps_mixture(4, [1.0], bond=1)
    assert overdispersion(jittered(product, oracle.bases(4), 0, rng)) is None
    result = ek.reconstruct(
        jittered(product, oracle.bases(4), 0.15, rng), confidence=0.95, resamples=5
    )
    assert result.uncertainty.overdispersion > 2 and says(result, "scatter from setting")
    assert result.uncertainty.fit_test.at_fault == "data"


def test_settings_made_for_a_witness_hardly_fix_p1():
    turns = [np.array([[1, t], [1, -t]]) / 2**0.5 for t in np.exp(-1j * np.pi * np.arange(9) / 9)]
    settings = np.repeat(np.array([np.eye(2), *turns])[:, None], 4, axis=1)
    noisy = sim.depolarise(sim.ghz_state(4), 0.3)
    assert says(ek.reconstruct(sim.measure(noisy, settings, 200)), "hardly fix p1")
    assert not ek.reconstruct(sim.measure(sim.ghz_state(4), settings, 2000)).warnings
