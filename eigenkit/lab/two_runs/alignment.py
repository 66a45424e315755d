"""One numbering of the measurement axes, settings and outcomes of two data sets.

Two axes are the same if they agree to six decimals. Rows of numbers are matched through a 64-bit
hash, which is far quicker than sorting the rows themselves.
"""

from collections.abc import Sequence

import numpy as np

from ...arrays import Array
from ...data.measurements import Measurements
from ...data.observables import PauliStrings
from ...data.outcomes import bloch_axes, projectors
from ...data.pauli_means import SettingParities, sum_by_setting
from ...data.preparations import Prepared
from ...data.record_set import EXACT_SHOTS
from ...errors import InputError

#: Axis 0 stands for a qubit that is not measured, 1 to 3 are X, Y and Z, and general ones follow.
LAST_PAULI_AXIS = 3


class AlignedRun:
    """One data set, with its axes numbered as in the other.

    Attributes:
        axes: (axes, 3) the Bloch vector that each number stands for, in both runs.
        axis_numbers: (settings, n) the axis of each qubit.
        axis_signs: (settings, n) -1 where outcome 0 lies against that axis.
        preparation_keys: (settings,) a hash of the input of a process, or 0 for a state.
        counts: (records,) exact probabilities count as `EXACT_SHOTS` a setting.
        shots: (settings,)
        bounds: (settings + 1,) where the records of each setting begin.
    """

    def __init__(self, data: Measurements, axes: Array, signed_numbers: Array) -> None:
        self.data = data
        self.axes = axes
        self.axis_numbers = abs(signed_numbers)
        self.axis_signs = np.sign(signed_numbers)
        self._parities = SettingParities(data, EXACT_SHOTS)
        self.counts = self._parities.counts
        self.bounds = self._parities.bounds
        self.shots = sum_by_setting(data, self.counts)
        self.preparation_keys = np.zeros(data.n_settings, np.uint64)
        if isinstance(data.settings, Prepared):
            ket_keys = hashed(_rounded(projectors(data.settings.kets)), salt=1)
            self.preparation_keys = hashed(ket_keys[data.settings.inputs], salt=2)

    def parities(self, qubits: list[int]) -> Array:
        """(records,) the parity along the shared axes, with readout error undone."""
        parities = self._parities.corrected(qubits)
        if not self.data.settings.has_bases:
            return parities
        return self.axis_signs[:, qubits].prod(1)[self.data.setting_index] * parities

    def sees(self, qubits: list[int]) -> Array:
        """(settings,) whether the parity of just these qubits was measured.

        A basis measures that of every subset, and a lone Pauli string only that of its own qubits.
        """
        if self.data.settings.has_bases:
            return np.ones(self.data.n_settings, bool)
        weights = (self.axis_numbers > 0).sum(1)
        return self.axis_numbers[:, qubits].all(1) & (weights == len(qubits))

    def string_keys(self, qubits: list[int]) -> Array:
        """(settings,) a hash of the axes of these qubits, and of the preparation."""
        return hashed(self.axis_numbers[:, qubits]) + self.preparation_keys

    def setting_keys(self) -> Array:
        """(settings,) a hash of the axes of all qubits with their signs, and of the preparation."""
        return hashed(self.axis_numbers * self.axis_signs) + self.preparation_keys


def hashed(rows: Array, salt: int = 0) -> Array:
    """64 bits for each row of integers."""
    factors = np.random.default_rng(salt).integers(2**64, size=rows.shape[1], dtype=np.uint64)
    mixed = rows.astype(np.uint64) @ factors
    return mixed ^ (mixed >> np.uint64(29))


def _rounded(values: Array) -> Array:
    return np.round(1e6 * values).astype(np.int64)


def aligned_runs(pair: Sequence[Measurements]) -> list[AlignedRun]:
    """Both data sets, which hold bases or Pauli strings, over one table of axes."""
    axes = np.vstack([np.zeros(3), np.eye(3)])
    rows_of_runs = []
    for data in pair:
        if isinstance(data.settings, PauliStrings):
            rows_of_runs.append(data.settings.letters)
        else:
            rows_of_runs.append(data.settings.codes + len(axes))
            axes = np.vstack([axes, bloch_axes(data.settings.table)])

    # Opposite axes differ only in the names of their outcomes. Each is given the direction in which
    # its first nonzero coordinate is positive, and the number of the first row that equals it.
    rounded = _rounded(axes)
    signs = np.sign(np.sign(rounded) @ [4, 2, 1])
    keys = hashed(rounded * signs[:, None])
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    signed_numbers = (first[inverse] * signs).astype(np.int32)
    axes = axes * signs[:, None]
    return [
        AlignedRun(data, axes, signed_numbers[rows])
        for data, rows in zip(pair, rows_of_runs, strict=True)
    ]


def counts_by_outcome(
    pair: Sequence[Measurements], runs: Sequence[AlignedRun]
) -> tuple[Array, Array]:
    """Every outcome of every setting that either run lists. `runs` is empty for a POVM.

    Returns:
        The (outcomes,) sorted numbers of their settings, and the (2, outcomes) whole counts.
    """
    if runs:
        setting_keys = [run.setting_keys()[run.data.setting_index] for run in runs]
    else:  # a POVM is one setting
        setting_keys = [np.zeros(len(data.counts), np.uint64) for data in pair]
    outcome_keys = [
        keys + hashed(data.bits, salt=3) for keys, data in zip(setting_keys, pair, strict=True)
    ]
    _, first, outcome_of_record = np.unique(
        np.concatenate(outcome_keys), return_index=True, return_inverse=True
    )
    _, settings = np.unique(np.concatenate(setting_keys)[first], return_inverse=True)

    counts = np.zeros((2, len(first)))
    times = np.zeros((2, len(first)))
    outcomes_of_runs = np.split(outcome_of_record, [len(pair[0].counts)])
    for row, (data, outcomes) in enumerate(zip(pair, outcomes_of_runs, strict=True)):
        counts[row] = np.bincount(outcomes, data.counts, len(first))
        times[row, outcomes] = 1 if data.exposure is None else data.exposure
        most_shots = data.totals.max() if data.exposure is None else data.shots
        # More shots cannot be shuffled, and counting fewer only loses power.
        if data.exact or most_shots > EXACT_SHOTS:
            counts[row] *= EXACT_SHOTS / most_shots

    if any(data.exposure is not None for data in pair):
        # Projectors that share one brightness are like the outcomes of one setting.
        in_both = times.all(0)
        ratios = times[0, in_both] / times[1, in_both]
        if not np.allclose(ratios, ratios[:1]):
            raise InputError("the two runs must divide their time among the projectors alike")
        counts = counts[:, in_both]
        settings = np.zeros(counts.shape[1], int)
    order = np.argsort(settings, kind="stable")
    return settings[order], np.round(counts[:, order]).astype(np.int64)
