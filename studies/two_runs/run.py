"""False alarms and power of `same_state`, and the coverage of its differences, on simulated data.

    python studies/two_runs/run.py [FOLDER]

writes results.md beside this file. FOLDER may hold the measured files that it names.
"""

import sys
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

import eigenkit as ek
from eigenkit import metrics
from eigenkit import simulation as sim

LEVEL = 0.05
READOUTS = [[0.99, 0.03], [0.01, 0.97]], [[0.96, 0.09], [0.04, 0.91]]


def every(n, rng):
    return sim.all_bases(n)


def bases(count):
    return lambda n, rng: sim.random_bases(n, count, rng)


def unitaries(count):
    return lambda n, rng: sim.random_unitaries(n, count, rng)


def for_ghz(n, rng):
    """Z, and X with an even number of Y."""
    letters = rng.integers(2, size=(40, n))
    letters[:, 0] ^= letters.sum(1) % 2
    return ["Z" * n, *("".join("XY"[k] for k in row) for row in letters)]


def circuit(n):
    return lambda rng: sim.noisy_circuit(n, 3, 0.2, rng)


def cluster(n):
    return lambda rng: sim.depolarise(sim.cluster_state(n), 0.3 / n, local=True)


@dataclass(frozen=True)
class Case:
    """A drift is white noise of weight `mixed`, or a turn of each qubit by `angle`."""

    name: str
    state: Callable
    shots: tuple[int, int]
    mixed: float
    angle: float
    first: Callable = every
    second: Callable | None = None  # None: the same settings
    readouts: tuple = (None, None)
    values: bool = False
    repeats: int = 200

    def runs(self, rng, drift=None):
        state = self.state(rng)
        other = {
            None: lambda: state,
            "mixed": lambda: sim.depolarise(state, self.mixed),
            "turned": lambda: sim.miscalibrate(state, self.angle, rng),
        }[drift]()
        settings = self.first(state.n_qubits, rng)
        designs = settings, self.second(state.n_qubits, rng) if self.second else settings
        pair = [
            sim.measure(own, design, shots, rng, readout=readout).with_readout(readout)
            for own, design, shots, readout in zip(
                (state, other), designs, self.shots, self.readouts, strict=True
            )
        ]
        return (state, other), [as_values(pair[0]) if self.values else pair[0], pair[1]]


def as_values(data):
    """Each basis's parity of all qubits, with its standard error."""
    parities = np.bincount(data.setting_index, data.counts * (-1.0) ** data.bits.sum(1))
    means = parities / data.totals
    errors = np.sqrt((1 - means**2) / data.totals)
    return ek.Measurements.from_expectations(
        dict(zip(data.bases, means, strict=True)), errors=errors
    )


def nearly_pure(rng):
    return sim.depolarise(sim.ghz_state(3), 0.004)


CASES = [
    Case("1 qubit", lambda rng: sim.random_state(1, [0.95], rng), (500, 500), 0.1, 0.15),
    Case("Circuit of 3", circuit(3), (1000, 1000), 0.04, 0.04),
    Case("Circuit of 3, few shots", circuit(3), (10, 10), 0.4, 0.4),
    Case("Nearly pure GHZ of 3, unequal shots", nearly_pure, (20, 5000), 0.03, 0.15),
    Case(
        "W of 4, other bases",
        lambda rng: sim.noisy_w_state(4, rng),
        (100, 300),
        0.1,
        0.1,
        bases(40),
        bases(40),
        repeats=100,
    ),
    Case(
        "Circuit of 3, other unitaries",
        circuit(3),
        (50, 50),
        0.1,
        0.1,
        unitaries(100),
        unitaries(100),
    ),
    Case(
        "Circuit of 3, bases against shadows",
        circuit(3),
        (100, 1),
        0.15,
        0.15,
        every,
        unitaries(2000),
        repeats=100,
    ),
    Case("Circuit of 3, two calibrations", circuit(3), (200, 200), 0.1, 0.1, readouts=READOUTS),
    Case(
        "Nearly pure GHZ of 3, two calibrations",
        nearly_pure,
        (50, 500),
        0.1,
        0.15,
        readouts=READOUTS,
    ),
    Case("Circuit of 2, values against counts", circuit(2), (500, 500), 0.2, 0.15, values=True),
    Case(
        "GHZ of 20, its own bases",
        lambda rng: sim.dephase(sim.ghz_state(20), 0.005),
        (50, 50),
        0.1,
        0.1,
        for_ghz,
        repeats=24,
    ),
    Case(
        "Cluster of 30, other bases",
        cluster(30),
        (5, 5),
        0.1,
        0.1,
        bases(600),
        bases(600),
        repeats=60,
    ),
    Case(
        "Cluster of 100, other bases",
        cluster(100),
        (2, 2),
        0.1,
        0.1,
        bases(1000),
        bases(1000),
        repeats=8,
    ),
]
GATE_REPEATS, COVERAGE_REPEATS, RESAMPLES, SPLITS = 100, 16, 12, 40


def gate_runs(rng, drift):
    seed = int(rng.integers(2**31))
    gates = sim.noisy_gate(2, 0.1, seed=seed), sim.noisy_gate(2, 0.14 if drift else 0.1, seed=seed)
    return [sim.measure_gate(gate, shots=200, seed=rng) for gate in gates]


def alarms(make, count):
    chances = np.array([ek.same_state(*make()).p_value for _ in range(count)])
    return f"{(chances < LEVEL).sum()} of {count}"


def detection() -> Iterator[list]:
    for seed, case in enumerate(CASES):
        rng, fewer = np.random.default_rng(seed), max(case.repeats // 5, 4)
        found = [
            alarms(lambda: case.runs(rng, drift)[1], fewer if drift else case.repeats)  # noqa: B023
            for drift in (None, "mixed", "turned")
        ]
        yield [
            case.name,
            "{} and {}".format(*case.shots),
            found[0],
            case.mixed,
            found[1],
            case.angle,
            found[2],
        ]
    rng = np.random.default_rng(len(CASES))
    null = alarms(lambda: gate_runs(rng, False), GATE_REPEATS)
    more = alarms(lambda: gate_runs(rng, True), GATE_REPEATS // 5)
    yield ["Gate of 2, whose error grows from 0.10", "200 and 200", null, 0.04, more, "", ""]


def coverage() -> Iterator[list]:
    for seed, (case, drift) in enumerate(
        [
            (Case("Circuit of 2, white noise", circuit(2), (1000, 200), 0.1, 0), "mixed"),
            (replace(CASES[1], name="Circuit of 3, turned", shots=(100, 100), angle=0.2), "turned"),
        ]
    ):
        rng, found = np.random.default_rng([1, seed]), []
        for _ in range(COVERAGE_REPEATS):
            (a, b), pair = case.runs(rng, drift)
            test = ek.same_state(*pair, resamples=RESAMPLES)
            for function, *arguments in (
                (metrics.kappa, 1),
                (metrics.purity,),
                (metrics.fidelity, a.spectrum(1)[1][0]),
                (ek.quantities.expectation, "Z0 Z1"),
            ):
                own = test.difference(function, *arguments)
                truth = function(b, *arguments) - function(a, *arguments)
                found.append([own.low <= truth <= own.high, own.high - own.low])
        means = np.reshape(found, (-1, 4, 2)).mean(0)
        cells = [f"{round(held * COVERAGE_REPEATS)} ({width:.3f})" for held, width in means]
        yield [case.name, "{} and {}".format(*case.shots), COVERAGE_REPEATS, *cells]


def measured(folder: Path) -> Iterator[list]:
    names = "ions3_counts.csv", "gate3_counts.csv", "ions10_1ms.npz", "ions10_3ms.npz"
    files = {name: ek.load(folder / name) for name in names}
    for name, data in files.items():
        for by in ("shots", "settings"):
            count = SPLITS if data.n_qubits < 10 else SPLITS // 4
            halves = (data.split(0.5, seed, by=by) for seed in range(count))
            yield [f"`{name}`, halves by {by}", alarms(halves.__next__, count), ""]
    test = ek.same_state(*(files[name] for name in names[2:]))
    top = test.changes[0]
    clearest = f"{top.name}: {top.a:.2f} ± {top.error_a:.2f} to {top.b:.2f} ± {top.error_b:.2f}"
    yield ["10 ions, 1 ms against 3 ms", f"{int(test.differs)} of 1", clearest]


def table(header, rows):
    lines = []
    for row in (header, ["---"] * len(header)), rows:
        for cells in row:
            lines.append("| " + " | ".join(map(str, cells)) + " |")
            print(lines[-1], flush=True)
    return "\n".join(lines)


def main():
    warnings.simplefilter("ignore", ek.EigenkitWarning)
    parts = [
        "# Two runs",
        "Written by `python studies/two_runs/run.py FOLDER`.",
        "## False alarms and power",
        f"Simulated data. An alarm is p < {LEVEL}. The second run has white noise added, or each\n"
        "qubit turned by the angle, in radians, about a random axis.",
        table(
            ["Case", "Shots a setting", "False alarms", "Noise", "Found", "Angle", "Found"],
            detection(),
        ),
        "## Coverage of differences",
        f"Simulated data. How many 95% intervals held the true difference, with {RESAMPLES}\n"
        "resamples, and their mean width.",
        table(
            ["Case", "Shots a setting", "Pairs", "p₁", "Purity", "Fidelity", "Z0 Z1"], coverage()
        ),
    ]
    if sys.argv[1:]:
        parts += [
            "## Measured data",
            "3 ions (Stárek et al., arXiv:2510.12457), a gate of 3 qubits (Wold et al.,\n"
            "arXiv:2405.11625) and 10 ions (Brydges et al., Science 364, 260). The halves of one\n"
            "file are drawn from the same counts, so its trials are not independent.",
            table(["Runs", "Alarms", "Clearest change"], measured(Path(sys.argv[1]))),
        ]
    Path(__file__).with_name("results.md").write_text("\n\n".join(parts) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
