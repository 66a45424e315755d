"""Measurement settings: one single-qubit basis per qubit."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Array, frozen, row_keys
from ..errors import InputError
from ..kernels.letters import PAULI_MATRICES as PAULI_MATRICES

LETTERS = "XYZ"
_S = 2**-0.5
# Row k of a rotation is the bra of outcome k.
ROTATIONS = frozen(np.array([[[_S, _S], [_S, -_S]], [[_S, -1j * _S], [_S, 1j * _S]], np.eye(2)]))
PAULIS = dict(zip("IXYZ", PAULI_MATRICES, strict=True))
# Files often hold four decimals; anything within this is replaced by the nearest unitary.
UNITARY_TOLERANCE = 1e-3

_LETTERS_IN_INT64 = 39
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

    #: Whether the records hold values with Gaussian noise, and not counts.
    is_gaussian = False
    #: False for Pauli strings and POVMs, which have no `table` or `codes`.
    has_bases = True

    @classmethod
    def parse(cls, settings: Any) -> Settings:
        """From Pauli strings, rows of letters, or unitaries of shape (settings, n, 2, 2)."""
        if isinstance(settings, Settings):
            return settings
        if isinstance(settings, str):
            settings = [settings]
        if isinstance(settings, np.ndarray) and settings.dtype.kind in "US":
            settings = _strings_of(settings)
        if not _has_items(settings):
            raise InputError("there are no settings: give Pauli strings or local unitaries")
        first = next(iter(settings))
        if isinstance(first, str):
            return cls.from_codes(pauli_codes(list(settings)))
        if _has_items(first) and isinstance(next(iter(first)), str):
            try:
                return cls.from_codes(pauli_codes(["".join(row) for row in settings]))
            except TypeError as error:
                raise InputError(f"settings mix letters with something else: {error}") from error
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

    def require_bases(self) -> None:
        """Raise InputError unless `has_bases`."""

    def labels(self) -> list[str]:
        """What messages call each setting."""
        return self.names() or [f"setting {index}" for index in range(len(self))]

    @property
    def outcome_shape(self) -> tuple[int, ...]:
        """How many values each digit of an outcome takes."""
        return (2,) * self.n_qubits

    def to_arrays(self) -> dict[str, Any]:
        """All that defines the settings."""
        return {"table": self.table, "codes": self.codes}

    def take(self, which: Array) -> Settings:
        if self.is_pauli:
            return self.from_codes(self.codes[which])
        return self._from_unitaries(self.table[self.codes[which]])

    def of_qubits(self, qubits: Sequence[int]) -> Settings:
        codes = self.codes[:, list(qubits)]
        return self.from_codes(codes) if self.is_pauli else self._from_unitaries(self.table[codes])

    def distinct(self) -> tuple[Settings, Array]:
        """The distinct settings, and each setting's place among them.

        Pauli strings are sorted. Unitaries have no name but their number, so they keep their order.
        """
        _, first, place = np.unique(self._sort_keys(), return_index=True, return_inverse=True)
        if self.is_pauli:
            return self.take(first), place
        order = np.argsort(first)
        return self.take(first[order]), np.argsort(order)[place]

    def _sort_keys(self) -> Array:
        if not self.is_pauli:
            # Adding zero turns -0.0 into 0.0, whose bytes differ.
            return row_keys(self.unitaries() + 0.0)
        if self.n_qubits > _LETTERS_IN_INT64:
            return row_keys(self.codes.astype(np.uint8))
        return np.einsum("sq,q->s", self.codes, 3 ** np.arange(self.n_qubits, dtype=np.int64)[::-1])


def pauli_codes(bases: Sequence[str], place: Callable[[int], str] | None = None) -> Array:
    """Pauli strings in either case -> (settings, n) codes 0, 1, 2. `place` names a row."""

    def fault(row: int, cause: str) -> InputError:
        basis = str(bases[row]) if isinstance(bases[row], str) else bases[row]
        return InputError(f"{f'{place(row)}: ' if place else ''}basis {basis!r:.70} {cause}")

    try:
        text = "".join(bases)
    except TypeError:
        row = next(row for row, basis in enumerate(bases) if not isinstance(basis, str))
        raise fault(row, "is not a string of X, Y and Z") from None
    lengths = np.fromiter(map(len, bases), np.int64, len(bases))
    if not lengths.all():
        raise fault(int(lengths.argmin()), "is empty")
    codes = _CODE_OF_BYTE[np.frombuffer(text.encode("ascii", "replace"), np.uint8)]
    if codes.max() > 2:
        at = int(codes.argmax())
        advice = (
            "an unmeasured qubit has no outcome: give the basis it was really read in, "
            "or choose the qubits that were measured with qubits= (--qubits). Expectation "
            "values go under a header such as pauli,expectation,error, or as "
            "{'XI': {'value': 0.5, 'error': 0.02}}"
            if text[at] in "Ii"
            else "only X, Y and Z are bases"
        )
        row = int(np.searchsorted(lengths.cumsum(), at, side="right"))
        raise fault(row, f"has the letter {text[at]!r}; {advice}")
    if (lengths != lengths[0]).any():
        row = int((lengths != lengths[0]).argmax())
        raise fault(row, f"has {lengths[row]} letters, but {str(bases[0])!r:.70} has {lengths[0]}")
    return codes.reshape(len(bases), -1)


def _has_items(values: Any) -> bool:
    try:
        return len(values) > 0
    except TypeError:
        return False


def _strings_of(array: Array) -> list[str]:
    """One string a setting, from an array of strings or of rows of letters."""
    if array.dtype.kind == "S":
        array = np.char.decode(array, "latin-1")
    if array.ndim > 2:
        raise InputError(f"bases need shape (settings,) or (settings, qubits), not {array.shape}")
    if array.ndim == 2 and array.size:
        array = np.ascontiguousarray(array, f"U{max(np.char.str_len(array).max(), 1)}")
        array = array.view(f"U{array.shape[1] * array.itemsize // 4}")
    return list(array.ravel().tolist())


def checked_unitaries(values: Any) -> Array:
    """A (settings, n, 2, 2) complex copy of `values`, each matrix unitary to rounding error."""
    try:
        unitaries = np.array(values, np.complex128, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"settings are neither Pauli strings nor unitaries: {error}") from error
    if unitaries.ndim != 4 or unitaries.shape[2:] != (2, 2) or unitaries.size == 0:
        raise InputError(f"unitaries need shape (settings, qubits, 2, 2), not {unitaries.shape}")
    top = unitaries[..., 0, :]
    bottom = unitaries[..., 1, :]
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
