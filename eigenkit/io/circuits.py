"""Qiskit circuits that measure a state in many bases, and whose results need no options to load."""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np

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
    """
    if not hasattr(circuit, "remove_final_measurements"):
        raise InputError(f"expected a Qiskit QuantumCircuit, not a {type(circuit).__name__}")
    from qiskit import ClassicalRegister

    if hasattr(qubits, "purposes"):
        raise InputError("the second argument is the qubits; give a plan as settings=plan")
    if hasattr(settings, "purposes"):
        if preparations is not None:
            raise InputError("a plan has its own preparations; make it with gate=True for a gate")
        settings, preparations = settings.settings, settings.preparations
    chosen = _physical_qubits(circuit, qubits, logical)
    parsed = _settings(settings, len(chosen))
    inputs = None
    if preparations is not None:
        parsed = _paired(preparations, parsed, settings is None)
        inputs = parsed.letters()
        entries = _entries(circuit, chosen)
    # Unlike remove_final_measurements, which rebuilds the circuit, a copy keeps its layout.
    has_measurements = "measure" in circuit.count_ops()
    if has_measurements and circuit.layout is not None:
        raise_finding(
            "target-transpiled",
            "the circuit was transpiled with its measurements, and the transpiler may drop the "
            "phase gates before a measurement; transpile it without them",
        )
    start = circuit.remove_final_measurements(inplace=False) if has_measurements else circuit.copy()
    name = _REGISTER
    while any(register.name == name for register in (*start.cregs, *start.qregs)):
        name += "_"
    start.add_register(register := ClassicalRegister(len(chosen), name))
    start.barrier(chosen)
    circuits = []
    names = parsed.names()
    for number, unitaries in enumerate(parsed.unitaries()):
        title = f"{circuit.name}_{names[number] if names else number}"
        measured = start.copy_empty_like(title) if inputs else start.copy(title)
        if inputs:
            for qubit, letter in zip(entries, inputs[number], strict=True):
                for gate in _PREPARING[letter].split():
                    getattr(measured, gate)(qubit)
            measured.barrier(entries)
            measured.compose(start, inplace=True)
            measured.name += f"_{number}"
        for place, qubit in enumerate(chosen):
            if names is None:
                measured.unitary(unitaries[place], [qubit])
            elif names[number][place] != "Z":
                if names[number][place] == "Y":
                    measured.sdg(qubit)
                measured.h(qubit)
        measured.measure(chosen, register)
        # Metadata travels as JSON, so a complex number is its two parts.
        setting = (
            {"basis": names[number]}
            if names
            else {"eigenkit_unitaries": unitaries.view(float).tolist()}
        )
        own = {key: value for key, value in (circuit.metadata or {}).items() if key != "basis"}
        measured.metadata = {**own, **setting, "eigenkit_register": name, "qubits": chosen}
        measured.metadata |= {OWN_FIELD: inputs[number]} if inputs else {}
        circuits.append(measured)
    return circuits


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
    _require_few(count := len(preparations) * len(settings))
    bases = settings.take(np.arange(count) % len(settings))
    return Prepared.of(np.repeat(preparations, len(settings)), bases)


def _entries(circuit: Any, chosen: list[int]) -> list[int]:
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
    own = list(range(circuit.num_qubits))
    places = own if circuit.layout is None else circuit.layout.final_index_layout()
    numbering = places if logical else own
    chosen = checked_qubits(range(len(numbering)) if qubits is None else qubits)
    if max(chosen) >= len(numbering):
        raise InputError(f"the circuit has no qubit {max(chosen)}, only {len(numbering)}")
    if qubits is None:
        is_doubtful = chosen != places
    else:  # unless they can only be physical, or are the layout itself
        is_doubtful = max(chosen) < len(places) and chosen not in (
            places,
            [places[q] for q in chosen],
        )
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
