"""Which outcomes of which settings a data set lists, apart from how often they were seen.

The probabilities of a state depend on these alone. So the tables and kernels that compute them are
kept with the `Outcomes`, and are shared by all data that differ only in their counts.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar, cast

import numpy as np

from ..arrays import Array, bits_of, frozen, indices_of
from ..errors import TooLargeError
from .settings import ROTATIONS, Settings

MAX_TABLE_ENTRIES = 2**24
T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Outcomes:
    """The fields are those of `Measurements`. What is prepared here serves every resample."""

    settings: Settings
    setting_index: Array
    bits: Array
    readout: Array | None

    def __len__(self) -> int:
        return len(self.bits)

    def prepared(self, kind: Callable[["Outcomes"], T]) -> T:
        """`kind(self)`, built once. It gets a copy, so that the two form no reference cycle."""
        built = self.__dict__.setdefault("_prepared", {})
        if kind not in built:
            built[kind] = kind(replace(self))
        return cast(T, built[kind])

    @cached_property
    def paths(self) -> Array:
        """(records, n) each record's row in the settings' table of bras, at each qubit."""
        codes = self.settings.codes.astype(np.uint8 if self.settings.is_pauli else np.uint32)
        return 2 * codes[self.setting_index] + self.bits

    @cached_property
    def cells(self) -> Array:
        """(records,) each record's place in the flattened (settings, 2**n) table."""
        return frozen((self.setting_index << self.settings.n_qubits) | indices_of(self.bits))

    @cached_property
    def white(self) -> Array:
        """(records,) probabilities under the maximally mixed state."""
        if self.readout is None:
            return frozen(np.full(len(self), 0.5**self.settings.n_qubits))
        white = np.ones(len(self))
        for assignment, bits in zip(self.readout, self.bits.T, strict=True):
            white *= assignment.mean(1)[bits]
        return frozen(white)

    def effects(self, settings: slice | Array = slice(None)) -> Array:
        """(settings, n, 2, 4): each qubit's two outcome operators, as sums of I, X, Y and Z."""
        return self._with_readout(effects_of(self.settings, settings))

    @cached_property
    def letter_effects(self) -> Array:
        """(3, n, 2, 4): the same when every qubit is measured in X, in Y, and in Z."""
        ideal = np.repeat(projectors(ROTATIONS)[:, None], self.settings.n_qubits, axis=1)
        return self._with_readout(ideal)

    def _with_readout(self, ideal: Array) -> Array:
        return ideal if self.readout is None else self.readout @ ideal

    def table(self, values: Array) -> Array:
        """Per-record values as a (settings, 2**n) table, zero where there is no record."""
        self._require_table()
        table = np.zeros(len(self.settings) << self.settings.n_qubits)
        table[self.cells] = values
        return table.reshape(len(self.settings), -1)

    def completed(self) -> "Outcomes":
        """Every outcome of the same settings, in table order."""
        self._require_table()
        n_settings, n = self.settings.codes.shape
        setting_index = np.repeat(np.arange(n_settings), 2**n)
        bits = np.tile(bits_of(np.arange(2**n), n), (n_settings, 1))
        return Outcomes(self.settings, setting_index, bits, self.readout)

    def _require_table(self) -> None:
        n_settings, n = self.settings.codes.shape
        if n_settings * 2**n > MAX_TABLE_ENTRIES:
            raise TooLargeError(
                f"a table of all 2^{n} outcomes of {n_settings} settings is past the limit of "
                f"{MAX_TABLE_ENTRIES:,} entries"
            )


def effects_of(settings: Settings, which: slice | Array = slice(None)) -> Array:
    """`Outcomes.effects` with no readout error."""
    return projectors(settings.table[settings.codes[which]])


def projectors(bras: Array) -> Array:
    """(..., 4) the projector of each of (..., 2) bras, as a sum of I, X, Y and Z.

    It is (I + r . sigma) / 2 for the Bloch vector r. For a ket in place of a bra, Y changes sign.
    """
    up = bras[..., 0]
    down = bras[..., 1]
    coherence = up * down.conj()
    half_z = (abs(up) ** 2 - abs(down) ** 2) / 2
    return np.stack([np.full(half_z.shape, 0.5), coherence.real, coherence.imag, half_z], axis=-1)


def bloch_axes(unitaries: Array) -> Array:
    """(t, 3) the axis that each of (t, 2, 2) unitaries measures: the Bloch vector of outcome 0."""
    return 2 * projectors(unitaries)[:, 0, 1:]
