"""The corrections that a file of the Kwiat lab's package asks for, as that package defines them.

    intensity = [1, 0.98, ...]       scales each row's exposure
    conf['Window'] = 3               nanoseconds, for the accidental coincidences
    conf['Crosstalk'] = [[...]]      becomes a readout error

None of them changes a count. Each becomes a part of the model that the counts are fitted to.
"""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from ...arrays import Array
from ...data.measurements import Measurements
from ...errors import InputError
from ...findings import raise_finding
from .options import Options, listed

_NANOSECOND = 1e-9
_NOTABLE_BACKGROUND = 1e-3


def exposure(times: Array, intensities: Array, options: Options) -> Array:
    """The package weighs a row by its intensity alone, so users fold the time into that."""
    chosen = options.columns or {}
    if set(chosen) - {"time"} or listed(chosen.get("time") or "time") != ["time"]:
        raise InputError("of the option columns, only time=time and time= apply to these files")
    if (times <= 0).any() or (intensities <= 0).any():
        return np.maximum(times, 0) * intensities  # refused later, with its row
    if "time" in chosen:
        return times * intensities if chosen["time"] else intensities
    if np.ptp(times) == 0 or np.ptp(intensities) == 0:
        return times * intensities
    holds_time = np.log(intensities / times).std() < np.log(intensities).std() / 2
    if holds_time:
        verdict = "They follow the times, so only they were applied"
    else:
        verdict = "They do not follow the times, so both were applied"
    raise_finding(
        "column-guessed",
        "both the integration times and the relative intensities vary, and the Kwiat lab's package "
        f"weighs by the intensities alone. {verdict}. "
        "Give columns={'time': None} (--column time=) for the intensities alone, or "
        "columns={'time': 'time'} (--column time=time) for both",
        role="time",
    )
    return intensities if holds_time else times * intensities


def accidentals(
    singles: Array, windows: Array, times: Array, counts: Array, wanted: bool | None
) -> Array | None:
    """(records,) the mean number of accidental coincidences, or None if they are not modelled.

    For m photons with the singles S_1 ... S_m in a time T, and a window w, that is
    S_1 ... S_m (w / T)^(m - 1). `singles` is (records, m), the windows are in nanoseconds, and
    `wanted` is the file's setting.
    """
    photons = singles.shape[1]
    if photons < 2 or wanted is False or (times <= 0).any():
        return None
    expected = singles.prod(1) * (windows * _NANOSECOND / times) ** (photons - 1)
    if wanted:
        return expected
    if expected.sum() > _NOTABLE_BACKGROUND * counts.sum() > 0:
        raise_finding(
            "entry-not-applied",
            f"the singles and the window put {expected.sum() / counts.sum():.1%} of the counts "
            "down to accidentals. As in the Kwiat lab's package, they are modelled only if "
            "asked: add conf['DoAccidentalCorrection'] = 'yes' to a text file, or "
            "do_accidental_correction = true to a conf.toml beside a JSON file",
            entry="accidentals",
            share=float(expected.sum() / counts.sum()),
        )
    return None


@dataclass(frozen=True)
class Crosstalk:
    """Row k of `matrix` weighs the ideal projectors in what the detectors k see."""

    matrix: Array
    detectors: int

    def applied_to(self, data: Measurements, options: Options) -> Measurements:
        """A flip of each photon's outcome is a readout error, whichever ket it was aimed at."""
        n = data.n_qubits
        matrix = self.matrix
        if matrix.shape == (n, 2, 2):
            matrix = reduce(np.kron, matrix)
        is_square = matrix.ndim == 2 and matrix.shape[0] == matrix.shape[1]
        if matrix.size <= 1 or (is_square and (matrix == np.eye(len(matrix))).all()):
            return data
        if matrix.shape != (2**n, 2**n) or not (matrix.min() >= 0 and matrix.sum(1).all()):
            raise InputError(f"the crosstalk of {n} photons is a {2**n} x {2**n} matrix of chances")
        rows = (matrix / matrix.sum(1, keepdims=True))[: self.detectors**n]
        first = rows[0].reshape((2,) * n)
        flips = [first.take(1, axis=photon).sum() for photon in range(n)]
        readout = np.array([[[1 - flip, flip], [flip, 1 - flip]] for flip in flips])
        modelled = reduce(np.kron, readout)[: len(rows)]
        left_out = abs(modelled - rows).sum(1).max() / 2  # the largest total variation distance
        if left_out > 1e-3:
            raise_finding(
                "calibration-correlated",
                "the crosstalk was modelled as a symmetric flip of each photon's outcome, taken "
                f"from the first row. That misplaces up to {left_out:.1%} of the counts",
                misplaced=float(left_out),
            )
        if not any(flips):
            return data
        options.tell("crosstalk as readout error")
        return data.with_readout(readout)
