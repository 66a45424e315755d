"""Comparing states, from their factors, overlaps and contractions wherever that is possible.

Wherever a state is asked for, it may be a Mixture, a PureState, a vector, a density matrix, a
Qiskit or QuTiP state, or a Reconstruction. That stands for its normalised rank-r part, with a
warning where the part leaves out real weight: give `result.model` or `result.truncated()`.
It may also be a name, as a target may. "w", "ghz" and "cluster" take their size from the other
argument.
"""

from typing import Any

import numpy as np

from .arrays import Array
from .data.measurements import Measurements
from .errors import InputError, TooLargeError, require_whole, warn
from .optimisation.likelihood import Likelihood
from .states import DenseState, MixedState, Mixture, PureState
from .states.conversion import Eigenpairs, as_state, has_no_channel, size_spelt_by
from .states.named import OF_ANY_SIZE
from .states.operators import DENSITY_MATRIX_QUBITS, Span, overlaps
from .states.process import Process

__all__ = [
    "eigenstate_overlaps",
    "eigenvalues",
    "expectation",
    "fidelity",
    "kappa",
    "log_likelihood",
    "purity",
    "relative_fidelity",
    "trace_distance",
]


def fidelity(first: Any, second: Any) -> float:
    """(tr sqrt(sqrt(sigma) rho sqrt(sigma)))**2, the squared convention."""
    a, b = _same_size(first, second)
    if not (has_no_channel(a) and has_no_channel(b)):
        return min(1.0, _root_fidelity_with_noise(a, b) ** 2)
    factors, outside = _in_common_span(a, b)
    # With rho = A A†, sigma = B B†, the root fidelity is the nuclear norm of A† B: no matrix
    # square root is taken, so singular states need no care.
    left, right = (
        np.hstack([factor, np.sqrt(state.floor_level) * np.eye(len(factor))])
        if state.floor
        else factor
        for factor, state in zip(factors, (a, b), strict=True)
    )
    inside = np.linalg.svd(left.conj().T @ right, compute_uv=False).sum()
    return min(1.0, float(inside + outside * np.sqrt(a.floor * b.floor)) ** 2)


def trace_distance(first: Any, second: Any) -> float:
    """Half the sum of the absolute eigenvalues of rho - sigma."""
    a, b = _same_size(first, second)
    if not (has_no_channel(a) and has_no_channel(b)):
        _require_matrices(a, "the trace distance from a state with local noise")
        difference = a.density_matrix() - b.density_matrix()
        return min(1.0, float(abs(np.linalg.eigvalsh(difference)).sum()) / 2)
    (left, right), outside = _in_common_span(a, b)
    inside = np.linalg.eigvalsh(left @ left.conj().T - right @ right.conj().T)
    total = abs(inside + a.floor_level - b.floor_level).sum() + outside * abs(a.floor - b.floor)
    return min(1.0, float(total) / 2)


def eigenvalues(state: Any, count: int) -> Array:
    """The `count` largest eigenvalues, descending; all of them if there are fewer."""
    require_whole("count", count)
    mixture = as_state(state)
    if isinstance(operator := mixture.above_floor, Span):
        above_floor = np.linalg.eigvalsh(operator.gram)[::-1][:count]
    else:
        above_floor = operator.leading(count)[0]
    values = np.zeros(min(count, 2**mixture.n_qubits))
    values[: len(above_floor)] = np.maximum(above_floor, 0)[: len(values)]
    return values + mixture.floor_level


def kappa(state: Any, rank: int) -> float:
    """The sum of the `rank` largest eigenvalues: the best fidelity at that rank."""
    return min(1.0, float(eigenvalues(state, rank).sum()))


def relative_fidelity(truth: Any, estimate: Any, rank: int | None = None) -> float:
    """RF = F(truth, estimate cut to `rank`) / kappa(truth, rank).

    `rank` defaults to the estimate's own. To compare methods, pass the rank that was asked for:
    an estimate with fewer eigenpairs is then held to the same standard as the others.
    """
    true, guess = _same_size(truth, _meant_as_cut(estimate))
    if rank is not None:
        require_whole("rank", rank)
    elif guess.floor or not has_no_channel(guess):
        return fidelity(true, guess)
    values, states = guess.spectrum(rank)
    if not states:
        raise InputError("the maximally mixed state has no leading eigenstates to cut to")
    cut = Mixture(states, values / values.sum())
    return min(1.0, fidelity(true, cut) / kappa(true, rank or len(states)))


def eigenstate_overlaps(truth: Any, estimate: Any, degenerate_within: float = 1e-9) -> Array:
    """For each estimated eigenstate i, its squared overlap with the true eigenstate i.

    Where true eigenvalues lie within `degenerate_within` of the i-th, no single eigenstate is
    defined, and the overlap is with their whole eigenspace.
    """
    true, guess = _same_size(truth, _meant_as_cut(estimate))
    estimated = estimate.eigenstates if isinstance(estimate, Eigenpairs) else guess.spectrum()[1]
    if has_no_channel(true):
        values, coefficients = Span(true.states, true.weights).diagonalised(1e-12)
        squared = abs(coefficients.conj().T @ overlaps(true.states, estimated)) ** 2
    else:
        values, states = _leading_eigenspaces(true, len(estimated), degenerate_within)
        squared = abs(overlaps(states, estimated)) ** 2
    result = np.empty(len(estimated))
    for i, column in enumerate(squared.T):
        value = values[i] if i < len(values) else 0.0
        result[i] = column[abs(values - value) <= degenerate_within].sum()
        if value <= degenerate_within:
            result[i] += 1 - column.sum()
    return np.clip(result, 0, 1)


def purity(state: Any) -> float:
    """tr rho**2."""
    mixture = as_state(state)
    return min(1.0, mixture.above_floor.square() + mixture.floor_level * (2 - mixture.floor))


def expectation(state: Any, pauli: str) -> float:
    """tr(rho P) for a string of I, X, Y and Z, qubit 0 first."""
    mixture = as_state(state, size_spelt_by([pauli]))
    if not isinstance(pauli, str) or len(pauli) != mixture.n_qubits or pauli.upper().strip("IXYZ"):
        raise InputError(f"{pauli!r} is not a string of {mixture.n_qubits} letters I, X, Y and Z")
    return mixture.expectation_above_floor(pauli.upper()) + mixture.floor * (
        set(pauli.upper()) == {"I"}
    )


def log_likelihood(state: Any, data: Measurements) -> float:
    """Mean log-probability per shot, in nats. A Reconstruction is scored by its whole model.

    An outcome that the state rules out counts as having probability 1e-12 / 2**n.
    """
    state = state.state if isinstance(state, Process) else state
    mixture = state.model if isinstance(state, Eigenpairs) else as_state(state, data.n_qubits)
    model = Process(mixture) if data.is_process else mixture
    return -float(Likelihood(data)(model.probabilities(data))[0])


def _root_fidelity_with_noise(a: MixedState, b: MixedState) -> float:
    few, noisy = (a, b) if has_no_channel(a) else (b, a)
    if has_no_channel(few) and (not few.floor or few.n_qubits > DENSITY_MATRIX_QUBITS):
        roots = np.sqrt(few.weights)
        elements = noisy.above_floor.elements(few.states) if few.states else np.zeros((0, 0))
        inner = roots[:, None] * (elements + noisy.floor_level * overlaps(few.states)) * roots
        if few.floor:
            warn(
                f"past {DENSITY_MATRIX_QUBITS} qubits, "
                "the fidelity between a state with local noise and "
                "one with a white floor is a lower bound: it leaves out the floor's overlap with "
                "the errors"
            )
            inner = roots[:, None] * elements * roots
        return _root_trace(inner) + float(np.sqrt(few.floor * noisy.floor))
    _require_matrices(a, "the fidelity between two states with local noise")
    values, vectors = np.linalg.eigh(a.density_matrix())
    factor = vectors * np.sqrt(np.maximum(values, 0))
    return _root_trace(factor.conj().T @ b.density_matrix() @ factor)


def _root_trace(matrix: Array) -> float:
    values = np.linalg.eigvalsh(matrix)
    return float(np.sqrt(values[values > 1e-16]).sum())


def _require_matrices(state: MixedState, what: str) -> None:
    if state.n_qubits > DENSITY_MATRIX_QUBITS + 1:
        raise TooLargeError(
            f"{what} needs whole matrices, and is limited to {DENSITY_MATRIX_QUBITS + 1} qubits; "
            "relative_fidelity with a rank, and the fidelity with a pure state, have no limit"
        )


def _leading_eigenspaces(
    state: MixedState, count: int, within: float
) -> tuple[Array, tuple[PureState, ...]]:
    """The first `count` eigenpairs above the floor, and all that are degenerate with the last."""
    asked = count + 1
    while True:
        values, states = state.above_floor.leading(asked)
        if len(values) < asked or values[count - 1] - values[-1] > within:
            return values, states
        asked *= 2


def _meant_as_cut(estimate: Any) -> Any:
    return estimate.truncated() if isinstance(estimate, Eigenpairs) else estimate


def _same_size(first: Any, second: Any) -> tuple[MixedState, MixedState]:
    if isinstance(first, str) and not (isinstance(second, str) and second.lower() in OF_ANY_SIZE):
        b = as_state(second)
        a = as_state(first, b.n_qubits)
    else:
        a = as_state(first)
        b = as_state(second, a.n_qubits)
    if a.n_qubits != b.n_qubits:
        raise InputError(
            f"a state of {a.n_qubits} qubits cannot be compared with one of {b.n_qubits}"
        )
    return a, b


def _in_common_span(a: Mixture, b: Mixture) -> tuple[list[Array], float]:
    """Both factors in one orthonormal basis, and the share of the space outside that basis."""
    states = (*a.states, *b.states)
    if states and (a.n_qubits <= 14 or all(isinstance(state, DenseState) for state in states)):
        coordinates = np.linalg.qr(np.array([state.to_dense() for state in states]).T, mode="r")
    else:
        values, vectors = np.linalg.eigh(overlaps(states))
        kept = values > 1e-13
        coordinates = (vectors[:, kept] * np.sqrt(values[kept])).conj().T
    factors = coordinates * np.sqrt(np.append(a.weights, b.weights))
    return np.split(factors, [len(a)], axis=1), 1 - len(factors) * 0.5**a.n_qubits
