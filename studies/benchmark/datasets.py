"""The data that are timed. Each kind has a label, a tiny variant and, if simulated, a truth."""

from dataclasses import dataclass, field, replace

import numpy as np

import eigenkit as ek
from eigenkit import simulation
from eigenkit.states.conversion import with_numbers
from eigenkit.study.families import crosstalk


@dataclass(frozen=True)
class NoisyW:
    qubits: int
    bases: int
    shots: int
    seed: int = field(default=0, kw_only=True)

    rank = 2

    @property
    def label(self):
        return f"{self.qubits} qubits, {self.bases:,} bases × {self.shots:,} shots"

    def tiny(self):
        return replace(self, qubits=3, bases=27, shots=200)

    def truth(self):
        return simulation.noisy_w_state(self.qubits, self.seed)

    def make(self):
        truth, n = self.truth(), self.qubits
        is_complete = self.bases == 3**n
        bases = simulation.all_bases(n) if is_complete else simulation.random_bases(n, self.bases)
        return truth, simulation.measure(truth, bases, self.shots, self.seed)


@dataclass(frozen=True)
class NoisyChain(NoisyW):
    """A circuit of depth 2, with `errors` in a run on average."""

    errors: float

    rank = 1

    def truth(self):
        return simulation.noisy_circuit(self.qubits, 2, self.errors, self.seed)


@dataclass(frozen=True)
class Device(NoisyW):
    """A state of this `kind` with about 0.3 errors a run."""

    kind: str

    rank = 1

    @property
    def label(self):
        return f"{self.kind}, {super().label}"

    def truth(self):
        n = self.qubits
        if self.kind == "GHZ circuit":
            return simulation.ghz_circuit(n)
        if self.kind == "deep circuit":
            return simulation.noisy_circuit(n, 6, 0.1, gate_error=0.2 / (3 * n))
        if self.kind == "circuit":
            order = tuple(np.random.default_rng(0).permutation(n).tolist())
            return with_numbers(simulation.noisy_circuit(n, 2, 0.3), order)
        if self.kind == "crosstalk":
            noisy = simulation.depolarise(simulation.random_state(n), 0.1 / n, local=True)
            return crosstalk(noisy, 0.07, np.random.default_rng(0))
        if self.kind == "Heisenberg":
            ideal = _heisenberg_ground_state(n)
        else:
            ideal = simulation.graph_state(simulation.device_edges(self.kind, n, 0))
        return simulation.depolarise(ideal, 0.4 / n, local=True)


def _heisenberg_ground_state(n):
    from quimb.tensor import DMRG2, MPO_ham_heis

    solver = DMRG2(MPO_ham_heis(n), bond_dims=[8, 16], cutoffs=1e-8)
    solver.solve(tol=1e-6)
    return solver.state


@dataclass(frozen=True)
class Measured:
    path: str
    variable: str | None

    rank, label = 2, "the measured file"

    def tiny(self):
        return self

    def make(self):
        return None, ek.load(self.path, variable=self.variable)


def in_all_bases(qubits, shots=1000):
    return NoisyW(qubits, 3**qubits, shots)
