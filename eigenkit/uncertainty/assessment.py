"""Assessing a finished fit."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import metrics
from ..arrays import Array
from ..contracts import Baseline, DifferentiableEstimator, Method, PureStateEstimator
from ..diagnosis import split_infidelity
from ..engine.outcome import blamed_on, progress
from ..engine.paper import PaperScheme
from ..engine.refined import RefinedScheme
from ..fitting import Scheme, fit
from ..kernels.runtime import single_threaded_blas, thread_count
from ..measurements import Measurements
from ..registry import resolve_method
from ..result import Reconstruction
from ..states import Mixture
from ..states.mixture import overlaps
from . import direct
from .design import looks_random
from .findings import DirectEstimate, Interval, Uncertainty
from .goodness import fit_test
from .intervals import resolution, separated, spanning_intervals
from .refitting import Anchor, BaselineAnchor, LikelihoodAnchor, PaperAnchor
from .resampling import Resampler

# The default number of resamples keeps their number times the size of the data near this.
_RECORD_BUDGET = 600_000
_FEWEST_RESAMPLES, _MOST_RESAMPLES = 10, 60
# Smaller refits spend their time in the interpreter, where threads only get in each other's way.
_PARALLEL_RECORDS = 10_000
_CONTRADICTION = 3.0  # standard errors


def assess(
    result: Reconstruction,
    data: Measurements,
    method: Method,
    scheme: Scheme,
    target: Mixture | None,
    confidence: float,
    resamples: int | None,
) -> Uncertainty:
    rng = np.random.default_rng(None if result.seed is None else [result.seed, 1])
    with single_threaded_blas(), blamed_on(method):
        own, backend, reference = _own_and_reference(result, data, method, scheme)
        large = LikelihoodAnchor(reference.model, backend).enlarged(data, result.rank, rng)
        threaded = (
            isinstance(method, DifferentiableEstimator) and len(data.counts) > _PARALLEL_RECORDS
        )
        resampler = Resampler(data, looks_random(data), thread_count() if threaded else 1)
        count = 0 if data.exact else resamples or _default_resamples(data)
        probe = _Probe(result, target)

        def refit(sample: Measurements, rng: np.random.Generator) -> tuple[Array, Array]:
            models = [anchor.refit(sample, rng) for anchor in (own, large)]
            return np.array([probe.figures(model) for model in models]), probe.overlaps(models[0])

        refits = resampler.map(refit, count, rng, "intervals")
        figures = np.array([probe.figures(anchor.model) for anchor in (own, large)])
        refitted = np.reshape([values for values, _ in refits], (-1, *figures.shape))
        # Events too rare to have been seen are in no resample, yet may have this much weight.
        unseen = -2 * np.log((1 - confidence) / 2) / data.shots
        bounds = spanning_intervals(figures, refitted, confidence, unseen)
        stability, retained = np.mean([o for _, o in refits] or [np.ones((2, result.rank))], axis=0)
        named = probe.named(bounds)
        spectrum = slice(result.rank + 1)
        resolved = resolution(
            bounds[: result.rank, 0],
            reference.details["detected_components"],
            separated(figures[1, spectrum], refitted[:, 1, spectrum]),
            stability,
            retained,
        )
        return Uncertainty(
            confidence=confidence,
            **named,
            stability=tuple(stability.tolist()),
            resolution=tuple(resolved),
            components=(len(own.model), len(large.model)),
            resampled="nothing" if data.exact else "settings" if resampler.by_settings else "shots",
            resamples=count,
            failed=count - len(refits),
            fit_test=None if data.exact else fit_test(large, resampler, rng),
            **_cross_checks(data, backend, named["eigenvalues"][0], named["purity"], rng),
        )


def _own_and_reference(
    result: Reconstruction, data: Measurements, method: Method, scheme: Scheme
) -> tuple[Anchor, PureStateEstimator, Reconstruction]:
    """The result as an anchor, and a fit of the refined scheme with the backend that made it.

    Resampling shows little of the bias of an estimator that does not follow the likelihood, so
    every other method is held against a dense fit.
    """
    own: Anchor
    if isinstance(method, Baseline):
        own = BaselineAnchor(result.model, method)
    elif isinstance(scheme, PaperScheme):
        own = PaperAnchor(result._whole_state(), method, scheme)
    else:
        assert isinstance(method, PureStateEstimator)
        return LikelihoodAnchor(result.model, method), method, result
    dense = resolve_method("dense")
    assert isinstance(dense, PureStateEstimator)
    return own, dense, fit(data, dense, result.rank, RefinedScheme(), result.seed)


def _default_resamples(data: Measurements) -> int:
    return int(np.clip(_RECORD_BUDGET // len(data.counts), _FEWEST_RESAMPLES, _MOST_RESAMPLES))


@dataclass(frozen=True)
class _Probe:
    """What is read off each model."""

    result: Reconstruction
    target: Mixture | None

    def figures(self, model: Mixture) -> Array:
        """The eigenvalues reported and the next, the purity, and the diagnosis if any."""
        spectrum = np.zeros(self.result.rank + 1)
        values = metrics.eigenvalues(model, len(spectrum))
        spectrum[: len(values)] = values
        diagnosis = () if self.target is None else split_infidelity(model, self.target)
        return np.array([*spectrum, metrics.purity(model), *diagnosis])

    def named(self, bounds: Array) -> dict[str, Any]:
        """Intervals in the order of `figures`, by their names in `Uncertainty`."""
        pairs, rank = [(low, high) for low, high in bounds.tolist()], self.result.rank
        rest = zip(
            ("purity", "fidelity", "incoherent", "coherent"), pairs[rank + 1 :], strict=False
        )
        return {"eigenvalues": tuple(pairs[:rank]), **dict(rest)}

    def overlaps(self, model: Mixture) -> Array:
        """(2, r): each reported eigenstate with its counterpart, and with all that lead in `model`."""
        rank = self.result.rank
        squared = np.zeros((rank, rank + 2))
        states = model.spectrum(rank + 2)[1]
        squared[:, : len(states)] = abs(overlaps(self.result.eigenstates, states)) ** 2
        return np.minimum([squared.diagonal(), squared.sum(1)], 1)


def _cross_checks(
    data: Measurements,
    backend: PureStateEstimator,
    p1: Interval,
    purity: Interval,
    rng: np.random.Generator,
) -> dict[str, Any]:
    unit = direct.held_out_unit(data)
    if unit is None:
        return {}
    progress.info("cross-check: fitting half of the data")
    train, test = data.split(0.5, int(rng.integers(2**32)), by=unit)
    # From a cold start: the full fit has seen the held-out half.
    half = fit(train, backend, 1, RefinedScheme(), int(rng.integers(2**32)))
    if unit == "settings" and data.settings.is_pauli:
        # A few Pauli bases can carry most of the purity, and a draw may miss them all.
        direct_purity = direct.purity(test, unit, half.model)
    else:
        direct_purity = direct.purity(data, unit)
    direct_overlap = direct.overlap(half.eigenstates[0], test, unit, half.model)
    return {
        "direct_overlap": _judged(direct_overlap, (-np.inf, p1[1])),
        "direct_purity": direct_purity and _judged(direct_purity, purity),
    }


def _judged(estimate: direct.Estimate, allowed: Interval) -> DirectEstimate:
    value, error = estimate
    slack = _CONTRADICTION * error + 1e-9
    consistent = allowed[0] - slack <= value <= allowed[1] + slack
    return DirectEstimate(value=value, standard_error=error, consistent=bool(consistent))
