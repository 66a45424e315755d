"""Fitting expectation values, parities and the outcomes of POVMs."""

import itertools
import pickle

import numpy as np
import oracle
import pytest

import eigenkit as ek
from eigenkit import simulation
from eigenkit.noise.channel import Channel
from eigenkit.plugin import Likelihood, forward_model
from eigenkit.states import observation
from eigenkit.study.sources import DataSource

KINDS = ["errors", "shots", "readout", "sic", "mixed"]
READOUT = np.array([[[0.98, 0.05], [0.02, 0.95]], [[0.9, 0.2], [0.1, 0.8]], np.eye(2)])


def strings(n):
    return ["".join(letters) for letters in itertools.product("IXYZ", repeat=n)][1:]


def string_operator(string, readout=None):
    factors = [oracle.PAULI[letter] for letter in string]
    for qubit, letter in enumerate(string):
        if readout is not None and letter != "I":
            signs = readout[qubit, 0] - readout[qubit, 1]
            factors[qubit] = sum(
                s * p for s, p in zip(signs, oracle.projectors(letter), strict=True)
            )
    return oracle.kron(factors)


def povm(kind, n):
    """(n, K, 2, 2): the tetrahedron, or five mixed effects that differ from qubit to qubit."""
    if kind == "sic":
        kets = [[3**0.5, 0], *([1, 2**0.5 * np.exp(2j * np.pi * k / 3)] for k in range(3))]
        return np.array([[np.outer(ket, np.conj(ket)) / 6 for ket in kets]] * n)
    sharp = np.array([*povm("sic", 1)[0] * 0.8, 0.2 * np.diag([0.9, 0.3])])
    sharp[0] += 0.2 * np.diag([0.1, 0.7])
    turns = [oracle.random_unitary(2, np.random.default_rng(qubit)) for qubit in range(n)]
    return np.array([turn @ sharp @ turn.conj().T for turn in turns])


def operators(kind, n):
    """Of every outcome of every setting, in order."""
    if kind in ("sic", "mixed"):
        return np.array([oracle.kron(choice) for choice in itertools.product(*povm(kind, n))])
    readout = READOUT if kind == "readout" else None
    return np.array(
        [
            (np.eye(2**n) + sign * string_operator(s, readout)) / 2
            for s in strings(n)
            for sign in (1, -1)
        ]
    )


def measured(kind, rho, shots, rng):
    n = len(rho).bit_length() - 1
    chances = np.einsum("rij,ji->r", operators(kind, n), rho).real.clip(0, 1)
    if kind in ("sic", "mixed"):
        counts = rng.multinomial(shots * 4**n, chances)
        return ek.Measurements.from_povm("sic" if kind == "sic" else povm(kind, n), counts)
    if kind == "errors":
        errors = rng.uniform(0.5, 2, 4**n - 1) / np.sqrt(shots)
        values = 2 * chances[::2] - 1 + errors * rng.normal(size=len(errors))
        return ek.Measurements.from_expectations(
            dict(zip(strings(n), values, strict=True)), errors=errors
        )
    values = 2 * rng.binomial(shots, chances[::2]) / shots - 1
    data = ek.Measurements.from_expectations(
        dict(zip(strings(n), values, strict=True)), shots=shots
    )
    return data.with_readout(READOUT[:n] if kind == "readout" else None)


@pytest.fixture
def rho(rng):
    return oracle.random_density(2, [0.8, 0.2], rng)[0]


@pytest.mark.parametrize("kind", KINDS)
def test_the_forward_model_with_and_without_a_channel(kind, rng):
    rho, vectors = oracle.random_density(3, [0.8, 0.2], rng)
    data = measured(kind, rho, 3, rng)  # so that some outcomes are never seen
    effects = operators(kind, 3)[data.outcomes.cells]
    model, weights = forward_model(data), rng.normal(size=len(effects))
    assert model.of_matrix(rho) == pytest.approx(np.einsum("rij,ji->r", effects, rho).real)
    assert model.adjoint(weights) == pytest.approx(np.tensordot(weights, effects, 1))
    assert model.white == pytest.approx(np.einsum("rii->r", effects).real / 8)

    damping = np.diag([1, 0.7**0.5, 0.7**0.5, 0.7]) + 0.3 * np.eye(4, k=-3)
    factor, transfers = vectors * np.sqrt([0.8, 0.2]), np.array([damping] * 3)
    damped = simulation.damp(rho, 0.3).density_matrix()
    seen = observation.of_factor(factor, Channel(transfers), data)[0]
    assert seen == pytest.approx(np.einsum("rij,ji->r", effects, damped).real)

    def loss(flat):
        values, pull = observation.of_factor(factor, Channel(flat.reshape(3, 4, 4)), data)
        value, slope = Likelihood(data)(values)
        return value, pull(slope)[1]

    oracle.assert_gradient(loss, transfers.ravel(), rng)


def test_the_likelihood_of_values_with_errors_is_half_a_chi_square():
    data = ek.Measurements.from_expectations({"I": 1, "X": 1.1, "Z": -0.2}, errors=[0, 0.1, 0.05])
    loss = Likelihood(data)(ek.DenseState([0.6, 0.8]).probabilities(data))[0]
    assert 2 * data.shots * loss == pytest.approx(((0.96 - 1.1) / 0.1) ** 2 + (0.08 / 0.05) ** 2)


@pytest.mark.parametrize("method", ["dense", "mps", "pls", "cs", "mle", "cs-apg", "mle-apg"])
@pytest.mark.parametrize("kind", KINDS)
def test_methods_recover_the_state(kind, method, rho, rng):
    result = ek.reconstruct(measured(kind, rho, 10**6, rng), method)
    assert result.model.density_matrix() == pytest.approx(rho, abs=0.006)
    assert not result.warnings


@pytest.mark.parametrize("kind", ["errors", "sic"])
def test_local_noise_is_found(kind, rng):
    truth = simulation.depolarise(oracle.random_vector(4, rng), 0.08, local=True)
    result = ek.reconstruct(measured(kind, truth.density_matrix(), 20_000, rng))
    assert result.qubit_errors == pytest.approx([0.06] * 4, abs=0.015)


@pytest.mark.parametrize("kind", ["errors", "shots", "sic"])
def test_what_needs_bases_refuses(kind, rho, rng):
    data = measured(kind, rho, 100, rng)
    with pytest.raises(ek.InputError, match="have no basis and bit for each qubit"):
        ek.reconstruct(data, scheme="paper")
    with pytest.raises(ek.InputError, match="have no basis"):
        data.frequencies()


def test_a_chain_too_long_for_a_vector_is_refused():
    data = ek.Measurements.from_expectations({"XZ" * 6: 0.5, "ZI" * 6: 0.1}, shots=100)
    with pytest.raises(ek.InputError, match="have no basis"):
        ek.reconstruct(data, "mps")


@pytest.mark.filterwarnings("ignore::eigenkit.EigenkitWarning")
@pytest.mark.parametrize("kind", ["errors", "shots", "sic"])
def test_the_bias_of_few_shots_is_measured_on_data_of_the_same_kind(kind, rng):
    truth = simulation.depolarise(oracle.random_vector(5, rng), 0.08, local=True).density_matrix()
    data = measured(kind, truth, 3 if kind == "sic" else 60, rng)
    result = ek.reconstruct(data, scheme=ek.RefinedScheme(noise="local"))
    assert result.eigenvalues[0] == pytest.approx(np.linalg.eigvalsh(truth)[-1], abs=0.08)
    assert result.details["bias_correction"]
    assert ("these values are noisy" in "".join(result.warnings)) == (kind != "sic")


def test_a_black_box_that_asks_for_frequencies_is_refused(rho, rng):
    class Box(ek.PureStateEstimator):
        def fit(self, problem):
            return np.sqrt(np.resize(problem.frequencies, 4))

    with pytest.raises(ek.InputError, match="have no basis"):
        ek.reconstruct(measured("shots", rho, 100, rng), Box())


def test_strings_that_are_left_out_are_not_taken_to_be_zero(rng):
    vector = oracle.random_vector(5, rng)
    chosen = rng.choice(strings(5), 400, replace=False)
    values = {str(s): np.vdot(vector, string_operator(s) @ vector).real for s in chosen}
    result = ek.reconstruct(ek.Measurements.from_expectations(values, errors=0.01))
    assert result.eigenvalues[0] > 0.99 and oracle.overlap(result.eigenstates[0], vector) > 0.99
    assert not result.warnings


def test_too_few_observables_are_said_to_be(rng):
    ghz = simulation.ghz_state(5)
    short = {s: ghz.expectation(s) for s in strings(5) if s.count("I") > 1}
    trine = [[np.cos(k * np.pi / 3), np.sin(k * np.pi / 3)] for k in range(3)]
    for data in (
        ek.Measurements.from_expectations(short, exact=True),
        ek.Measurements.from_povm(trine, [50, 30, 20]),
    ):
        with pytest.warns(ek.EigenkitWarning, match="undetermined"):
            ek.reconstruct(data)


def test_mitigated_values_outside_the_range():
    values = {"X": 1.04, "Y": 0.0, "Z": -0.01}
    with pytest.warns(ek.EigenkitWarning, match="outside"):
        by_shots = ek.Measurements.from_expectations(values, shots=1000)
    for data in (by_shots, ek.Measurements.from_expectations(values, exact=True)):
        assert oracle.overlap(ek.reconstruct(data).eigenstates[0], [0.5**0.5] * 2) > 0.999
    with pytest.raises(ek.InputError, match="say how noisy"):
        ek.Measurements.from_expectations(values)


@pytest.mark.parametrize("kind", ["errors", "shots", "sic"])
def test_intervals_and_the_fit_test(kind, rho, rng):
    result = ek.reconstruct(measured(kind, rho, 4000, rng), confidence=0.99, resamples=20)
    low, high = result.eigenvalue_intervals[0]
    assert result.uncertainty.fit_test.passed and low < 0.8 < high < low + 0.12


@pytest.mark.filterwarnings("ignore::eigenkit.EigenkitWarning")
def test_values_that_no_state_has_fail_the_fit_test():
    values = dict.fromkeys(strings(2), 0.0) | {"XX": 0.8, "YY": 0.8, "ZZ": 0.8}
    for noise in ({"errors": 0.03}, {"shots": 1000}):
        said = ek.reconstruct(ek.Measurements.from_expectations(values, **noise)).warnings
        assert any("the data are at fault" in warning for warning in said)
        result = ek.reconstruct(
            ek.Measurements.from_expectations(values, **noise), confidence=0.95, resamples=5
        )
        test = result.uncertainty.fit_test
        assert not test.passed and test.worst[0][0] in ("XX", "YY", "ZZ")


def test_splitting_values_gives_independent_halves_with_their_own_errors(rng):
    errors = rng.uniform(0.01, 0.1, 4095)
    values = dict(zip(strings(6), errors * rng.normal(size=4095), strict=True))
    parts = ek.Measurements.from_expectations(values, errors=errors).split(0.2)
    scores = [(part.counts[::2] - part.counts[1::2]) / np.sqrt(part.totals) for part in parts]
    assert np.cov(scores) == pytest.approx(np.eye(2), abs=0.08)
    assert parts[1].totals == pytest.approx(0.2 / errors**2)


def test_they_are_saved_pickled_and_hashed(tmp_path, rho, rng):
    hashes = set()
    for kind in KINDS:
        data = measured(kind, rho, 50, rng)
        data.save(tmp_path / "data.npz")
        for copy in (data, ek.load(tmp_path / "data.npz"), pickle.loads(pickle.dumps(data))):
            hashes.add((kind, DataSource("", copy).content))
        with pytest.raises(ek.InputError, match=r"use \.npz"):
            data.save(tmp_path / "data.csv")
    assert len(hashes) == len({content for _, content in hashes}) == len(KINDS)


def test_too_many_qubits_are_refused_at_once():
    data = ek.Measurements.from_povm("sic", np.random.default_rng(0).integers(4, size=(50, 16)))
    with pytest.raises(ek.TooLargeError, match="--qubits"):
        ek.reconstruct(data)
    assert data.marginal([3, 9]).shots == 50
