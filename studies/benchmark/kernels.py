"""The section on the kernels, against the machine's own ceilings, and its cases."""

from functools import partial

import numpy as np
from datasets import NoisyW
from page import seconds
from processes import measure
from timing import serve, timed


def kernels(bench):
    yield "Kernel", "Forward and adjoint", "GFLOP/s", "GB/s"
    top = measure(__file__, "machine")
    peaks = f"{top['double'] / 1e9:.0f} double, {top['single'] / 1e9:.0f} single"
    yield "This machine's ceilings", "", peaks, f"{top['bytes'] / 1e9:.0f}"
    for name, case, dataset in [
        ("Pauli likelihood, single", "fused", NoisyW(8, 3**8, 100)),
        ("Pauli likelihood, single", "fused", NoisyW(8, 615, 1000)),
        ("Pauli map, double", "pauli", NoisyW(8, 615, 1000)),
        ("Pauli map, double", "pauli", NoisyW(10, 1729, 1000)),
        ("Tables, single", "tables", NoisyW(10, 500, 1000)),
        ("Tree, 4 components, double", "tree", NoisyW(14, 500, 1000)),
    ]:
        size = bench.sized(dataset)
        row = measure(__file__, "kernel", case, size.qubits, size.bases, size.shots)
        tops = {"flops": top[name.split()[-1]], "bytes": top["bytes"]}
        rates = (f"{row[key] / 1e9:.1f} ({row[key] / most:.0%})" for key, most in tops.items())
        yield f"{name}, {size.qubits} qubits, {size.bases:,} bases", seconds(row), *rates


def machine():
    """Measured ceilings on all cores: a streaming add, and matrix products."""
    from eigenkit.kernels.runtime import run_shares, thread_count

    size, cores = 2**25, thread_count()
    a, b = np.ones(size), np.ones(size)
    spans = [(size * i // cores, size * (i + 1) // cores) for i in range(cores)]
    stream = timed(lambda: run_shares(lambda i, j: np.add(a[i:j], b[i:j], out=a[i:j]), spans))[0]
    rates = {"bytes": 24 * size / stream}
    for name, dtype in (("double", np.float64), ("single", np.float32)):
        square = np.ones((2000, 2000), dtype)
        rates[name] = 2 * 2000**3 / timed(partial(np.matmul, square, square))[0]
    return rates


def kernel(case, n, settings, shots):
    """A forward and an adjoint pass, with the arithmetic and the array traffic they need."""
    from eigenkit.forward import planner
    from eigenkit.forward.route import Noise
    from eigenkit.plugin import Likelihood, single_threaded_blas

    data = NoisyW(n, settings, shots).make()[1]
    size, records, cells = 2**n, len(data.counts), data.n_settings << n
    factor, weights = np.ones((size, 4 if case == "tree" else 1), complex), np.ones(records)
    factor += np.random.default_rng(0).normal(size=factor.shape)
    kind = {"tables": planner.TableRoute, "tree": planner.TreeRoute}.get(case, planner.PauliRoute)
    planner.ROUTES, route = (kind,), data.outcomes.prepared(kind)

    def work():
        return route.of_factor(factor, Noise(), case == "tables")[1](weights)

    if case == "fused":
        work = partial(Likelihood(data).of_factor, factor)
        flops, traffic = 2 * n * (size**2 + cells) + 20 * cells, 24 * size**2 + 4 * cells
    elif case == "pauli":
        flops, traffic = 2 * n * (size**2 + cells), 48 * size**2 + 20 * records
    elif case == "tables":
        flops, traffic = 30 * n * cells, 24 * records
    else:
        flops, traffic = 120 * route._tree._entries, 2 * records * (80 + 4 * n)
    with single_threaded_blas():
        spent = timed(work, 1, 99)[0]
    return {"seconds": spent, "flops": flops / spent, "bytes": traffic / spent}


if __name__ == "__main__":
    serve(machine, kernel)
