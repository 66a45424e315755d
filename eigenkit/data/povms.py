"""Records from the outcomes of a local POVM, such as {"031": 12, "200": 9} for "sic".

Each qubit has K effects E_k >= 0 that sum to the identity, and an outcome is one number from 0 to
K - 1 for each qubit. An effect is kept as its four Pauli coefficients, Tr(E_k P) / 2 for P = I, X,
Y and Z. Joint effects on several qubits are accepted if they are all the products of such POVMs.
"""

import math
import numbers
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError, unknown
from .bitstrings import Place, is_whole, numeric, require_bits
from .observables import LocalPOVM
from .record_set import RecordSet
from .records import Records, real_values
from .settings import PAULI_MATRICES

_MOST_OUTCOMES = 255  # of one qubit, so that each is a byte
DIGITS = 10  # up to so many, outcomes need no marks between them
_TOLERANCE = 2e-3  # files often hold three or four decimals
_TETRAHEDRON = [[1, 0], *([3**-0.5, (2 / 3) ** 0.5 * np.exp(2j * np.pi * k / 3)] for k in range(3))]
#: The kets of each named POVM.
NAMED = dict.fromkeys(("sic", "tetrahedral"), _TETRAHEDRON)


def checked_effects(povm: Any) -> Array:
    """(1, K, 4) for all qubits, or (n, K, 4), from a name, kets, operators, or a list of those."""
    if not is_per_qubit(povm):
        return _of_one_qubit(povm, "")[None]
    by_qubit = [_of_one_qubit(given, f" of qubit {qubit}") for qubit, given in enumerate(povm)]
    most = max(map(len, by_qubit))  # a qubit with fewer outcomes gets rows of zeros
    return np.array([np.pad(rows, [(0, most - len(rows)), (0, 0)]) for rows in by_qubit])


def is_per_qubit(povm: Any) -> bool:
    """Whether this is a list with a POVM for each qubit."""
    try:
        return np.ndim(povm) == 4 and len(povm) > 0
    except ValueError:  # of unequal sizes
        return all(isinstance(part, str) or np.array(part, object).ndim > 1 for part in povm)


def _of_one_qubit(povm: Any, whose: str) -> Array:
    """(K, 4) Pauli coefficients. `whose` names the qubit in an error."""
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
        # Kets become |k><k|, scaled so that the traces sum to that of the identity.
        given = given[:, :, None] * given[:, None].conj() * (2 / (abs(given) ** 2).sum())
    if given.shape[1:] != (2, 2):
        raise InputError(
            "a POVM needs shape (K, 2) for kets, or (K, 2, 2), (n, K, 2, 2) or (M, 2**n, 2**n), "
            f"not {given.shape}"
        )
    if not 2 <= len(given) <= _MOST_OUTCOMES:
        raise InputError(f"a qubit's POVM has 2 to {_MOST_OUTCOMES} outcomes, not {len(given)}")
    values, vectors = np.linalg.eigh(given)
    faults = {
        "are not Hermitian": abs(given - given.conj().mT).max(),
        "are not positive": -values.min(),
        "do not sum to the identity": abs(given.sum(0) - np.eye(2)).max(),
        "include a zero": values.max(1).min() < 1e-9,
    }
    for fault, size in faults.items():
        if size > _TOLERANCE:
            raise InputError(f"the POVM effects{whose} {fault}")
    # Rounded effects are made an exact POVM: negative eigenvalues become 0, and then each E
    # becomes S^(-1/2) E S^(-1/2), where S is their sum.
    positive = vectors * np.maximum(values, 0)[:, None] @ vectors.conj().mT
    sums, axes = np.linalg.eigh(positive.sum(0))
    scale = axes / np.sqrt(sums) @ axes.conj().T
    return np.einsum("kij,pji->kp", scale @ positive @ scale, PAULI_MATRICES).real / 2


def is_joint(povm: Any) -> bool:
    """Whether these are operators on several qubits at once."""
    if isinstance(povm, str) or is_per_qubit(povm):
        return False
    shape = np.array(povm, object).shape if isinstance(povm, list | tuple) else np.shape(povm)
    return len(shape) == 3 and shape[0] > 0 and shape[1] == shape[2] > 2


def factors_of(joint: Any) -> tuple[Array, Array]:
    """The (M,) traces of joint effects, and their (M, n, 2, 2) factors, each of trace 1."""
    try:
        given = np.array(joint, complex)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"the joint effects must be numbers: {error}") from error
    count = len(given)
    n = len(given[0]).bit_length() - 1
    if len(given[0]) != 2**n or not (abs(given) < 1e6).all():
        raise InputError(f"joint effects are finite, in shape (M, 2**n, 2**n), not {given.shape}")
    traces = np.einsum("mii->m", given).real
    if traces.min() < 1e-12:
        raise InputError(f"effect {traces.argmin()} is not positive")
    given = given / traces[:, None, None]
    factors = []
    product = np.ones((count, 1, 1))
    for qubit in range(n):  # a factor is the partial trace over all the other qubits
        split = given.reshape(count, *(2**qubit, 2, 2 ** (n - 1 - qubit)) * 2)
        factors.append(np.einsum("maibajb->mij", split))
        product = np.einsum("mab,mij->maibj", product, factors[-1]).reshape(count, 2 << qubit, -1)
    gaps = abs(product - given.conj().mT).max((1, 2))
    if gaps.max() > _TOLERANCE:
        raise InputError(
            f"effect {gaps.argmax()} is no product of a Hermitian operator for each qubit; a "
            "measurement that entangles qubits cannot be fitted"
        )
    return traces, np.stack(factors, axis=1)


def _of_joint(joint: Any) -> tuple[list[Array], Array]:
    """Each qubit's own POVM, and the (M, n) outcomes that the joint effects stand for."""
    traces, factors = factors_of(joint)
    povms = []
    digits = np.full(factors.shape[:2], -1)
    shares = np.ones(len(traces))
    for qubit in range(factors.shape[1]):
        distinct, outcomes = _distinct_factors(factors[:, qubit])
        digits[:, qubit] = outcomes
        weights = np.bincount(outcomes.clip(0), traces) / traces.sum()
        povms.append(2 * weights[:, None, None] * distinct)
        shares *= weights[outcomes]
    # Each combination of outcomes must occur once, with the product of their weights as its own.
    is_grid = math.prod(map(len, povms)) == len(np.unique(digits, axis=0)) == len(digits)
    if not is_grid or abs(shares * traces.sum() / traces - 1).max() > 10 * _TOLERANCE:
        raise InputError(
            "the joint effects are not all the products of one POVM for each qubit. Projectors "
            "need not be, if they are read with load(counts, povm=effects)"
        )
    return povms, digits


def _distinct_factors(factors: Array) -> tuple[list[Array], Array]:
    """The distinct ones among (M, 2, 2), and each factor's number among them; -1 if too many."""
    distinct: list[Array] = []
    outcomes = np.full(len(factors), -1)
    while outcomes.min() < 0 and len(distinct) <= _MOST_OUTCOMES:
        factor = factors[outcomes.argmin()]
        is_same = abs(factors - factor).max((1, 2)) < _TOLERANCE
        outcomes[is_same] = len(distinct)
        distinct.append(factor)
    return distinct, outcomes


def _digits_of_text(outcomes: Sequence[str], place: Place, size: int) -> list[list[int]]:
    number = re.compile("[0-9]" if size <= DIGITS else "[0-9]{1,9}")
    if size > DIGITS:  # no zeros were lost, if a spreadsheet made a number of it
        outcomes = [key.removesuffix(".0") for key in outcomes]
    rows = list(map(number.findall, outcomes))
    for row, key in enumerate(outcomes):
        if not 0 < len(rows[row]) == len(rows[0]) or re.search(r"[-.]|[^\W0-9_]", key):
            raise InputError(
                f"{place(row)}: outcome {key!r:.60} is not one digit a qubit, or numbers with "
                f"spaces between, as many as in {outcomes[0]!r:.60}; store outcomes as text, "
                "to keep leading zeros"
            )
    require_bits(len(rows) * len(rows[0]))
    return [list(map(int, row)) for row in rows]


def digits_of(outcomes: Any, place: Place, size: int) -> Array:
    """(outcomes, n), from text or rows of numbers, for a POVM of `size` outcomes a qubit."""
    if isinstance(outcomes, np.ndarray) and outcomes.dtype.kind == "U":
        outcomes = outcomes.tolist()
    is_listed = isinstance(outcomes, list | tuple) and len(outcomes) > 0
    if is_listed and all(isinstance(outcome, str) for outcome in outcomes):
        outcomes = _digits_of_text(outcomes, place, size)
    digits = numeric(outcomes, "the outcomes of a POVM")
    if digits.ndim != 2 or not digits.size or not (digits == abs(np.floor(digits))).all():
        raise InputError(
            "the outcomes of a POVM need shape (shots, qubits), and one digit in each place; "
            "counts go in one flat list, with the last qubit's outcome changing fastest"
        )
    return digits


def of_counts(
    povm: Any, counts: Any, little_endian: bool, exact: bool, shots: float | None
) -> RecordSet:
    """From `{outcome: count}`, a list of shots, or a flat list of all the counts."""
    if is_joint(povm):
        povm, digits = _of_joint(povm)
        values = numeric(counts, "the counts of joint effects").ravel()
        return of_digits(checked_effects(povm), digits, values, little_endian, exact, shots)
    place = "outcome {}".format
    effects = checked_effects(povm)
    size = effects.shape[1]
    if isinstance(counts, Mapping):
        keys = [str(key) if is_whole(key) else key for key in counts.keys()]  # noqa: SIM118 - keys may repeat
        digits = digits_of(keys, place, size)
        values = real_values(list(counts.values()), place)
    elif _is_flat(counts):
        values = numeric(counts, "counts")
        shape = LocalPOVM(effects).outcome_shape[:: -1 if little_endian else 1]
        if len(shape) == 1:  # one POVM for all qubits, whose number follows from the counts
            shape *= max(round(math.log(len(values), size)), 1)
        if math.prod(shape) != len(values):
            wanted = f"{size}**n" if len(effects) == 1 else math.prod(shape)
            raise InputError(f"{len(values):,} counts are not one for each of {wanted} outcomes")
        digits = np.indices(shape, np.uint8).reshape(len(shape), -1).T
    else:
        digits = digits_of(counts, place, size)
        values = np.ones(len(digits))
    return of_digits(effects, digits, values, little_endian, exact, shots)


def _is_flat(counts: Any) -> bool:
    if isinstance(counts, np.ndarray):
        return counts.ndim == 1 and counts.size > 0 and counts.dtype.kind != "U"
    return isinstance(counts, list | tuple) and bool(counts) and isinstance(counts[0], numbers.Real)


def of_digits(
    effects: Array,
    digits: Array,
    values: Array,
    little_endian: bool,
    exact: bool,
    shots: float | None,
) -> RecordSet:
    """From the `checked_effects`, the (records, n) outcomes and their (records,) values."""
    n = digits.shape[1]
    if little_endian:
        digits = digits[:, ::-1]
    if len(effects) not in (1, n):
        raise InputError(f"the POVM is of {len(effects)} qubits, but the outcomes of {n}")
    povm = LocalPOVM(np.broadcast_to(effects, (n, *effects.shape[1:])))
    for qubit, size in enumerate(povm.outcome_shape):
        most = digits[:, qubit].max()
        if most >= size:
            advice = "; put a space between the numbers of two qubits" if size > DIGITS else ""
            raise InputError(
                f"an outcome has the digit {most:g}, but the POVM's outcomes are numbered from 0 "
                f"to {size - 1} on qubit {qubit}{advice}"
            )
    if len(values) != len(digits):
        raise InputError(f"there are {len(digits):,} outcomes but {len(values):,} counts")
    index = np.zeros(len(digits), np.int64)
    amounts = numeric(values, "counts").astype(float)
    return Records(povm, index, digits.astype(np.uint8), amounts).tallied(exact=exact, shots=shots)
