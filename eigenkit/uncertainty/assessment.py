"""Assessing a finished fit."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..arrays import Array
from ..data.measurements import Measurements
from ..data.ordering import Order, arranged
from ..engine.bias import strength_of
from ..engine.deflation import Deflation
from ..engine.outcome import blamed_on
from ..engine.paper import PaperScheme
from ..engine.refined import RefinedScheme
from ..kernels.runtime import single_threaded_blas, thread_count
from ..optimisation.likelihood import Likelihood
from ..plugin.contracts import Baseline, DifferentiableEstimator, Method, PureStateEstimator
from ..plugin.registry import resolve_method
from ..results.fitting import Scheme, fit, with_letters_moved
from ..results.reconstruction import Reconstruction
from ..results.refits import MOST_KEPT_BYTES, Refits, Rival, Snapshot
from ..results.uncertainty import Interval, Uncertainty
from ..states import MixedState, Mixture
from ..states.reordered import in_order as in_order_of
from ..states.reordered import inverse
from .alike_errors import movable_errors
from .cross_checks import cross_checks
from .design import looks_random
from .dispersion import overdispersion
from .goodness import worst_settings
from .intervals import in_order, resolution, separated, spanning_intervals
from .probe import Probe
from .qubits import error_kinds, resolved_kinds
from .refitting import Anchor, BaselineAnchor, CorrectedAnchor, LikelihoodAnchor, PaperAnchor
from .resampling import Resampler
from .rivals import doubts_about
from .verdict import verdict

# The default number of resamples keeps their number times the size of the data near this.
_RECORD_BUDGET = 600_000
# They fix a deviation to 25% and to 9%.
_FEWEST_RESAMPLES = 10
_MOST_RESAMPLES = 60
# Up to here, so many cells cost as a record does.
_TABULATED_QUBITS = 12
_CELLS_PER_RECORD = 32
# Smaller refits spend their time in the interpreter, where threads only get in each other's way.
_PARALLEL_RECORDS = 10_000
_DENSE_QUBITS = 8  # past this, shots that suit a chain are too few for a whole vector


def assess(
    result: Reconstruction,
    data: Measurements,
    method: Method,
    scheme: Scheme,
    target: Mixture | None,
    confidence: float,
    resamples: int | None,
    most_bytes: int = MOST_KEPT_BYTES,
    *,
    others: Sequence[MixedState] | None = None,
) -> tuple[Uncertainty, Refits | None]:
    """`others` are the states that fit as well, if the caller has searched for them."""
    with single_threaded_blas():
        others = doubts_about(result, data).rivals if others is None else others
        spanned = list(map(Probe(result, target).of_state, others))
    given = data
    order = None
    if result.along_chain:
        order = tuple(result.details["order"])
        if target is not None:
            target = target.with_states([in_order_of(state, order) for state in target.states])
        result = result.along_chain
        data = arranged(data, order)[0]
    rng = np.random.default_rng(None if result.seed is None else [result.seed, 1])
    with single_threaded_blas(), blamed_on(method):
        own, reference, corrected, detected = _own_and_reference(result, data, method, scheme, rng)
        rivals = reference.rivals(data, result.rank, rng)
        threaded = (
            isinstance(method, DifferentiableEstimator) and len(data.counts) > _PARALLEL_RECORDS
        )
        resampler = Resampler(data, looks_random(data), thread_count() if threaded else 1)
        count = 0 if data.exact else resamples or _default_resamples(data)
        probe = Probe(result, target)
        dispersion = overdispersion(data)
        anchors = [own, *rivals]
        if corrected:  # the others have absorbed the noise, and so say nothing of it
            anchors = [corrected] if own is reference else [own, corrected]
        seen = _resampled(probe, anchors, resampler, count, most_bytes, rng)
        # Resampled settings carry their own scatter; resampled shots do not.
        widening = 1.0 if resampler.by_settings and not corrected else np.sqrt(dispersion or 1.0)

        reported = probe.figures(result.whole_state())

        def bounds_of(figures: Array, refitted: Array) -> Array:
            return spanning_intervals(reported, figures, refitted, confidence, data.shots, widening)

        bounds = bounds_of(seen.figures, seen.refitted)
        spectrum = slice(result.rank + 1)
        resolved = resolution(
            detected,
            separated(seen.figures[-1, spectrum], seen.refitted[:, -1, spectrum]),
            seen.stability,
            seen.retained,
        )
        if not data.exact:
            # A component that noise alone could produce was kept for being large, so its size
            # is no evidence that it exists.
            bounds[np.flatnonzero(np.array(resolved) == "noise"), 0] = 0
        reach = np.ptp(bounds, axis=1) / 2
        for other in spanned:
            own_bounds = bounds[: len(other)]
            margin = reach[: len(other)]
            own_bounds[:, 0] = np.clip(other - margin, 0, own_bounds[:, 0])
            own_bounds[:, 1] = np.clip(other + margin, own_bounds[:, 1], 1)
        bounds[spectrum] = in_order(bounds[spectrum])
        # The largest of 2**n eigenvalues is at least their mean. The paper's rule can report less.
        bounds[0, 0] = max(bounds[0, 0], min(0.5**data.n_qubits, reported[0]))
        named = probe.named(bounds)
        if result.qubit_errors is not None:
            named["qubit_errors"] = _with_movable_errors(named["qubit_errors"], result.model)
            named["error_kinds"] = resolved_kinds(seen.kinds, seen.refitted_kinds)
        # A method that does not follow the likelihood answers for its own figures.
        judged = named
        if own is not reference:
            judged = probe.named(bounds_of(seen.figures[:1], seen.refitted[:, :1]))
        most = len(rivals[-1].model.unfolded or rivals[-1].model)
        found = Uncertainty(
            confidence=confidence,
            **named,
            stability=tuple(seen.stability.tolist()),
            resolution=tuple(resolved),
            components=(len(result.model) if isinstance(result.model, Mixture) else most, most),
            resampled="nothing" if data.exact else "settings" if resampler.by_settings else "shots",
            resamples=count,
            failed=count - len(seen.refitted),
            overdispersion=dispersion,
            fit_test=None if data.exact else verdict(own, rivals[-1], resampler, rng),
            **cross_checks(data, (method, scheme), reference.backend, judged, rng),
        )
    refits = None
    if all(all(row) for row in seen.snapshots):
        refits = Refits(seen.snapshots, data.shots, float(widening), list(map(Rival.of, others)))
    return _renumbered(found, refits, order, given) if order else (found, refits)


def _with_movable_errors(intervals: Sequence[Interval], model: Mixture) -> tuple[Interval, ...]:
    """Each qubit's interval, widened by the errors that could as well be other qubits'."""
    lost, gained = movable_errors(model)
    bounds = np.array(intervals) + np.column_stack([-lost, gained])
    return tuple((low, high) for low, high in bounds.clip(0, 1).tolist())


def _renumbered(
    found: Uncertainty, refits: Refits | None, order: Order, data: Measurements
) -> tuple[Uncertainty, Refits | None]:
    def by_qubit(by_site: Any) -> Any:
        return by_site and tuple(by_site[site] for site in inverse(order))

    if test := found.fit_test:
        test = replace(test, worst=worst_settings(data, np.array(test.residuals)))
    if refits:
        models = [[replace(model, order=order) for model in row] for row in refits.models]
        refits = replace(refits, models=models)
    return replace(
        found,
        qubit_errors=by_qubit(found.qubit_errors),
        error_kinds=by_qubit(found.error_kinds),
        correlated_errors=with_letters_moved(found.correlated_errors, order),
        fit_test=test,
    ), refits


@dataclass(frozen=True)
class _Resampled:
    figures: Array  # (models, figures), the reported model first
    refitted: Array  # (resamples, models, figures)
    stability: Array
    retained: Array
    kinds: Sequence[Any]  # (models, qubits)
    refitted_kinds: Sequence[Any]
    snapshots: Sequence[Any]  # (1 + resamples, models), None where too large to keep


def _resampled(
    probe: Probe,
    anchors: Sequence[Anchor],
    resampler: Resampler,
    count: int,
    most_bytes: int,
    rng: np.random.Generator,
) -> _Resampled:
    def kept(models: Sequence[Mixture]) -> list[Snapshot | None]:
        return [Snapshot.of(m, most_bytes / (count + 1) / len(anchors)) for m in models]

    def refit(sample: Measurements, rng: np.random.Generator) -> tuple[Any, ...]:
        models = [anchor.refit(sample, rng) for anchor in anchors]
        overlaps = probe.overlaps(models[0])
        return (
            np.array([probe.figures(m) for m in models]),
            overlaps,
            list(map(error_kinds, models)),
            kept(models),
        )

    figures = np.array([probe.figures(anchor.model) for anchor in anchors])
    kinds = [error_kinds(anchor.model) for anchor in anchors]
    first = kept([anchor.model for anchor in anchors])
    if not count:
        unmoved = np.ones(probe.result.rank)
        return _Resampled(
            figures, np.empty((0, *figures.shape)), unmoved, unmoved, kinds, [], [first]
        )
    refitted, overlaps, new_kinds, later = zip(
        *resampler.map(refit, count, rng, "intervals"), strict=True
    )
    stability, retained = np.mean(overlaps, axis=0)
    return _Resampled(
        figures, np.array(refitted), stability, retained, kinds, new_kinds, [first, *later]
    )


def _own_and_reference(
    result: Reconstruction,
    data: Measurements,
    method: Method,
    scheme: Scheme,
    rng: np.random.Generator,
) -> tuple[Anchor, LikelihoodAnchor, Anchor | None, int]:
    """The result as an anchor, a fit of the refined scheme, that fit as the engine corrected it
    if most of its noise was absorbed, and how many eigenstates it detects.

    Resampling shows little of the bias of an estimator that does not follow the likelihood, so
    every other method is held against a dense fit, or a long purified chain against one by 'mps'.
    """
    own: Anchor | None = None
    if isinstance(method, Baseline):
        own = BaselineAnchor(result.model, method)
    elif isinstance(scheme, PaperScheme):
        own = PaperAnchor(result.whole_state(), method, scheme)
    is_long = not isinstance(result.model, Mixture) and data.n_qubits > _DENSE_QUBITS
    stand_in = ("mps", {"reorder": False}) if is_long else ("dense", {})
    backend = method if own is None else resolve_method(*stand_in)
    assert isinstance(backend, PureStateEstimator)
    refined = (
        result if own is None else fit(data, backend, result.rank, RefinedScheme(), result.seed)
    )
    reported = refined.fitted or refined.model
    corrected = None
    reference = LikelihoodAnchor(reported, backend)
    if reported.channel or refined.details.get("bias_correction"):
        # Resampling measures the bias for itself, around the likelihood's own optimum.
        reference = LikelihoodAnchor(reference.refit(data, rng), backend)
        is_absorbed = strength_of(reference.model) < strength_of(reported) / 2
        if is_absorbed and refined.details.get("bias_correction"):
            corrected = CorrectedAnchor(reported, Deflation(backend, Likelihood(data), rng))
    detected = refined.details["detected_components"]
    if detected and refined.model.channel is not None:
        detected = result.rank  # a channel has eigenstates that are no component
    return own or reference, reference, corrected, detected


def _default_resamples(data: Measurements) -> int:
    size = len(data.counts) * max(1, data.n_qubits // 10)
    if data.n_qubits <= _TABULATED_QUBITS:  # a channel takes every outcome, seen or not
        size = max(size, (data.n_settings << data.n_qubits) // _CELLS_PER_RECORD)
    return int(np.clip(_RECORD_BUDGET // size, _FEWEST_RESAMPLES, _MOST_RESAMPLES))
