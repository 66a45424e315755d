"""What a scheme hands back, and the guard on what a backend hands to it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import BackendError, InputError
from ..findings import Finding
from ..plugin.contracts import Method
from ..states import DenseState, Mixture, PureState, VariationalState


@dataclass(frozen=True)
class Step:
    """One attempt to extend the model.

    Attributes:
        action: "add" for new components, "enlarge" or "shrink" for another ansatz of an existing
            one, "split" for one made into two, "noise" for a channel or a freer one, "errors" for
            errors that span qubits, "correlate" for an error that all qubits share, "drop"
            for a component less, or "restart" for a new start from the unconstrained optimum.
        components: the size of the model that was tried.
        weight: what the added components weighed in it; if none, all the components.
        log_likelihood: its mean log-likelihood per shot on the fitted data, in nats.
        kept: whether the final model builds on it.
    """

    action: str
    components: int
    weight: float
    log_likelihood: float
    kept: bool


@dataclass(frozen=True)
class Outcome:
    """What a scheme or a baseline found, from which a `Reconstruction` is built.

    Attributes:
        eigenvalues: (rank,) the leading eigenvalues, largest first.
        eigenstates: the state of each.
        model: the whole estimated state.
        steps: every step that was tried, kept or not.
        stop_reason: why the model grew no further, as the user reads it.
        converged: False if the last descent ran out of iterations.
        warnings: what the search has to tell the user.
        details: further figures, which become `Reconstruction.details`.
        correlated_errors: the chance of each error on several qubits that the data resolve.
        fitted: the model as the engine holds it, from which refits start.
    """

    eigenvalues: Array
    eigenstates: tuple[PureState, ...]
    model: Mixture
    steps: tuple[Step, ...]
    stop_reason: str
    converged: bool
    warnings: tuple[Finding, ...] = ()
    details: dict[str, Any] = field(default_factory=dict)
    correlated_errors: dict[str, float] | None = None
    fitted: Mixture | None = None


def checked_state(method: Method, returned: Any, n_qubits: int) -> PureState:
    """What a backend's `fit` returned, as a state, or an error that names the backend."""
    try:
        state = returned if isinstance(returned, PureState) else DenseState(returned)
    except InputError as error:
        raise BackendError(
            f"{method.name}.fit must return {2**n_qubits} finite amplitudes: {error}"
        ) from None
    if state.n_qubits != n_qubits:
        raise BackendError(
            f"{method.name}.fit returned a state of {state.n_qubits} qubits, of the wrong shape "
            f"for data on {n_qubits}"
        )
    if isinstance(state, VariationalState):
        sound = bool(np.isfinite(state.parameters).all())
    else:
        sound = abs(state.overlap(state) - 1) < 1e-6
    if not sound:
        raise BackendError(f"{method.name}.fit returned a state with NaN or a norm other than 1")
    return state


@contextmanager
def blamed_on(method: Method) -> Iterator[None]:
    """Name the backend when the optimiser cannot use its numbers."""
    try:
        yield
    except FloatingPointError as error:
        raise BackendError(f"{method.name}: {error}") from error
