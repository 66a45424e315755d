"""The fit when no method is named: `dense` or `mps`, whichever the data support.

A vector assumes nothing, but with few shots for its 2**n amplitudes it absorbs the noise. A matrix
product state has far fewer parameters, but may not hold the state. Where either could be right,
both are fitted, and Akaike's criterion chooses.
"""

from dataclasses import replace

from ..data import choi
from ..data.measurements import Measurements
from ..engine.refined import RefinedScheme
from ..errors import TooLargeError
from ..findings import of_search
from ..plugin.contracts import PureStateEstimator
from ..plugin.registry import resolve_method
from .fitting import Scheme, fit
from .reconstruction import Reconstruction

# Up to here a chain has about as many parameters as a vector, and so nothing to gain.
_VECTOR_QUBITS = 6
_COMPACT = 0.5  # of the parameters of a vector


def default_method(data: Measurements) -> str:
    """The method that is fitted first."""
    if data.is_process:
        return "dense" if data.n_qubits <= choi.MATRIX_GATE_QUBITS else "mps"
    if _is_too_large_for_dense(data):
        return "mps" if data.settings.has_bases else "dense"
    has_too_few_shots = data.shots < _vector_parameters(data)
    return "mps" if _has_a_choice(data) and has_too_few_shots else "dense"


def fit_by_default(
    data: Measurements, rank: int | None, scheme: Scheme, seed: int | None
) -> Reconstruction:
    """The fit by the better method. `details["method_choice"]` says why it was chosen."""
    name = default_method(data) if isinstance(scheme, RefinedScheme) else _largest_needed(data)
    method = resolve_method(name)
    assert isinstance(method, PureStateEstimator)
    first = fit(data, method, rank, scheme, seed)
    if name == "mps":
        if _largest_needed(data) == "dense":
            return _because(first, "a vector would have more parameters than there are shots")
        finding = of_search.too_large_for_dense()
        return replace(_because(first, finding.message), warnings=(finding, *first.warnings))
    if not (_has_a_choice(data) and isinstance(scheme, RefinedScheme)):
        return first
    if not method.caveats(first.model, data):
        return _because(first, "the shots are enough for a whole vector")

    second = fit(data, resolve_method("mps"), rank, scheme, seed)
    chain_parameters = max(state.n_parameters for state in second.model.states)
    if chain_parameters > _COMPACT * _vector_parameters(data):
        # So wide a chain absorbs the noise as a vector does, and only the vector warns of that.
        return _because(first, "a matrix product state needs about as many parameters")
    winner, loser = sorted([first, second], key=lambda result: _akaike(result, data))
    lead = _akaike(loser, data) - _akaike(winner, data)
    return _because(winner, f"its AIC is {lead:,.0f} lower than that of {loser.method}")


def _vector_parameters(data: Measurements) -> int:
    """The real and imaginary parts of 2**n amplitudes."""
    return int(2 * 2**data.n_qubits)


def _largest_needed(data: Measurements) -> str:
    """`dense`, unless the data are too large for it."""
    if data.is_process or _is_too_large_for_dense(data):
        return default_method(data)
    return "dense"


def _is_too_large_for_dense(data: Measurements) -> bool:
    try:
        resolve_method("dense").check(data)
    except TooLargeError:
        return True
    return False


def _has_a_choice(data: Measurements) -> bool:
    are_plain_counts = data.settings.has_bases and not data.exact and not data.is_process
    return are_plain_counts and data.n_qubits > _VECTOR_QUBITS


def _akaike(result: Reconstruction, data: Measurements) -> float:
    """AIC = 2 k - 2 log L, for k parameters."""
    return 2 * result.n_parameters - 2 * data.shots * result.details["log_likelihood"]


def _because(result: Reconstruction, reason: str) -> Reconstruction:
    return replace(result, details=result.details | {"method_choice": reason})
