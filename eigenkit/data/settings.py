"""Measurement settings: one single-qubit basis per qubit.

A basis is the 2 x 2 unitary that acts before a readout along Z, so its row k is the bra of outcome
k. Settings are stored as indices into a table of such unitaries, which for Pauli bases has only
three entries.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Array, frozen, row_keys
from ..errors import InputError
from ..kernels.letters import PAULI_MATRICES as PAULI_MATRICES

LETTERS = "XYZ"
_ROOT_HALF = 2**-0.5
#: The unitaries of the X, Y and Z bases.
ROTATIONS = frozen(
    np.array(
        [
            [[_ROOT_HALF, _ROOT_HALF], [_ROOT_HALF, -_ROOT_HALF]],
            [[_ROOT_HALF, -1j * _ROOT_HALF], [_ROOT_HALF, 1j * _ROOT_HALF]],
            np.eye(2),
        ]
    )
)
PAULIS = dict(zip("IXYZ", PAULI_MATRICES, strict=True))
# Files often hold four decimals; anything within this is replaced by the nearest unitary.
UNITARY_TOLERANCE = 1e-3

_LETTERS_IN_INT64 = 39  # 3**39 < 2**63
_NO_LETTER = 3
_CODE_OF_BYTE = np.full(256, _NO_LETTER, np.uint8)
_CODE_OF_BYTE[list(b"XYZxyz")] = [0, 1, 2, 0, 1, 2]


@dataclass(frozen=True, eq=False)
class Settings:
    """In setting s, `table[codes[s, q]]` acts on qubit q before a Z readout.

    This is the type of `Measurements.settings`, and `len` gives their number. Build one with
    `parse`.

    Attributes:
        table: (t, 2, 2) complex unitaries.
        codes: (settings, n) int32 rows of `table`.
        is_pauli: whether they are Pauli bases, with the codes 0, 1, 2 for X, Y, Z.
    """

    table: Array
    codes: Array
    is_pauli: bool

    #: Whether the records hold values with Gaussian noise, and not counts.
    is_gaussian = False
    #: False for Pauli strings and POVMs, which have no `table` or `codes`.
    has_bases = True

    @classmethod
    def parse(cls, settings: Any) -> Settings:
        """Settings from any of the forms that a user may give. Their order and repeats are kept.

        Args:
            settings: one Pauli string such as "XZY", a list or array of them, rows of letters, or
                (settings, n, 2, 2) unitaries. Qubit 0 is first.

        Returns:
            New settings, or the argument itself if it is already `Settings`.

        Raises:
            InputError: there are none, a letter is not X, Y or Z, the strings differ in length, or
                the matrices have another shape or are not unitary.
        """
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
        """Pauli bases from (settings, n) codes 0, 1, 2 for X, Y, Z, which are not checked."""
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
        """The number of measured qubits."""
        return int(self.codes.shape[1])

    def unitaries(self) -> Array:
        """(settings, n, 2, 2), applied before a Z readout. Row k is the bra of outcome k."""
        return self.table[self.codes]

    def names(self) -> list[str] | None:
        """The Pauli strings, or None for general unitaries."""
        return spelled(self.codes, LETTERS) if self.is_pauli else None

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
        """The settings that an array of indices or a mask picks."""
        if self.is_pauli:
            return self.from_codes(self.codes[which])
        return self._from_unitaries(self.table[self.codes[which]])

    def of_qubits(self, qubits: Sequence[int]) -> Settings:
        """The same settings on these qubits alone, in this order. Some may then repeat."""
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
        digits = 3 ** np.arange(self.n_qubits, dtype=np.int64)[::-1]
        return np.einsum("sq,q->s", self.codes, digits)


def spelled(codes: Array, alphabet: str) -> list[str]:
    """A string for each row of (rows, n) indices into `alphabet`."""
    n = codes.shape[1]
    text = np.frombuffer(alphabet.encode(), np.uint8)[codes].tobytes().decode()
    return [text[start : start + n] for start in range(0, len(text), n)]


def pauli_codes(bases: Sequence[str], place: Callable[[int], str] | None = None) -> Array:
    """Pauli strings in either case -> (settings, n) codes 0, 1, 2. `place` names a row."""

    def fault(row: int, cause: str) -> InputError:
        basis = bases[row]
        if isinstance(basis, str):
            basis = str(basis)  # a NumPy string has a longer repr
        prefix = f"{place(row)}: " if place else ""
        return InputError(f"{prefix}basis {basis!r:.70} {cause}")

    try:
        text = "".join(bases)
    except TypeError:
        row = next(row for row, basis in enumerate(bases) if not isinstance(basis, str))
        raise fault(row, "is not a string of X, Y and Z") from None
    lengths = np.fromiter(map(len, bases), np.int64, len(bases))
    if not lengths.all():
        raise fault(int(lengths.argmin()), "is empty")
    codes = _CODE_OF_BYTE[np.frombuffer(text.encode("ascii", "replace"), np.uint8)]
    if codes.max() == _NO_LETTER:
        at = int(codes.argmax())
        advice = "only X, Y and Z are bases"
        if text[at] in "Ii":
            advice = (
                "an unmeasured qubit has no outcome: give the basis it was really read in, "
                "or choose the qubits that were measured with qubits= (--qubits). Expectation "
                "values go under a header such as pauli,expectation,error, or as "
                "{'XI': {'value': 0.5, 'error': 0.02}}"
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
        # With no padding between the entries, the memory of a row reads as one string.
        width = max(np.char.str_len(array).max(), 1)
        array = np.ascontiguousarray(array, f"U{width}").view(f"U{array.shape[1] * width}")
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
        # The largest entry of |U U† - I|.
        on_diagonal = abs((abs(unitaries) ** 2).sum(-1) - 1).max(-1)
        off_diagonal = abs((top * bottom.conj()).sum(-1))
        defect = np.maximum(on_diagonal, off_diagonal)
    bad = np.argwhere(~(defect <= UNITARY_TOLERANCE))  # NaN is bad too
    if len(bad):
        setting, qubit = bad[0]
        raise InputError(
            f"the matrix of setting {setting}, qubit {qubit} is not unitary: "
            f"U U† differs from the identity by {defect[setting, qubit]:.3g}"
        )
    rounded = defect > 1e-12
    if rounded.any():  # the nearest unitary is that of the polar decomposition
        left, _, right = np.linalg.svd(unitaries[rounded])
        unitaries[rounded] = left @ right
    return unitaries
