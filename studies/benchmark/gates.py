"""The section on processes: beside Qiskit's fitters, on a measured file, and on a long chain."""

import sys
from pathlib import Path

import numpy as np
from page import memory, ratio, seconds
from processes import measure

import eigenkit as ek
from eigenkit import metrics, simulation
from eigenkit.io.calibration import with_readout_file

#: Each of Qiskit's fitters, and the numbers of qubits that it is timed at.
PEERS = {"cvxpy_gaussian_lstsq": (2,), "linear_inversion": (2, 3)}
SEEDS = 3


def our_fit(data, method, folder):
    source, fitted = folder / "gate.npz", folder / "fitted.npz"
    data.save(source)
    row = measure("fit_cases.py", "fit", source, fitted, 1, method)
    return row, None if "stopped" in row else ek.Reconstruction.load(fitted).process


def peer_fit(python, name, data, folder):
    """Its Choi matrix at trace 1, with the eigenvalues moved to the nearest that are a state's."""
    source, fitted = folder / "counts.npz", folder / "choi.npy"
    counts = np.rint(data.frequencies() * data.totals[:, None]).astype(int)
    np.savez(source, preparations=data.preparations, bases=data.bases, counts=counts)
    row = measure("peer_cases.py", "fit_gate", name, source, fitted, python=python)
    if "stopped" in row:
        return row, None
    values, vectors = np.linalg.eigh(np.load(fitted) / 2**data.n_qubits)
    shift = max((np.cumsum(values[::-1]) - 1) / np.arange(1, len(values) + 1))
    return row, (vectors * np.maximum(values - shift, 0)) @ vectors.conj().T


def distance(state, truth):
    return abs(np.linalg.eigvalsh(state - truth.choi() / 2**truth.n_qubits)).sum() / 2


def cells(rows, ours):
    """The median time, the most memory, and the mean error with its spread."""
    if stopped := [row["stopped"] for row in rows if "stopped" in row]:
        return stopped[0], "", "", ""
    own, base = (
        {"seconds": np.median([r.get("seconds", np.nan) for r in x])} for x in (rows, ours)
    )
    errors = [row["error"] for row in rows if "error" in row]
    error = f"{np.mean(errors):.4f} ± {np.std(errors):.4f}" if errors else ""
    return seconds(own), memory(max(rows, key=lambda row: row["peak"])), error, ratio(own, base)


def gates(bench):
    yield "Gate", "Fitter", "Time", "Peak memory", "Error", "Time / eigenkit's"
    is_quick, folder = bench.options.quick, bench.folder
    python, seeds = bench.options.peer_python or sys.executable, range(1 if is_quick else SEEDS)
    for n in (1,) if is_quick else (2, 3):
        rows = {"**eigenkit**": []}
        for seed in seeds:
            truth = simulation.noisy_gate(n, seed=seed)
            data = simulation.measure_gate(truth, shots=1000, seed=seed)
            fits = {}
            for method, label in {
                "dense": "**eigenkit**",
                "mle-apg": "eigenkit, `mle-apg`",
            }.items():
                row, found = our_fit(data, method, folder)
                fits[label] = row, found and found.choi() / 2**n
            for name in (name for name, sizes in PEERS.items() if is_quick or n in sizes):
                row, state = peer_fit(python, name, data, folder)
                fits[f"qiskit-experiments, `{name}`"] = row, state
            for label, (row, state) in fits.items():
                error = {} if state is None else {"error": distance(state, truth)}
                rows.setdefault(label, []).append(row | error)
        for label, own in rows.items():
            yield f"{n} qubit{'s' * (n > 1)}", label, *cells(own, rows["**eigenkit**"])
    if bench.options.gate:
        counts, readout = bench.options.gate
        data = with_readout_file(ek.load(counts), readout)
        own = [our_fit(data, "dense", folder)[0]]
        yield f"{Path(counts).name}, measured", "**eigenkit**", *cells(own, own)
    (n, shots), own = (6, 2000) if is_quick else (20, 50_000), []
    for seed in seeds:
        truth, ideal = (simulation.noisy_gate(n, error, seed=seed) for error in (0.3, 0))
        row, found = our_fit(simulation.measure_gate(truth, shots, 1, seed), "mps", folder)
        if found:
            ours, true = (metrics.fidelity(gate.state, ideal.state) for gate in (found, truth))
            row["error"] = abs(ours - true)
        own.append(row)
    yield f"a layer on {n} qubits, {shots:,} shots", "**eigenkit**, `mps`", *cells(own, own)
