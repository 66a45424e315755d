"""Sums of Pauli strings, such as a Hamiltonian or a witness.

Whatever form the user gives is read into *terms*: the real coefficient of each string of n letters.
"""

import cmath
import numbers
import re
from collections.abc import Iterator, Mapping
from typing import Any

from ..errors import InputError
from ..states import Mixture
from ..states.conversion import as_state, size_spelt_by
from ..states.operators import DENSITY_MATRIX_QUBITS
from .reduction import whole_state

# A number's exponent is tried first, so that its sign does not end the term.
_TERM = re.compile(
    r"\s*(?P<sign>[+-]?)\s*(?:(?P<size>(?:\d+\.?\d*|\.\d+)(?:E[+-]?\d+)?)\s*(?P<times>\*?))?"
    r"(?P<string>[^+-]*)",
    re.ASCII,
)
_NUMBERED = re.compile(r"([IXYZ])_?(\d{1,9})[\s*]*", re.ASCII)
_EXAMPLE = "such as 'ZZI', 'Z0 Z1' or '0.5 XXI - 2 Z2 + 1'"


def expectation(state: Any, observable: Any) -> float:
    """The expectation tr(rho O) of a sum of Pauli strings, O = sum_k c_k P_k with real c_k.

    Args:
        state: a state, such as a (2**n,) vector, a (2**n, 2**n) matrix or a Reconstruction.
        observable: text such as "ZZI" or "0.5 X0 X1 - 2 Z2 + 1", `{string: coefficient}`, a list
            of such pairs, or Qiskit's SparsePauliOp or Pauli, whose qubit q is qubit q here.

    Returns:
        The expectation.

    Raises:
        InputError: if `state` is not a state, or the observable cannot be read, is empty, is not
            Hermitian, or does not fit the state's qubits.

    >>> round(expectation("bell", "0.5 XX + Z0 Z1 - 1"), 6)
    0.5
    """
    if isinstance(state, str):
        strings = [string for string, _ in _pairs(observable)]
        state = as_state(state, size_spelt_by(strings))
    whole = whole_state(state)
    terms = pauli_terms(observable, whole.n_qubits)

    whole, order = whole.in_chain_order
    if order:
        terms = {"".join(pauli[q] for q in order): value for pauli, value in terms.items()}
    if isinstance(whole, Mixture) and _is_long_and_noisy(whole):
        whole = whole.as_chain()  # once, not for each term

    # The white floor adds nothing to any string but the identity, whose expectation is 1.
    identity = "I" * whole.n_qubits
    contributions = [
        coefficient if pauli == identity else coefficient * whole.expectation_above_floor(pauli)
        for pauli, coefficient in terms.items()
    ]
    return float(sum(contributions))


def _is_long_and_noisy(mixture: Mixture) -> bool:
    """Whether its expectations are taken through a matrix product operator."""
    if mixture.n_qubits <= DENSITY_MATRIX_QUBITS or mixture.channel is None:
        return False
    return len(mixture) > 0 and mixture.has_chains


def is_from(package: str, observable: Any) -> bool:
    """Whether the object's class, or a base of it, is defined in `package`. Nothing is imported."""
    return any(kind.__module__.startswith(f"{package}.") for kind in type(observable).__mro__)


def pauli_terms(observable: Any, n_qubits: int) -> dict[str, float]:
    """The coefficient of each string of `n_qubits` letters, qubit 0 first."""
    terms: dict[str, complex] = {}
    for string, coefficient in _pairs(observable):
        if not (isinstance(coefficient, numbers.Complex) and cmath.isfinite(coefficient)):
            raise InputError(
                f"the coefficient of {string!r:.60} must be finite, not {coefficient!r:.60}"
            )
        pauli = _spelt_out(string, n_qubits)
        terms[pauli] = terms.get(pauli, 0) + complex(coefficient)
    if not terms:
        raise InputError(f"the observable is empty; give a sum of Pauli strings, {_EXAMPLE}")
    largest = max(map(abs, terms.values()))
    for pauli, total in terms.items():
        if abs(total.imag) > 1e-10 * largest:
            raise InputError(f"the observable is not Hermitian: {pauli} has coefficient {total}")
    return {pauli: total.real for pauli, total in terms.items()}


def extremes(terms: Mapping[str, float]) -> tuple[float, float]:
    """Bounds that no state's expectation passes."""
    centre = sum(coefficient for pauli, coefficient in terms.items() if not pauli.strip("I"))
    reach = sum(abs(coefficient) for pauli, coefficient in terms.items() if pauli.strip("I"))
    return centre - reach, centre + reach


def _pairs(observable: Any) -> list[Any]:
    """The observable as (string, coefficient) pairs, not yet checked."""
    if isinstance(observable, str):
        return list(_parsed(observable))
    if isinstance(observable, Mapping):
        return list(observable.items())
    if is_from("qiskit", observable):
        from qiskit.quantum_info import Pauli, SparsePauliOp

        if isinstance(observable, Pauli | SparsePauliOp):
            pairs = SparsePauliOp(observable).to_list()
            return [(label[::-1], value) for label, value in pairs]  # Qiskit puts qubit 0 last
    if isinstance(observable, list | tuple) and all(
        isinstance(pair, list | tuple) and len(pair) == 2 for pair in observable
    ):
        return list(observable)
    raise InputError(
        f"a {type(observable).__name__} is no sum of Pauli strings; give text {_EXAMPLE}, "
        "{string: coefficient} or a SparsePauliOp"
    )


def _parsed(text: str) -> Iterator[tuple[str, float]]:
    """The (string, coefficient) of each term of a sum that is written as text."""
    rest = text.upper().replace("−", "-").strip()
    while rest:
        term = _TERM.match(rest)
        assert term
        string = term["string"].strip()
        if not string:
            is_bare_number = term["size"] and not term["times"]
            if not is_bare_number:
                raise InputError(f"the observable {text!r:.80} lacks a term at {rest!r:.30}")
            string = "I0"
        size = float(term["size"]) if term["size"] else 1.0
        yield string, -size if term["sign"] == "-" else size
        rest = rest[term.end() :]


def _spelt_out(string: Any, n_qubits: int) -> str:
    """A string such as "ZZI" or "Z0 Z1", checked, with a letter for each qubit."""
    text = string.upper().strip() if isinstance(string, str) else ""
    if re.fullmatch("[IXYZ]+", text):
        if len(text) != n_qubits:
            raise InputError(
                f"{string!r:.60} has {len(text)} letters, but the state has {n_qubits} qubits; "
                "fill it with I, or number the qubits as in 'Z0 Z1'"
            )
        return text
    if not text or _NUMBERED.sub("", text):
        raise InputError(f"{string!r:.60} is no Pauli string; write a sum {_EXAMPLE}")
    letters: dict[int, str] = {}
    for letter, number in _NUMBERED.findall(text):
        qubit = int(number)
        if qubit >= n_qubits:
            raise InputError(f"{string!r:.60} names qubit {qubit}, but the last is {n_qubits - 1}")
        if qubit in letters:
            raise InputError(f"{string!r:.60} names qubit {qubit} twice")
        letters[qubit] = letter
    return "".join(letters.get(qubit, "I") for qubit in range(n_qubits))
