"""What goes wrong in a gate: the rotations that it adds, and the errors that it leaves."""

from dataclasses import dataclass
from itertools import combinations, pairwise, product

import numpy as np

from .. import metrics
from ..arrays import Array
from ..data.choi import MATRIX_GATE_QUBITS
from ..data.settings import PAULIS
from ..states import DenseState, Mixture, MPSState, PureState
from ..states.process import Process, choi_vector, operator_of, pauli_strings
from ..states.pure import acted_on
from ..states.reordered import bare, in_order, portable, renumbered
from .uncertainty import Interval

# A leading operator that shrinks a state by more than this is too far from any one unitary.
_LEAST_SINGULAR_VALUE = 0.5
_LEAST_OVERLAP = 1e-3  # with less, the ratios that give a long gate's angles are all noise
_MOST_ROTATIONS = 8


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


def errors_of_gate(
    process: Process, leading: PureState, target: Mixture | None, fidelity: float | None
) -> GateErrors:
    """`leading` is the Choi state's dominant eigenstate, and `fidelity` that with the target."""
    n = process.n_qubits
    angles: dict[str, float] = {}
    average = None
    # Between two noisy processes, the average does not follow from the process fidelity.
    if target is not None and fidelity is not None and metrics.purity(target) > 1 - 1e-6:
        average = average_fidelity(fidelity, n)
        if is_near_unitary(leading):
            angles = rotations(leading, target.states[0])
    largest = sorted(angles, key=lambda name: -abs(angles[name]))[:_MOST_ROTATIONS]
    chances, elsewhere = incoherent_errors(process, leading)
    return GateErrors(
        average_fidelity=average,
        rotations={name: angles[name] for name in largest},
        incoherent=dict(zip(places(n), chances.tolist(), strict=True)),
        elsewhere=elsewhere,
    )


def average_fidelity(fidelity: float, n: int) -> float:
    """(d F + 1) / (d + 1), for a process fidelity F with a unitary in d = 2**n dimensions."""
    return (fidelity + 0.5**n) / (1 + 0.5**n)


def is_near_unitary(leading: PureState) -> bool:
    if leading.n_qubits > 2 * MATRIX_GATE_QUBITS:
        return True
    return bool(np.linalg.svd(operator_of(leading), compute_uv=False)[-1] > _LEAST_SINGULAR_VALUE)


def rotations(leading: PureState, target: PureState) -> dict[str, float]:
    """The angle of every string; on a long chain, of those on one qubit or two neighbours.

    The leading Kraus operator is taken as exp(-i sum(angle * P) / 2) after the target.
    """
    n = leading.n_qubits // 2
    if n > MATRIX_GATE_QUBITS:
        return _small_rotations(leading, target)
    from scipy.linalg import schur

    error = _unitary_of(leading) @ operator_of(target).conj().T
    diagonal, axes = schur(error, output="complex")
    phases = np.angle(diagonal.diagonal())
    # The logarithm is cut in the widest gap between the phases, so no global phase matters.
    ordered = np.sort(phases)
    gaps_before = np.diff(ordered, prepend=ordered[-1] - 2 * np.pi)
    first = ordered[gaps_before.argmax()]
    generator = (axes * ((phases - first) % (2 * np.pi))) @ axes.conj().T
    # With error = exp(i generator), the angle of P is -2 tr(P generator) / 2**n.
    angles = -2 * np.einsum("pst,ts->p", pauli_strings(n), generator).real / 2**n
    names = ["".join(letters) for letters in product("IXYZ", repeat=n)]
    return dict(zip(names[1:], angles[1:].tolist(), strict=True))


def _small_rotations(leading: PureState, target: PureState) -> dict[str, float]:
    """Beside other small rotations, exp(-i angle P / 2) has -i tan(angle / 2) of P for 1 of I."""
    n = leading.n_qubits // 2
    if order := leading.site_qubits:
        target = renumbered(in_order(target, order), order)
    of_identity = target.overlap(leading)
    if abs(of_identity) < _LEAST_OVERLAP:
        return {}
    names = [name for place in places(n) for name in _strings_on(place, n)]
    ratios = np.array([_after(name, target).overlap(leading) for name in names]) / of_identity
    return dict(zip(names, (-2 * np.arctan(ratios.imag)).tolist(), strict=True))


def incoherent_errors(process: Process, leading: PureState) -> tuple[Array, float]:
    """The chances at each of `places`, and that of any other error.

    They are the process's overlaps with the gate that was really done, followed by each string.
    """
    n = process.n_qubits
    groups = [["I" * n], *(_strings_on(place, n) for place in places(n))]
    chances = []
    if n > MATRIX_GATE_QUBITS:
        done = portable(leading)
        for group in groups:
            chances.append(sum(metrics.fidelity(process.state, _after(p, done)) for p in group))
    else:
        done = DenseState(choi_vector(_unitary_of(leading)))
        matrix = process.state.density_matrix()
        for group in groups:
            struck = np.array([_after(string, done).to_dense() for string in group])
            chances.append(np.vdot(struck, struck @ matrix.T).real)
    elsewhere = max(1 - float(sum(chances)), 0)
    return np.maximum(chances[1:], 0), elsewhere  # the first is the chance of no error


def places(n: int) -> list[tuple[int, ...]]:
    """Each qubit and each pair; on a long chain, each pair of neighbours."""
    pairs = combinations(range(n), 2) if n <= MATRIX_GATE_QUBITS else pairwise(range(n))
    return [*((qubit,) for qubit in range(n)), *pairs]


def _strings_on(place: tuple[int, ...], n: int) -> list[str]:
    """The Pauli strings that act on just these qubits."""
    choices = ["XYZ" if qubit in place else "I" for qubit in range(n)]
    return ["".join(letters) for letters in product(*choices)]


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
