"""Simulated gates, and their data."""

from typing import Any

import numpy as np

from ..arrays import Array, complex_normal
from ..data.choi import MATRIX_GATE_QUBITS, interleaved
from ..data.measurements import Measurements, assemble
from ..data.outcomes import MAX_TABLE_ENTRIES
from ..data.preparations import FOUR, KETS, NO_LETTER, Prepared, letter_codes
from ..data.readout import checked_assignment
from ..data.settings import Settings
from ..errors import InputError, TooLargeError, require_whole
from ..noise.channel import transfer_of
from ..states import Channel, DenseState, Mixture
from ..states.process import Process, identity_chain
from .sampling import measure


def noisy_gate(n_qubits: int, error: float = 0.1, depth: int = 1, seed: Any = 0) -> Process:
    """Layers of Haar-random gates on neighbours, after which each qubit decays and dephases.

    With `error=0` the same seed gives the ideal gate.

    Args:
        error: about the chance of an error anywhere. The qubits' shares of it are random.
    """
    require_whole("n_qubits", n_qubits)
    require_whole("depth", depth)
    if not 0 <= error <= 0.5:
        raise InputError(f"error must be from 0 to 0.5, not {error!r}")
    rng = np.random.default_rng(seed)
    chain = identity_chain(n_qubits)
    for layer in range(depth):
        for first in range(-(layer % 2), n_qubits, 2):
            qubits = [2 * q + 1 for q in (first, first + 1) if 0 <= q < n_qubits]
            q, r = np.linalg.qr(complex_normal(rng, *[2 ** len(qubits)] * 2))
            chain = chain.after(q * np.sign(r.diagonal().real), qubits)
    ideal = chain if n_qubits > MATRIX_GATE_QUBITS else DenseState(chain.to_dense())
    transfers = np.tile(np.eye(4), (2 * n_qubits, 1, 1))
    for qubit, chance in enumerate(error / n_qubits * rng.uniform(0.5, 1.5, n_qubits)):
        decay = [np.diag([1, np.sqrt(1 - chance)]), np.sqrt(chance) * np.eye(2, k=1)]
        transfers[2 * qubit + 1] = np.diag([1, 1 - chance, 1 - chance, 1]) @ transfer_of(decay)
    return Process(Mixture([ideal], [1.0], channel=Channel(transfers) if error else None))


def measure_gate(
    process: Any,
    settings: int | None = None,
    shots: int | None = None,
    seed: Any = 0,
    *,
    states: str | None = None,
    readout: Any = None,
) -> Measurements:
    """Simulated data of a Process, a unitary or Kraus operators. The rest is as in `measure`.

    Args:
        settings: how many pairs of a preparation and a Pauli basis to draw. None takes all.
        states: the letters that each qubit is prepared in. The default is "01+r". Past 5 qubits
            it is all six, and each setting has one shot.
    """
    process = process if isinstance(process, Process) else Process.from_kraus(process)
    rng = np.random.default_rng(seed)
    n = process.n_qubits
    matrices = None if readout is None else checked_assignment(readout, n)
    for name, value in {"settings": settings, "shots": shots}.items():
        if value is not None:
            require_whole(name, value)
    if n > MATRIX_GATE_QUBITS:
        if settings is None or shots != 1 or sorted(states or "01+-rl") != sorted("01+-rl"):
            raise InputError(
                f"past {MATRIX_GATE_QUBITS} qubits give a number of settings, shots=1 and all "
                "six states"
            )
        return _single_shots(process, settings, matrices, rng)
    design = _design(n, settings, FOUR if states is None else states, rng)
    count = len(design)
    grid = Measurements(
        design, np.arange(count), np.zeros((count, n), np.uint8), np.ones(count), readout=matrices
    ).all_outcomes
    table = process.probabilities(grid).reshape(count, -1)
    table /= table.sum(1, keepdims=True)
    values = np.where(table > 1e-15, table, 0) if shots is None else rng.multinomial(shots, table)
    return assemble(design, grid.setting_index, grid.bits, values.ravel(), exact=shots is None)


def _design(n: int, count: int | None, states: str, rng: np.random.Generator) -> Prepared:
    letters = np.unique(letter_codes(states))
    if not len(letters) or letters.max() == NO_LETTER:
        raise InputError(f"states must be letters among 0, 1, +, -, r and l, not {states!r:.60}")
    total = (3 * len(letters)) ** n
    if (count or total) > min(total, MAX_TABLE_ENTRIES >> n):
        raise TooLargeError(f"give at most {min(total, MAX_TABLE_ENTRIES >> n):,} settings")
    chosen = np.arange(total) if count is None else rng.choice(total, count, replace=False)
    inputs, bases = np.divmod(np.transpose(np.unravel_index(chosen, [3 * len(letters)] * n)), 3)
    return Prepared.around(Settings.from_codes(bases), KETS, letters[inputs])


def _single_shots(
    process: Process, count: int, readout: Array | None, rng: np.random.Generator
) -> Measurements:
    """Measuring the references of the Choi state in random bases prepares random states."""
    n = process.n_qubits
    if readout is not None:
        readout = interleaved(np.broadcast_to(np.eye(2), (1, n, 2, 2)), readout[None])[0]
    bases = Settings.from_codes(rng.integers(3, size=(count, 2 * n)))
    seen = measure(process.state, bases, 1, rng, readout=readout)
    codes = seen.settings.codes[seen.setting_index]
    bits = seen.bits
    inputs = 2 * codes[:, ::2] + (bits[:, ::2] ^ (codes[:, ::2] == 1))
    design = Prepared.around(Settings.from_codes(codes[:, 1::2]), KETS, inputs)
    return assemble(design, np.arange(len(codes)), bits[:, 1::2], seen.counts)
