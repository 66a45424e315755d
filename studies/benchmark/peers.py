"""The section that times other packages on the counts that eigenkit is given."""

from dataclasses import replace
from math import inf

import numpy as np
from bench import scores
from datasets import in_all_bases
from page import duration, factor, memory, spread
from processes import measure

import eigenkit as ek
from eigenkit import metrics, simulation

_SEEDS, _MOST_REPEATED_SECONDS = 5, 30
#: (package, option): its label, and the numbers of qubits that it is timed at.
PEERS = {
    ("qiskit-experiments", "linear_inversion"): ("`linear_inversion`", (5, 6, 7)),
    ("qiskit-experiments", "cvxpy_gaussian_lstsq"): ("`cvxpy_gaussian_lstsq`", (5, 6)),
    ("root-tomography", "auto"): ("its own choice of rank", (4,)),
    ("root-tomography", 2): ("`rank=2`", (4, 5)),
}


def peer_fit(python, peer, data, folder):
    """The peer's figures, and its estimate as the nearest state, or None if it passed a cap."""
    source, destination = folder / "counts.npz", folder / "rho.npy"
    counts = np.rint(data.frequencies() * data.totals[:, None]).astype(int)
    np.savez(source, bases=data.bases, counts=counts)
    row = measure("peer_cases.py", "fit", *peer, source, destination, python=python)
    if "stopped" in row:
        return row, None
    values, vectors = np.linalg.eigh(np.load(destination))
    shift = max((np.cumsum(values[::-1]) - 1) / np.arange(1, len(values) + 1))
    kept = values > shift
    return row, ek.Mixture(list(vectors.T[kept]), values[kept] - shift)


def checked_version(python, peer, folder):
    """The peer's version, once it has recovered a state that shows any slip of convention.

    The state's fidelity with its own conjugate, or with its qubits reversed, is under 0.5.
    """
    truth = np.kron(np.kron([1, 0], [1, 1]), [1, 1j]) / 2 + 0.2j * np.eye(8)[6]
    truth /= np.linalg.norm(truth)
    data = simulation.measure(truth, simulation.all_bases(3), 10_000)
    row, estimate = peer_fit(python, peer, data, folder)
    if estimate is None or metrics.fidelity(estimate, truth) < 0.98:
        raise RuntimeError(f"{peer} does not recover a known state, so it is not used correctly")
    return row["version"]


def peers(bench):
    yield "Qubits", "Fitter", "Time", "Peak memory", "RF", "Time / eigenkit's"
    python = bench.options.peer_python
    versions = {peer: checked_version(python, peer, bench.folder) for peer in PEERS}
    for n in (3,) if bench.options.quick else (4, 5, 6, 7):
        first = bench.sized(in_all_bases(n))
        datasets = [replace(first, seed=seed) for seed in range(_SEEDS if n in (5, 6) else 1)]
        ours = [bench.fit(dataset, "dense") for dataset in datasets]
        yield n, "**eigenkit**", *_cells(ours, ours)[:-1], 1
        for peer, (label, sizes) in PEERS.items():
            if n in sizes or bench.options.quick:
                rows = list(_peer_rows(bench, peer, datasets))
                yield n, f"{peer[0]} {versions[peer]}, {label}", *_cells(rows, ours)


def _peer_rows(bench, peer, datasets):
    for dataset in datasets:
        truth, source = bench.saved(dataset)
        row, estimate = peer_fit(bench.options.peer_python, peer, ek.load(source), bench.folder)
        if estimate is not None:
            row |= scores(truth, estimate, estimate.weights.max(), dataset.rank)
        yield row
        if row.get("seconds", inf) > _MOST_REPEATED_SECONDS:
            return


def _cells(rows, ours):
    if "stopped" in rows[-1]:
        return rows[-1]["stopped"], "", "", ""
    times, scores = ([row[figure] for row in rows] for figure in ("seconds", "rf"))
    ratios = [time / own["seconds"] for time, own in zip(times, ours, strict=False)]
    peak = memory(max(rows, key=lambda row: row["peak"]))
    return spread(times, duration), peak, f"{np.median(scores):.4f}", spread(ratios, factor)
