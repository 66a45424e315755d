"""Sums of Pauli strings, such as a Hamiltonian or a witness."""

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
    """tr(rho O), for a sum of Pauli strings with real coefficients.

    Args:
        observable: text such as "ZZI" or "0.5 X0 X1 - 2 Z2 + 1", `{string: coefficient}`, a list
            of such pairs, or Qiskit's SparsePauliOp or Pauli, whose qubit q is qubit q here.
    """
    if isinstance(state, str):
        state = as_state(state, size_spelt_by(string for string, _ in _pairs(observable)))
    whole = whole_state(state)
    terms = pauli_terms(observable, whole.n_qubits)
    identity = "I" * whole.n_qubits
    whole, order = whole.in_chain_order
    if order:
        terms = {"".join(pauli[q] for q in order): c for pauli, c in terms.items()}
    is_long = whole.n_qubits > DENSITY_MATRIX_QUBITS
    if is_long and isinstance(whole, Mixture) and whole.channel and len(whole) and whole.has_chains:
        whole = whole.as_chain()  # once, not for each term
    return float(
        sum(
            c * (1 if pauli == identity else whole.expectation_above_floor(pauli))
            for pauli, c in terms.items()
        )
    )


def is_from(package: str, observable: Any) -> bool:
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
    centre = sum(c for pauli, c in terms.items() if not pauli.strip("I"))
    reach = sum(abs(c) for pauli, c in terms.items() if pauli.strip("I"))
    return centre - reach, centre + reach


def _pairs(observable: Any) -> list[Any]:
    if isinstance(observable, str):
        return list(_parsed(observable))
    if isinstance(observable, Mapping):
        return list(observable.items())
    if is_from("qiskit", observable):
        from qiskit.quantum_info import Pauli, SparsePauliOp

        if isinstance(observable, Pauli | SparsePauliOp):
            return [(label[::-1], c) for label, c in SparsePauliOp(observable).to_list()]
    if isinstance(observable, list | tuple) and all(
        isinstance(pair, list | tuple) and len(pair) == 2 for pair in observable
    ):
        return list(observable)
    raise InputError(
        f"a {type(observable).__name__} is no sum of Pauli strings; give text {_EXAMPLE}, "
        "{string: coefficient} or a SparsePauliOp"
    )


def _parsed(text: str) -> Iterator[tuple[str, float]]:
    rest = text.upper().replace("−", "-").strip()
    while rest:
        term = _TERM.match(rest)
        assert term
        string = term["string"].strip()
        if not string and (term["times"] or not term["size"]):
            raise InputError(f"the observable {text!r:.80} lacks a term at {rest!r:.30}")
        yield string or "I0", float(term["sign"] + (term["size"] or "1"))
        rest = rest[term.end() :]


def _spelt_out(string: Any, n_qubits: int) -> str:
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
        if (qubit := int(number)) >= n_qubits:
            raise InputError(f"{string!r:.60} names qubit {qubit}, but the last is {n_qubits - 1}")
        if qubit in letters:
            raise InputError(f"{string!r:.60} names qubit {qubit} twice")
        letters[qubit] = letter
    return "".join(letters.get(qubit, "I") for qubit in range(n_qubits))
