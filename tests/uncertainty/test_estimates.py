import json
import pickle
import warnings
from dataclasses import replace

import numpy as np
import oracle
import pytest
import qutip

import eigenkit as ek
from eigenkit import metrics, quantities
from eigenkit import simulation as sim
from eigenkit.cli import main
from eigenkit.results.refits import Refits, Rival, Snapshot
from eigenkit.states.conversion import as_state
from eigenkit.states.shifted import Shifted
from eigenkit.uncertainty import Estimate

pytestmark = pytest.mark.filterwarnings("ignore::eigenkit.EigenkitWarning")
TRUTH = sim.random_state(2, (0.8, 0.2), 3)
DATA = sim.measure(TRUTH, oracle.bases(2), 2000)


@pytest.fixture(scope="module")
def result():
    return ek.reconstruct(DATA, rank=2, confidence=0.95, resamples=20)


def bounds(found):
    return found.low, found.high


def test_the_same_refits_give_the_same_interval(result):
    found = result.estimate(metrics.purity)
    assert bounds(found) == pytest.approx(result.uncertainty.purity, abs=1e-9)
    found = result.estimate(metrics.eigenvalues, 2)
    assert np.transpose(bounds(found)) == pytest.approx(result.eigenvalue_intervals, abs=1e-9)
    assert found.errors.shape == (2, 2) and (found.errors > 0).all()


def test_an_observable_is_about_as_sure_as_its_own_counts(result):
    found, truth = result.estimate("XY"), metrics.expectation(TRUTH, "XY")
    direct = 2 * 1.96 * np.sqrt((1 - truth**2) / 2000)
    assert found.low < truth < found.high and 0.4 < (found.high - found.low) / direct < 1.6


def test_intervals_follow_the_units_and_are_not_cut_to_weights(result):
    plain = result.estimate("XY")
    for scale, shift in ((1e-9, 0), (50, -100)):
        found = result.estimate(
            lambda state, a, b: a * metrics.expectation(state, "XY") + b, scale, b=shift
        )
        assert (np.array(bounds(found)) - shift) / scale == pytest.approx(bounds(plain))


def test_intervals_stay_within_what_is_possible():
    data = sim.measure(sim.ghz_state(2), oracle.bases(2), 200)
    result = ek.reconstruct(data, confidence=0.95, resamples=8)
    assert result.estimate("ZZ").low < result.estimate("ZZ").high == pytest.approx(1)
    assert result.estimate(quantities.entropy).low == 0
    assert result.estimate(metrics.fidelity, sim.ghz_state(2)).high == 1
    assert result.estimate(lambda state: metrics.purity(state), within=(0, 1)).high == 1


def test_qiskits_operators_are_not_called(result):
    from qiskit.quantum_info import SparsePauliOp

    assert bounds(result.estimate(SparsePauliOp("YX"))) == bounds(result.estimate("XY"))


def test_mitigation_removes_noise_but_not_a_coherent_error():
    ideal, name = sim.ghz_state(3), "XXX + ZZI + IZZ"
    turned = sim.miscalibrate(ideal, 0.4)
    data = sim.measure(sim.depolarise(turned, 0.05, local=True), oracle.bases(3), 5000)
    found = ek.reconstruct(data, confidence=0.95, resamples=10).mitigate(name)
    wanted = quantities.expectation(turned, name)
    assert found.whole.high < found.dominant.low < wanted < found.dominant.high < 2.9


def test_a_function_gets_correlated_errors_as_components():
    data = sim.measure(sim.dephase_collectively(sim.ghz_state(4), 0.15), oracle.bases(4), 2000)
    result = ek.reconstruct(data, confidence=0.95, resamples=5)
    found = result.estimate(lambda s: np.trace(np.linalg.matrix_power(s.density_matrix(), 2)))
    assert bounds(found) == pytest.approx(result.uncertainty.purity, abs=1e-6)


@pytest.mark.parametrize("options", [{"method": "mps"}, {"method": "pls"}, {"scheme": "paper"}])
def test_a_loaded_result_gives_the_same_intervals(options, tmp_path):
    result = ek.reconstruct(DATA, rank=2, confidence=0.9, resamples=5, **options)
    result.save(tmp_path / "r.npz")
    loaded = ek.Reconstruction.load(tmp_path / "r.npz")
    assert str(loaded) == str(result)
    for index in (None, 0, 1):
        new, old = (r.estimate("XY - 2 ZI", eigenstate=index) for r in (loaded, result))
        assert old.low is not None and bounds(new) == pytest.approx(bounds(old), abs=1e-9)


def test_version_2_opens_with_its_channel_and_refits():
    """The fixture is a fit of a simulated GHZ state, each qubit depolarised with chance 0.1."""
    result = ek.Reconstruction.load(oracle.ROOT / "tests/fixtures/reconstruction_refits_v2.npz")
    assert result.qubit_errors == pytest.approx([0.075] * 3, abs=0.02)
    found = result.mitigate("XXX")
    assert found.whole.low < 0.9**3 < found.whole.high < found.dominant.low


def test_damaged_refits_are_named(result, tmp_path):
    result.save(tmp_path / "r.npz")
    with np.load(tmp_path / "r.npz") as arrays:
        np.savez(tmp_path / "bad.npz", **(dict(arrays) | {"refits": arrays["refits"][:-1]}))
    with pytest.raises(ek.InputError, match=r"bad\.npz"):
        ek.Reconstruction.load(tmp_path / "bad.npz")


def test_nothing_piles_up_on_the_refits(result):
    before = len(pickle.dumps(result.refits))
    result.estimate(metrics.purity)
    result.estimate(quantities.entropy, 0, eigenstate=1)
    assert len(pickle.dumps(result.refits)) == before


def test_a_missing_interval_is_explained(result, tmp_path, monkeypatch):
    assert ek.reconstruct(DATA).estimate("XY").low is None
    monkeypatch.setattr("eigenkit.io.refit_arrays._MOST_SAVED_BYTES", 10)
    with pytest.warns(ek.EigenkitWarning, match="are not saved"):
        result.save(tmp_path / "r.npz")
    for path in (tmp_path / "r.npz", oracle.ROOT / "tests/fixtures/reconstruction_v1.npz"):
        with pytest.warns(ek.EigenkitWarning, match="does not hold the refits"):
            assert ek.Reconstruction.load(path).estimate("XY").low is None
    data = sim.measure(sim.random_state(2, (0.5, 0.5)), oracle.bases(2), 500)
    with pytest.warns(ek.EigenkitWarning, match=r"do not resolve eigenstates\[0\]"):
        found = ek.reconstruct(data, confidence=0.95, resamples=8).mitigate("XY")
    assert found.dominant.low is None and found.whole.low is not None


@pytest.mark.parametrize(
    ("quantity", "options", "message"),
    [
        ("XY", {"eigenstate": 2}, "from 0"),
        (0.3, {}, "Pass the function itself"),
        (qutip.sigmax(), {}, "not a Qobj"),
        ("XY", {"eigenstat": 0}, "takes no arguments"),
        (lambda s: 1j, {}, "must be real"),
        (lambda s: np.nan, {}, "finite"),
        (lambda s: s, {}, "finite numbers"),
        (lambda s: s.weights, {}, "number of components"),
        (lambda s: 2, {"within": (0, 1)}, "not within"),
        (lambda s: 2, {"within": 1}, "least, most"),
    ],
)
def test_bad_input(result, quantity, options, message):
    with pytest.raises(ek.InputError, match=message):
        result.estimate(quantity, **options)


def test_an_estimate_takes_a_format():
    assert f"{Estimate(0.5, 0.25, 0.75, 0.9):.0%}" == "50% (90% interval 25% to 75%)"
    assert f"{Estimate(np.array([0.5, 1])):.1f} {Estimate(2e-5)}" == "[0.5 1.0] 2.000e-05"


@pytest.mark.parametrize("rank", [1, 2])
def test_an_eigenstate_that_hardly_dominates_warns_without_a_confidence(rank):
    data = sim.measure(sim.random_state(2, (0.5, 0.5)), oracle.bases(2), 5000)
    with pytest.warns(ek.EigenkitWarning, match="within 10% of another"):
        ek.reconstruct(data, rank=rank).mitigate("XY")
    clear = ek.reconstruct(DATA, rank=rank)
    with warnings.catch_warnings(action="error"):
        clear.mitigate("XY")
    with pytest.raises(ek.InputError, match="use estimate"):
        clear.mitigate("XY", eigenstate=1)


def test_from_the_command_line(result, tmp_path, capsys):
    DATA.save(tmp_path / "d.npz")
    words = ["fit", str(tmp_path / "d.npz"), "--rank", "2", "--confidence", "--resamples", "20"]
    assert main(words) == 0
    first, reading, *rest = capsys.readouterr().out.splitlines()
    assert reading.startswith("read as:") and [first, *rest] == str(result).splitlines()
    wanted, words = result.mitigate("XY - Z0"), [*words, "--observable", "XY - Z0"]
    assert main([*words, "--json"]) == 0
    (found,) = json.loads(capsys.readouterr().out)["observables"]
    assert (found["whole"], found["dominant"]) == (vars(wanted.whole), vars(wanted.dominant))
    assert main(words) == 0 and f"{wanted.dominant.value:.4f}" in capsys.readouterr().out
    assert main([*words, "--observable", "ZZZ"]) == 2 and "3 letters" in capsys.readouterr().err


@pytest.mark.filterwarnings("ignore::eigenkit.EigenkitWarning")
@pytest.mark.parametrize(("n", "method"), [(2, "dense"), (7, "mps")])
def test_an_interval_spans_a_rival_even_when_saved(n, method, tmp_path):
    bases = [basis for basis in sim.random_bases(n, min(3**n, 150)) if "Z" in basis]
    data = sim.measure("ghz", bases, 100)
    result = ek.reconstruct(data, method, 1, confidence=0.95, resamples=5)
    result.save(tmp_path / "fit.npz")
    for each in (result, ek.Reconstruction.load(tmp_path / "fit.npz")):
        found = each.estimate(metrics.kappa, 1)
        assert found.low < 0.55 and found.high > 0.95
        assert each.estimate("Z0 Z1").low > 0.8


def test_a_long_chains_rival_is_spanned_or_said_not_to_be():
    small = ek.reconstruct(sim.measure("0", ["X", "Y", "Z"], 100), confidence=0.95, resamples=5)
    state = sim.dephase(sim.ghz_state(20), 0.001)
    pair = [as_state(bit * 20).states[0] for bit in "01"]
    rival = Rival.of(Shifted(state, pair, -0.48))
    refits = Refits([[Snapshot.of(state, np.inf)]] * 3, 1e4, 1.0, [rival])
    result = replace(small, model=state, refits=refits)
    found = result.estimate("X" * 20)
    assert found.low < 0.01 and found.high > 0.95
    with pytest.warns(ek.EigenkitWarning, match="does not span it"):
        result.estimate(quantities.entropy, 0)
