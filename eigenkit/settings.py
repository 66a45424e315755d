"""Measurement settings: one single-qubit basis per qubit."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .arrays import Array, frozen, row_keys
from .errors import InputError

LETTERS = "XYZ"
_S = 2**-0.5
# Row k of a rotation is the bra of outcome k.
ROTATIONS = frozen(np.array([[[_S, _S], [_S, -_S]], [[_S, -1j * _S], [_S, 1j * _S]], np.eye(2)]))
PAULIS = {
    "I": np.eye(2, dtype=complex),
    "X": np.array([[0, 1], [1, 0]], complex),
    "Y": np.array([[0, -1j], [1j, 0]]),
    "Z": np.array([[1, 0], [0, -1]], complex),
}
# Files often hold four decimals; anything within this is replaced by the nearest unitary.
UNITARY_TOLERANCE = 1e-3

_CODE_OF_BYTE = np.full(256, 3, np.uint8)
_CODE_OF_BYTE[list(b"XYZxyz")] = [0, 1, 2, 0, 1, 2]


@dataclass(frozen=True, eq=False)
class Settings:
    """In setting s, `table[codes[s, q]]` acts on qubit q before a Z readout.

    Pauli settings share the three-entry table, with codes 0, 1, 2 for X, Y, Z.
    """

    table: Array  # (t, 2, 2) complex
    codes: Array  # (settings, n) int32
    is_pauli: bool

    @classmethod
    def parse(cls, settings: Any) -> Settings:
        """From Pauli strings, rows of letters, or unitaries of shape (settings, n, 2, 2)."""
        if isinstance(settings, Settings):
            return settings
        if isinstance(settings, str):
            settings = [settings]
        if not hasattr(settings, "__len__") or len(settings) == 0:
            raise InputError("there are no settings: give Pauli strings or local unitaries")
        first = next(iter(settings))
        if isinstance(first, str):
            return cls.from_codes(pauli_codes(list(settings)))
        if hasattr(first, "__len__") and len(first) and isinstance(next(iter(first)), str):
            return cls.from_codes(pauli_codes(["".join(row) for row in settings]))
        return cls._from_unitaries(checked_unitaries(settings))

    @classmethod
    def from_codes(cls, codes: Array) -> Settings:
        return cls(ROTATIONS, frozen(np.array(codes, np.int32, order="C")), True)

    @classmethod
    def _from_unitaries(cls, unitaries: Array) -> Settings:
        count, n = unitaries.shape[:2]
        codes = np.arange(count * n, dtype=np.int32).reshape(count, n)
        return cls(frozen(unitaries.reshape(-1, 2, 2)), frozen(codes), False)

    def __len__(self) -> int:
        return len(self.codes)

    @property
    def n_qubits(self) -> int:
        return int(self.codes.shape[1])

    def unitaries(self) -> Array:
        return self.table[self.codes]

    def names(self) -> list[str] | None:
        """The Pauli strings, or None for general unitaries."""
        if not self.is_pauli:
            return None
        text = np.frombuffer(LETTERS.encode(), np.uint8)[self.codes].tobytes().decode()
        return [text[i : i + self.n_qubits] for i in range(0, len(text), self.n_qubits)]

    def take(self, which: Array) -> Settings:
        if self.is_pauli:
            return self.from_codes(self.codes[which])
        return self._from_unitaries(self.table[self.codes[which]])

    def distinct(self) -> tuple[Settings, Array]:
        """The distinct settings in a canonical order, and each setting's place among them."""
        # Adding zero turns -0.0 into 0.0, whose bytes differ.
        rows = self.codes.astype(np.uint8) if self.is_pauli else self.unitaries() + 0.0
        _, first, place = np.unique(row_keys(rows), return_index=True, return_inverse=True)
        return self.take(first), place


def pauli_codes(bases: Sequence[str]) -> Array:
    """Pauli strings in either case -> (settings, n) codes 0, 1, 2."""
    n = len(bases[0])
    for place, basis in enumerate(bases):
        if not isinstance(basis, str) or not basis:
            raise InputError(f"setting {place} is {basis!r}, not a string of X, Y and Z")
        if len(basis) != n:
            raise InputError(
                f"basis {str(basis)!r} has {len(basis)} letters, but {str(bases[0])!r} has {n}"
            )
    text = "".join(bases).encode("ascii", "replace")
    codes = _CODE_OF_BYTE[np.frombuffer(text, np.uint8)].reshape(-1, n)
    if codes.max() > 2:
        row, qubit = divmod(int(codes.argmax()), n)
        basis = str(bases[row])
        advice = (
            "an unmeasured qubit has no outcome: give the basis it was really read in, "
            "or leave that qubit out of every basis and outcome"
            if basis[qubit] in "Ii"
            else "only X, Y and Z are bases"
        )
        raise InputError(f"basis {basis!r} has the letter {basis[qubit]!r}; {advice}")
    return codes


def checked_unitaries(values: Any) -> Array:
    """A (settings, n, 2, 2) complex copy of `values`, each matrix unitary to rounding error."""
    try:
        unitaries = np.array(values, np.complex128, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"settings are neither Pauli strings nor unitaries: {error}") from error
    if unitaries.ndim != 4 or unitaries.shape[2:] != (2, 2) or unitaries.size == 0:
        raise InputError(f"unitaries need shape (settings, qubits, 2, 2), not {unitaries.shape}")
    top, bottom = unitaries[..., 0, :], unitaries[..., 1, :]
    with np.errstate(all="ignore"):
        lengths = abs((abs(unitaries) ** 2).sum(-1) - 1).max(-1)
        defect = np.maximum(lengths, abs((top * bottom.conj()).sum(-1)))
    bad = np.argwhere(~(defect <= UNITARY_TOLERANCE))
    if len(bad):
        setting, qubit = bad[0]
        raise InputError(
            f"the matrix of setting {setting}, qubit {qubit} is not unitary: "
            f"U U† differs from the identity by {defect[setting, qubit]:.3g}"
        )
    rounded = defect > 1e-12
    if rounded.any():
        left, _, right = np.linalg.svd(unitaries[rounded])
        unitaries[rounded] = left @ right
    return unitaries
