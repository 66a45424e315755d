"""What goes wrong in a gate: the rotations that it adds, and the errors that it leaves."""

from dataclasses import dataclass
from itertools import combinations, pairwise, product

import numpy as np

from .. import metrics
from ..arrays import Array
from ..data.choi import MATRIX_GATE_QUBITS
from ..data.settings import PAULIS
from ..states import DenseState, MPSState, PureState
from ..states.process import Process, choi_vector, operator_of, pauli_strings
from ..states.pure import acted_on
from ..states.reordered import bare, in_order, portable, renumbered
from .uncertainty import Interval

# A leading operator that shrinks a state by more than this is too far from any one unitary.
_LEAST_SINGULAR_VALUE = 0.5
_LEAST_OVERLAP = 1e-3


@dataclass(frozen=True, kw_only=True)
class GateErrors:
    """The process is the target, then the rotation exp(-i sum(angle * P) / 2), then random errors.

    Attributes:
        average_fidelity: with the target, over all pure input states. None without a target.
        rotations: the largest angles in radians, by Pauli string. Empty without a target, and
            where the leading Kraus operator is far from a unitary.
        incoherent: by qubit and by pair, as (0,) or (0, 1), the chance that a Pauli error strikes
            just those. On a long chain the pairs are neighbours.
        elsewhere: the chance of any other error.
        rotation_intervals, incoherent_intervals: None unless a confidence was given, and on a
            long chain.
    """

    average_fidelity: float | None
    rotations: dict[str, float]
    incoherent: dict[tuple[int, ...], float]
    elsewhere: float
    rotation_intervals: dict[str, Interval] | None = None
    incoherent_intervals: dict[tuple[int, ...], Interval] | None = None


def average_fidelity(fidelity: float, n: int) -> float:
    return (fidelity + 0.5**n) / (1 + 0.5**n)


def is_near_unitary(leading: PureState) -> bool:
    if leading.n_qubits > 2 * MATRIX_GATE_QUBITS:
        return True
    return bool(np.linalg.svd(operator_of(leading), compute_uv=False)[-1] > _LEAST_SINGULAR_VALUE)


def rotations(leading: PureState, target: PureState) -> dict[str, float]:
    """The angle of every string; on a long chain, of those on one qubit or two neighbours."""
    n = leading.n_qubits // 2
    if n > MATRIX_GATE_QUBITS:
        if order := leading.site_qubits:
            target = renumbered(in_order(target, order), order)
        if abs(overlap := target.overlap(leading)) < _LEAST_OVERLAP:
            return {}
        # Beside other small rotations, exp(-i angle P / 2) has -i tan(angle / 2) of P for 1 of I.
        names = [name for place in places(n) for name in _strings_on(place, n)]
        ratios = np.array([_after(name, target).overlap(leading) for name in names]) / overlap
        return dict(zip(names, (-2 * np.arctan(ratios.imag)).tolist(), strict=True))
    from scipy.linalg import schur

    error = _unitary_of(leading) @ operator_of(target).conj().T
    diagonal, axes = schur(error, output="complex")
    # The logarithm is cut in the widest gap between the phases, so no global phase matters.
    phases = np.angle(diagonal.diagonal())
    ordered = np.sort(phases)
    first = ordered[np.diff(ordered, prepend=ordered[-1] - 2 * np.pi).argmax()]
    generator = (axes * ((phases - first) % (2 * np.pi))) @ axes.conj().T
    angles = -2 * np.einsum("pst,ts->p", pauli_strings(n), generator).real / 2**n
    strings = map("".join, product("IXYZ", repeat=n))
    return dict(list(zip(strings, angles.tolist(), strict=True))[1:])


def incoherent_errors(process: Process, leading: PureState) -> tuple[Array, float]:
    """The chances at each of `places`, and that of any other error.

    They are the process's overlaps with the gate that was really done, followed by each string.
    """
    n = process.n_qubits
    groups = [["I" * n], *(_strings_on(place, n) for place in places(n))]
    if n > MATRIX_GATE_QUBITS:
        done = portable(leading)
        found = [sum(metrics.fidelity(process.state, _after(p, done)) for p in g) for g in groups]
    else:
        done = DenseState(choi_vector(_unitary_of(leading)))
        matrix = process.state.density_matrix()
        vectors = ([_after(name, done).to_dense() for name in group] for group in groups)
        found = [np.vdot(rows, rows @ matrix.T).real for rows in map(np.array, vectors)]
    return np.maximum(found[1:], 0), max(1 - float(sum(found)), 0)


def places(n: int) -> list[tuple[int, ...]]:
    pairs = combinations(range(n), 2) if n <= MATRIX_GATE_QUBITS else pairwise(range(n))
    return [*((qubit,) for qubit in range(n)), *pairs]


def _strings_on(place: tuple[int, ...], n: int) -> list[str]:
    return list(map("".join, product(*("XYZ" if q in place else "I" for q in range(n)))))


def _after(string: str, state: PureState) -> PureState:
    """With these Pauli operators on the outputs."""
    acting = {2 * q + 1: PAULIS[letter] for q, letter in enumerate(string) if letter != "I"}
    if state.n_qubits <= 2 * MATRIX_GATE_QUBITS:
        return DenseState(acted_on(state.to_dense(), acting))
    sites = zip(
        state.site_qubits or range(state.n_qubits), bare(state).canonical_chain, strict=True
    )
    chain = MPSState.around([acting[k] @ tensor if k in acting else tensor for k, tensor in sites])
    return renumbered(chain, state.site_qubits)


def _unitary_of(leading: PureState) -> Array:
    """The one nearest to the operator."""
    left, _, right = np.linalg.svd(operator_of(leading))
    return left @ right
