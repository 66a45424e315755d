"""Plans against random bases, the adaptive step, and forecasts against fits, on simulated data.

python studies/plans/run.py [PART ...] [--repeats 8] [--seed 100] [--large]

It prints studies/plans/results.md.
"""

import argparse
import sys
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

import eigenkit as ek
from eigenkit import metrics
from eigenkit import simulation as sim
from eigenkit.lab.plans.forecast import layout_of
from eigenkit.simulation.sampling import measure_like
from eigenkit.states import Mixture

NOISE, SHOTS = 0.2, 50  # errors a run; shots a setting
WANTED = 0.02
TURN = 0.4  # radians over all qubits, so that no state is quite the one that was planned for
#: A family, its qubits and its settings.
PLANS = [
    *[(family, 4, 30) for family in ("GHZ", "W", "ring", "circuit")],
    *[(family, 6, 100) for family in ("GHZ", "W", "ring", "circuit", "surprise")],
    *[(family, 12, 100) for family in ("GHZ", "W", "line", "circuit")],
    ("CX", 2, 72),
    ("random gate", 2, 72),
]
LARGE = [(family, 20, 200) for family in ("GHZ", "W", "ring", "circuit")]
ADAPTIVE = [
    ("GHZ", 12, 60),
    ("dephased GHZ", 12, 60),
    ("W", 6, 30),
    ("ring", 6, 30),
    ("circuit", 6, 30),
    ("circuit", 3, 6),
]
FORECASTS = [("GHZ", 5, 60), ("W", 4, 81), ("ring", 5, 60), ("circuit", 4, 40)]


@dataclass
class Case:
    meant: Any
    true: Any

    def fit(self, data: ek.Measurements, **options: Any) -> ek.Reconstruction:
        method = "dense" if data.n_qubits <= 8 else "mps"
        return ek.reconstruct(data, method, rank=1, target=self.meant, **options)

    @property
    def truth(self) -> np.ndarray:
        true, meant = (getattr(each, "state", each) for each in (self.true, self.meant))
        return np.array([metrics.eigenvalues(true, 1)[0], metrics.fidelity(true, meant)])

    def errors(self, data: ek.Measurements) -> list[float]:
        """Of p1, of the fidelity, and the infidelity of the dominant eigenstate."""
        result, state = self.fit(data), getattr(self.true, "state", self.true).spectrum(1)[1][0]
        found = np.array([result.eigenvalues[0], result.diagnosis.fidelity])
        return [*abs(found - self.truth), 1 - abs(result.eigenstates[0].overlap(state)) ** 2]


def case_of(family: str, n: int, rng: np.random.Generator) -> Case:
    seed = int(rng.integers(2**31))
    if family == "random gate":
        return Case(sim.noisy_gate(n, 0, seed=seed), sim.noisy_gate(n, NOISE, seed=seed))
    if family == "CX":
        gate = np.eye(4)[[0, 1, 3, 2]]
        decay = [np.diag([1, (1 - NOISE) ** 0.5]), NOISE**0.5 * np.eye(2, k=1)]
        turn = np.diag(np.exp(0.5j * TURN * np.array([1, -1, -1, 1])))
        kraus = [np.kron(np.eye(2), k) @ turn @ gate for k in decay]
        return Case(ek.Process.from_kraus(gate), ek.Process.from_kraus(kraus))
    if family in ("circuit", "surprise"):
        meant, true = (sim.noisy_circuit(n, 4 if n <= 6 else 2, x, seed) for x in (0, NOISE))
        meant = sim.ghz_state(n) if family == "surprise" else meant
    elif "GHZ" in family:
        meant, true = sim.ghz_state(n), sim.ghz_circuit(n, NOISE)
        true = sim.dephase(true, 0.6 / n) if family == "dephased GHZ" else true
    else:
        meant = sim.w_state(n) if family == "W" else sim.graph_state(sim.device_edges(family, n))
        true = sim.damp(sim.dephase(Mixture([meant], [1.0]), NOISE / 2 / n), NOISE / n)
    return Case(meant, sim.miscalibrate(true, TURN / n**0.5, rng))


def planned_and_random(case: Case, n: int, count: int, seed: int, rng: np.random.Generator):
    plan = ek.plan(case.meant, count, SHOTS, seed=seed)
    if plan.preparations:
        ours = measure_like(case.true, layout_of(plan.rows, SHOTS, True, None), rng)
        return ours, sim.measure_gate(case.true, count, SHOTS, rng, states="01+-rl")
    bases = plan.settings, sim.random_bases(n, count, rng)
    return [sim.measure(case.true, each, SHOTS, rng) for each in bases]


def adapted_and_random(case: Case, n: int, count: int, seed: int, rng: np.random.Generator):
    bases = sim.random_bases(n, 2 * count, rng)
    pilot = sim.measure(case.true, bases[:count], SHOTS, rng)
    plan = ek.plan(case.fit(pilot), count, SHOTS, earlier=pilot, seed=seed)
    more = plan.settings, bases[count:]
    return [pilot.pooled(sim.measure(case.true, each, SHOTS, rng)) for each in more]


def compare(cases: list, experiments: Any, seeds: range) -> None:
    print(
        "| State | Qubits | Settings | Seeds | Error of p1 | Error of the fidelity "
        "| Infidelity of the eigenstate |"
    )
    print("|---" * 7 + "|")
    for family, n, count in cases:
        errors = []
        for seed in range(seeds[0], seeds[0] + len(seeds) * (3 if n <= 6 else 1)):
            case = case_of(family, n, rng := np.random.default_rng([seed, n, *family.encode()]))
            errors.append([case.errors(data) for data in experiments(case, n, count, seed, rng)])
        cells = map(contrast, np.transpose(errors))
        print(f"| {family} | {n} | {count} | {len(errors)} | {' | '.join(cells)} |", flush=True)


def contrast(errors: np.ndarray) -> str:
    from scipy.stats import ttest_rel

    ours, theirs = (f"{row.mean():.4f} ± {row.std(ddof=1) / len(row) ** 0.5:.4f}" for row in errors)
    test = ttest_rel(*errors)
    verdict = "" if test.pvalue > 0.05 else " **better**" if test.statistic < 0 else " **worse**"
    return f"{ours} against {theirs}{verdict}"


def plans(seeds: range, large: bool) -> None:
    print(
        f"## A plan against random bases\n\nBoth have {SHOTS} shots a setting. A cell is the mean "
        "absolute error and its standard error, the plan's first.\nA word marks a paired t-test "
        "under 0.05; a cell with none shows no gain. `ring` and `line` are graph states.\n"
        "`surprise` is a random circuit measured by the plan for a GHZ state.\n"
    )
    compare(PLANS + LARGE * large, planned_and_random, seeds)


def adaptive(seeds: range, large: bool) -> None:
    print(
        "## The adaptive step against more random bases\n\nA pilot in random bases is followed by "
        "as many settings again, and all are fitted. The plan knows only the pilot.\n"
    )
    compare(ADAPTIVE + LARGE * large, adapted_and_random, seeds)


def forecasts(seeds: range, large: bool) -> None:
    print(
        "## Forecast widths against those of fits\n\nThe forecast is told only the intended state "
        "and 1 - p1, and assumes depolarising. The fits are of the family's\nown noise. A cell is "
        "the forecast, the mean ± standard deviation of the fits' 95% widths, and their ratio.\n"
        f"The last columns are the shots forecast for a width of {WANTED}, and the wider of the "
        f"two mean widths that fits\nthen have. Each mean is of {len(seeds)} fits.\n\n"
        "| State | Qubits | Settings | Width of p1 | Width of the fidelity "
        "| Shots forecast | Width reached |\n" + "|---" * 7 + "|"
    )
    for family, n, count in FORECASTS + [("GHZ", 12, 100)] * large:
        case = case_of(family, n, rng := np.random.default_rng([seeds[0], n, *family.encode()]))
        plan, options = ek.plan(case.meant, count, 4 * SHOTS), {"seed": seeds[0]}
        options |= {"noise": 1 - case.truth[0], "method": "dense" if n <= 8 else "mps"}
        forecast = plan.forecast(width=WANTED, **options)
        first, needed = forecast.widths, forecast.shots_needed
        found = widths(case, plan.settings, plan.shots, len(seeds), rng)
        cells = [
            f"{ours[0]:.4f}, {real.mean():.4f} ± {real.std(ddof=1):.4f}, "
            f"**{ours[0] / real.mean():.2f}**"
            for ours, real in zip(first.values(), found, strict=True)
        ]
        reached = needed and widths(case, plan.settings, needed, len(seeds), rng).mean(1).max()
        cells += [f"{needed}", f"{reached:.4f}" if needed else "none"]
        print(f"| {family} | {n} | {count} × {plan.shots} | {' | '.join(cells)} |", flush=True)


def widths(case: Case, bases: list[str], shots: int, count: int, rng: np.random.Generator):
    fits = [
        case.fit(sim.measure(case.true, bases, shots, rng), confidence=0.95) for _ in range(count)
    ]
    return np.ptp([[f.uncertainty.eigenvalues[0], f.uncertainty.fidelity] for f in fits], axis=2).T


def main() -> None:
    parts = {part.__name__: part for part in (plans, adaptive, forecasts)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    parser.add_argument(
        "--repeats", type=int, default=8, help="seeds a case; tripled up to 6 qubits"
    )
    parser.add_argument("--seed", type=int, default=100, help="the first of them")
    parser.add_argument("--large", action="store_true", help="add chains of up to 20 qubits")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", ek.EigenkitWarning)
    print(
        f"# Plans\n\nSimulated data, from "
        f"`{' '.join(['python studies/plans/run.py', *sys.argv[1:]])}`.\nEach state has about "
        f"{NOISE} errors a run and a small coherent error that the plan does not know."
    )
    for name in arguments.parts or parts:
        print()
        parts[name](range(arguments.seed, arguments.seed + arguments.repeats), arguments.large)


if __name__ == "__main__":
    main()
