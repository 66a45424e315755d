"""Checks of process tomography. Each part prints figures that docs/accuracy.md gives."""

import argparse
import warnings
from pathlib import Path

import numpy as np
from scipy.linalg import expm

import eigenkit as ek
from eigenkit import metrics, simulation
from eigenkit.io.calibration import with_readout_file

METHODS = ("dense", "mle-apg")


def spread(values, form=".4f"):
    return f"{np.mean(values):{form}} ± {np.std(values, ddof=1):{form.lstrip('+')}}"


def gaussian(rng, *shape):
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


def random_gate(rng):
    """A 2-qubit target, and its process: miscalibrated, with local noise and errors of any kind."""
    target, field = np.linalg.qr(gaussian(rng, 4, 4))[0], gaussian(rng, 4, 4)
    done = expm(-1j * rng.uniform(0, 0.04) * (field + field.conj().T)) @ target
    local = [np.eye(1)]
    for decay, flip in rng.uniform(0, 0.05, (2, 2)):
        damping = np.diag([1, np.sqrt(1 - decay)]), np.sqrt(decay) * np.eye(2, k=1)
        phase = np.sqrt(1 - flip) * np.eye(2), np.sqrt(flip) * np.diag([1, -1])
        local = [np.kron(held, a @ b) for held in local for a in damping for b in phase]
    count, chance = rng.integers(1, 17), rng.uniform(0, 0.04)
    others = np.linalg.qr(gaussian(rng, 4 * count, 4))[0].reshape(count, 4, 4)
    kraus = [*np.sqrt(1 - chance) * np.array(local), *np.sqrt(chance) * others]
    return target, ek.Process.from_kraus(kraus @ done)


def coverage(options):
    yield "Shots a setting", "Gates", "Fidelity held", "p₁ held", "Mean width", "Fit test failed"
    for shots in (200, 2000):
        rows = []
        for seed in range(options.gates // 2):
            rng = np.random.default_rng([shots, seed])
            target, truth = random_gate(rng)
            data = simulation.measure_gate(truth, shots=shots, seed=rng)
            doubt = ek.reconstruct(data, rank=1, target=target, confidence=0.95).uncertainty
            fidelity = metrics.fidelity(truth.state, ek.Process.from_kraus(target).state)
            (low, high), (least, most) = doubt.fidelity, doubt.eigenvalues[0]
            holds = low <= fidelity <= high, least <= metrics.eigenvalues(truth.state, 1)[0] <= most
            rows.append([*holds, not doubt.fit_test.passed, high - low])
        *counts, width = np.sum(rows, axis=0)
        held, weight, failed = map(int, counts)
        yield shots, len(rows), held, weight, f"{width / len(rows):.3f}", failed


def measured(options):
    """A fifth of the settings is held out, and the fit gets all the others or 200 of them."""
    yield "Data", "Settings fitted", *(f"`{m}`" for m in METHODS), "Lead of `dense`"
    for name in ("gate3", "gate4"):
        data = ek.load(options.folder / f"{name}_counts.csv")
        data = with_readout_file(data, options.folder / f"{name}_readout.json")
        scores = {}
        for seed in range(options.seeds):
            train, test = data.split(0.2, seed, by="settings")
            for part in (train, train.split(200 / train.n_settings, seed, by="settings")[1]):
                found = [metrics.log_likelihood(ek.reconstruct(part, m, 1), test) for m in METHODS]
                scores.setdefault(part.n_settings, []).append(found)
        for count, found in scores.items():
            ours, theirs = np.transpose(found)
            label = f"{data.n_qubits} qubits"
            yield label, f"{count:,}", spread(ours), spread(theirs), spread(ours - theirs, "+.4f")


def scale(options):
    yield "Qubits", "Method", "Settings", "Shots of each", "True fidelity", "Error of the fidelity"
    for n, method, settings, shots in [(5, "dense", 5000, 100), (20, "mps", 50_000, 1)]:
        true, found = [], []
        for seed in range(options.seeds):
            truth, ideal = (simulation.noisy_gate(n, error, seed=seed) for error in (0.3, 0))
            data = simulation.measure_gate(truth, settings, shots, seed)
            true.append(metrics.fidelity(truth.state, ideal.state))
            found.append(ek.reconstruct(data, method, 1, target=ideal).diagnosis.fidelity)
        error = spread(np.subtract(found, true), "+.3f")
        yield n, f"`{method}`", f"{settings:,}", shots, spread(true, ".3f"), error


if __name__ == "__main__":
    parts = {part.__name__: part for part in (coverage, measured, scale)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--folder", type=Path, default=Path(), help="of the measured gates")
    parser.add_argument("--gates", type=int, default=100)
    parser.add_argument("--seeds", type=int, default=3)
    options = parser.parse_args()
    warnings.simplefilter("ignore", ek.EigenkitWarning)
    for number, cells in enumerate(parts[options.part](options)):
        print("| " + " | ".join(map(str, cells)) + " |", flush=True)
        if not number:
            print("|---" * len(cells) + "|")
