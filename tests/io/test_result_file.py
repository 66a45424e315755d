import json
from dataclasses import replace

import numpy as np
import oracle
import pytest

import eigenkit as ek
from eigenkit.io.result_file import describe
from eigenkit.noise.spanning_errors import Bursts
from eigenkit.states import Channel, Superposition

pytestmark = pytest.mark.filterwarnings("ignore::eigenkit.EigenkitWarning")
FIXTURE = oracle.ROOT / "tests" / "fixtures" / "reconstruction_v1.npz"


class Unregistered(ek.PureState):
    def __init__(self, vector):
        self.vector, self.n_qubits = vector, 2

    def to_dense(self):
        return self.vector


@pytest.mark.parametrize(
    "options", [{}, {"method": "mps"}, {"method": "pls"}, {"scheme": "paper"}, {"seed": None}]
)
def test_everything_round_trips(options, rng, tmp_path):
    rho, _ = oracle.random_density(2, [0.8, 0.2], rng)
    data = oracle.measured(rho, oracle.bases(2), 300, rng)
    result = ek.reconstruct(data, rank=2, confidence=0.9, resamples=5, target="bell", **options)
    result.save(tmp_path / "r.npz")
    loaded = ek.Reconstruction.load(tmp_path / "r.npz")
    assert describe(loaded) == describe(result)
    assert (loaded.uncertainty, loaded.diagnosis) == (result.uncertainty, result.diagnosis)
    assert loaded.steps == result.steps
    assert abs(loaded.model.density_matrix() - result.model.density_matrix()).max() < 1e-14
    for new, old in zip(loaded.eigenstates, result.eigenstates, strict=True):
        assert type(new) is type(old)
        assert abs(new.to_dense() - old.to_dense()).max() < 1e-14


def test_superpositions_share_their_states_and_others_become_vectors(rng, tmp_path):
    terms = [Unregistered(vector) for vector in oracle.random_unitary(4, rng)[:2]]
    sums = tuple(Superposition(terms, row) for row in oracle.random_unitary(2, rng))
    result = replace(
        ek.Reconstruction.load(FIXTURE), eigenstates=sums, model=ek.Mixture(terms, [0.7, 0.2])
    )
    result.save(tmp_path / "r.npz")
    loaded = ek.Reconstruction.load(tmp_path / "r.npz")
    assert loaded.eigenstates[0].states == loaded.eigenstates[1].states == loaded.model.states
    assert loaded.eigenstates[1].to_dense() == pytest.approx(sums[1].to_dense())


def test_fifty_qubits_save_as_chains(tmp_path):
    model = ek.simulation.random_mps_mixture(50)
    values, states = model.spectrum()
    result = replace(
        ek.Reconstruction.load(FIXTURE), model=model, eigenstates=states, eigenvalues=values
    )
    result.save(tmp_path / "r.npz")
    assert ek.metrics.fidelity(ek.Reconstruction.load(tmp_path / "r.npz").model, model) > 1 - 1e-9


@pytest.mark.parametrize("form", ["mps", "rbm_paper", "rbm_complex"])
def test_version_1_opens_in_each_backends_own_form(form):
    """Each fixture is a fit of exact probabilities of one simulated rank-2 state."""
    result = ek.Reconstruction.load(FIXTURE.with_name(f"reconstruction_{form}_v1.npz"))
    dominant = np.array([0.7, 0.2j, -0.3 + 0.1j, 0.5 - 0.3j])
    assert {state.kind for state in result.model.states} == {form[:3]}
    assert result.model.spectrum(2)[0] == pytest.approx([0.8, 0.2], abs=1e-3)
    assert oracle.overlap(result.eigenstates[0], dominant / np.linalg.norm(dominant)) > 0.9999


def test_version_1_opens():
    """The fixture is a fit of simulated counts of the paper's Bell mixture."""
    result = ek.Reconstruction.load(FIXTURE)
    assert result.eigenvalues == pytest.approx([0.9, 0.09], abs=0.02)
    assert oracle.overlap(result.eigenstates[0], np.array([1, 0, 0, 1]) / np.sqrt(2)) > 0.99
    assert result.eigenvalue_intervals.shape == (2, 2)
    assert result.diagnosis.fidelity == pytest.approx(0.9, abs=0.02)
    assert result.uncertainty.fit_test.passed


def described(**changes):
    with np.load(FIXTURE) as arrays:
        description = json.loads(arrays["description"].tobytes()) | changes
    return {"description": np.frombuffer(json.dumps(description).encode(), np.uint8)}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (lambda: {"format": np.array("other")}, "not a saved reconstruction"),
        (lambda: {"version": np.array(99)}, "version 99"),
        (lambda: {"description": np.array([{}], object)}, "pickle"),
        (lambda: {"description": np.zeros(3)}, "damaged"),
        (lambda: {"state0.vector": np.full(4, np.nan)}, "finite"),
        (lambda: described(eigenstates=[99]), "damaged"),
        (lambda: described(eigenvalues=[2, 1]), "sum to at most 1"),
        (lambda: described(states=[{"kind": "alien", "arrays": []}]), "no installed plugin"),
    ],
)
def test_a_damaged_file_is_named(changes, message, tmp_path):
    with np.load(FIXTURE) as arrays:
        np.savez(tmp_path / "bad.npz", **(dict(arrays) | changes()))
    with pytest.raises(ek.InputError, match=rf"bad\.npz.*{message}"):
        ek.Reconstruction.load(tmp_path / "bad.npz")


def test_version_2_opens_with_its_channel():
    loaded = ek.Reconstruction.load(FIXTURE.with_name("reconstruction_v2.npz"))
    whole = np.linalg.eigvalsh(loaded.model.density_matrix())[::-1]
    assert whole[:2] == pytest.approx(loaded.eigenvalues)
    assert whole[0] == pytest.approx(0.7153, abs=1e-4)
    low, high = np.transpose(loaded.uncertainty.qubit_errors)
    assert ((low <= loaded.qubit_errors) & (loaded.qubit_errors <= high)).all()


def test_version_2_opens_with_its_bursts():
    loaded = ek.Reconstruction.load(FIXTURE.with_name("reconstruction_bursts_v2.npz"))
    assert isinstance(loaded.model.channel.spanning, Bursts)
    assert loaded.model.spectrum(2)[0] == pytest.approx(loaded.eigenvalues)


def test_version_3_opens_with_its_order_and_its_errors():
    loaded = ek.Reconstruction.load(FIXTURE.with_name("reconstruction_reordered_v3.npz"))
    assert loaded.eigenstates[0].order == tuple(loaded.details["order"])
    assert loaded.model.spectrum(1)[0] == pytest.approx(loaded.eigenvalues)
    assert loaded.correlated_errors["IZIIIIIZI"] == pytest.approx(0.08, abs=0.02)
    low, high = loaded.uncertainty.correlated_errors["IZIIIIIZI"]
    assert low < 0.08 < high and loaded.estimate("Z0").low < loaded.estimate("Z0").high


def test_a_channel_round_trips_and_must_be_physical(tmp_path):
    result = ek.Reconstruction.load(FIXTURE.with_name("reconstruction_v2.npz"))
    result.save(tmp_path / "r.npz")
    assert describe(ek.Reconstruction.load(tmp_path / "r.npz")) == describe(result)
    bursty = Channel(result.model.channel.transfers, Bursts([0.02, 0.3], result.n_qubits))
    model = ek.Mixture(result.model.states, result.model.weights, channel=bursty)
    replace(result, model=model).save(tmp_path / "r.npz")
    loaded = ek.Reconstruction.load(tmp_path / "r.npz").model.channel
    assert loaded.spanning.chances.tolist() == [0.02, 0.3]
    model, wrong = result.model, Channel(result.model.channel.transfers * [1, 1, -1, 1])
    replace(result, model=ek.Mixture(model.states, model.weights, channel=wrong)).save(
        tmp_path / "r.npz"
    )
    with pytest.raises(ek.InputError, match="not physical"):
        ek.Reconstruction.load(tmp_path / "r.npz")
