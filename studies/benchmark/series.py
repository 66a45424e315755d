"""The section on a series: the whole command, from its start to the table, on simulated runs."""

import csv

import numpy as np
from startup import wall

from eigenkit import metrics, simulation
from eigenkit.kernels.runtime import thread_count

SHOTS = 1000


def series(bench):
    yield "Simulated runs of 2 qubits", "Cores", "Time", "Largest error of the fidelity"
    count, bell = 4 if bench.options.quick else 200, simulation.ghz_state(2)
    source, table, truth = bench.folder / "series.csv", bench.folder / "rows.csv", []
    with open(source, "w", newline="") as file:
        rows = csv.writer(file)
        rows.writerow(["delay", "basis", "outcome", "count"])
        for delay in range(count):
            state = simulation.depolarise(simulation.dephase(bell, 0.3 * delay / count), 0.03)
            data = simulation.measure(state, simulation.all_bases(2), SHOTS, seed=delay)
            truth.append(metrics.fidelity(state, bell))
            for setting, bits, seen in zip(data.setting_index, data.bits, data.counts, strict=True):
                rows.writerow([delay, data.bases[setting], "".join(map(str, bits)), int(seen)])
    words = "fit", source, "--by", "delay", "--target", "bell", "--quantity", "concurrence"
    for label, more in {f"{count}": [], f"{count}, with intervals": ["--confidence"]}.items():
        for cores in sorted({1, thread_count()}):
            spent = wall(*words, "--table", table, *more, runs=3, EIGENKIT_THREADS=str(cores))
            with open(table) as file:
                found = [float(row["fidelity"]) for row in csv.DictReader(file)]
            yield label, cores, spent, f"{abs(np.subtract(found, truth)).max():.3f}"
