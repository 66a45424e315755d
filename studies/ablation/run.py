"""What each special case and tuned constant earns, on simulated states.

python studies/ablation/run.py [KIND ...]     writes KIND.md beside this file, for each of CASES
"""

import inspect
import sys
import textwrap
import warnings
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import reduce
from importlib import import_module
from pathlib import Path
from unittest import mock

import numpy as np
from removals import CHAINS, DEEPER, LARGER, NETWORKS, REMOVALS, VECTORS

import eigenkit as ek
from eigenkit import simulation as sim
from eigenkit.noise.candidates import candidates_of
from eigenkit.optimisation import lbfgs
from eigenkit.study.families import crosstalk, thermal_state

STATES = {
    "noisy W": sim.noisy_w_state,
    "noisy circuit": lambda n, r: sim.noisy_circuit(n, 4, 0.3, r),
    "Haar, rank 3": lambda n, r: sim.random_state(n, [0.7, 0.2, 0.1], r),
    "thermal": lambda n, r: thermal_state(n, 1.0, r),
    "collective": lambda n, r: sim.dephase_collectively(
        sim.miscalibrate(sim.cluster_state(n), 0.2, r), 0.5
    ),
    "deep circuit": lambda n, r: sim.noisy_circuit(n, 6, 0.1, r, gate_error=0.02),
    "crosstalk": lambda n, r: sim.depolarise(
        crosstalk(sim.random_state(n, seed=r), 0.07, r), 0.02, local=True
    ),
    "GHZ circuit": lambda n, r: sim.ghz_circuit(n),
    "dephased GHZ": lambda n, r: sim.dephase(sim.ghz_state(n), 0.3 / n),
    "white floor": lambda n, r: sim.random_state(n, [0.8], r),
    "pure": lambda n, r: sim.random_state(n, seed=r),
    "pure crosstalk": lambda n, r: crosstalk(sim.random_state(n, seed=r), 0.07, r),
    "two products": lambda n, r: ek.Mixture(
        [ek.plugin.MPSState.random(n, 1, r) for _ in range(2)], [0.6, 0.4]
    ),
    "chain": lambda n, r: sim.noisy_circuit(n, 2, 0.5, r),
    "chain, crosstalk": lambda n, r: crosstalk(sim.noisy_circuit(n, 2, 0.2, r), 0.07, r),
    "two chains": lambda n, r: sim.random_mps_mixture(n, seed=r),
    "ring": lambda n, r: sim.depolarise(
        sim.graph_state(sim.device_edges("ring", n, r), n), 0.02, local=True
    ),
}
QUICK, DEVICES, PLAIN = list(STATES)[:5], list(STATES)[5:8], list(STATES)[8:11]
#: The method, and rows of states, qubits, settings, shots (None is exact) and repeats.
CASES = {
    VECTORS: (
        "dense",
        [
            (QUICK, 4, None, (30, 1000), 5),
            (DEVICES, 6, 200, (30, 300), 4),
            (PLAIN, 6, 100, (10, 100), 3),
            (QUICK[:3], 3, None, (None,), 1),
        ],
    ),
    LARGER: (
        "dense",
        [
            (DEVICES, 8, 400, (100,), 3),
            (["pure crosstalk", "GHZ circuit"], 7, 300, (100, 1000), 2),
            (["noisy W", "collective"], 7, 300, (1000,), 2),
            (["thermal", "noisy W"], 5, None, (None, 20_000), 1),
        ],
    ),
    CHAINS: (
        "mps",
        [
            (QUICK + DEVICES, 5, 100, (30, 300), 1),
            (["chain"], 14, 300, (10, 40), 1),
            (["chain, crosstalk", "two chains", "ring"], 14, 300, (30,), 1),
            (["GHZ circuit", "dephased GHZ"], 13, "GHZ", (50,), 1),
        ],
    ),
    DEEPER: (
        "mps",
        [
            (["noisy circuit", "two chains"], 9, 300, (30, 300), 2),
            (["noisy circuit"], 14, 500, (60,), 1),
            (["dephased GHZ", "two products"], 16, 300, (30,), 2),
            (["GHZ circuit"], 24, "GHZ", (50,), 1),
            (["chain"], 40, 500, (30,), 1),
        ],
    ),
    NETWORKS: ("rbm", [(QUICK, 4, None, (30, 1000), 1)]),
}


def bases_for(n, settings, rng):
    if settings != "GHZ":
        return sim.random_bases(n, settings, rng) if settings else sim.all_bases(n)
    is_y = rng.random((60, n)) < 0.5
    equatorial = ["".join(row) for row in np.where(is_y, "Y", "X")]
    return ["Z" * n] * 60 + equatorial + list(sim.random_bases(n, 60, rng))


def simulated(rows):
    rng = np.random.default_rng(31)
    for names, n, settings, budgets, repeats in rows:
        for name, shots in [(name, shots) for name in names for shots in budgets] * repeats:
            truth = STATES[name](n, rng)
            data = sim.measure(truth, bases_for(n, settings, rng), shots, rng)
            yield f"{name}, {shots or 'exact'}", truth, ek.metrics.eigenvalues(truth, 2), data


def scores(method, cases):
    """For each case the RF at rank 2, the error of p1, and the passes over the data."""
    found, passes, evaluate = [], [], lbfgs._evaluate
    for _, truth, values, data in cases:
        passes.clear()
        with mock.patch.object(lbfgs, "_evaluate", lambda *x: passes.append(1) or evaluate(*x)):
            result = ek.reconstruct(replace(data), method, rank=2)
        fidelity = ek.metrics.fidelity(truth, result.truncated())
        error = abs(result.eigenvalues[0] - values[0])
        found.append([fidelity / sum(values), error, len(passes)])
    return np.array(found)


@contextmanager
def removed(where, what, old=None, new=None):
    module = import_module(f"eigenkit.{where}")
    with ExitStack() as stack:
        if old is None:
            *names, value = what.split(" = ")
            for name in names:
                *path, last = name.split(".")
                owner = reduce(getattr, path, module)
                stack.enter_context(mock.patch.object(owner, last, eval(value, vars(module))))
        else:
            function, made = reduce(getattr, what.split("."), module), {}
            source = textwrap.dedent(inspect.getsource(function))
            assert old in source, f"{what} no longer holds {old!r}"
            exec(source.replace(old, new), vars(module), made)
            stack.callback(setattr, function, "__code__", function.__code__)
            function.__code__ = made[function.__name__].__code__
        candidates_of.cache_clear()
        stack.callback(candidates_of.cache_clear)
        yield


def row(removal, change, base, names):
    where, what, *edit = removal
    text = f"`{where}`: `{what}`" + (f", `{edit[0].strip()}` to `{edit[1]}`" if edit else "")
    mean, error = change.mean(0), change.std(0, ddof=1) / len(change) ** 0.5
    harm = np.maximum(-change[:, 0], change[:, 1])
    worst = f"{harm.max():.3f} ({names[harm.argmax()]})" if harm.max() > 5e-4 else ""
    figures = [f"{1e3 * mean[k]:+.1f} ± {1e3 * error[k]:.1f}" for k in range(2)]
    moved, passes = (abs(change[:, :2]).max(1) > 5e-4).sum(), mean[2] / base[:, 2].mean()
    return f"| {text} | {moved} | {' | '.join(figures)} | {worst} | {passes:+.0%} |"


def main(kinds):
    warnings.simplefilter("ignore")
    for kind in kinds:
        method, cases = CASES[kind][0], list(simulated(CASES[kind][1]))
        base, names = scores(method, cases), [case[0] for case in cases]
        lines = [
            f"`{method}` on {len(cases)} simulated data sets, with a mean RF of "
            f"{base[:, 0].mean():.4f} and a mean absolute error of p1 of {base[:, 1].mean():.4f}. "
            "Changes are means in thousandths, with their standard errors.\n",
            "| Taken out | Fits moved | RF | Error of p1 | Worst harm to either | Passes |",
            "|---" * 6 + "|",
        ]
        for removal in (removal[1:] for removal in REMOVALS if removal[0] == kind):
            with removed(*removal):
                lines.append(row(removal, scores(method, cases) - base, base, names))
            Path(__file__).with_name(f"{kind}.md").write_text("\n".join([*lines, ""]))


if __name__ == "__main__":
    main(sys.argv[1:] or CASES)
