"""The shot noise of a target that is itself a fit, in the intervals of the diagnosis.

Each refit of the state is held against a refit of the target, so that the biases and the scatters
of both add. Near a fidelity of 1 that understates the bias, since any noise can only lower it. The
upper end therefore comes from the triangle inequality of the Bures angle, arccos sqrt(F).
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .. import metrics
from ..arrays import Array
from ..errors import TooLargeError
from ..progress_bars import progress_bar
from ..results.diagnosis import split_infidelity
from ..results.fitted_target import FittedTarget
from ..results.reconstruction import Reconstruction
from ..results.refits import Refits, Snapshot
from ..states.conversion import as_mixture
from .intervals import spanning_intervals

_FIGURES = ("fidelity", "incoherent", "coherent")


def with_target_noise(result: Reconstruction, target: FittedTarget) -> Reconstruction:
    """With that noise counted where both fits hold refits. `target_noise` says whether it was."""
    try:
        counted = _counted(result, target)
    except TooLargeError:
        counted = None
    if counted is None:
        return replace(result, target_noise="not counted")
    return replace(counted, target_noise="counted")


def _counted(result: Reconstruction, target: FittedTarget) -> Reconstruction | None:
    uncertainty = result.uncertainty
    of_state = result.refits
    of_target = target.fit.refits
    if not (uncertainty and of_state and of_target and target.is_whole):
        return None
    confidence = uncertainty.confidence
    splits = _splits_of_pairs(of_state, of_target)
    reported = np.array([getattr(result.diagnosis, name) for name in _FIGURES])
    shots = min(of_state.shots, of_target.shots)
    widening = max(of_state.widening, of_target.widening)
    bounds = spanning_intervals(reported, splits[0], splits[1:], confidence, shots, widening)

    fidelity = reported[0]
    angle_of_noise = _angle_of_noise(result, of_state, confidence)
    angle_of_noise += _angle_of_noise(target.fit, of_target, confidence)
    least_angle = max(np.arccos(np.sqrt(fidelity)) - angle_of_noise, 0)
    best_fidelity = np.cos(least_angle) ** 2
    bounds[0, 1] = max(bounds[0, 1], best_fidelity)
    bounds[1:, 0] = np.clip(reported[1:] - (best_fidelity - fidelity), 0, bounds[1:, 0])

    wider: dict[str, Any] = {}
    for name, (low, high) in zip(_FIGURES, bounds.tolist(), strict=True):
        earlier_low, earlier_high = getattr(uncertainty, name)
        wider[name] = min(low, earlier_low), max(high, earlier_high)
    return replace(result, uncertainty=replace(uncertainty, **wider))


def _splits_of_pairs(of_state: Refits, of_target: Refits) -> Array:
    """(1 + resamples, models, 3) the fidelity and the two errors."""
    count = max(len(of_state.models), len(of_target.models))
    splits = []
    with progress_bar("the target's error bars", count) as advance:
        for k in range(count):
            # Shifted by one, since fits of one seed draw their resamples alike.
            target = as_mixture(_row(of_target, k, shift=1)[0].model())
            models = _row(of_state, k, shift=0)
            splits.append([split_infidelity(each.model(), target) for each in models])
            advance()
    return np.array(splits)


def _angle_of_noise(fit: Reconstruction, refits: Refits, confidence: float) -> float:
    """The Bures angle by which shot noise may have moved a fit."""
    state = as_mixture(fit.whole_state())
    least = [min(metrics.fidelity(state, each.model()) for each in row) for row in refits.models]
    return float(np.quantile(np.arccos(np.sqrt(least)), confidence))


def _row(refits: Refits, k: int, shift: int) -> Sequence[Snapshot]:
    """The models themselves for k = 0, and then their refits, over and over."""
    models, *resampled = refits.models
    if k == 0 or not resampled:
        return models
    return resampled[(k + shift) % len(resampled)]
