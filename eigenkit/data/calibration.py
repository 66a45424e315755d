"""From calibration counts, or a whole assignment matrix, to one matrix a qubit."""

import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..arrays import Array, bits_of, row_keys
from ..errors import InputError
from ..findings import raise_finding
from .bitstrings import BitOrder, Origin

_NOTABLE_CORRELATION = 0.002  # the share of shots that the per-qubit model misplaces
_EVEN = 2e-3  # totals are equal but for the rounding of probabilities
_NOTABLY_UNEVEN = 0.02  # more than a few discarded shots explain


def _unevenness(keys: Sequence[Any], amounts: Array) -> float:
    """How far the totals of the distinct keys lie apart, as a share of the largest."""
    totals = np.bincount(np.unique(list(map(str, keys)), return_inverse=True)[1], amounts)
    return float(np.ptp(totals) / totals.max()) if totals.any() else 0.0


def of_table(rows: Sequence[Any], columns: Sequence[Any], table: Array) -> dict[Any, Any]:
    """`{prepared: {seen: count}}`, from a table whose totals show which way round it is."""
    by_row = _unevenness(rows, table.sum(1))
    by_column = _unevenness(columns, table.sum(0))
    if min(by_row, by_column) > _EVEN:
        raise InputError(
            "the calibration's rows or its columns may be the prepared states, and neither have "
            "equal totals; give it as {prepared: {seen: count}}, or under the header "
            "prepared,seen,count"
        )
    if by_column < by_row:
        rows, columns, table = columns, rows, table.T
    return {
        state: dict(zip(columns, row, strict=True)) for state, row in zip(rows, table, strict=True)
    }


@dataclass(frozen=True)
class Calibration:
    """How often each outcome was seen after each prepared state: one row for each such pair."""

    prepared: Array  # (rows, n) bits
    seen: Array  # (rows, n) bits
    amounts: Array
    are_counts: bool = True

    @classmethod
    def of_counts(
        cls, counts: Mapping[Any, Any], n: int, little_endian: bool, origin: Origin
    ) -> "Calibration":
        prepared = []
        seen = []
        amounts = []
        gaps = []
        for state, outcomes in counts.items():
            if not isinstance(outcomes, Mapping):
                raise InputError(f"calibration counts of {state} must map outcomes to counts")
            for outcome, count in outcomes.items():
                if count is None or count != count:  # how pandas writes a pair that never occurred
                    gaps.append(f"calibration counts of {state}, outcome {outcome}: {count!r}")
                    continue
                if not isinstance(count, numbers.Real) or not 0 <= count < 1e300:  # type: ignore[operator]
                    raise InputError(
                        f"calibration counts of {state}, outcome {outcome}: {count!r} is no count"
                    )
                prepared.append(state)
                seen.append(outcome)
                amounts.append(float(count))

        def bits(keys: list[Any], what: str) -> Array:
            def place(row: int) -> str:
                return f"calibration counts, {what} {prepared[row]!r:.60}"

            try:
                return BitOrder(little_endian=little_endian).of_keys(keys, n, place)
            except InputError:
                if origin.width > n:  # a calibration of the whole register
                    order = BitOrder(little_endian=little_endian)
                    return order.of_keys(keys, origin.width, place)[:, origin.qubits]
                if origin.order.bits is not None:  # outcomes as wide as those of the data
                    return origin.order.of_keys(keys, n, place)
                raise

        values = np.array(amounts)
        by_outer = _unevenness(prepared, values)
        by_inner = _unevenness(seen, values)
        are_counts = bool((values == np.floor(values)).all())
        if gaps and (not amounts or min(by_outer, by_inner) > _EVEN):
            raise InputError(f"{gaps[0]} is no count; write 0 if it never occurred")
        if by_inner <= (0 if are_counts else _EVEN) < by_outer:
            raise_finding(
                "calibration-transposed",
                "the calibration was read as {seen: {prepared: count}}, the way pandas saves a "
                "table, since only then has every prepared state the same shots. Transpose it to "
                "confirm that",
            )
            prepared, seen = seen, prepared
        elif by_outer > max(_NOTABLY_UNEVEN, 3 * by_inner):
            raise_finding(
                "calibration-transposed",
                "the calibration was read as {prepared: {seen: count}}, but the prepared states "
                "would have far more even shots the other way round; check if it is transposed",
            )
        read = cls(bits(prepared, "the state"), bits(seen, "seen after"), values, are_counts)
        return read.of_qubits(origin.qubits) if origin.width == n else read

    @classmethod
    def of_matrix(cls, matrix: Array, little_endian: bool) -> "Calibration":
        """From (2**n, 2**n) chances, indexed [seen, true]."""
        seen, true = np.nonzero(matrix)
        n = len(matrix).bit_length() - 1
        order = slice(None, None, -1 if little_endian else 1)
        return cls(
            bits_of(true, n)[:, order], bits_of(seen, n)[:, order], matrix[seen, true], False
        )

    def of_qubits(self, qubits: tuple[int, ...] | None) -> "Calibration":
        if qubits is None:
            return self
        return replace(self, prepared=self.prepared[:, qubits], seen=self.seen[:, qubits])

    def per_qubit(self) -> Array:
        """(n, 2, 2) matrices. Warns of what they leave out."""
        cells = 2 * self.seen + self.prepared
        tallies = np.array([np.bincount(column, self.amounts, 4) for column in cells.T])
        tallies = tallies.reshape(-1, 2, 2)
        totals = tallies.sum(1)
        if not totals.all():
            qubit, bit = np.argwhere(totals == 0)[0]
            raise InputError(f"calibration counts: qubit {qubit} is never prepared in {bit}")
        matrices = tallies / totals[:, None]
        self._warn_of_correlation(matrices)
        return matrices

    def _warn_of_correlation(self, matrices: Array) -> None:
        _, first, merged = np.unique(
            row_keys(np.hstack([self.prepared, self.seen])), return_index=True, return_inverse=True
        )
        prepared = self.prepared[first]
        seen = self.seen[first]
        state = np.unique(row_keys(prepared), return_inverse=True)[1]
        amounts = np.bincount(merged, self.amounts)
        totals = np.bincount(state, amounts)[state] + 1e-300
        found = amounts / totals
        modelled = np.ones(len(first))
        for qubit, matrix in enumerate(matrices):
            modelled *= matrix[seen[:, qubit], prepared[:, qubit]]
        distance = np.bincount(state, np.maximum(found - modelled, 0))
        noise = np.bincount(state, np.sqrt(found * (1 - found) / totals)) * self.are_counts
        worst = int((distance - 1.5 * noise).argmax())
        if distance[worst] - 1.5 * noise[worst] > _NOTABLE_CORRELATION:
            label = "".join(map(str, prepared[state == worst][0]))
            raise_finding(
                "calibration-correlated",
                "the calibration has errors that are correlated between qubits, and the fit models "
                f"each qubit on its own. That misplaces {distance.mean():.1%} of the shots on "
                f"average, and {distance[worst]:.1%} for the prepared state {label:.60}; "
                "eigenvalues may be off by about as much",
                misplaced=float(distance.mean()),
            )
