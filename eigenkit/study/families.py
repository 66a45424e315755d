"""The families of states and the kinds of noise that a study file can name."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .. import simulation
from ..data.settings import PAULIS
from ..errors import InputError, TooLargeError, require_whole
from ..states import MixedState, Mixture, PureState
from ..states.conversion import as_state
from ..states.operators import DENSITY_MATRIX_QUBITS

_MOST_THERMAL_QUBITS = 10


def thermal_state(n_qubits: int, beta: float = 2.0, seed: Any = 0) -> Mixture:
    """The Gibbs state of an open Heisenberg chain of spins 1/2, in random fields on each spin.

    The coupling is 1, and each component of each field is standard normal.
    """
    if n_qubits > _MOST_THERMAL_QUBITS:
        raise TooLargeError(f"a thermal state is limited to {_MOST_THERMAL_QUBITS} qubits")
    if not 0 <= beta < np.inf:
        raise InputError(f"beta must be a number from 0 up, not {beta!r}")
    spins = [PAULIS[letter] / 2 for letter in "XYZ"]
    coupling = sum(np.kron(spin, spin) for spin in spins)
    fields = np.tensordot(np.random.default_rng(seed).normal(size=(n_qubits, 3)), spins, 1)
    energy = np.zeros((2**n_qubits, 2**n_qubits), np.complex128)
    for qubit, term in (*enumerate(fields), *enumerate([coupling] * (n_qubits - 1))):
        after = len(energy) // (len(term) << qubit)
        energy += np.kron(np.kron(np.eye(1 << qubit), term), np.eye(after))
    levels, vectors = np.linalg.eigh(energy)
    weights = np.exp(-beta * (levels - levels[0]))
    return Mixture(list(vectors.T), weights / weights.sum())


def flat_state(n_qubits: int, rank: int = 4, seed: Any = 0) -> Mixture:
    """The even mixture of `rank` orthogonal states, which span a Haar-random space."""
    require_whole("rank", rank)
    return simulation.random_state(n_qubits, [1 / rank] * rank, seed)


def smolin_state(n_qubits: int = 4) -> Mixture:
    """The even mixture of all states whose parities X...X and Z...Z are both +1.

    On 4 qubits this is Smolin's bound entangled state, of rank 4.
    """
    if n_qubits % 2 or not 2 <= n_qubits <= _MOST_THERMAL_QUBITS:
        raise InputError(
            f"a Smolin state has an even number of qubits, up to {_MOST_THERMAL_QUBITS}, not "
            f"{n_qubits}"
        )
    size = 2**n_qubits
    kets = np.eye(size)
    even = [index for index in range(size // 2) if index.bit_count() % 2 == 0]
    states = [kets[index] + kets[size - 1 - index] for index in even]
    return Mixture(states, np.full(len(states), 1 / len(states)))


def crosstalk(state: Any, chance: float, rng: np.random.Generator) -> MixedState:
    """ZZ errors on pairs drawn from all the qubits: up to four, or two on a long chain."""
    n = as_state(state).n_qubits
    pairs = rng.permutation(n)[: min(n - n % 2, 8 if n <= DENSITY_MATRIX_QUBITS else 4)].reshape(
        -1, 2
    )
    names = ("".join("IZ"[qubit in pair] for qubit in range(n)) for pair in pairs)
    return simulation.pauli_errors(state, dict.fromkeys(names, chance))


def _graph_family(layout: str) -> Callable[..., PureState]:
    def family(n_qubits: int, seed: Any = 0) -> PureState:
        """The graph state of such a device, with its qubits numbered at random."""
        return simulation.graph_state(simulation.device_edges(layout, n_qubits, seed), n_qubits)

    return family


FAMILIES: dict[str, Callable[..., Any]] = {
    "noisy-w": simulation.noisy_w_state,
    "w": simulation.w_state,
    "ghz": simulation.ghz_state,
    "cluster": simulation.cluster_state,
    "random": simulation.random_state,
    "random-mps": simulation.random_mps_mixture,
    "bell-mixture": simulation.bell_mixture,
    "noisy-circuit": simulation.noisy_circuit,
    "ghz-circuit": simulation.ghz_circuit,
    "thermal": thermal_state,
    "flat": flat_state,
    "smolin": smolin_state,
    "noisy-gate": simulation.noisy_gate,
    **{layout: _graph_family(layout) for layout in ("ring", "heavy-hex", "grid")},
}
#: Applied in this order, whatever the order in the file.
NOISE: dict[str, Callable[[Any, float, np.random.Generator], MixedState]] = {
    "miscalibrate": simulation.miscalibrate,
    "dephase_collectively": lambda state, level, _: simulation.dephase_collectively(state, level),
    "crosstalk": crosstalk,
    "damp": lambda state, level, _: simulation.damp(state, level),
    "dephase": lambda state, level, _: simulation.dephase(state, level),
    "depolarise_local": lambda state, level, _: simulation.depolarise(state, level, local=True),
    "depolarise": lambda state, level, _: simulation.depolarise(state, level),
}
