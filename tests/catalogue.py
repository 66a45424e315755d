"""Textbook states and gates, from their definitions. Shares no code with the package."""

import numpy as np
import oracle
from oracle import PAULI


def pure(amplitudes):
    ket = np.zeros(2 ** len(next(iter(amplitudes))), complex)
    for bits, amplitude in amplitudes.items():
        ket[int(bits, 2)] = amplitude
    return np.outer(ket, ket.conj()) / np.vdot(ket, ket).real


def string(letters):
    return oracle.kron([PAULI[letter] for letter in letters]).astype(complex)


def code_space(*stabilisers):
    projector = np.eye(2 ** len(stabilisers[0]), dtype=complex)
    for letters in stabilisers:
        projector = projector @ (np.eye(len(projector)) + string(letters)) / 2
    return projector / np.trace(projector).real


def whitened(rho, weight):
    return (1 - weight) * rho + weight * np.eye(len(rho)) / len(rho)


def trace_distance(one, other):
    return abs(np.linalg.eigvalsh(one - other)).sum() / 2


SINGLET = pure({"01": 1, "10": -1})
STATES = {
    "zero": pure({"0": 1}),
    "mixed qubit": np.eye(2) / 2,
    "product": pure({"01": 1, "11": 1j}),
    "singlet": SINGLET,
    "Werner": whitened(SINGLET, 0.3),
    "triplets": (np.eye(4) - SINGLET) / 3,
    "coin": code_space("ZZ"),
    "maximally mixed": np.eye(4) / 4,
    "singlet beside a mixed qubit": np.kron(SINGLET, np.eye(2) / 2),
    "W": pure({"001": 1, "010": 1, "100": 1}),
    "GHZ": whitened(pure({"000": 1, "111": 1}), 0.1),
    "parity": code_space("XYZ"),
    "two singlets": np.kron(SINGLET, SINGLET),
    "Smolin": code_space("XXXX", "ZZZZ"),
}
#: Each as its Kraus operators.
GATES = {
    "identity": [string("I")],
    "Y": [string("Y")],
    "Hadamard": [(string("X") + string("Z")) / 2**0.5],
    "reset": [np.diag([1.0, 0]), np.eye(2, k=1)],
    "dephasing": [np.diag([1.0, 0]), np.diag([0, 1.0])],
    "depolarising": [string(letter) / 2 for letter in "IXYZ"],
    "universal not": [string(letter) / 3**0.5 for letter in "XYZ"],
    "YY": [string("YY")],
    "swap": [np.eye(4)[[0, 2, 1, 3]]],
    "parity check": [np.diag([1.0, 0, 0, 1]), np.diag([0, 1.0, 1, 0])],
}
