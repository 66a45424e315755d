"""The section on what a user waits for before a fit: imports, compilation and reading."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from datasets import NoisyChain, in_all_bases
from page import duration, memory, seconds
from processes import measure
from timing import serve, timed

import eigenkit as ek


def startup(bench):
    yield "Command", "Time"
    yield "`eigenkit --help`", wall("--help")
    source, cache = bench.folder / "small.csv", str(bench.folder / "compiled")
    in_all_bases(3, 200).make()[1].save(source)
    chain = bench.folder / "chain.npz"
    bench.sized(NoisyChain(20, 500, 100, 0.3)).make()[1].save(chain)
    for size, words in (("3 qubits", [source]), ("a chain of 20", [chain, "--method", "mps"])):
        for label, runs in (("from an empty cache", 1), ("later", 5)):
            spent = wall("fit", *words, runs=runs, NUMBA_CACHE_DIR=cache)
            yield f"`eigenkit fit`, {size}, {label}", spent
    if not bench.options.quick:
        empty = str(bench.folder / "empty")
        yield "`eigenkit compile`", wall("compile", runs=1, NUMBA_CACHE_DIR=empty)
    spent = wall("fit", source, "--method", "rbm", runs=1)
    yield "`eigenkit fit`, 3 qubits, `--method rbm`", spent
    shots = 1000 if bench.options.quick else 10**6
    row = measure(__file__, "reading", shots, 20)
    yield f"`load`, a CSV of {shots:,} shots of 20 qubits", f"{seconds(row)}, {memory(row)}"


def wall(*words, runs=5, **variables):
    command, environment = [sys.executable, "-m", "eigenkit", *words], os.environ | variables

    def work():
        subprocess.run(command, check=True, capture_output=True, env=environment)

    return duration(timed(work, 10, runs)[0])


def reading(shots, n):
    rng = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as folder:
        text = np.full((shots, 2 * n + 2), ord(","), np.uint8)
        text[:, :n] = rng.integers(ord("X"), ord("Z") + 1, (shots, n), np.uint8)
        text[:, n + 1 : -1] = rng.integers(ord("0"), ord("1") + 1, (shots, n), np.uint8)
        text[:, -1] = ord("\n")
        path = Path(folder, "shots.csv")
        path.write_bytes(b"basis,outcome\n" + text.tobytes())
        del text
        spent, data = timed(lambda: ek.load(path))
    assert data.shots == shots
    return {"seconds": spent}


if __name__ == "__main__":
    serve(reading)
