"""The ways in which an observable is written: XIZ, -XIZ, X_Z, or X0 Z2.

Each becomes a string with one letter a qubit, and a sign. Numbered factors such as X0 Z2 are of
the qubits that any label names.
"""

import re
from collections.abc import Sequence

import numpy as np

from ...arrays import Array
from ...data.bitstrings import Place
from ...errors import InputError
from . import limits
from .headings import PAULI
from .tally import letters_of

_SIGN = re.compile(r"^[\s<⟨(\['\"]*([+-])")
_FACTOR = re.compile(r"([XYZI])[_(\[]?([0-9]{1,6})(?![0-9])")
_NUMBERED = re.compile(rf"[\s<⟨]*(?:{_FACTOR.pattern}[)\]]?[\s*@⊗,]*)+[\s>⟩]*")


def is_observable(label: str) -> bool:
    bare = _SIGN.sub("", label)
    return bool(_NUMBERED.fullmatch(bare) or PAULI.fullmatch(re.sub(r"[\W_]", "", bare)))


def spelled_out(labels: Sequence[str], place: Place) -> tuple[list[str], Array]:
    """Each with a letter for every qubit, and its sign."""
    signs = list(map(_sign_of, labels))
    bare = [_SIGN.sub("", label).strip() for label in labels]
    if any(map(_NUMBERED.fullmatch, bare)):
        return _of_numbered(bare, place), np.array(signs)
    # A mark between letters stands at the same places in every label, and an identity does not.
    patterns = {re.sub("[^_]", "X", label) for label in bare}
    if len(set(map(len, bare))) == 1 and len(patterns) > 1:
        bare = [label.replace("_", "I") for label in bare]
    return letters_of(bare), np.array(signs)


def _sign_of(label: str) -> int:
    sign = _SIGN.match(label)
    return -1 if sign and sign[1] == "-" else 1


def _of_numbered(labels: list[str], place: Place) -> list[str]:
    """The qubits are those that are named, in rising order."""
    rows = []
    for row, label in enumerate(labels):
        factors = _FACTOR.findall(label)
        rows.append({int(qubit): letter for letter, qubit in factors})
        if len(rows[-1]) != len(factors) or not (_NUMBERED.fullmatch(label) or label == "I"):
            raise InputError(
                f"{place(row)}: {label!r:.60} does not name each of its qubits once, as X0 Z2 does"
            )
    qubits = sorted(set().union(*rows))
    limits.require(
        len(qubits) * len(rows), limits.MAX_TABLE_CELLS, "the Pauli strings are", "letters"
    )
    return ["".join(letters.get(qubit, "I") for qubit in qubits) for letters in rows]
