"""The speed benchmark. Each section rewrites its table in docs/performance.md."""

import argparse
import json
import os
import re
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import cases
import numpy as np
import psutil

import eigenkit as ek
from eigenkit.atomic import write_text

HERE = Path(__file__).resolve().parent
PEER_SECONDS, PEER_BYTES = 300, 12e9


def measure(function, *arguments):
    command = [sys.executable, HERE / "cases.py", function, json.dumps(arguments)]
    return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)


def seconds(value):
    return f"{value * 1000:.3g} ms" if value < 0.9995 else f"{value:.3g} s"


def memory(row):
    return f"{row['peak'] * 1024 / 1e9:.2f} GB"


def accuracy(row):
    text = f"{row['rf']:.4f}" if "rf" in row else ""
    return text if row.get("converged", True) else f"{text} (not converged)"


def run_peer(python, fitter, truth, data):
    with tempfile.TemporaryDirectory() as folder:
        counts, rho = Path(folder, "counts.npz"), Path(folder, "rho.npy")
        np.savez(counts, bases=data.bases, counts=data._table(data.counts).astype(int))
        command = [python, HERE / "peer.py", fitter, counts, rho]
        with psutil.Popen(command, stdout=subprocess.PIPE) as process:
            deadline = time.monotonic() + PEER_SECONDS
            while process.poll() is None:
                too_large = process.memory_info().rss > PEER_BYTES
                if too_large or time.monotonic() > deadline:
                    process.kill()
                    return (
                        f"past {PEER_BYTES / 1e9:.0f} GB" if too_large else f"past {PEER_SECONDS} s"
                    )
                time.sleep(0.1)
            if process.returncode:
                return f"failed with exit code {process.returncode}"
            row = json.loads(process.stdout.read())
        # As for every method: the two leading eigenpairs, after the usual projection to a state.
        values, vectors = np.linalg.eigh(np.load(rho))
    shift = max((np.cumsum(values[::-1]) - 1) / np.arange(1, len(values) + 1))
    top = np.maximum(values[-2:] - shift, 0)
    estimate = ek.Mixture(list(vectors.T[-2:]), top / top.sum())
    return row | {"rf": ek.metrics.relative_fidelity(truth, estimate, 2)}


def peers(options):
    yield "Qubits", "Fitter", "Time", "Peak memory", "RF", "Time / eigenkit's"
    for n in (5, 6, 7):
        ours = measure("w_fit", n, "all", 1000)
        yield n, "**eigenkit**", seconds(ours["seconds"]), memory(ours), accuracy(ours), 1
        for fitter in ("linear_inversion", "cvxpy_gaussian_lstsq")[: 2 if n < 7 else 1]:
            row = run_peer(options.peer_python, fitter, *cases.w_data(n, "all", 1000))
            if isinstance(row, str):
                yield n, f"Qiskit `{fitter}`", row, "", "", ""
            else:
                ratio = f"{row['seconds'] / ours['seconds']:.0f}"
                yield (
                    n,
                    f"Qiskit `{fitter}`",
                    seconds(row["seconds"]),
                    memory(row),
                    accuracy(row),
                    ratio,
                )


def table_of(rows, score="RF"):
    yield "Case", "Time", "Peak memory", score
    for label, *case in rows:
        row = measure(*case)
        yield label, seconds(row["seconds"]), memory(row), accuracy(row)


def dense(options):
    rows = [
        (f"{n} qubits, {settings:,} bases × {shots:,} shots", "w_fit", n, settings, shots)
        for n, settings, shots in [
            (8, 615, 1000),
            (8, 615, 10_000),
            (8, 6150, 1000),
            (10, 1729, 1000),
            (14, 500, 1000),
        ]
    ]
    if options.ions:
        rows.append(("10 measured ions, 500 settings × 150 shots", "file_fit", options.ions))
    return table_of(rows)


def backends(options):
    rows = [
        (f"`{method}`, 8 qubits, 615 bases, {text}", "w_fit", 8, 615, shots, method)
        for method in ("rbm", "mps")
        for shots, text in ((1000, "1,000 shots each"), (None, "exact"))
    ]
    rows.append(("`mps`, two chains of 50 qubits, 50,000 shots", "chain_fit", 50, 50_000))
    return table_of(rows)


def gibbs(options):
    return table_of([("24 qubits, 93 bases × 2,000 shots", "gibbs_fit", 24, 2000)], "Overlap")


def baselines(options):
    small, large = "6 qubits, 205 bases × 1,000 shots", "8 qubits, 6,561 bases × 100 shots"
    rows = [(f"`{m}`, {small}", "w_fit", 6, 205, 1000, m) for m in ("cs", "mle", "dense")]
    rows += [
        (f"`{m}`, {large}", "w_fit", 8, "all", 100, m)
        for m in ("pls", "cs-apg", "mle-apg", "dense")
    ]
    return table_of(rows)


def qsr(options):
    rows = [("eigenkit `rbm`, the whole fit", "our_rbm", 4, 200)]
    rows += [
        (f"NetKet `QSR`, Adam at {rate}", "netket_qsr", 4, 200, rate, 40) for rate in (0.01, 0.05)
    ]
    return table_of(rows, "Overlap")


def chains(options):
    yield "Qubits", "Shots", "One step", "Per qubit and shot", "Peak memory"
    for n, shots in [(25, 50_000), (50, 50_000), (100, 50_000), (100, 150_000), (100, 500_000)]:
        row = measure("chain_step", n, shots)
        unit = f"{row['seconds'] / n / shots * 1e9:.1f} ns"
        yield n, f"{shots:,}", seconds(row["seconds"]), unit, memory(row)


def kernels(options):
    top = measure("machine")
    yield "Kernel", "Forward and adjoint", "GFLOP/s", "GB/s"
    yield "This machine's ceilings", "", f"{top['flops'] / 1e9:.0f}", f"{top['bytes'] / 1e9:.0f}"
    for label, *case in [
        ("Pauli route, 8 qubits, 615 bases", "pauli", 8, 615, 1000, 0),
        ("Pauli route, 10 qubits, 1,729 bases", "pauli", 10, 1729, 1000, 0),
        ("Vector route, 14 qubits, 500 bases, 4 components", "vector", 14, 500, 1000, 4),
    ]:
        row = measure("kernel", *case)
        rates = (f"{row[key] / 1e9:.1f} ({row[key] / top[key]:.0%})" for key in ("flops", "bytes"))
        yield label, seconds(row["seconds"]), *rates


def startup(options):
    def wall(*words, runs=5, **variables):
        command, times = [sys.executable, *words], []
        for _ in range(runs):
            start = time.perf_counter()
            subprocess.run(command, check=True, capture_output=True, env=os.environ | variables)
            times.append(time.perf_counter() - start)
        return seconds(statistics.median(times))

    yield "Command", "Time"
    yield "`eigenkit --help`", wall("-m", "eigenkit", "--help")
    with tempfile.TemporaryDirectory() as folder:
        cases.w_data(3, "all", 200)[1].save(f"{folder}/data.csv")
        fit = "-m", "eigenkit", "fit", f"{folder}/data.csv"
        yield (
            "`eigenkit fit`, 3 qubits, first run (compiles)",
            wall(*fit, runs=1, NUMBA_CACHE_DIR=folder),
        )
        yield "`eigenkit fit`, 3 qubits, later runs", wall(*fit, NUMBA_CACHE_DIR=folder)
        yield "the same with `--method rbm` (NetKet, JAX)", wall(*fit, "--method", "rbm", runs=1)
    row = measure("reading", 10**6, 20)
    yield "`load`, a CSV of 10⁶ shots of 20 qubits", f"{seconds(row['seconds'])}, {memory(row)}"


SECTIONS = {
    section.__name__: section
    for section in (peers, dense, backends, gibbs, baselines, qsr, chains, kernels, startup)
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"of {', '.join(SECTIONS)}; default: all")
    parser.add_argument("--peer-python", help="an interpreter that has qiskit-experiments")
    parser.add_argument("--ions", metavar="FILE", help="one of the measured 10-ion files")
    parser.add_argument("--page", type=Path, default=HERE.parents[1] / "docs/performance.md")
    options = parser.parse_args()
    names = options.sections or list(SECTIONS)
    if set(names) - set(SECTIONS):
        parser.error(f"the sections are {', '.join(SECTIONS)}")
    if "peers" in names and not options.peer_python:
        parser.error("the section peers needs --peer-python")
    for name in names:
        lines = []
        for cells in SECTIONS[name](options):
            lines.append("| " + " | ".join(map(str, cells)) + " |")
            print(lines[-1], flush=True)
        lines.insert(1, "|---" * len(cells) + "|")
        before, _, after = re.split(
            f"(?s)<!-- {name} -->(.*?)<!-- end -->", options.page.read_text()
        )
        block = "\n".join([f"<!-- {name} -->", *lines, "<!-- end -->"])
        write_text(options.page, before + block + after)


if __name__ == "__main__":
    main()
