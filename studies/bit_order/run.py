"""False alarms and power of the bit-order test, on simulated data.

python studies/bit_order/run.py [--repeats 5] [--seed 0] > studies/bit_order/results.md
"""

import argparse
import itertools
from collections import defaultdict

import numpy as np

from eigenkit import Measurements
from eigenkit import simulation as sim
from eigenkit.data.measurements import assemble
from eigenkit.diagnostics.bit_order import are_bits_reversed

FAMILIES = {
    "Bell mixture, 2": lambda rng: sim.bell_mixture(),
    "random, 2": lambda rng: sim.random_state(2, (0.9, 0.1), rng),
    "random, 4": lambda rng: sim.random_state(4, (0.8, 0.15), rng),
    "random, 7": lambda rng: sim.random_state(7, (0.8, 0.15), rng),
    "GHZ, 3": lambda rng: sim.ghz_state(3),
    "W, 4": lambda rng: sim.w_state(4),
    "noisy W, 6": lambda rng: sim.noisy_w_state(6, rng),
    "cluster, 5": lambda rng: sim.cluster_state(5),
    "GHZ, 30": lambda rng: sim.ghz_state(30),
    "cluster, 30": lambda rng: sim.cluster_state(30),
    "random MPS, 50": lambda rng: sim.random_mps_mixture(50, seed=rng),
}
#: Shots a basis up to 7 qubits, and (settings, shots) for a chain.
AMOUNTS = {"few": (20, (500, 1)), "many": (2000, (500, 10))}
DRIFT = 0.1  # radians


def settings_for(n: int, count: int, rng: np.random.Generator, periodic: bool) -> list[str]:
    if periodic:
        return [(letters * n)[:n] for letters in sim.all_bases(3)]
    return sim.random_bases(n, count if n > 7 else None, rng)


def simulated(state, amount: str, fault: str, rng: np.random.Generator) -> Measurements:
    n = state.n_qubits
    shots, (count, chain_shots) = AMOUNTS[amount]
    periodic = fault == "periodic bases"
    bases = settings_for(n, count, rng, periodic)
    shots = shots if n <= 7 else count * chain_shots // len(bases)
    if fault == "drift":
        return drifting(state, bases, shots, rng)
    readout = None
    if fault == "readout error":
        up, down = rng.uniform(0, 0.04, n), rng.uniform(0.02, 0.15, n)
        readout = np.array([[1 - up, down], [up, 1 - down]]).transpose(2, 0, 1)
    return sim.measure(state, bases, shots, rng, readout=readout)


def drifting(state, bases: list[str], shots: int, rng: np.random.Generator) -> Measurements:
    """Every rotation of every setting is off by a random angle, which the data do not record."""
    from scipy.linalg import expm

    from eigenkit.plugin import PAULI_MATRICES, Settings

    meant = Settings.parse(bases)
    angles = DRIFT / np.sqrt(3) * rng.normal(size=(*meant.codes.shape, 3))
    errors = expm(-0.5j * np.tensordot(angles, PAULI_MATRICES[1:], 1))
    data = sim.measure(state, errors @ meant.unitaries(), shots, rng)
    return assemble(meant, data.setting_index, data.bits, data.counts)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    rng = np.random.default_rng(arguments.seed)
    faults = ("none", "readout error", "periodic bases", "drift")
    alarms, found = defaultdict(list), defaultdict(list)
    for (name, make), amount, fault in itertools.product(FAMILIES.items(), AMOUNTS, faults):
        for _ in range(arguments.repeats):
            data = simulated(make(rng), amount, fault, rng)
            turned = assemble(data.settings, data.setting_index, data.bits[:, ::-1], data.counts)
            alarms[fault].append(are_bits_reversed(data))
            found[name, amount].append(are_bits_reversed(turned))

    def share(flags: list[bool]) -> str:
        return f"{sum(flags)} of {len(flags)}"

    print("| Simulated data in the right order | False alarms |\n|---|---|")
    for fault in faults:
        print(f"| {'clean' if fault == 'none' else fault} | {share(alarms[fault])} |")
    print("\n| Reversed: state, qubits | Found, few shots | Found, many shots |\n|---|---|---|")
    for name in FAMILIES:
        print(f"| {name} | {' | '.join(share(found[name, amount]) for amount in AMOUNTS)} |")


if __name__ == "__main__":
    main()
