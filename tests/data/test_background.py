"""Accidental coincidences, as a known background."""

import itertools
import pickle

import numpy as np
import oracle
import pytest

import eigenkit as ek
from eigenkit import baselines
from eigenkit.data.measurements import assemble
from eigenkit.plugin import Likelihood, Settings
from eigenkit.study.sources import DataSource


@pytest.fixture
def rho(rng):
    return oracle.random_density(2, [0.85, 0.15], rng)[0]


def counted(rho, rng, brightness, noisy=True):
    """30 of the 36 projectors, at unequal times, with about a third of the counts background."""
    cells = rng.permutation(36)[:30]
    bits = np.array(list(itertools.product((0, 1), repeat=2)), np.uint8)[cells % 4]
    times, background = rng.uniform(1, 2, 30), brightness * rng.uniform(0.05, 0.3, 30)
    chances = np.ravel([oracle.born(rho, basis) for basis in oracle.bases(2)])[cells]
    means = brightness * times * chances + background
    counts = rng.poisson(means) if noisy else means
    settings = Settings.parse(oracle.bases(2))
    return assemble(settings, cells // 4, bits, counts, exposure=times, background=background)


def test_the_likelihood_is_poisson_about_signal_and_background(rho, rng):
    data = counted(rho, rng, 1000, noisy=False)
    likelihood, true = Likelihood(data), oracle.record_probabilities(rho, data)
    assert likelihood.expected_counts(true) == pytest.approx(data.counts)
    assert likelihood(true)[0] == pytest.approx(likelihood.saturated)
    other = rng.uniform(0.1, 0.4, 30)
    means = likelihood.expected_counts(other)
    deviance = data.counts @ np.log(data.counts / means) + (means - data.counts).sum()
    assert data.shots * (likelihood(other)[0] - likelihood.saturated) == pytest.approx(deviance)
    oracle.assert_gradient(likelihood, other, rng)


@pytest.mark.parametrize(
    "method",
    [
        "dense",
        "mps",
        "pls",
        "cs",
        "cs-apg",
        "mle",
        "mle-apg",
        baselines.LPDO(),
        baselines.MLEAPG(likelihood="gaussian"),
    ],
)
def test_every_method_models_it(rho, rng, method):
    result = ek.reconstruct(counted(rho, rng, 1e6), method)
    assert result.model.density_matrix() == pytest.approx(rho, abs=0.01)


def test_a_method_that_reads_only_the_counts_refuses_it(rho, rng):
    class Naive(ek.Baseline):
        def estimate(self, data, rng, start=None):
            return np.eye(4) / 4

    with pytest.raises(ek.InputError, match="Naive cannot model accidentals"):
        ek.reconstruct(counted(rho, rng, 100), Naive())


def test_the_fit_test_and_the_intervals_know_of_it(rho, rng):
    result = ek.reconstruct(counted(rho, rng, 1e4), confidence=0.99, resamples=20)
    low, high = result.eigenvalue_intervals[0]
    assert result.uncertainty.fit_test.passed and low < 0.85 < high < low + 0.1


def test_it_is_split_saved_and_hashed_with_the_counts(rho, rng, tmp_path):
    data = counted(rho, rng, 1e6)
    for part in data.split(0.3) + data.split(0.1, by="settings")[:1]:
        expected = Likelihood(part).expected_counts(oracle.record_probabilities(rho, part))
        assert part.counts == pytest.approx(expected, rel=0.03)
    data.save(tmp_path / "data.npz")
    for copy in (ek.load(tmp_path / "data.npz"), pickle.loads(pickle.dumps(data))):
        assert DataSource("", copy).content == DataSource("", data).content
        assert (copy.background == data.background).all()
    plain = assemble(
        data.settings, data.setting_index, data.bits, data.counts, exposure=data.exposure
    )
    assert DataSource("", plain).content != DataSource("", data).content
    turned = ek.load(data, reverse_qubits=True, flip_y=True)
    assert sorted(zip(turned.counts, turned.background, strict=True)) == sorted(
        zip(data.counts, data.background, strict=True)
    )
