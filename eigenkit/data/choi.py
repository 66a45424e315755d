"""The data of a process, as those of its Choi state.

Qubit 2q of that state is the reference of qubit q, and qubit 2q + 1 its output, so that a layer of
gates is a short chain. Preparing |s> acts as the effect conj(|s><s|) on the reference.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, reduce
from typing import Any, cast

import numpy as np

from ..arrays import Array, frozen
from ..errors import InputError
from .measurements import Measurements, assemble
from .ordering import Order, chain_order
from .outcomes import Outcomes, effects_of
from .preparations import Prepared
from .settings import Settings

#: Up to here a process is held as a matrix, and every outcome of every setting is listed.
MATRIX_GATE_QUBITS = 5
_MOST_IMBALANCE = 6.0  # standard deviations, which none of a thousand qubits reaches by chance
# Scaled to the Choi state's infidelity, this is about as stiff as the likelihood of a pure state.
_STIFFNESS = 1.0


@dataclass(frozen=True, eq=False, repr=False)
class ChoiData(Measurements):
    """Records on 2n qubits. `source` holds the same counts by preparation."""

    source: Measurements | None = None

    @property
    def is_choi(self) -> bool:
        return self.exposure is not None


def choi_data(data: Measurements) -> Measurements:
    """Each preparation is one outcome of its references, recorded for as long as it was run.

    The preparations therefore need not come from whole bases. A long chain cannot list the
    outcomes that were not seen, so there they have to be a fair draw from the six states.
    """
    if data.n_qubits > MATRIX_GATE_QUBITS:
        _require_fair_draw(data)
    listed = data
    if data.n_qubits <= MATRIX_GATE_QUBITS and data.exposure is None:
        listed = data.with_seen_counts(data.counts).all_outcomes
        listed = replace(listed, exposure=listed.totals[listed.setting_index])
    records, order = listed.outcomes.prepared(paired)
    arrays = {name: values[order] for name, values in listed.per_record.items()}
    parts = records.settings, records.setting_index, records.bits
    return ChoiData(*parts, exact=data.exact, readout=records.readout, source=data, **arrays)


def paired(outcomes: Outcomes) -> tuple[Measurements, Array]:
    """The records on 2n qubits, and for each the one of `outcomes` that it stands for."""
    settings = cast(Prepared, outcomes.settings)
    index = outcomes.setting_index
    if settings.is_pauli and settings.has_letters:
        axes, bits = np.divmod(settings.inputs, 2)
        bits ^= axes == 1  # the conjugate of r is l
        joint = Settings.from_codes(interleaved(axes, settings.codes))
    else:
        kets = settings.kets[settings.inputs]
        bits = np.zeros_like(settings.inputs)
        bras = np.stack([kets, kets[..., ::-1].conj() * [-1, 1]], axis=2)
        joint = Settings.parse(interleaved(bras, settings.unitaries()))
    digits = interleaved(bits[index].astype(np.uint8), outcomes.bits)
    numbered = assemble(joint, index, digits, np.arange(1.0, len(index) + 1))
    if (readout := outcomes.readout) is not None:
        perfect = np.broadcast_to(np.eye(2), readout.shape)
        numbered = replace(numbered, readout=interleaved(perfect[None], readout[None])[0])
    return numbered, numbered.counts.astype(np.int64) - 1


def paired_order(
    n_sites: int, groups: Sequence[Sequence[int]], weights: Any = None
) -> Order | None:
    """`chain_order`, with each reference kept beside its output."""
    qubits = [sorted({site // 2 for site in group}) for group in groups]
    kept = [k for k, own in enumerate(qubits) if len(own) > 1]
    sizes = None if weights is None else [weights[k] for k in kept]
    order = chain_order(n_sites // 2, [qubits[k] for k in kept], sizes)
    return order and tuple(2 * qubit + side for qubit in order for side in (0, 1))


def interleaved(references: Array, outputs: Array) -> Array:
    """Two arrays with a qubit along axis 1, as one."""
    return np.stack([references, outputs], 2).reshape(len(outputs), -1, *outputs.shape[2:])


@cache
def by_input(n: int) -> Array:
    """(2**n, 2**n): where the amplitude of each input and output lies in a Choi vector."""
    axes = [*range(0, 2 * n, 2), *range(1, 2 * n, 2)]
    return frozen(np.arange(4**n).reshape([2] * 2 * n).transpose(axes).reshape(2**n, 2**n))


def trace_penalty(factor: Array) -> tuple[float, Array]:
    """How far F F† is from keeping the trace, and half the gradient of that by F.

    The counts hold the trace only of the states that were prepared. This holds the others too.
    """
    places = by_input(len(factor).bit_length() // 2)
    size = len(places)
    rows = factor[places].reshape(len(places), -1)
    excess = rows @ rows.conj().T
    excess.flat[:: size + 1] -= excess.trace() / size
    images = np.empty_like(factor)
    images[places] = (2 * _STIFFNESS * size * excess @ rows).reshape(size, size, -1)
    return _STIFFNESS * size * float(np.vdot(excess, excess).real), images


def completed_table(data: Measurements) -> Array:
    """(settings, 4**n) rates of all outcomes, for a method that takes whole bases.

    A process is linear, so states that were not prepared follow from those that were.
    """
    assert data.exposure is not None
    places = by_input(data.n_qubits // 2)
    table = data.as_table(data.counts / data.exposure)
    is_seen = data.as_table(data.exposure) > 0
    effects = effects_of(data.settings)[:, ::2]
    outputs = data.settings.of_qubits(range(1, data.n_qubits, 2)).distinct()[1]
    for rows in (np.flatnonzero(outputs == basis) for basis in range(outputs.max() + 1)):
        cells = rows[:, None, None], places
        rates = table[cells]
        known = is_seen[cells].all(2)
        if known.any() and not known.all():
            inputs = np.array([reduce(np.kron, own) for own in effects[rows]])
            mean = rates[known].mean()
            linear = mean + inputs @ np.linalg.lstsq(inputs[known], rates[known] - mean, 1e-9)[0]
            table[cells] = np.where(is_seen[cells], rates, np.maximum(linear, 0))
    return table


def _require_fair_draw(data: Measurements) -> None:
    settings = cast(Prepared, data.settings)
    up, down = settings.kets.T
    blochs = np.stack([2 * up.conj() * down, abs(up) ** 2 - abs(down) ** 2], axis=1)
    inputs, shares = settings.by_preparation(data.totals / data.shots)
    means = np.array([np.linalg.norm(shares @ blochs[own]) for own in inputs.T])
    is_listed = data.exact or data.exposure is not None
    if is_listed or means.max() > _MOST_IMBALANCE * np.sqrt(shares @ shares / 3):
        raise InputError(
            f"past {MATRIX_GATE_QUBITS} qubits a process needs counts of whole bases, after "
            "preparations that are drawn evenly from all of 0, 1, +, -, r and l"
            + f", and those of qubit {means.argmax()} are not" * (not is_listed)
            + f". Fit up to {MATRIX_GATE_QUBITS} qubits at a time with qubits= (--qubits)"
        )
