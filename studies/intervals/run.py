"""How well the intervals, the fit test and the readout model do on simulated data.

    python studies/intervals/run.py [PART ...] [--quick] [--out FOLDER]

Each part writes PART.json and PART.md. Every repeat has a state, data and seed of its own.
"""

import argparse
import json
import sys
import warnings
import zlib
from pathlib import Path

import numpy as np

import eigenkit as ek
from eigenkit import metrics
from eigenkit import simulation as sim
from eigenkit.atomic import write_text

FORMAT_VERSION = 1
READOUT = [[0.98, 0.05], [0.02, 0.95]]
STATES = {
    "noisy W": lambda n, rng: sim.noisy_w_state(n, rng),
    "pure": lambda n, rng: sim.random_state(n, [1.0], rng),
    "0.8 pure + white": lambda n, rng: sim.random_state(n, [0.8], rng),
    "degenerate": lambda n, rng: sim.random_state(n, [0.45, 0.45], rng),
    "MPS mixture": lambda n, rng: sim.random_mps_mixture(n, seed=rng),
}
DESIGNS = {
    "all": lambda n, rng: sim.all_bases(n),
    "random bases": lambda n, rng: sim.random_bases(n, seed=rng),
    "100 unitaries": lambda n, rng: sim.random_unitaries(n, 100, rng),
}


def generators(repeats, *labels):
    """Seeded by the cell, so that a cell does not depend on which others are run."""
    return np.random.default_rng(zlib.crc32(repr(labels).encode())).spawn(repeats)


def holds(interval, value):
    return interval[0] - 1e-9 <= value <= interval[1] + 1e-9


def coverage_cell(state, n, shots, repeats, design="all", method="dense"):
    trials = []
    for seed, rng in enumerate(generators(repeats, "coverage", state, n, shots, design)):
        truth = STATES[state](n, rng)
        # A target near the dominant eigenstate, as in a lab.
        target = sim.miscalibrate(truth.spectrum(1)[1][0], 0.1, rng)
        data = sim.measure(truth, DESIGNS[design](n, rng), shots, rng)
        result = ek.reconstruct(data, method, 2, seed=seed, confidence=0.95, target=target)
        found, true = result.uncertainty, metrics.eigenvalues(truth, 2)
        fidelity = metrics.fidelity(truth, target)
        checks = [found.direct_overlap, found.direct_purity]
        trials.append(
            {
                "p1": holds(found.eigenvalues[0], true[0]),
                "p2 reported": result.rank > 1,
                "p2": holds(found.eigenvalues[1], true[1]) if result.rank > 1 else np.nan,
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
        )
    cell = {"method": method, "state": state, "qubits": n, "settings": design, "shots": shots}
    return cell | summary(trials)


def summary(trials):
    means = {"repeats": len(trials)}
    for name in trials[0]:
        values = [trial[name] for trial in trials if not np.isnan(trial[name])]
        means[name] = float(np.mean(values)) if values else None
    return means


def coverage(quick):
    """The share of 95% intervals that hold the true value."""
    for n, repeats in [(3, 2)] if quick else [(3, 60), (4, 60), (6, 30)]:
        for shots in (100, 1000):
            yield coverage_cell("noisy W", n, shots, repeats)


def variety(quick):
    """The share of 95% intervals that hold the true value, by state, settings and method."""
    repeats = 1 if quick else 20
    for state in ("pure", "0.8 pure + white", "degenerate"):
        yield coverage_cell(state, 3 if quick else 4, 100, repeats)
    if not quick:
        yield coverage_cell("noisy W", 5, 100, repeats, "random bases")
        yield coverage_cell("noisy W", 4, 100, repeats, "100 unitaries")
        yield coverage_cell("noisy W", 7, 50, repeats, "100 unitaries")
        for method in ("pls", "mle-apg"):
            yield coverage_cell("noisy W", 3, 100, repeats, method=method)


def with_swapped_labels(data, rng):
    bases = data.bases
    first, second = rng.choice(len(bases), 2, replace=False)
    bases[first], bases[second] = bases[second], bases[first]
    counts = {basis: {} for basis in bases}
    for setting, bits, count in zip(data.setting_index, data.bits, data.counts, strict=True):
        counts[bases[setting]]["".join(map(str, bits))] = count
    return ek.Measurements.from_counts(counts), {bases[first], bases[second]}


def faults(quick):
    """The share of data sets flagged when the labels of two random bases are swapped."""
    cells = [(3, 100, 40), (3, 1000, 40), (4, 100, 40), (4, 1000, 40), (6, 100, 10)]
    for n, shots, repeats in [(3, 1000, 2)] if quick else cells:
        trials = []
        for rng in generators(repeats, "faults", n, shots):
            clean = sim.measure(sim.noisy_w_state(n, rng), sim.all_bases(n), shots, rng)
            data, swapped = with_swapped_labels(clean, rng)
            test = ek.reconstruct(data, confidence=0.95, resamples=5).uncertainty.fit_test
            named = test.worst[0][0] in swapped
            trials.append({"flagged": not test.passed, "and named": named and not test.passed})
        yield {"state": "noisy W", "qubits": n, "shots": shots} | summary(trials)


def readout(quick):
    """p1 of a noisy W state at 4 qubits and 2,000 shots, with 2% (0 to 1) and 5% (1 to 0) error."""
    trials = {}
    for rng in generators(1 if quick else 20, "readout"):
        truth = sim.noisy_w_state(4, rng)
        data = sim.measure(truth, sim.all_bases(4), 2000, rng, readout=READOUT)
        calibration = {}
        for prepared, index in (("0000", 0), ("1111", 15)):
            seen = sim.measure(np.eye(16)[index], ["ZZZZ"], 10_000, rng, readout=READOUT)
            outcomes = ("".join(map(str, bits)) for bits in seen.bits)
            calibration[prepared] = dict(zip(outcomes, seen.counts, strict=True))
        given = {"nothing": None, "matrices": READOUT, "2 x 10,000 calibration shots": calibration}
        for name, matrices in given.items():
            p1 = ek.reconstruct(data.with_readout(matrices)).eigenvalues[0]
            trials.setdefault(name, []).append((p1, metrics.eigenvalues(truth, 1)[0]))
    for name, pairs in trials.items():
        fitted, true = np.transpose(pairs)
        yield {
            "given": name,
            "repeats": len(pairs),
            "true p1": true.mean(),
            "mean p1": fitted.mean(),
            "largest error": abs(fitted - true).max(),
        }


PARTS = {part.__name__: part for part in (coverage, variety, faults, readout)}


def markdown_row(values):
    cells = ("" if v is None else f"{v:.3f}" if isinstance(v, float) else str(v) for v in values)
    return f"| {' | '.join(cells)} |"


def main(argv=None):
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}")
    parser.add_argument("--quick", action="store_true", help="a few repeats, to see that it runs")
    parser.add_argument("--out", type=Path, help="default: results/ beside this file, unless quick")
    arguments = parser.parse_args(argv)
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"unknown part {unknown.pop()!r}")
    folder = arguments.out or (None if arguments.quick else Path(__file__).with_name("results"))
    for name in arguments.parts or PARTS:
        rows = []
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ek.EigenkitWarning)
            for row in PARTS[name](arguments.quick):
                print(name, markdown_row(row.values()), file=sys.stderr, flush=True)
                rows.append(row)
        lines = [markdown_row(rows[0]), markdown_row(["---"] * len(rows[0]))]
        lines += [markdown_row(row.values()) for row in rows]
        text = f"Simulated data. {PARTS[name].__doc__}\n\n" + "\n".join(lines) + "\n"
        print(text)
        if folder:
            folder.mkdir(parents=True, exist_ok=True)
            write_text(folder / f"{name}.md", text)
            content = {"version": FORMAT_VERSION, "part": name, "rows": rows}
            write_text(folder / f"{name}.json", json.dumps(content, indent=1) + "\n")


if __name__ == "__main__":
    main()
