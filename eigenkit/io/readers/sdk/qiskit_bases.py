"""The measurement basis of a Qiskit Experiments tomography, from the experiment or its JSON.

A record names its setting by numbers: "m_idx": [0, 1] is ZX in the Pauli basis, and "p_idx" numbers
the prepared states. In any other basis a number stands for two effects. The eigenvectors of the
first give the setting, and its eigenvalues the readout error that the basis models.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ....arrays import Array
from ....data.bitstrings import is_whole
from ....data.preparations import KETS, letter_codes
from ....data.settings import LETTERS, ROTATIONS
from ....errors import InputError
from .qiskit_json import Unpacker, class_of, opened, part

_PAULI_OF_INDEX = "ZXY"
_PREPARED = {"PauliPreparationBasis": "01+r", "Pauli6PreparationBasis": "01+-rl"}
_MITIGATED = ("MitigatedStateTomography", "MitigatedProcessTomography")
_NEEDS_QISKIT = (
    "the experiment has a measurement basis of its own, saved in a form that only Qiskit reads. "
    "Decode the file with json.load(file, cls=ExperimentDecoder) and load that object"
)


class Basis:
    """Turns a record's `m_idx` into a setting, and keeps the readout error that its effects hold.

    Args:
        experiment: the tomography or the composite that it is part of; None if it is not known.
        path: the `composite_index` at each level.
    """

    def __init__(self, experiment: Any, path: tuple[int, ...], qubits: Any, inputs: Any) -> None:
        self._basis = _basis_of(experiment, path, "measurement_basis")
        self._qubits = qubits
        self._states = _basis_of(experiment, path, "preparation_basis")
        self._inputs = inputs
        self._kets: dict[tuple[int, int], Array] = {}
        self._local: dict[tuple[int, int], tuple[str | None, Array]] = {}
        self._readout: dict[int, Array] = {}
        self._unpacker = Unpacker()

    def setting(self, indices: list[int]) -> str | Array:
        """A Pauli string, or (n, 2, 2) unitaries."""
        for key in enumerate(indices):
            if key not in self._local:
                self._local[key] = self._measurement(*key)
        letters, unitaries = zip(*(self._local[key] for key in enumerate(indices)), strict=True)
        return "".join(letters) if all(letters) else np.array(unitaries)

    def kets(self, indices: Any) -> Array:
        """(n, 2), from a record's `p_idx`."""
        if not isinstance(indices, list | tuple) or not all(map(is_whole, indices)):
            raise InputError(f"p_idx must list a number for each qubit, not {indices!r:.60}")
        for key in enumerate(indices):
            if key not in self._kets:
                self._kets[key] = self._ket(*key)
        return np.array([self._kets[key] for key in enumerate(indices)])

    def _ket(self, qubit: int, index: int) -> Array:
        basis = self._states
        if basis is None or isinstance(basis, Mapping):
            kind = "PauliPreparationBasis" if basis is None else class_of(basis)
            letters = _PREPARED.get(kind)
            if letters is None:
                raise InputError(_NEEDS_QISKIT.replace("measurement", "preparation"))
            if not 0 <= index < len(letters):
                raise InputError(
                    f"p_idx must list 0 to {len(letters) - 1}, not {index}; for a basis of your "
                    "own, load the ExperimentData, which names it"
                )
            return KETS[letter_codes(letters)[index]]
        state = basis.matrix([index], [self._inputs[qubit] if self._inputs else qubit])
        weights, kets = np.linalg.eigh(state)
        if weights.shape != (2,) or weights[-1] < 1 - 1e-6:
            raise InputError("the preparation basis is not one of pure states of each qubit")
        return kets[:, -1]

    @property
    def readout(self) -> Array | None:
        """(n, 2, 2) for the settings so far, or None if the effects are projectors."""
        matrices = np.array([self._readout[qubit] for qubit in sorted(self._readout)])
        return matrices if len(matrices) and abs(matrices - np.eye(2)).max() > 1e-9 else None

    def _measurement(self, qubit: int, index: int) -> tuple[str | None, Array]:
        """One qubit's Pauli letter, if it has one, and its (2, 2) unitary."""
        effects = self._effects(qubit, index)
        if effects is None:
            if index >= len(_PAULI_OF_INDEX):
                raise InputError(
                    f"m_idx must list 0, 1 or 2 (Z, X, Y), not {index}; for a basis of your own, "
                    "load the ExperimentData, which names it"
                )
            return _PAULI_OF_INDEX[index], ROTATIONS[LETTERS.index(_PAULI_OF_INDEX[index])]
        if effects.shape != (2, 2, 2) or abs(effects.sum(0) - np.eye(2)).max() > 1e-3:
            raise InputError("the measurement basis is not one of two outcomes on each qubit")
        # The ket that is more often read as 0 comes first.
        chances, kets = (values[..., ::-1] for values in np.linalg.eigh(effects[0]))
        readout = np.clip([chances, 1 - chances], 0, 1)
        if abs(self._readout.setdefault(qubit, readout) - readout).max() > 1e-6:
            raise InputError(
                f"the measurement basis gives qubit {qubit} another readout error in each setting, "
                "which cannot be modelled"
            )
        overlaps = abs(ROTATIONS[:, 0] @ kets[:, 0])
        if overlaps.max() > 1 - 1e-12:
            return LETTERS[overlaps.argmax()], ROTATIONS[overlaps.argmax()]
        return None, kets.conj().T

    def _effects(self, qubit: int, index: int) -> Array | None:
        """None for the plain Pauli basis."""
        basis = self._basis
        if basis is None:
            return None
        if not isinstance(basis, Mapping):
            physical = [self._qubits[qubit] if self._qubits else qubit]
            count = basis.outcome_shape(physical)[0]
            return np.array([basis.matrix([index], outcome, physical) for outcome in range(count)])
        if class_of(basis) == "PauliMeasurementBasis" and part(basis, "mitigator") is None:
            return None
        povm = (part(basis, "default_povms") or {}).get(str(index))
        if povm is None or part(basis, "qubit_povms"):
            raise InputError(_NEEDS_QISKIT)
        return np.array([self._unpacker.array(part(e, "settings")["data"]) for e in povm])


def _basis_of(experiment: Any, path: tuple[int, ...], name: str) -> Any:
    """The basis `name` of the experiment at `path`. None for the default, the Pauli basis."""
    for index in path:
        if experiment is None or class_of(experiment) in _MITIGATED:
            return None  # always the Pauli basis
        if isinstance(experiment, Mapping):
            config = opened(experiment)
            experiment = (config["args"] or [config["kwargs"]["experiments"]])[0][index]
        else:
            experiment = experiment.component_experiment(index)
    if experiment is None:
        return None
    if isinstance(experiment, Mapping):
        return (part(experiment, "kwargs") or {}).get(name)
    options = getattr(experiment.analysis, "options", None)
    basis = getattr(options, name, None)
    return experiment.config().kwargs.get(name) if basis is None else basis
