"""Simulated measurements of a state."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, cast

import numpy as np

from ..arrays import Array, bits_of
from ..data.measurements import Measurements, assemble
from ..data.ordering import arranged_settings
from ..data.outcomes import MAX_TABLE_ENTRIES, effects_of
from ..data.readout import apply_per_qubit, checked_assignment
from ..data.settings import PAULI_MATRICES, Settings
from ..errors import InputError, TooLargeError, require_whole
from ..forward.table_route import tilted, turns
from ..plugin import Likelihood
from ..states import MixedState, Mixture, MPOState
from ..states.conversion import as_state
from ..states.reordered import inverse
from .bases import MAX_LETTERS

_CHUNK_ENTRIES = 2**20
_MAX_SHOTS = 10**15


def measure(
    state: Any, settings: Any, shots: int | None = None, seed: Any = 0, *, readout: Any = None
) -> Measurements:
    """Simulated data: `shots` per setting, or exact probabilities when `shots` is None.

    Args:
        settings: Pauli strings, or (settings, n, 2, 2) unitaries.
        readout: assignment matrices, as for `Measurements.with_readout`, whose errors are added.
            The data do not carry the matrices: a fit is told of them separately, as in a lab.
    """
    parsed = Settings.parse(settings)
    whole = as_state(state, parsed.n_qubits)
    n = whole.n_qubits
    if parsed.n_qubits != n:
        raise InputError(f"the state has {n} qubits, but each setting has {parsed.n_qubits}")
    matrices = None if readout is None else checked_assignment(readout, n)
    rng = np.random.default_rng(seed)
    if shots is None:
        if len(parsed) << n > MAX_TABLE_ENTRIES:
            raise TooLargeError(
                f"exact probabilities of {len(parsed)} settings of {n} qubits are past the "
                f"limit of {MAX_TABLE_ENTRIES:,} entries; give a number of shots"
            )
    else:
        require_whole("shots", shots)
        records = len(parsed) * (min(shots, 2**n) if _is_tabulated(whole) else shots)
        if records * n > 2 * MAX_LETTERS or shots > _MAX_SHOTS:
            raise TooLargeError(
                f"{len(parsed):,} settings of {shots:,} shots of {n} qubits are past the limit "
                f"of {2 * MAX_LETTERS:,} stored bits"
            )
    totals = None if shots is None else np.full(len(parsed), shots)
    return _drawn(whole, parsed, totals, matrices, rng)


def measure_like(state: MixedState, data: Measurements, rng: np.random.Generator) -> Measurements:
    """Simulated counts from the same settings, shots and readout as `data`."""
    if data.exposure is not None:
        expected = Likelihood(data).expected_counts(state.probabilities(data))
        return data.with_counts(rng.poisson(expected))
    state = getattr(state, "unfolded", None) or state
    totals = np.maximum(np.round(data.totals), 1).astype(np.int64)
    return replace(_drawn(state, data.settings, totals, data.readout, rng), readout=data.readout)


def _is_tabulated(state: MixedState) -> bool:
    is_dense = isinstance(state, Mixture) and not any(s.is_held_as_chain for s in state.states)
    return state.n_qubits <= (16 if is_dense else 10)


def _drawn(
    state: MixedState,
    settings: Settings,
    totals: Array | None,
    readout: Array | None,
    rng: np.random.Generator,
) -> Measurements:
    if totals is not None and not _is_tabulated(state):
        index = np.repeat(np.arange(len(settings)), totals)
        bits = _shots(state, settings, index, rng)
        if readout is not None:
            _misread(bits, readout[None], np.zeros_like(index), rng)
        return assemble(settings, index, bits, np.ones(len(index)))
    parts = []
    for first, table in _tables(state, settings, readout):
        values = table if totals is None else rng.multinomial(totals[first:][: len(table)], table)
        rows, outcomes = np.nonzero(values)
        parts.append((first + rows, bits_of(outcomes, state.n_qubits), values[rows, outcomes]))
    index, bits, counts = (np.concatenate(column) for column in zip(*parts, strict=True))
    return assemble(settings, index, bits, counts, exact=totals is None)


def _tables(
    state: MixedState, settings: Settings, readout: Array | None
) -> Iterator[tuple[int, Array]]:
    """(first setting, probabilities of every outcome), a bounded number of settings at a time."""
    n = settings.n_qubits
    step = max(1, _CHUNK_ENTRIES >> n)
    for first in range(0, len(settings), step):
        chunk = settings.take(np.arange(first, min(first + step, len(settings))))
        rows = np.arange(len(chunk))
        stub = Measurements(chunk, rows, np.zeros((len(chunk), n), np.uint8), np.ones(len(chunk)))
        table = state.probabilities(stub.all_outcomes).reshape(len(chunk), -1)
        if readout is not None:
            table = apply_per_qubit(readout, table)
        table = np.where(table > 1e-15, table, 0)  # rounding error, where the outcome is ruled out
        yield first, table / table.sum(1, keepdims=True)


def _shots(state: MixedState, settings: Settings, index: Array, rng: np.random.Generator) -> Array:
    chain, order = state.in_chain_order
    if order:
        moved = arranged_settings(settings, order)
        return _shots(chain, moved, index, rng)[:, inverse(order)]
    weights = state.weights if isinstance(state, Mixture) else [1 - state.floor]
    chances = np.append(weights, state.floor)
    source = rng.choice(len(chances), len(index), p=chances / chances.sum())
    bits = rng.integers(2, size=(len(index), state.n_qubits), dtype=np.uint8)
    if not isinstance(state, Mixture):
        rows = source == 0
        bits[rows] = cast(MPOState, state).sample_above_floor(
            effects_of(settings), index[rows], rng
        )
        return bits
    channel = state.channel
    sharp = settings
    assignment = None
    if channel is not None:
        axes, assignment = tilted((effects_of(settings) @ channel.transfers)[:, :, 0])
        c, s = turns(axes)
        sharp = Settings.parse(np.stack([c, s, -s.conj(), c], -1).reshape(*c.shape, 2, 2))
    for k, component in enumerate(state.states):
        own = index[source == k]
        drawn = component.sample_shots(sharp, own, rng)
        if channel is not None and channel.spanning is not None:
            errors = channel.spanning.draw(len(own), rng)
            struck = np.flatnonzero(errors.any(1))
            # Measuring after an error P with the unitary U is measuring before it with U P.
            table = (sharp.table[:, None] @ PAULI_MATRICES).reshape(-1, 2, 2)
            after = Settings(table, 4 * sharp.codes[own[struck]] + errors[struck], False)
            drawn[struck] = component.sample_shots(after, np.arange(len(struck)), rng)
        bits[source == k] = drawn if assignment is None else _misread(drawn, assignment, own, rng)
    return bits


def _misread(bits: Array, matrices: Array, index: Array, rng: np.random.Generator) -> Array:
    """In place, with `matrices[index, qubit]` the assignment matrix of each shot."""
    for qubit in range(bits.shape[1]):
        bits[:, qubit] = rng.random(len(bits)) < matrices[index, qubit, 1, bits[:, qubit]]
    return bits
