"""Making a case's data, and scoring a fit of them."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from .. import metrics, simulation
from ..data.measurements import Measurements
from ..errors import TooLargeError
from ..plugin.files import describe_error
from ..results.reconstruction import Reconstruction
from ..states import MixedState
from ..states.process import Process
from .designs import draw_settings, gate_pairs
from .measures import Metric
from .sources import DataSource
from .tasks import Case

_NEW_SETTINGS = 100
_LEAST_TRUE_EIGENVALUES = 3
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Sample:
    """A method is handed `train` and nothing else."""

    train: Measurements
    test: Measurements | None
    truth: MixedState | None
    new_settings: Measurements | None = None


def draw_sample(case: Case) -> Sample:
    source = case.source
    seeds = case.seeds
    if isinstance(source, DataSource):
        truth = source.truth.state if source.truth else None
        if not case.test_fraction:
            return Sample(source.data, None, truth)
        train, test = source.data.split(case.test_fraction, seeds["data_seed"], by=case.split_by)
        return Sample(train, test, truth)
    assert case.settings is not None
    n = case.qubits
    shots = case.shots if isinstance(case.shots, int) else None
    state = source.build(n, seeds["state_seed"])
    if isinstance(state, Process):
        return _gate_sample(state, case, shots)

    def measure(settings: Any, shots: int | None, seed: Any) -> Measurements:
        data = simulation.measure(state, settings, shots, seed, readout=case.readout)
        return data.with_readout(case.readout) if case.calibrated else data

    settings = draw_settings(case.settings, n, seeds["settings_seed"])
    train = measure(settings, shots, seeds["data_seed"])
    test = measure(settings, shots, seeds["test_seed"]) if shots else train
    # The same for every choice of settings, so that a sweep over them has one yardstick.
    others = simulation.random_bases(n, min(3**n, _NEW_SETTINGS), [seeds["state_seed"], 1])
    return Sample(train, test, state, measure(others, shots or 1000, [seeds["state_seed"], 2]))


def _gate_sample(gate: Process, case: Case, shots: int | None) -> Sample:
    """The test set is drawn afresh, settings and all. The truth is the Choi state."""
    assert case.settings is not None
    count = gate_pairs(case.settings, case.qubits, shots)

    def measure(seed: int) -> Measurements:
        data = simulation.measure_gate(gate, count, shots, seed, readout=case.readout)
        return data.with_readout(case.readout) if case.calibrated else data

    return Sample(measure(case.seeds["data_seed"]), measure(case.seeds["test_seed"]), gate.state)


def score(result: Reconstruction, sample: Sample, rank: int | None, case: Case) -> dict[str, Any]:
    row: dict[str, Any] = {
        "rank_found": result.rank,
        "eigenvalue": result.eigenvalues.tolist(),
        "parameters": int(result.n_parameters),
        "converged": bool(result.converged),
    }
    for name in ("train", "test", "new_settings"):
        if (data := getattr(sample, name)) is not None:
            row[f"{name}_log_likelihood"] = metrics.log_likelihood(result, data)
    if case.target:
        row["target_overlap"] = metrics.fidelity(case.target.state, result.eigenstates[0])
    if (truth := sample.truth) is None:
        return row
    count = rank or result.rank
    true_values = metrics.eigenvalues(truth, max(count + 1, _LEAST_TRUE_EIGENVALUES))
    row |= {
        "rf": metrics.relative_fidelity(truth, result, rank),
        "fidelity": metrics.fidelity(truth, result),
        "kappa": metrics.kappa(truth, count),
        "overlap": metrics.eigenstate_overlaps(truth, result).tolist(),
        "true_eigenvalue": true_values.tolist(),
        "eigenvalue_error": (result.eigenvalues - true_values[: result.rank]).tolist(),
    }
    for name in ("train", "test"):
        if (data := getattr(sample, name)) is not None:
            told = data if case.calibrated else data.with_readout(case.readout)
            row[f"true_{name}_log_likelihood"] = metrics.log_likelihood(truth, told)
    # Between long chains of full rank these two cannot be had, and stay empty.
    with suppress(TooLargeError):
        row["trace_distance"] = metrics.trace_distance(truth, result)
    with suppress(TooLargeError):
        row["true_target_fidelity"] = case.target and metrics.fidelity(case.target.state, truth)
    return row


def interval_columns(bounds: Any, true_values: list[float] | None) -> dict[str, Any]:
    low, high = ([float(value) for value in side] for side in zip(*bounds, strict=True))
    triples = zip(low, true_values or (), high, strict=False)
    covered = [a - _ROUNDING <= true <= b + _ROUNDING for a, true, b in triples]
    return {"eigenvalue_low": low, "eigenvalue_high": high, "covered": covered}


def own_metrics(
    wanted: tuple[Metric, ...], result: Reconstruction, sample: Sample, case: Case
) -> tuple[dict[str, float | None], list[str]]:
    """Their values, and a message for each that failed."""
    available = {"result": result, "target": case.target and case.target.state, **vars(sample)}
    values: dict[str, float | None] = {}
    failures = []
    for metric in wanted:
        try:
            values[metric.label] = metric.of(available)
        except Exception as error:
            values[metric.label] = None
            failures.append(f"the metric {metric.label} failed: {describe_error(error)}")
    return values, failures
