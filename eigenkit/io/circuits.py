"""Qiskit circuits that measure a state in many bases, and whose results need no options to load.

Each is the user's circuit, then a rotation of each qubit into Z (H for X; S† and H for Y), then a
measurement into a register of its own. For a gate, a preparation comes first. The metadata, such as
{"basis": "XZ", "eigenkit_register": "tomography"}, travel with the result and tell `load` the rest.
"""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np

from ..arrays import Array
from ..data.measurements import checked_qubits
from ..data.preparations import FOUR, Prepared
from ..data.settings import LETTERS, Settings
from ..errors import InputError, TooLargeError
from ..findings import raise_finding
from .readers.preparations import OWN_FIELD

_MOST_CIRCUITS = 100_000
_REGISTER = "tomography"
_PREPARING = {"0": "", "1": "x", "+": "h", "-": "x h", "r": "h s", "l": "h sdg"}


def measurement_circuits(
    circuit: Any,
    qubits: Sequence[int] | None = None,
    settings: Any = None,
    *,
    logical: bool | None = None,
    preparations: int | Sequence[str] | None = None,
) -> list[Any]:
    """Copies of a Qiskit circuit, each ending in the measurement of one setting.

    Each holds its setting in its metadata, so `load` reads the result of running them, whether a
    `Result` or a Sampler's, with no options.

    Args:
        circuit: prepares the state. Its final measurements, if any, are left out.
        qubits: those to measure; qubit k of the data is `qubits[k]`. None takes all.
        settings: Pauli strings, or (settings, len(qubits), 2, 2) unitaries to apply before a Z
            readout. None takes all 3**len(qubits) Pauli bases. A plan brings its preparations too.
        logical: for a transpiled circuit, whether `qubits` are numbered as before transpiling.
            None takes them as the circuit's own, physical ones, and warns where that differs.
        preparations: takes the circuit as a gate. 4 runs every setting after each product of 0, 1,
            + and r, and 6 adds - and l. A list of strings such as "0+" gives each setting its own.

    Returns:
        A new `QuantumCircuit` for each setting, or for each pair of preparation and setting.

    Raises:
        InputError: `circuit` is no Qiskit circuit or lacks one of `qubits`, or the settings or
            the preparations are not valid for that many qubits.
        TooLargeError: there would be more than 100,000 circuits.

    >>> from qiskit import QuantumCircuit
    >>> circuits = measurement_circuits(QuantumCircuit(2), settings=["XZ", "YY"])
    >>> [circuit.metadata["basis"] for circuit in circuits]
    ['XZ', 'YY']
    >>> len(measurement_circuits(QuantumCircuit(1), preparations=4))
    12
    """
    if not hasattr(circuit, "remove_final_measurements"):
        raise InputError(f"expected a Qiskit QuantumCircuit, not a {type(circuit).__name__}")
    if hasattr(qubits, "purposes"):
        raise InputError("the second argument is the qubits; give a plan as settings=plan")
    if hasattr(settings, "purposes"):
        if preparations is not None:
            raise InputError("a plan has its own preparations; make it with gate=True for a gate")
        preparations = settings.preparations
        settings = settings.settings
    chosen = _physical_qubits(circuit, qubits, logical)
    parsed = _settings(settings, len(chosen))
    inputs = None
    if preparations is not None:
        parsed = _paired(preparations, parsed, settings is None)
        inputs = parsed.letters()
        input_qubits = _input_qubits(circuit, chosen)
    start, register = _ready_to_measure(circuit, chosen)
    inherited = {key: value for key, value in (circuit.metadata or {}).items() if key != "basis"}
    bases = parsed.names()
    circuits = []
    for number, unitaries in enumerate(parsed.unitaries()):
        title = f"{circuit.name}_{bases[number] if bases else number}"
        if inputs:
            measured = _after_preparing(start, inputs[number], input_qubits, f"{title}_{number}")
        else:
            measured = start.copy(title)
        setting = _rotate_into_z(measured, chosen, bases[number] if bases else None, unitaries)
        measured.measure(chosen, register)
        metadata = {**inherited, **setting, "eigenkit_register": register.name, "qubits": chosen}
        if inputs:
            metadata[OWN_FIELD] = inputs[number]
        measured.metadata = metadata
        circuits.append(measured)
    return circuits


def _ready_to_measure(circuit: Any, qubits: list[int]) -> tuple[Any, Any]:
    """A copy of the circuit without its final measurements, and its new register for `qubits`."""
    from qiskit import ClassicalRegister

    has_measurements = "measure" in circuit.count_ops()
    if has_measurements and circuit.layout is not None:
        raise_finding(
            "target-transpiled",
            "the circuit was transpiled with its measurements, and the transpiler may drop the "
            "phase gates before a measurement; transpile it without them",
        )
    # Unlike remove_final_measurements, which rebuilds the circuit, a copy keeps its layout.
    start = circuit.remove_final_measurements(inplace=False) if has_measurements else circuit.copy()
    taken = {register.name for register in (*start.cregs, *start.qregs)}
    name = _REGISTER
    while name in taken:
        name += "_"
    register = ClassicalRegister(len(qubits), name)
    start.add_register(register)
    start.barrier(qubits)
    return start, register


def _after_preparing(circuit: Any, letters: str, qubits: list[int], title: str) -> Any:
    """A new circuit, which prepares the state `letters` on `qubits` and then runs `circuit`."""
    whole = circuit.copy_empty_like(title)
    for qubit, letter in zip(qubits, letters, strict=True):
        for gate in _PREPARING[letter].split():
            getattr(whole, gate)(qubit)
    whole.barrier(qubits)
    whole.compose(circuit, inplace=True)
    return whole


def _rotate_into_z(
    circuit: Any, qubits: list[int], basis: str | None, unitaries: Array
) -> dict[str, Any]:
    """Append the gates of a Pauli basis, or else the (n, 2, 2) unitaries; return the metadata."""
    if basis is None:
        for qubit, unitary in zip(qubits, unitaries, strict=True):
            circuit.unitary(unitary, [qubit])
        # Metadata travels as JSON, so a complex number is its two parts.
        return {"eigenkit_unitaries": unitaries.view(float).tolist()}
    for qubit, letter in zip(qubits, basis, strict=True):
        if letter == "Y":
            circuit.sdg(qubit)
        if letter != "Z":
            circuit.h(qubit)
    return {"basis": basis}


def _paired(preparations: Any, settings: Settings, takes_all: bool) -> Prepared:
    """With no settings given, listed preparations too are each measured in every basis."""
    n = settings.n_qubits
    is_crossed = takes_all
    if isinstance(preparations, int) and preparations in (4, 6):
        _require_few(preparations**n * len(settings))
        letters = (FOUR + "-l")[:preparations]
        is_crossed = True
        preparations = list(map("".join, product(letters, repeat=n)))
    is_listed = isinstance(preparations, list | tuple | np.ndarray)
    if not (is_listed and all(isinstance(letters, str) for letters in preparations)):
        raise InputError(
            f"preparations must be 4, 6 or a list of strings, not {preparations!r:.60}"
        )
    if not is_crossed:
        return Prepared.of(preparations, settings)
    count = len(preparations) * len(settings)
    _require_few(count)
    bases = settings.take(np.arange(count) % len(settings))
    return Prepared.of(np.repeat(preparations, len(settings)), bases)


def _input_qubits(circuit: Any, chosen: list[int]) -> list[int]:
    """Where the qubits that end on `chosen` begin: routing may have moved them."""
    if circuit.layout is None:
        return chosen
    return [circuit.layout.routing_permutation().index(qubit) for qubit in chosen]


def _require_few(count: int) -> None:
    if count > _MOST_CIRCUITS:
        raise TooLargeError(f"{count:,} settings are past the limit of {_MOST_CIRCUITS:,} circuits")


def _physical_qubits(circuit: Any, qubits: Sequence[int] | None, logical: bool | None) -> list[int]:
    if not isinstance(logical, bool | None):
        raise InputError(f"logical must be true or false, not {logical!r}")
    physical = list(range(circuit.num_qubits))
    # The physical qubit on which each logical one ends.
    places = physical if circuit.layout is None else circuit.layout.final_index_layout()
    numbering = places if logical else physical
    chosen = checked_qubits(range(len(numbering)) if qubits is None else qubits)
    if max(chosen) >= len(numbering):
        raise InputError(f"the circuit has no qubit {max(chosen)}, only {len(numbering)}")
    if qubits is None:
        is_doubtful = chosen != places
    elif max(chosen) >= len(places):  # they can only be physical
        is_doubtful = False
    else:
        if_logical = [places[qubit] for qubit in chosen]
        is_doubtful = chosen not in (places, if_logical)
    if logical is None and is_doubtful:
        raise_finding(
            "target-transpiled",
            f"the circuit was transpiled, and its logical qubits end on the physical qubits "
            f"{places!s:.80}, but {chosen!s:.80} are measured. Give logical=True to number the "
            "qubits as before transpiling, or logical=False to confirm the physical ones",
            physical_qubits=[int(q) for q in places],
        )
    return [numbering[qubit] for qubit in chosen]


def _settings(settings: Any, n: int) -> Settings:
    if settings is None:
        if 3**n > _MOST_CIRCUITS:
            raise TooLargeError(
                f"all 3^{n} bases are past the limit of {_MOST_CIRCUITS:,} circuits; choose fewer "
                f"qubits, or give settings such as simulation.random_bases({n}, 1000)"
            )
        settings = list(product(LETTERS, repeat=n))
    parsed = Settings.parse(settings)
    if parsed.n_qubits != n:
        raise InputError(
            f"the settings are of {parsed.n_qubits} qubits, but {n} are to be measured"
        )
    _require_few(len(parsed))
    return parsed
