"""Which outcomes of which settings a data set lists, apart from how often they were seen."""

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
        for matrix, column in zip(self.readout, self.bits.T, strict=True):
            white *= matrix.mean(1)[column]
        return frozen(white)

    def effects(self, settings: slice | Array = slice(None)) -> Array:
        """(settings, n, 2, 4): each qubit's two outcome operators, as sums of I, X, Y and Z."""
        return self._read(effects_of(self.settings, settings))

    @cached_property
    def letter_effects(self) -> Array:
        """(3, n, 2, 4): the same when every qubit is measured in X, in Y, and in Z."""
        return self._read(np.repeat(projectors(ROTATIONS)[:, None], self.settings.n_qubits, 1))

    def _read(self, sharp: Array) -> Array:
        return sharp if self.readout is None else self.readout @ sharp

    def table(self, values: Array) -> Array:
        """Per-record values as a (settings, 2**n) table, zero where there is no record."""
        self._require_table()
        table = np.zeros(len(self.settings) << self.settings.n_qubits)
        table[self.cells] = values
        return table.reshape(len(self.settings), -1)

    def completed(self) -> "Outcomes":
        """Every outcome of the same settings, in table order."""
        self._require_table()
        count, n = self.settings.codes.shape
        bits = np.tile(bits_of(np.arange(2**n), n), (count, 1))
        return Outcomes(self.settings, np.repeat(np.arange(count), 2**n), bits, self.readout)

    def _require_table(self) -> None:
        count, n = self.settings.codes.shape
        if count << n > MAX_TABLE_ENTRIES:
            raise TooLargeError(
                f"a table of all 2^{n} outcomes of {count} settings is past the limit of "
                f"{MAX_TABLE_ENTRIES:,} entries"
            )


def effects_of(settings: Settings, which: slice | Array = slice(None)) -> Array:
    """`Outcomes.effects` with no readout error."""
    return projectors(settings.table[settings.codes[which]])


def projectors(bras: Array) -> Array:
    """(..., 4) the projector of each bra, as a sum of I, X, Y and Z."""
    up = bras[..., 0]
    down = bras[..., 1]
    coherence = up * down.conj()
    tilt = (abs(up) ** 2 - abs(down) ** 2) / 2
    return np.stack([np.full(tilt.shape, 0.5), coherence.real, coherence.imag, tilt], axis=-1)


def bloch_axes(unitaries: Array) -> Array:
    """(t, 3) the axis that each of (t, 2, 2) unitaries measures: the Bloch vector of outcome 0."""
    return 2 * projectors(unitaries)[:, 0, 1:]
