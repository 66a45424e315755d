"""Whether one state explains the counts of all settings."""

from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..data.measurements import Measurements
from ..results.findings import FitTest
from ..simulation import measure
from ..states import Mixture
from .conditional import given_preparations
from .design import can_tabulate
from .pools import LEAST_SHOTS_TO_POOL, Pools
from .refitting import Anchor
from .resampling import Resampler

_LEAST_VARIANCE = 2.0  # keeps a stray count in an all but empty pool from deciding the test
_LEAST_SHOTS_TO_RANK = 5  # for a rank sum that is about normal
_MOST_SIMULATED_SHOTS = 400_000  # a bound on time
_REFITS = 6  # each is a whole fit, and only their mean is needed
_NAMED = 5


def fit_test(anchor: Anchor, resampler: Resampler, rng: np.random.Generator) -> FitTest | None:
    """None when the settings hold too few shots to be judged one by one."""
    anchor, resampler = given_preparations(anchor, resampler)
    data = resampler.data
    typical = np.median(data.totals)
    if data.settings.is_gaussian:
        return _gaussian_test(anchor, resampler, rng)
    if data.exposure is not None or (can_tabulate(data) and typical >= LEAST_SHOTS_TO_POOL):
        return _chi_square_test(anchor, replace(resampler, by_settings=False), rng)
    if typical >= _LEAST_SHOTS_TO_RANK and data.settings.has_bases:
        return _rank_test(anchor.model, data, rng)
    return None


def _chi_square_test(anchor: Anchor, resampler: Resampler, rng: np.random.Generator) -> FitTest:
    from scipy.special import chdtrc, xlogy

    data = resampler.data
    pools = Pools(anchor.model, data)
    observed, expected = pools.observed, np.maximum(pools.expected(anchor.model), 1e-12)
    scale = np.maximum(expected, _LEAST_VARIANCE)

    def by_setting(values: Array) -> Array:
        return np.bincount(pools.setting, values, data.n_settings)

    def followed(sample: Measurements, rng: np.random.Generator) -> Array:
        return by_setting((pools.expected(anchor.refit(sample, rng)) - expected) ** 2 / scale)

    # How far the fit follows noise is measured: positivity makes it less than a parameter count.
    absorbed = np.mean(refits := resampler.map(followed, _REFITS, rng, "fit test"), axis=0)
    fixed_total = data.totals[pools.setting] if data.exposure is None else data.shots
    shares = expected * (1 - expected / fixed_total) / scale
    mean = max(shares.sum() - absorbed.sum(), 1)
    # Small counts widen Pearson's statistic; a scaled chi-square with that variance stands for it.
    widening = 1 + (expected / scale**2).sum() / (2 * max(shares.sum(), 1))
    pearson = ((observed - expected) ** 2 / scale).sum()
    overall = chdtrc(mean / widening, pearson / widening)

    # One setting among many is judged far out in the tail, where the deviance is the safer guide.
    deviance = by_setting(2 * (xlogy(observed, observed / expected) - observed + expected))
    freedom = by_setting(np.where(expected > 0.1, 1 + 1 / (6 * scale), 5 * expected))
    freedom = np.maximum(freedom - (data.exposure is None) - absorbed, 1)
    # Wilson and Hilferty's cube root makes a chi-square variable all but normal.
    variance = 2 / (9 * freedom)
    residuals = (np.cbrt(deviance / freedom) - 1 + variance) / np.sqrt(variance)
    p_value = 2 * min(overall, _chance_of_worst(residuals))
    return _finding(data, "chi-square", p_value, residuals, _REFITS - len(refits))


def _gaussian_test(anchor: Anchor, resampler: Resampler, rng: np.random.Generator) -> FitTest:
    """Expectation values against their standard errors."""
    from scipy.special import chdtrc

    data = resampler.data

    def deviations(model: Mixture) -> Array:
        means = model.probabilities(data)[::2] * data.totals
        return 2 * (data.counts[::2] - means) / np.sqrt(data.totals)

    found = deviations(anchor.model)

    def followed(sample: Measurements, rng: np.random.Generator) -> float:
        return float(((deviations(anchor.refit(sample, rng)) - found) ** 2).sum())

    absorbed = np.mean(refits := resampler.map(followed, _REFITS, rng, "fit test"))
    overall = chdtrc(max(data.n_settings - absorbed, 1), found @ found)
    p_value = 2 * min(overall, 2 * _chance_of_worst(abs(found)))
    return _finding(data, "chi-square", p_value, abs(found), _REFITS - len(refits))


def _rank_test(model: Mixture, data: Measurements, rng: np.random.Generator) -> FitTest:
    """Mann and Whitney's test, by setting, of whether real shots are less likely than simulated."""
    shots = max(min(int(2 * np.median(data.totals)), _MOST_SIMULATED_SHOTS // data.n_settings), 5)
    twin = measure(model.unfolded or model, data.settings, shots, rng, readout=data.readout)
    twin = replace(twin, readout=data.readout)
    residuals = np.empty(data.n_settings)
    pairs = zip(_by_setting(model, data), _by_setting(model, twin), strict=True)
    for setting, ((real, counts), (simulated, twin_counts)) in enumerate(pairs):
        below = np.append(0, twin_counts.cumsum())
        ranks = sum(below[np.searchsorted(simulated, real, side)] for side in ("left", "right"))
        total = counts.sum()
        shortfall = total * shots / 2 - counts @ ranks / 2
        residuals[setting] = shortfall / np.sqrt(total * shots * (total + shots + 1) / 12)
    return _finding(data, "rank", _chance_of_worst(residuals), residuals)


def _by_setting(model: Mixture, data: Measurements) -> list[tuple[Array, Array]]:
    """Each setting's log-probabilities in ascending order, with their counts."""
    # Rounded, so that outcomes of equal probability tie.
    logs = np.log(model.probabilities(data) + 1e-300).round(6)
    order = np.lexsort((logs, data.setting_index))
    edges = np.flatnonzero(np.diff(data.setting_index)) + 1
    return list(zip(np.split(logs[order], edges), np.split(data.counts[order], edges), strict=True))


def _chance_of_worst(residuals: Array) -> float:
    from scipy.special import ndtr

    return len(residuals) * float(ndtr(-residuals.max()))


def _finding(
    data: Measurements, method: str, p_value: float, residuals: Array, failed: int = 0
) -> FitTest:
    return FitTest(
        p_value=min(float(p_value), 1.0),
        method=method,
        residuals=tuple(residuals.tolist()),
        worst=worst_settings(data, residuals),
        failed=failed,
    )


def worst_settings(data: Measurements, residuals: Array) -> tuple[tuple[str, float], ...]:
    labels = data.settings.labels()
    return tuple((labels[i], float(residuals[i])) for i in np.argsort(-residuals)[:_NAMED])
