"""Whether a slip of convention explains why a fit misses its target.

A reversed qubit order or the other sign of Y looks like a large coherent error. So the target is
tried with each such slip, and one is named if it removes most of that error.
"""

from collections.abc import Iterator
from contextlib import suppress

from .. import metrics
from ..data.choi import MATRIX_GATE_QUBITS
from ..errors import TooLargeError
from ..findings import Finding, of_target
from ..results.diagnosis import split_infidelity
from ..results.reconstruction import Reconstruction
from ..states import DenseState, Mixture
from ..states.process import Process, choi_vector, operator_of
from ..states.reordered import mirrored
from ..states.sdk import reversed_qubits

# A slip that gains less fidelity is too like an ordinary coherent error to name.
_LEAST_GAIN_OF_A_STATE = 0.1
_LEAST_GAIN_OF_A_GATE = 0.2
_SHARE_REMOVED = 0.7  # of the coherent error
_EQUALLY_WELL = 0.02  # of slips whose fidelities are this close, the simpler one is named
#: Whether each reverses the qubits, and whether it conjugates the state. The simplest are first.
_STATE_SLIPS = {
    "reversed": (True, False),
    "conjugated": (False, True),
    "reversed and conjugated": (True, True),
}


def slip_of_convention(result: Reconstruction) -> Iterator[Finding]:
    """The check, for a state or a gate."""
    if result.target is None:
        return
    if result.process is None:
        yield from slip_of_state(result.whole_state(), result.target)
    else:
        yield from slip_of_gate(result.process, result.target)


def slip_of_state(state: Mixture, target: Mixture) -> Iterator[Finding]:
    as_given, _, coherent = split_infidelity(state, target)
    if coherent < _LEAST_GAIN_OF_A_STATE:
        return
    fidelities = dict.fromkeys(_STATE_SLIPS, 0.0)
    for slip, changes in _STATE_SLIPS.items():
        with suppress(TooLargeError):  # entangled quite otherwise than the state, and so no match
            slipped = Mixture([mirrored(each, *changes) for each in target.states], target.weights)
            fidelities[slip] = metrics.fidelity(state, slipped)
    best = max(fidelities.values())
    slip = next(slip for slip in fidelities if fidelities[slip] > best - _EQUALLY_WELL)
    if fidelities[slip] - as_given >= max(_LEAST_GAIN_OF_A_STATE, _SHARE_REMOVED * coherent):
        yield of_target.target_convention(slip=slip, as_given=as_given, with_slip=fidelities[slip])


def slip_of_gate(process: Process, target: Mixture) -> Iterator[Finding]:
    """Only for a unitary target that is small enough to be a matrix."""
    if process.n_qubits > MATRIX_GATE_QUBITS or len(target) > 1:
        return
    gate = operator_of(target.states[0])
    as_given = metrics.fidelity(process.state, target)
    coherent = metrics.eigenvalues(process.state, 1)[0] - as_given
    least = as_given + max(_LEAST_GAIN_OF_A_GATE, _SHARE_REMOVED * coherent)
    slips = {
        "gate reversed": reversed_qubits(gate),
        "gate conjugated": gate.conj(),
        "gate transposed": gate.T,
    }
    for slip, slipped in slips.items():
        with_slip = metrics.fidelity(process.state, DenseState(choi_vector(slipped)))
        if with_slip > least:
            yield of_target.target_convention(slip=slip, as_given=as_given, with_slip=with_slip)
            return
