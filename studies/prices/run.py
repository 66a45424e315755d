"""What a step gains on the fitted counts, against what it gains on fresh ones. All simulated.

python studies/prices/run.py [REPEATS]     writes results.md beside this file
"""

import sys
import warnings
from pathlib import Path

import numpy as np

import eigenkit as ek
from eigenkit import simulation as sim
from eigenkit.backends.dense import Dense
from eigenkit.engine.criterion import Criterion
from eigenkit.engine.deflation import Deflation
from eigenkit.engine.moves import Search
from eigenkit.engine.noise_search import local_noise
from eigenkit.engine.noise_search.error_move import AddErrors, faint_errors, with_errors
from eigenkit.plugin import Fit, Likelihood
from eigenkit.study.families import crosstalk, thermal_state


def local(n, rng):
    return sim.damp(sim.depolarise(sim.random_state(n, seed=rng), 0.3 / n, local=True), 0.2 / n)


def with_second(n, rng):
    """A second state, from too faint to be seen to plain."""
    weight = rng.uniform(0, 0.2)
    return sim.depolarise(sim.random_state(n, [1 - weight, weight], rng), 0.4 / n, local=True)


#: The state, and whether it truly is one vector under errors that the model has.
FAMILIES = {
    "local noise": (local, True),
    "crosstalk": (lambda n, rng: crosstalk(local(n, rng), 0.05, rng), True),
    "GHZ circuit": (lambda n, rng: sim.ghz_circuit(n, 0.3), True),
    "deep circuit": (lambda n, rng: sim.noisy_circuit(n, 6, 0.2, rng, gate_error=0.03), False),
    "thermal": (lambda n, rng: thermal_state(n, 1.5, rng), False),
    "second state": (with_second, False),
}


def trials(truth, data, rng):
    """For each kind of step: its parameters, and its gains in nats on these and on fresh counts."""
    deflation = Deflation(Dense(), Likelihood(data), rng)
    criterion = Criterion(deflation.backend, deflation.likelihood)
    fresh = Likelihood(sim.measure(truth, data.settings))
    scheme = ek.RefinedScheme(max_components=1, noise="local")
    base = deflation.refine(ek.reconstruct(data, scheme=scheme).fitted)

    def held_out(fit):
        return fresh(fit.mixture.probabilities(fresh.data))[0]

    def compared(trial: Fit, base: Fit):
        gains = base.loss - trial.loss, held_out(base) - held_out(trial)
        return criterion.added(trial.mixture, base.mixture), *(data.shots * g for g in gains)

    found = {
        "A new vector": compared(
            deflation.refine(deflation.with_new_components(base.mixture, 1)), base
        )
    }
    if shared := local_noise.with_shared_error(base.mixture, deflation.likelihood):
        found["A shared error"] = compared(deflation.refine(shared), base)
    plain = ek.Mixture(base.mixture.states, [0.9])
    plain = deflation.refine(local_noise.with_first_channel(plain))
    plain = deflation.refine(local_noise.freed(plain.mixture, local_noise.own_rates))
    faint = deflation.refine(
        with_errors(plain.mixture, faint_errors(plain.mixture, deflation.likelihood))
    )
    move = AddErrors(Search(deflation, criterion, 1))
    found["Many faint errors"] = compared(
        deflation.refine(move.pruned(faint) or faint.mixture), plain
    )
    return found


def main(repeats):
    warnings.simplefilter("ignore")
    rng, steps = np.random.default_rng(2025), {}
    lines = [
        "| States that are one vector under noise | Fits | With a spare component |",
        "|---|---|---|",
    ]
    for name, (make, is_lone) in FAMILIES.items():
        spare = 0
        for repeat in range(repeats):
            n, shots = 5 + repeat % 2, (30, 100, 300)[repeat // 2 % 3]
            truth = make(n, rng)
            data = sim.measure(truth, sim.random_bases(n, seed=rng), shots, rng)
            spare += len(ek.reconstruct(data).model) > 1
            for step, figures in trials(truth, data, rng).items():
                steps.setdefault(step, []).append(figures)
        lines += [f"| {name} | {repeats} | {spare} |"] * is_lone
    prices = [0.6, 0.8, 1, 1.2, 1.4, 1.6, 2, 2.5]
    lines += [
        "",
        "Mean held-out nats lost against the better choice, at each price a parameter:",
        "",
    ]
    lines += [
        f"| Step | Trials | {' | '.join(map(str, prices))} |",
        "|---" * (2 + len(prices)) + "|",
    ]
    for step, rows in steps.items():
        size, gain, fresh = np.transpose(rows)
        losses = [np.mean(np.maximum(fresh, 0) - fresh * (gain > p * size)) for p in prices]
        lines.append(f"| {step} | {len(rows)} | {' | '.join(f'{loss:.2f}' for loss in losses)} |")
    Path(__file__).with_name("results.md").write_text("\n".join([*lines, ""]))
    print("\n".join(lines))


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 100)
