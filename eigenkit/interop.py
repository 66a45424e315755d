"""States to and from NumPy, Qiskit and QuTiP. Neither SDK is needed unless its objects are."""

import importlib
from typing import Any

import numpy as np

from .arrays import Array
from .errors import InputError
from .result import Reconstruction
from .states import DenseState, Mixture, PureState


def as_mixture(state: Any) -> Mixture:
    if isinstance(state, Mixture):
        return state
    if isinstance(state, Reconstruction):
        return state.truncated()
    if isinstance(state, PureState):
        return Mixture([state], [1.0])
    packages = {kind.__module__.partition(".")[0] for kind in type(state).__mro__}
    if "quimb" in packages and hasattr(state, "site_inds"):
        from .registry import state_class

        return Mixture([state_class("mps").from_quimb(state)], [1.0])
    array = _array_of(state, packages)
    if array.ndim == 2 and 1 not in array.shape:
        return Mixture.from_matrix(array)
    return Mixture([DenseState(array)], [1.0])


def _array_of(state: Any, packages: set[str]) -> Array:
    if "qutip" in packages:
        if getattr(state, "type", None) not in ("ket", "bra", "oper"):
            raise InputError("a QuTiP state must be a ket, a bra or a density operator")
        return np.asarray((state.dag() if state.isbra else state).full())
    if "qiskit" in packages:
        if not isinstance(getattr(state, "data", None), np.ndarray):
            raise InputError(
                f"a Qiskit {type(state).__name__} is no state; give a Statevector or DensityMatrix"
            )
        return reversed_qubits(state.data)
    try:
        return np.asarray(state, np.complex128)
    except (TypeError, ValueError) as error:
        raise InputError(f"a {type(state).__name__} cannot be read as a state: {error}") from error


def reversed_qubits(array: Array) -> Array:
    """Qiskit's qubit 0 is the least significant bit of an index; here it is the most."""
    n = len(array).bit_length() - 1
    if n < 1 or len(array) != 2**n:
        raise InputError(f"a state of dimension {len(array)} is not a state of qubits")
    order = np.arange(2**n).reshape([2] * n).T.ravel()
    return array[order] if array.ndim == 1 else array[np.ix_(order, order)]


def _sdk(module: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise ImportError(f"this conversion needs {package}: pip install {package}") from error


def to_qiskit(array: Array) -> Any:
    info = _sdk("qiskit.quantum_info")
    return (info.Statevector if array.ndim == 1 else info.DensityMatrix)(reversed_qubits(array))


def to_qutip(array: Array) -> Any:
    qubits = [2] * (len(array).bit_length() - 1)
    return _sdk("qutip").Qobj(
        array, dims=[qubits, qubits if array.ndim == 2 else [1] * len(qubits)]
    )
