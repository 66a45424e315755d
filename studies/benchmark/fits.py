"""The sections that time whole fits. Each yields its header, then its rows."""

from dataclasses import replace

from datasets import Device, Measured, NoisyChain, NoisyW, in_all_bases
from page import accuracy, duration, factor, memory, p1_error, ratio, seconds, spread

PAPER_SIZE = NoisyW(8, 615, 1000)
CHAINS = [NoisyChain(n, 500, 100, errors) for n, errors in ((20, 0.3), (50, 0.5), (100, 0.7))]


def _table_of(bench, cases):
    yield "Method", "Data", "Time", "Peak memory", "RF", "Error of p₁"
    for method, dataset in cases:
        row = bench.fit(dataset := bench.sized(dataset), method)
        yield f"`{method}`", dataset.label, seconds(row), memory(row), accuracy(row), p1_error(row)


def likelihood(bench):
    yield "Data", "`dense`", "`mle-apg`", "`mle-apg` / `dense`", "RF of `dense`", "RF of `mle-apg`"
    for n in range(4, 9):
        dataset = bench.sized(in_all_bases(n, 1000 if n < 8 else 100))
        ours, theirs = (bench.fit(dataset, method) for method in ("dense", "mle-apg"))
        times = seconds(ours), seconds(theirs), ratio(theirs, ours)
        yield dataset.label, *times, accuracy(ours), accuracy(theirs)


def baselines(bench):
    cases = [(method, NoisyW(6, 205, 1000)) for method in ("dense", "cs", "mle")]
    cases += [(method, in_all_bases(8, 100)) for method in ("dense", "cs-apg", "pls")]
    return _table_of(bench, cases)


def backends(bench):
    return _table_of(bench, [(method, PAPER_SIZE) for method in ("dense", "mps", "rbm")])


def ions(bench):
    yield "Method", "Time", "Peak memory"
    for method in ("dense", "mps", "rbm"):
        row = bench.fit(Measured(bench.options.ions, bench.options.variable), method)
        yield f"`{method}`", f"{seconds(row)} {accuracy(row)}".strip(), memory(row)


def noise(bench):
    chains = [("mps", chain) for chain in CHAINS]
    return _table_of(bench, [("dense", NoisyW(14, 500, 1000)), *chains, ("lpdo", CHAINS[1])])


def intervals(bench):
    yield "Method", "Data", "One fit", "With intervals", "Ratio"
    seeds = range(1 if bench.options.quick else 3)
    datasets = [bench.sized(replace(CHAINS[0], seed=seed)) for seed in seeds]
    alone, both = (
        [fit(dataset, "mps")["seconds"] for dataset in datasets]
        for fit in (bench.fit, bench.interval_fit)
    )
    ratios = spread([long / short for short, long in zip(alone, both, strict=True)], factor)
    yield "`mps`", datasets[0].label, spread(alone, duration), spread(both, duration), ratios


def devices(bench):
    kinds = "GHZ circuit", "deep circuit", "crosstalk"
    cases = [("dense", Device(8, 615, 200, kind)) for kind in kinds]
    sizes = ("ring", 20), ("line", 20), ("heavy-hex", 27), ("grid", 12), ("Heisenberg", 20)
    cases += [("mps", Device(n, 1000, 50, kind)) for kind, n in sizes]
    return _table_of(bench, [*cases, ("mps", Device(100, 500, 100, "circuit"))])


def lattice(bench):
    return _table_of(bench, [("mps", Device(20, 1000, 50, "grid"))])


def growth(bench):
    yield "Method", "Data", "Time", "Growth", "Peak memory", "Growth", "RF", "Error of p₁"
    for method, base, sizes in [
        ("dense", PAPER_SIZE, ("shots", "bases")),
        ("mps", replace(CHAINS[0], shots=10), ("shots", "bases", "qubits")),
    ]:
        first = bench.fit(bench.sized(base), method)
        for dataset in [base, *(replace(base, **{s: 10 * getattr(base, s)}) for s in sizes)]:
            row = bench.fit(dataset := bench.sized(dataset), method)
            costs = seconds(row), ratio(row, first), memory(row), ratio(row, first, "peak")
            yield f"`{method}`", dataset.label, *costs, accuracy(row), p1_error(row)


def plugin(bench):
    yield "Call", "Time", "Calls of the plugin", "RF"
    dataset = bench.sized(in_all_bases(3))
    for resamples in (0, 5 if bench.options.quick else 20):
        row = bench.plugin_fit(dataset, resamples)
        label = f"With intervals, {resamples} resamples" if resamples else "One fit"
        yield label, seconds(row), row.get("calls", ""), accuracy(row)
