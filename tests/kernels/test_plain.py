"""The compiled kernels against their NumPy namesakes, and that a small fit needs only those."""

import subprocess
import sys

import numpy as np
import pytest

from eigenkit import simulation as sim
from eigenkit.arrays import complex_normal
from eigenkit.kernels import kraus, logarithm, parities, plain, shared_errors
from eigenkit.kernels.pauli import PauliMap
from eigenkit.kernels.strings import Strings
from eigenkit.kernels.tree import AmplitudeTree


def assert_alike(compiled, naive):
    for one, other in zip(compiled, naive, strict=True):
        assert np.ravel(one) == pytest.approx(np.ravel(other), abs=1e-10)


@pytest.mark.parametrize("width", [1, 3, 9])
@pytest.mark.parametrize("is_noisy", [False, True])
def test_strings(width, is_noisy, rng):
    factor, slopes = complex_normal(rng, 16, width), rng.normal(size=256)
    transfers = rng.normal(size=(4 * is_noisy, 4, 4))
    transfers[:, 0] = [1, 0, 0, 0]
    noise = transfers, rng.random(256) if is_noisy else None

    def results(strings):
        values, pullback = strings.of_factor(factor, *noise)
        others = strings.of_matrix(factor @ factor.conj().T, *noise)
        adjoint = strings.to_matrix(slopes.copy(), transfers)
        return values, *pullback(slopes.copy()), others, adjoint, strings.signed_sums(slopes.copy())

    assert_alike(results(Strings(4, np.float64)), results(plain.PlainStrings(4)))


def test_records(rng):
    data = sim.measure(sim.random_state(4), [*sim.random_bases(4, 20)] * 2, 9)
    records, weights = (data.settings.codes, data.setting_index, data.bits), data.counts / 7
    coefficients, factor = rng.normal(size=256), complex_normal(rng, 16, 2)
    maps = PauliMap(*records), plain.PlainPauliMap(*records)
    assert_alike(*((own.to_records(coefficients), own.from_records(weights)) for own in maps))
    tree = data.settings.table.reshape(-1, 2), data.outcomes.paths
    assert_alike([AmplitudeTree(*tree).amplitudes(factor)], [plain.amplitudes(*tree, factor)])
    values = rng.normal(size=len(weights))
    assert_alike(*(own.cross_entropy(weights, values, 0.01) for own in (logarithm, plain)))


@pytest.mark.parametrize(("rates", "shapes"), [(1, 1), (3, 1), (1, 3), (3, 3)])
def test_channels(rates, shapes, rng):
    errors, slope = (rng.random(rates), complex_normal(rng, shapes, 3, 3)), rng.normal(size=50)

    def results(kernels):
        parts = kernels.transfer_matrices(3, *errors)
        return parts[0], *kernels.pull_transfers(slope, parts, *errors)

    assert_alike(results(kraus), results(plain))


def test_shared_errors(rng):
    given = complex_normal(rng, 8, 2), complex_normal(rng, 2, 9)
    slope = complex_normal(rng, 8, 6)

    def results(kernels):
        wide = kernels.with_sums(*given)
        return *wide, *kernels.pull_sums(slope, *wide, *given)

    assert_alike(results(shared_errors), results(plain))


def test_parities(rng):
    words = rng.integers(2**40, size=(4, 30), dtype=np.uint64)
    shots = words, rng.integers(3, size=(4, 30), dtype=np.uint32), np.full(30, 40)

    def results(kernels):
        outputs = np.zeros((2, 2, 27), np.int64), np.zeros((2, 2))
        kernels.tally(*shots, np.array([[0, 1, 3], [1, 2, 3]], np.int32), *outputs)
        return outputs

    assert_alike(results(parities), results(plain))


def test_no_small_fit_loads_the_compiler():
    script = """
import sys
import eigenkit as ek
from eigenkit import simulation as sim
for settings in sim.all_bases(4), sim.random_unitaries(4, 40):
    data = sim.measure(sim.noisy_circuit(4, 3, 0.3), settings, 200)
    data = data.with_readout([[0.98, 0], [0.02, 1]])
    str(ek.reconstruct(data, target="cluster", confidence=0.9, resamples=5))
data = sim.measure(sim.noisy_w_state(3), sim.all_bases(3), 100)
for method, scheme in ("dense", "paper"), ("mps", "refined"), ("mle-apg", "refined"):
    ek.reconstruct(data, method, scheme=scheme)
ek.reconstruct(sim.measure_gate(sim.noisy_gate(2), shots=100), target="cx")
assert "numba" not in sys.modules
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
