"""What all five baselines promise."""

import json
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import oracle
import pytest

import eigenkit as ek
from eigenkit import simulation
from eigenkit.baselines import CS, CSAPG, MLE, MLEAPG, PLS

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

FIVE = [PLS(), CS(), CSAPG(), MLE(), MLEAPG()]
each_method = pytest.mark.parametrize(
    "method", [*FIVE, MLE(likelihood="gaussian"), MLEAPG(likelihood="gaussian")], ids=repr
)


def estimated(method, data, start=None):
    estimate = method.estimate(data, np.random.default_rng(0), start)
    rho = estimate.density_matrix
    assert estimate.converged
    assert np.allclose(rho, rho.conj().T)
    assert np.trace(rho) == pytest.approx(1)
    assert np.linalg.eigvalsh(rho)[0] > -1e-12
    json.dumps(estimate.details, allow_nan=False)
    return rho


def one_shot_each(settings):
    return ek.Measurements.from_samples(settings, np.zeros((len(settings), len(settings[0])), int))


@each_method
@pytest.mark.parametrize("kind", ["pauli", "unitaries", "readout", "exposure"])
def test_noiseless_counts_give_the_state(method, kind, simulate):
    rho, data = simulate(kind, shots=None)
    assert abs(estimated(method, data) - rho).max() < 2e-3


@pytest.mark.parametrize("method", FIVE, ids=repr)
@pytest.mark.parametrize("n", [1, 3])
def test_exact_data_by_name_cut_to_rank(method, n, rng):
    rho, vectors = oracle.random_density(n, [0.8, 0.2], rng)
    result = ek.reconstruct(oracle.measured(rho, oracle.bases(n)), method.name, rank=1)
    assert result.eigenvalues == pytest.approx([0.8], abs=1e-4)
    assert oracle.overlap(result.eigenstates[0], vectors[:, 0]) > 1 - 1e-7
    assert abs(result.model.density_matrix() - rho).max() < 1e-4
    assert {"solver", "status", "iterations"} <= set(result.details)


@each_method
def test_rounding_error_in_place_of_exact_zeros(method):
    tables = {"X": [0.5, 0.5], "Y": [0.5, 0.5], "Z": [1, 1e-33]}
    rho = estimated(method, ek.Measurements.from_probabilities(tables))
    assert rho[0, 0].real > 1 - 1e-4


@each_method
@pytest.mark.parametrize("kind", ["pauli", "unitaries", "readout"])
def test_explicit_zeros_and_empty_settings_change_nothing(method, kind, simulate):
    full = simulate(kind, shots=8)[1].all_outcomes
    full = full.with_counts(full.counts * (full.setting_index != 2))
    sparse = full.with_seen_counts(full.counts)
    assert len(sparse.counts) < len(full.counts) - 4
    assert np.allclose(estimated(method, full), estimated(method, sparse), atol=1e-8)


@each_method
def test_a_single_shot_gives_a_state(method):
    rho = estimated(method, ek.Measurements.from_counts({"ZZ": {"10": 1}}))
    assert rho[2, 2].real > 0.8


@each_method
def test_the_unit_of_exposure_is_irrelevant(method, simulate):
    data = simulate("exposure")[1]
    longer = replace(data, exposure=1e6 * data.exposure)
    assert np.allclose(estimated(method, data), estimated(method, longer), atol=1e-3)


@pytest.mark.parametrize("method", FIVE[1:], ids=repr)
@pytest.mark.filterwarnings("ignore:every qubit was measured only")
def test_no_weight_where_no_detector_looked(method):
    data = ek.Measurements.from_counts({"ZZ": {"00": 3000, "01": 2000}})
    data = replace(data, exposure=np.array([1.0, 2.0]))
    with pytest.warns(ek.EigenkitWarning, match="blind to 2 of the 4"):
        rho = ek.reconstruct(data, method).density_matrix()
    assert np.diag(rho).real == pytest.approx([0.75, 0.25, 0, 0], abs=0.02)


@pytest.mark.parametrize("method", FIVE, ids=repr)
def test_threads_get_the_answers_of_a_serial_run(method, simulate, rng):
    rho, data = simulate("pauli")
    resamples = [data.with_counts(rng.poisson(data.counts)) for _ in range(4)]
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(lambda sample: estimated(method, sample, rho), resamples))
    assert np.allclose(together, [estimated(method, sample, rho) for sample in resamples])


@pytest.mark.parametrize("method", [CSAPG(), MLEAPG()], ids=repr)
@pytest.mark.parametrize("kind", ["pauli", "exposure"])
def test_a_start_that_rules_out_seen_outcomes_is_harmless(method, kind, simulate):
    data = simulate(kind)[1]
    warm = estimated(method, data, np.diag([1.0, 0, 0, 0]))
    assert np.allclose(warm, estimated(method, data), atol=1e-3)


@pytest.mark.parametrize("factory", [CSAPG, MLEAPG])
def test_a_near_start_is_used(factory, simulate, rng):
    data = simulate("pauli", n=3)[1]
    start, hasty = estimated(factory(), data), factory(max_iterations=1)
    warm, cold = (hasty.estimate(data, rng, s).details["gap"] for s in (start, None))
    assert warm < cold / 10


@pytest.mark.parametrize("factory", [PLS, CS, CSAPG, MLE, MLEAPG])
def test_a_short_solve_is_not_passed_as_converged(factory, simulate):
    data = simulate("unitaries", n=3)[1]
    with pytest.warns(ek.EigenkitWarning, match="did not converge"):
        result = ek.reconstruct(data, factory(max_iterations=8))
    assert not result.converged
    assert result.details["iterations"] == 8
    assert result.details["status"] not in ("optimal", "solved")


def test_a_solve_that_only_scs_thinks_optimal_is_flagged(simulate, rng):
    estimate = MLE(tolerance=10).estimate(simulate("pauli", n=3)[1], rng)
    assert (estimate.status, estimate.converged) == ("optimal_inaccurate", False)


def test_a_failed_solve_is_an_error(simulate, rng, monkeypatch):
    import scs

    solve = scs.solve

    def ending_as(code):
        def fake(*args, **options):
            raw = solve(*args, **options)
            raw["info"].update(status_val=code, status="failed")
            return raw

        return fake

    data = simulate("pauli")[1]
    monkeypatch.setattr(scs, "solve", ending_as(-4))
    with pytest.raises(ek.BackendError, match=r"SCS ended as 'failed'.*'mle-apg'"):
        MLE().estimate(data, rng)
    monkeypatch.setattr(scs, "solve", ending_as(-5))
    with pytest.raises(KeyboardInterrupt):
        MLE().estimate(data, rng)


@pytest.mark.parametrize("method", FIVE, ids=repr)
@pytest.mark.parametrize(("n", "advice"), [(11, "'dense'"), (21, "'mps'"), (70, "'mps'")])
def test_too_many_qubits(method, n, advice):
    with pytest.raises(ek.TooLargeError, match=advice):
        ek.reconstruct(one_shot_each(["Z" * n]), method)


@pytest.mark.parametrize(
    ("method", "settings", "message"),
    [
        (CS(), lambda: ["Z" * 7], "'cs-apg'"),
        (MLE(), lambda: ["Z" * 7], "'mle-apg'"),
        (CS(), lambda: simulation.random_unitaries(6, 33), "non-zeros.*'cs-apg'"),
        (MLE(), lambda: simulation.random_unitaries(1, 2**17 + 1), "cones.*'mle-apg'"),
        (
            MLEAPG(),
            lambda: simulation.random_unitaries(10, 1025),
            "at most 1,024 settings.*'dense'",
        ),
        (PLS(), lambda: simulation.random_unitaries(10, 65), "at most 64 settings.*'dense'"),
        (CSAPG(), lambda: oracle.bases(10)[:16385], "all 16,778,240 outcomes.*'dense'"),
    ],
)
def test_too_much_work_names_a_method_that_can(method, settings, message):
    with pytest.raises(ek.TooLargeError, match=message):
        method.check(one_shot_each(settings()))


@pytest.mark.parametrize(
    ("factory", "option", "value"),
    [
        (CS, "penalty", -1),
        (CS, "tolerance", None),
        (CSAPG, "penalty", "auto"),
        (CSAPG, "tolerance", 0),
        (MLE, "likelihood", "gauss"),
        (MLE, "max_iterations", 1.5),
        (MLEAPG, "tolerance", float("nan")),
        (PLS, "max_iterations", 0),
    ],
)
def test_bad_options(factory, option, value):
    with pytest.raises(ek.InputError, match=option):
        factory(**{option: value})
