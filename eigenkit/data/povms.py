"""Records from the outcomes of a local POVM."""

import math
import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError, TooLargeError, unknown
from .bitstrings import MAX_BITS, Place, is_whole, numeric
from .observables import LocalPOVM
from .record_set import RecordSet
from .records import Records, real_values
from .settings import PAULI_MATRICES

_MOST_OUTCOMES = 10  # of one qubit, so that each is a digit
_TOLERANCE = 2e-3  # files often hold three or four decimals
_TETRAHEDRON = [[1, 0], *([3**-0.5, (2 / 3) ** 0.5 * np.exp(2j * np.pi * k / 3)] for k in range(3))]
#: The kets of each named POVM.
NAMED = dict.fromkeys(("sic", "tetrahedral"), _TETRAHEDRON)


def checked_effects(povm: Any, n: int) -> Array:
    """(n, K, 4), from a name, (K, 2) kets, or (K, 2, 2) or (n, K, 2, 2) operators."""
    if isinstance(povm, str):
        if povm.lower() not in NAMED:
            raise InputError(f"{unknown('POVM', povm, NAMED)}; or give its effects, or their file")
        povm = NAMED[povm.lower()]
    try:
        given = np.array(povm, complex)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"a POVM is a name, kets or 2 x 2 operators: {error}") from error
    if not (abs(given) < 1e6).all():
        raise InputError("the POVM has an entry that is not a finite number of order 1")
    if given.ndim == 2 and given.shape[1] == 2 and given.any():
        given = given[:, :, None] * given[:, None].conj() * (2 / (abs(given) ** 2).sum())
    if given.shape[-2:] != (2, 2) or given.ndim < 3 or given.shape[:-3] not in ((), (n,)):
        raise InputError(
            f"a POVM needs shape (K, 2) for kets, or (K, 2, 2) or ({n}, K, 2, 2), not {given.shape}"
        )
    if not 2 <= given.shape[-3] <= _MOST_OUTCOMES:
        raise InputError(
            f"a qubit's POVM has 2 to {_MOST_OUTCOMES} outcomes, not {given.shape[-3]}"
        )
    given = np.broadcast_to(given, (n, *given.shape[-3:]))
    values, vectors = np.linalg.eigh(given)
    faults = {
        "are not Hermitian": abs(given - given.conj().swapaxes(2, 3)).max((1, 2, 3)),
        "are not positive": -values.min((1, 2)),
        "do not sum to the identity": abs(given.sum(1) - np.eye(2)).max((1, 2)),
        "include a zero": 2 * _TOLERANCE * (values.max(2).min(1) < 1e-9),
    }
    for fault, sizes in faults.items():
        if sizes.max() > _TOLERANCE:
            raise InputError(f"the POVM effects of qubit {sizes.argmax()} {fault}")
    # Rounded effects are made an exact POVM.
    positive = vectors * np.maximum(values, 0)[..., None, :] @ vectors.conj().swapaxes(2, 3)
    sums, axes = np.linalg.eigh(positive.sum(1, keepdims=True))
    scale = axes / np.sqrt(sums)[..., None, :] @ axes.conj().swapaxes(2, 3)
    return np.einsum("qkij,pji->qkp", scale @ positive @ scale, PAULI_MATRICES).real / 2


def digits_of(outcomes: Any, place: Place) -> Array:
    """(outcomes, n), from strings with a digit for each qubit, or rows of numbers."""
    listed = (
        outcomes.tolist()
        if isinstance(outcomes, np.ndarray) and outcomes.dtype.kind == "U"
        else outcomes
    )
    if isinstance(listed, list | tuple) and listed and all(isinstance(key, str) for key in listed):
        bare = ["".join(filter(str.isalnum, key)) for key in listed]
        for row, key in enumerate(bare):
            if not (key.isascii() and key.isdigit() and len(key) == len(bare[0])) or {
                ".",
                "-",
            } & set(listed[row]):
                raise InputError(
                    f"{place(row)}: outcome {listed[row]!r:.60} is not one digit a qubit, as "
                    f"many as in {listed[0]!r:.60}; store outcomes as text, to keep leading zeros"
                )
        if len(bare) * len(bare[0]) > MAX_BITS:
            raise TooLargeError(f"the outcomes are past the limit of {MAX_BITS:,} digits")
        return np.frombuffer("".join(bare).encode(), np.uint8).reshape(len(bare), -1) - ord("0")
    digits = numeric(outcomes, "the outcomes of a POVM")
    if digits.ndim != 2 or not digits.size or not np.isin(digits, range(_MOST_OUTCOMES)).all():
        raise InputError(
            "the outcomes of a POVM need shape (shots, qubits), and one digit in each place; "
            "counts go in one flat list, with the last qubit's outcome changing fastest"
        )
    return digits.astype(np.uint8)


def of_counts(
    povm: Any, counts: Any, little_endian: bool, exact: bool, shots: float | None
) -> RecordSet:
    """From `{outcome: count}`, a list of shots, or a flat list of all K**n counts."""
    place = "outcome {}".format
    if isinstance(counts, Mapping):
        keys = [str(key) if is_whole(key) else key for key in counts.keys()]  # noqa: SIM118 - keys may repeat
        digits, values = digits_of(keys, place), real_values(list(counts.values()), place)
    elif _is_flat(counts):
        values = numeric(counts, "counts").astype(float)
        size = checked_effects(povm, len(povm) if np.ndim(povm) == 4 else 1).shape[1]
        n = max(round(math.log(len(values), size)), 1)
        if size**n != len(values):
            raise InputError(f"{len(values):,} counts are not one for each of {size}**n outcomes")
        digits = np.indices((size,) * n, np.uint8).reshape(n, -1).T
    else:
        digits = digits_of(counts, place)
        values = np.ones(len(digits))
    return of_digits(povm, digits[:, ::-1] if little_endian else digits, values, exact, shots)


def _is_flat(counts: Any) -> bool:
    if isinstance(counts, np.ndarray):
        return counts.ndim == 1 and counts.size > 0 and counts.dtype.kind != "U"
    return isinstance(counts, list | tuple) and bool(counts) and isinstance(counts[0], numbers.Real)


def of_digits(
    povm: Any, digits: Array, values: Array, exact: bool, shots: float | None
) -> RecordSet:
    effects = checked_effects(povm, digits.shape[1])
    if digits.max() >= effects.shape[1]:
        raise InputError(
            f"an outcome has the digit {digits.max()}, but the POVM's outcomes are numbered from 0 "
            f"to {effects.shape[1] - 1}"
        )
    if len(values) != len(digits):
        raise InputError(f"there are {len(digits):,} outcomes but {len(values):,} counts")
    index, amounts = np.zeros(len(digits), np.int64), numeric(values, "counts").astype(float)
    return Records(LocalPOVM(effects), index, digits, amounts).tallied(exact=exact, shots=shots)
