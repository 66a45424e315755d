"""The state that a circuit makes from |0...0>, as a chain in an order that suits its gates."""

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

_WIDEST_MATRIX = 3
_IDLE = ("barrier", "delay")


def after_gates(gates: Sequence[Gate], n_qubits: int) -> PureState:
    groups = sorted({tuple(sorted(qubits)) for _, qubits in gates if len(qubits) > 1})
    order = chain_order(n_qubits, groups) if n_qubits > ANY_ORDER_QUBITS else None
    places = inverse(order) if order else range(n_qubits)
    state = MPSState([[[[1], [0]]]] * n_qubits)
    for matrix, qubits in gates:
        state = state.after(matrix, [places[qubit] for qubit in qubits])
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
    from qiskit.circuit import Gate as QiskitGate
    from qiskit.exceptions import QiskitError
    from qiskit.quantum_info import Operator

    for step in circuit.data:
        own = [qubits[circuit.find_bit(bit).index] for bit in step.qubits]
        operation = step.operation
        if operation.name in _IDLE or not own or (operation.name == "reset" and own[0] not in used):
            continue
        inner = getattr(operation, "definition", None)
        if inner is not None and not (
            isinstance(operation, QiskitGate) and len(own) <= _WIDEST_MATRIX
        ):
            yield from _gates(inner, own, used)
            continue
        try:
            matrix = np.asarray(Operator(operation).data)
        except QiskitError:
            raise InputError(
                f"the circuit's {operation.name!r} on qubit {own[0]} is no unitary gate, so the "
                "circuit makes no one pure state"
            ) from None
        used.update(own)
        yield matrix, own[::-1]
