"""A process is fitted as its Choi state: the steps before that fit, and after it."""

from dataclasses import replace
from typing import cast

from ..data.choi import MATRIX_GATE_QUBITS, choi_data
from ..data.measurements import Measurements
from ..errors import BackendError, TooLargeError
from ..plugin.contracts import Method
from ..states import Mixture
from ..states.process import Process
from .reconstruction import Reconstruction


def checked_choi_data(data: Measurements, method: Method) -> Measurements:
    paired = choi_data(data)
    try:
        method.check(paired)
    except TooLargeError as error:
        raise TooLargeError(
            f"a process of {data.n_qubits} qubits is fitted as a state of twice as many: {error}"
        ) from None
    return paired


def as_process(result: Reconstruction) -> Reconstruction:
    """The fit held the trace to within its noise. Here it is made exact."""
    process = Process.nearest(result.whole_state())
    # The engine's names for errors number the references too; `gate_errors` replaces them.
    result = replace(result, process=process, correlated_errors=None)
    if process.n_qubits > MATRIX_GATE_QUBITS:
        return result
    if result.along_chain:
        raise BackendError(f"{result.method} may not reorder data for which `is_choi` holds")
    model = cast(Mixture, process.state)
    details = dict(result.details)
    details.pop("log_likelihood", None)  # that of the Choi state's records
    if details.get("detected_components") and result.model.channel is not None:
        details["detected_components"] = result.rank  # a channel's eigenstates are no components
    return replace(
        result,
        eigenvalues=model.weights[: result.rank].copy(),
        eigenstates=model.states[: result.rank],
        model=model,
        details=details,
    )
