"""Why a state misses its target: a wrong dominant eigenstate, or mixedness."""

from contextlib import suppress
from dataclasses import replace
from statistics import NormalDist

import numpy as np

from .. import metrics
from ..errors import TooLargeError
from ..states import MixedState, Mixture
from ..states.conversion import has_no_channel
from ..states.operators import DENSITY_MATRIX_QUBITS
from ..states.reordered import mirrored
from .reconstruction import Diagnosis, Reconstruction

_SLIPS = {
    (True, False): "with its qubits reversed, so check the bit order: qubit 0 is leftmost here "
    "(see --reverse-qubits and --little-endian)",
    (False, True): "when conjugated, so check the sign of Y: outcome 0 is |0> + i|1> here "
    "(see --flip-y)",
    (True, True): "when conjugated and with its qubits reversed, so check the bit order and "
    "the sign of Y (see --reverse-qubits and --flip-y)",
}
_FAR_BETTER = 0.1  # a slip that gains less is too like an ordinary coherent error to name
_FIT_SCATTER = 0.03  # the noise in a fitted eigenstate lowers the fit's fidelity by up to this


def diagnose(
    result: Reconstruction, target: Mixture, direct: tuple[float, float] | None = None
) -> Diagnosis:
    """`direct` is the model-free fidelity and its standard error, where the settings fix it.

    If they leave the rest of the state open, that is the fidelity reported: the fit then follows
    the shot noise in all that was hardly measured, which lowers its own.
    """
    value, error = direct or (None, None)
    fidelity, incoherent, coherent = split_infidelity(result.whole_state(), target)
    if result.split_is_open and value is not None:
        fidelity = float(np.clip(value, 0, 1))
        incoherent = min(incoherent, 1 - fidelity)
        coherent = 1 - fidelity - incoherent
    return Diagnosis(
        fidelity=fidelity,
        incoherent=incoherent,
        coherent=coherent,
        dominant_overlap=float(metrics.eigenstate_overlaps(target, result)[0]),
        direct_fidelity=value,
        direct_error=error,
    )


def with_open_split(result: Reconstruction) -> Reconstruction:
    """Where the settings do not divide the infidelity, either part may be all of it or none."""
    found = result.diagnosis
    doubt = result.uncertainty
    if not (result.split_is_open and found and doubt and doubt.fidelity):
        return result
    low, high = doubt.fidelity
    if found.direct_error is not None:
        quantile = NormalDist().inv_cdf((1 + doubt.confidence) / 2)
        margin = quantile * found.direct_error * (doubt.overdispersion or 1) ** 0.5
        low = max(found.fidelity - margin, 0.0)
        high = min(found.fidelity + margin, 1.0)
    either = (0.0, 1 - low)
    doubt = replace(doubt, fidelity=(low, high), incoherent=either, coherent=either)
    return replace(result, uncertainty=doubt)


def contradiction(found: Diagnosis) -> list[str]:
    """A warning if the fit's fidelity is far from the one that needs no model."""
    if found.direct_fidelity is None or found.direct_error is None:
        return []
    if abs(found.fidelity - found.direct_fidelity) < 4 * found.direct_error + _FIT_SCATTER:
        return []
    return [
        f"the settings fix the fidelity at {found.direct_fidelity:.3f} (standard error "
        f"{found.direct_error:.3f}) with no model, but the fit has {found.fidelity:.3f}; quote "
        "the former"
    ]


def split_infidelity(state: MixedState, target: Mixture) -> tuple[float, float, float]:
    """The fidelity, the loss that no unitary can undo, and the loss that one can."""
    fidelity = metrics.fidelity(state, target)
    if has_no_channel(state):
        count = max(len(state), len(target), 1)
    else:
        # Its rank is full, but only a target with a floor meets more than its own rank.
        is_whole = target.floor and state.n_qubits <= DENSITY_MATRIX_QUBITS
        count = 2**state.n_qubits if is_whole else max(len(target), 1)
    own = metrics.eigenvalues(state, count)
    wanted = metrics.eigenvalues(target, count)
    beyond = (1 - len(own) * 0.5**state.n_qubits) * np.sqrt(state.floor * target.floor)
    best = float(np.clip((np.sqrt(own * wanted).sum() + beyond) ** 2, fidelity, 1))
    return fidelity, 1 - best, best - fidelity


def convention_hints(state: Mixture, target: Mixture) -> list[str]:
    """A hint if a slip of convention would explain most of the coherent error."""
    fidelity, _, coherent = split_infidelity(state, target)
    if coherent < _FAR_BETTER:
        return []
    fidelities = dict.fromkeys(_SLIPS, 0.0)
    for slip in _SLIPS:
        with suppress(TooLargeError):  # entangled quite otherwise than the state, and so no match
            slipped = Mixture([mirrored(s, *slip) for s in target.states], target.weights)
            fidelities[slip] = metrics.fidelity(state, slipped)
    # Of slips that explain it about equally well, the simpler one is named.
    slip = next(slip for slip in _SLIPS if fidelities[slip] > max(fidelities.values()) - 0.02)
    if fidelities[slip] - fidelity < max(_FAR_BETTER, 0.7 * coherent):
        return []
    return [
        f"the fidelity is {fidelity:.3f} with the target as given, but {fidelities[slip]:.3f} "
        f"{_SLIPS[slip]}"
    ]
