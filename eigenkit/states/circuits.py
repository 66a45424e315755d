"""The state that a circuit makes from |0...0>, as an MPS in an order that suits its gates."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..arrays import Array
from ..data.ordering import ANY_ORDER_QUBITS, chain_order
from ..errors import InputError
from .mps import MPSState
from .pure import PureState
from .reordered import inverse, renumbered

#: A matrix and its qubits, the first of them its highest bit.
Gate = tuple[Array, Sequence[int]]

_WIDEST_MATRIX = 3  # a gate on more qubits goes by its definition, where it has one
_IDLE = ("barrier", "delay")


def after_gates(gates: Sequence[Gate], n_qubits: int) -> PureState:
    """|0...0> after these gates, with the qubits that share a gate kept close together."""
    groups = sorted({tuple(sorted(qubits)) for _, qubits in gates if len(qubits) > 1})
    order = chain_order(n_qubits, groups) if n_qubits > ANY_ORDER_QUBITS else None
    sites = inverse(order) if order else range(n_qubits)
    zero = np.array([1, 0]).reshape(1, 2, 1)
    state = MPSState([zero] * n_qubits)
    for matrix, qubits in gates:
        state = state.after(matrix, [sites[qubit] for qubit in qubits])
    return renumbered(state, order)


def of_qiskit(circuit: Any) -> PureState:
    """Measurements at the end are left out. Qiskit's qubit q is qubit q here."""
    if circuit.parameters:
        names = ", ".join(sorted(each.name for each in circuit.parameters)[:5])
        raise InputError(f"the circuit has parameters with no value: {names}; assign them first")
    if not circuit.num_qubits:
        raise InputError("the circuit has no qubits")
    unitary = circuit.remove_final_measurements(inplace=False)
    gates = list(_gates(unitary, range(circuit.num_qubits), set()))
    return after_gates(gates, circuit.num_qubits)


def _gates(circuit: Any, qubits: Sequence[int], used: set[int]) -> Iterator[Gate]:
    """The gates of a circuit that lies on these `qubits`. `used` gains each qubit that has one."""
    from qiskit.circuit import Gate as QiskitGate
    from qiskit.exceptions import QiskitError
    from qiskit.quantum_info import Operator

    for step in circuit.data:
        targets = [qubits[circuit.find_bit(bit).index] for bit in step.qubits]
        operation = step.operation
        if operation.name in _IDLE or not targets:
            continue
        if operation.name == "reset" and targets[0] not in used:
            continue  # the qubit is still in |0>
        definition = getattr(operation, "definition", None)
        is_small_gate = isinstance(operation, QiskitGate) and len(targets) <= _WIDEST_MATRIX
        if definition is not None and not is_small_gate:
            yield from _gates(definition, targets, used)
            continue
        try:
            matrix = np.asarray(Operator(operation).data)
        except QiskitError:
            raise InputError(
                f"the circuit's {operation.name!r} on qubit {targets[0]} is no unitary gate, so "
                "the circuit makes no one pure state"
            ) from None
        used.update(targets)
        yield matrix, targets[::-1]  # Qiskit's first qubit is the lowest bit
