"""What the preparations and bases leave open of a process, and slips of convention."""

from functools import reduce
from typing import cast

import numpy as np

from .. import metrics
from ..arrays import Array
from ..data.choi import MATRIX_GATE_QUBITS
from ..data.measurements import Measurements
from ..data.preparations import Prepared
from ..data.settings import PAULI_MATRICES
from ..states import DenseState, Mixture
from ..states.process import Process, choi_vector, operator_of
from ..states.sdk import reversed_qubits

_FAR_BETTER = 0.2  # a slip that gains less is too like an ordinary coherent error to name
_NOTABLE_LOSS = 0.02  # of the fidelity, from the chance imbalance of few preparations
_BLOCK = 4096


def undetermined(data: Measurements, n_parameters: int) -> list[str]:
    settings = cast(Prepared, data.settings)
    n = data.n_qubits
    states = _coordinates(settings.kets)
    axes = _coordinates(settings.table[:, 0].conj())[:, 1:]
    for qubit in range(n):
        if _rank(states[np.unique(settings.inputs[:, qubit])]) < 4:
            return [
                f"the preparations cannot determine the process: those of qubit {qubit} do not "
                "span its states, so other processes fit these data equally well. Prepare each "
                "qubit in at least 0, 1, + and r"
            ]
        if _rank(axes[np.unique(settings.codes[:, qubit])]) < 3:
            return [
                f"the bases leave the process undetermined: qubit {qubit} is not measured along "
                "three axes, so other processes fit these data equally well"
            ]
    distinct, shares = settings.by_preparation(data.totals / data.shots)
    if n > MATRIX_GATE_QUBITS:
        # The references of so few draws are not quite white, and the fit follows that.
        loss = n_parameters * (shares @ shares - 1 / data.shots)
        return [
            f"the shots come from only {len(distinct):,} preparations, whose chance imbalance "
            f"passes for error: the fidelity may be up to {min(loss, 1):.0%} too low, and neither "
            "its split nor the intervals hold. Draw a new preparation for each shot"
        ] * bool(loss > _NOTABLE_LOSS)
    gram = np.zeros((4**n, 4**n))
    for block in np.split(distinct, range(_BLOCK, len(distinct), _BLOCK)):
        rows = reduce(
            lambda a, b: np.einsum("si,sj->sij", a, b).reshape(len(a), -1), states[block.T]
        )
        gram += rows.T @ rows
    if (rank := np.linalg.matrix_rank(gram, hermitian=True)) < 4**n:
        return [
            f"the preparations cannot determine the process: they span {rank:,} of the {4**n:,} "
            "dimensions of its input. The rest follows from taking it to have few Kraus operators"
        ]
    if data.n_settings * (2**n - 1) < min(n_parameters, 16**n - 4**n) or data.n_settings < 2 * 4**n:
        return [
            f"{data.n_settings:,} pairs of preparation and basis leave part of the process "
            "undetermined: other processes may fit these data equally well"
        ]
    return []


def convention_hints(process: Process, target: Mixture) -> list[str]:
    """A hint if a slip of convention would explain most of the distance from a unitary target."""
    if process.n_qubits > MATRIX_GATE_QUBITS or len(target) > 1:
        return []
    gate = operator_of(target.states[0])
    given = metrics.fidelity(process.state, target)
    slips = {
        "with its qubits reversed: qubit 0 is leftmost here, and the most significant in a "
        "matrix (see --reverse-qubits)": reversed_qubits(gate),
        "when conjugated, so check the sign of Y and of r (see --flip-y)": gate.conj(),
        "when transposed: a matrix here acts on a column": gate.T,
    }
    least = given + max(_FAR_BETTER, 0.7 * (metrics.eigenvalues(process.state, 1)[0] - given))
    for slip, other in slips.items():
        if (found := metrics.fidelity(process.state, DenseState(choi_vector(other)))) > least:
            return [f"the fidelity is {given:.3f} with the target as given, but {found:.3f} {slip}"]
    return []


def _coordinates(kets: Array) -> Array:
    return np.einsum("ts,psu,tu->tp", kets.conj(), PAULI_MATRICES, kets).real


def _rank(rows: Array) -> int:
    return int(np.linalg.matrix_rank(rows, 1e-6))
