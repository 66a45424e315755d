"""One repeat of one row of each part: simulate, fit, and return the figures."""

import warnings

import numpy as np
from experiments import experiment, generator

import eigenkit as ek
from eigenkit import metrics
from eigenkit import simulation as sim

READOUT = [[0.98, 0.05], [0.02, 0.95]]
RIVALS = {
    "default": {},
    "white": {"scheme": ek.RefinedScheme(noise="white")},
    "mle-apg": {"method": "mle-apg"},
}
#: The findings that are counted apart, by their codes.
ALARMS = {
    "bit order": ["bit-order"],
    "fit test": ["fit-test"],
    "behind": ["ansatz-too-small", "too-few-components"],
    "gross misfit": ["gross-misfit"],
    "noise not modelled": ["noise-not-modelled"],
    "p1 hardly fixed": ["few-correlations"],
    "rival": ["rival", "superposition-or-mixture"],
    "missed correlation": ["missed-correlation"],
}
#: Qubits, settings and shots, which the repeats of a family take in turn.
ALARM_SIZES = [
    (3, "all", 100),
    (4, "all", 30),
    (5, "random bases", 1000),
    (6, "2000 bases", 1),
    (4, "50 unitaries", 100),
    (3, "all", 10_000),
    (4, "all", 1000),
    (5, "random bases", 10),
    (6, "100 bases", 100),
    (5, "500 bases", 1),
]


def holds(interval, value):
    return bool(interval[0] - 1e-9 <= value <= interval[1] + 1e-9)


def all_intervals(repeat, method, state, qubits, settings, shots):
    rng = generator(repeat, "coverage", state, qubits, shots, settings)
    truth, data = experiment(rng, state, qubits, settings, shots)
    # A target near the dominant eigenstate, as in a lab.
    target = sim.miscalibrate(truth.spectrum(1)[1][0], 0.1, rng)
    result = ek.reconstruct(data, method, 2, seed=repeat, confidence=0.95, target=target)
    found, true = result.uncertainty, metrics.eigenvalues(truth, 2)
    fidelity = metrics.fidelity(truth, target)
    checks = [found.direct_overlap, found.direct_purity]
    return {
        "p1": holds(found.eigenvalues[0], true[0]),
        "p2 reported": result.rank > 1,
        "p2": holds(found.eigenvalues[1], true[1]) if result.rank > 1 else None,
        "fidelity": holds(found.fidelity, fidelity),
        "coherent": holds(found.coherent, true[0] - fidelity),
        "purity": holds(found.purity, metrics.purity(truth)),
        "p1 width": found.eigenvalues[0][1] - found.eigenvalues[0][0],
        "p1 bias": result.eigenvalues[0] - true[0],
        "resolved": found.resolution[0] == "resolved",
        "fit p < 0.2": found.fit_test.p_value < 0.2,
        "fit alarm": not found.fit_test.passed,
        "contradicted": any(check and not check.consistent for check in checks),
    }


def p1_interval(repeat, method, state, qubits, settings, shots):
    rng = generator(repeat, "noise", state, qubits, shots, settings)
    truth, data = experiment(rng, state, qubits, settings, shots)
    result = ek.reconstruct(data, method, 1, seed=repeat, confidence=0.95)
    (low, high), true = result.eigenvalue_intervals[0], metrics.eigenvalues(truth, 1)[0]
    error = result.eigenvalues[0] - true
    return {
        "true p1": true,
        "covered": holds((low, high), true),
        "width": high - low,
        "bias": error,
        "error": abs(error),
    }


def against_rivals(repeat, state, qubits, shots):
    rng = generator(repeat, "accuracy", state, qubits, shots)
    truth, data = experiment(rng, state, qubits, "random bases", shots)
    figures = {"true p1": metrics.eigenvalues(truth, 1)[0]}
    for name, options in RIVALS.items():
        result = ek.reconstruct(data, rank=2, seed=repeat, **options)
        figures[f"p1 error, {name}"] = abs(result.eigenvalues[0] - figures["true p1"])
        figures[f"RF, {name}"] = metrics.relative_fidelity(truth, result, 2)
    return figures


def kind_of(finding):
    """A name from ALARMS, or else the finding's own code. A rival counts under its cause."""
    code = (finding.figures.get("cause") or finding).code
    names = [name for name, codes in ALARMS.items() if code in codes or finding.code in codes]
    return names[0] if names else code


def warnings_of_a_fit(repeat, method, state, size):
    qubits, settings, shots = ALARM_SIZES[repeat % len(ALARM_SIZES)] if size == "mixed" else size
    rng = generator(repeat, "alarms", state, qubits, shots, settings)
    data = experiment(rng, state, qubits, settings, shots)[1]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        result = ek.reconstruct(data, method, seed=repeat)
    named = {"names a correlated error"} if result.correlated_errors else set()
    return {"kinds": sorted(set(map(kind_of, result.findings)) | named)}


def counts_by_outcome(data, rows=slice(None)):
    outcomes = ("".join(map(str, bits)) for bits in data.bits[rows])
    return dict(zip(outcomes, data.counts[rows], strict=True))


def swapped_labels(repeat, state, qubits, shots):
    rng = generator(repeat, "faults", qubits, shots)
    clean = experiment(rng, state, qubits, "all", shots)[1]
    bases = list(clean.bases)
    first, second = rng.choice(len(bases), 2, replace=False)
    bases[first], bases[second] = bases[second], bases[first]
    data = ek.Measurements.from_counts(
        {basis: counts_by_outcome(clean, clean.setting_index == k) for k, basis in enumerate(bases)}
    )
    test = ek.reconstruct(data, confidence=0.95, resamples=5).uncertainty.fit_test
    named = test.worst[0][0] in (bases[first], bases[second])
    return {"flagged": not test.passed, "and named": named and not test.passed}


def misread(repeat, given):
    rng = generator(repeat, "readout")
    truth = sim.noisy_w_state(4, rng)
    data = sim.measure(truth, sim.all_bases(4), 2000, rng, readout=READOUT)
    calibration = {
        prepared: counts_by_outcome(sim.measure(ket, ["ZZZZ"], 10_000, rng, readout=READOUT))
        for prepared, ket in (("0000", np.eye(16)[0]), ("1111", np.eye(16)[15]))
    }
    matrices = {"nothing": None, "matrices": READOUT}.get(given, calibration)
    p1 = ek.reconstruct(data.with_readout(matrices)).eigenvalues[0]
    true = metrics.eigenvalues(truth, 1)[0]
    return {"true p1": true, "mean p1": p1, "largest error": abs(p1 - true)}
