"""The shot noise of a target that is itself a fit, in the intervals of the diagnosis."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, cast

import numpy as np

from .. import metrics
from ..errors import TooLargeError
from ..progress_bars import progress_bar
from ..results.diagnosis import split_infidelity
from ..results.fitted_target import FittedTarget
from ..results.reconstruction import Reconstruction
from ..results.refits import Refits, Snapshot
from ..states.conversion import as_mixture
from .intervals import spanning_intervals

_FIGURES = ("fidelity", "incoherent", "coherent")


def with_target_noise(
    result: Reconstruction, target: FittedTarget
) -> tuple[Reconstruction, list[str]]:
    """The result with that noise counted, or else with a warning that it is not."""
    if counted := _counted(result, target):
        return replace(counted, target_noise="counted"), []
    would_help = target.is_whole and not (result.uncertainty and target.fit.refits)
    remedy = "Fit both with a confidence to count it, or test" if would_help else "Test"
    return replace(result, target_noise="not counted"), [
        "the target is itself a fit, and its own uncertainty is not counted: the shot noise of "
        f"both fits lowers the fidelity, and passes for coherent error. {remedy} whether the two "
        "data sets differ with same_state (eigenkit same-state)"
    ]


def _counted(result: Reconstruction, target: FittedTarget) -> Reconstruction | None:
    """Each refit of the state meets a refit of the target, so both biases and scatters add."""
    doubt = result.uncertainty
    own = result.refits
    other = target.fit.refits
    if not (doubt and own and other and target.is_whole):
        return None
    count = max(len(own.models), len(other.models))
    figures = []
    try:
        with progress_bar("the target's error bars", count) as advance:
            for k in range(count):
                # Shifted by one, since fits of one seed draw their resamples alike.
                row = _row(own, k, 0)
                wanted = as_mixture(_row(other, k, 1)[0].model())
                figures.append([split_infidelity(each.model(), wanted) for each in row])
                advance()
        reach = sum(_reach(fit, doubt.confidence) for fit in (result, target.fit))
    except TooLargeError:
        return None
    table = np.array(figures)
    shots = min(own.shots, other.shots)
    reported = np.array([getattr(result.diagnosis, name) for name in _FIGURES])
    widening = max(own.widening, other.widening)
    bounds = spanning_intervals(reported, table[0], table[1:], doubt.confidence, shots, widening)
    # Near 1 the refits understate the bias, as any noise lowers the fidelity. The angle whose
    # squared cosine it is obeys the triangle inequality, which bounds it from above.
    best = np.cos(max(np.arccos(np.sqrt(reported[0])) - reach, 0)) ** 2
    bounds[0, 1] = max(bounds[0, 1], best)
    bounds[1:, 0] = np.clip(reported[1:] - (best - reported[0]), 0, bounds[1:, 0])
    wider: dict[str, Any] = {}
    for name, (low, high) in zip(_FIGURES, bounds.tolist(), strict=True):
        least, most = getattr(doubt, name)
        wider[name] = min(low, least), max(high, most)
    return replace(result, uncertainty=replace(doubt, **wider))


def _reach(fit: Reconstruction, confidence: float) -> float:
    """The angle by which shot noise may have moved a fit."""
    state = as_mixture(fit.whole_state())
    rows = cast(Refits, fit.refits).models
    least = [min(metrics.fidelity(state, each.model()) for each in row) for row in rows]
    return float(np.quantile(np.arccos(np.sqrt(least)), confidence))


def _row(refits: Refits, k: int, shift: int) -> Sequence[Snapshot]:
    """The models themselves for k = 0, and then their refits, over and over."""
    later = refits.models[1:]
    return later[(k + shift) % len(later)] if k and later else refits.models[0]
