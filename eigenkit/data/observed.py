"""`Outcomes` for Pauli strings and POVMs, where an outcome is not a bit for each qubit.

A row of `bits` holds the digits of an outcome: one parity, or one of K results for each qubit. A
table has a row for each setting, and a column for each combination of digits.
"""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..arrays import Array, frozen
from ..errors import TooLargeError
from .observables import Observables, as_transfers, on_each_qubit
from .outcomes import MAX_TABLE_ENTRIES, Outcomes

MAX_QUBITS = 12  # they are reached through the 4**n Pauli coefficients


class ObservedOutcomes(Outcomes):
    settings: Observables

    @cached_property
    def shape(self) -> tuple[int, ...]:
        """Of the table of all outcomes, with an axis for each digit."""
        settings = self.settings
        shape = (len(settings), *settings.outcome_shape)
        if settings.n_qubits > MAX_QUBITS or math.prod(shape) > MAX_TABLE_ENTRIES:
            raise TooLargeError(
                f"{settings.kind} are fitted on at most {MAX_QUBITS} qubits and with at most "
                f"{MAX_TABLE_ENTRIES:,} possible outcomes, and these are of {settings.n_qubits} "
                "qubits; choose some with qubits= (--qubits)"
            )
        return shape

    @cached_property
    def cells(self) -> Array:
        return frozen(np.ravel_multi_index((self.setting_index, *self.bits.T), self.shape))

    @cached_property
    def white(self) -> Array:
        cells = self.cells  # first, since it refuses too many qubits
        expectations = np.zeros(4**self.settings.n_qubits)
        expectations[0] = 1  # only the identity has a mean
        if self.readout is not None:
            expectations = on_each_qubit(as_transfers(self.readout), expectations)
        return frozen(self.settings.probabilities(expectations)[cells])

    def table(self, values: Array) -> Array:
        table = np.zeros(math.prod(self.shape))
        table[self.cells] = values
        return table.reshape(len(self.settings), -1)

    def completed(self) -> Outcomes:
        n_settings, *outcome_shape = self.shape
        outcomes = np.indices(outcome_shape, np.uint8).reshape(len(outcome_shape), -1).T
        setting_index = np.arange(n_settings).repeat(len(outcomes))
        return replace(self, setting_index=setting_index, bits=np.tile(outcomes, (n_settings, 1)))
