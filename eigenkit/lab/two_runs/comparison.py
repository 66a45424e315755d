"""Whether two data sets come from one state, and where they differ."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...api import check_uncertainty_options
from ...arrays import Array
from ...data.measurements import Measurements
from ...data.observables import LocalPOVM
from ...data.outcomes import projectors
from ...data.preparations import Prepared
from ...data.record_set import EXACT_SHOTS
from ...errors import InputError, require_whole, warn
from ...kernels.runtime import single_threaded_blas
from ...plugin.contracts import Method
from ...plugin.registry import resolve_method
from ...uncertainty.dispersion import overdispersion
from .result import Change, SameState
from .statistics import Correlations, shuffled
from .strings import Run, blocks_of, hashed, runs_of

# What a short table and a line hold.
_LEAST_LISTED = 8
_MOST_NAMED = 8
_MOST_NUMBERED = 6
_NOTABLE = 1.1  # less scatter would widen an error by under 5%


def same_state(
    a: Measurements,
    b: Measurements,
    *,
    confidence: float = 0.95,
    seed: int | None = 0,
    method: str | Method | None = None,
    resamples: int | None = None,
) -> SameState:
    """Test whether two independent runs measured one state, or one gate. The test needs no fit.

    The runs may have different settings, shots and readout calibrations.

    Args:
        confidence: the level of the verdict, and of the intervals of `difference`.
        method, resamples: as in `reconstruct`, for the fits behind `difference`.
    """
    if confidence is None:
        raise InputError("confidence must lie between 0 and 1, such as 0.95, not None")
    check_uncertainty_options(confidence, resamples)
    if seed is not None:
        require_whole("seed", seed, least=0)
    if method is not None:
        resolve_method(method)
    pair = _checked(a, b)
    rng = np.random.default_rng(seed)
    caveats = list(_caveats(pair))
    strings = None
    tests: dict[str, float | None] = {}
    is_povm = isinstance(a.settings, LocalPOVM)
    runs = [] if is_povm else runs_of(pair)
    has_bases = all(data.settings.has_bases for data in pair)
    with single_threaded_blas():
        has_parities = runs and all(data.exposure is None for data in pair)
        if has_parities and (blocks := list(blocks_of(runs, rng))):
            strings = Correlations(blocks, a.n_qubits)
            chances = strings.each()
            tests["one correlation"] = min(float(chances.min()), 1)
            caveats += _blind_spots(strings, runs[0])
        if strings and has_bases:  # lone values may share shots, in ways that nothing records
            tests |= {"all correlations": strings.together(), "contrast": strings.contrast()}
        if scatter := _scatter(pair, strings):
            caveats.append(
                f"within one run, single qubits scatter from setting to setting with {scatter:.1f} "
                "times the variance of shot noise. The errors allow for that, and settings are "
                "not compared one by one"
            )
        elif (has_bases or is_povm) and _are_read_alike(pair):
            tests["shared settings"] = shuffled(*_by_outcome(pair, runs), rng)
    made = {name: float(chance) for name, chance in tests.items() if chance is not None}
    if not made:
        raise InputError(
            "the two data sets have nothing in common to compare: no correlation is fixed by both, "
            f"and no {'pair of preparation and basis' if a.is_process else 'setting'} has enough "
            "shots in both. Measure some of the same settings in both runs"
        )
    changes = []
    values = np.zeros((2, 0))
    if strings:
        chances = chances * len(made)
        errors = strings.errors
        values = strings.values
        count = max(_LEAST_LISTED, int((chances < 1 - confidence).sum()))
        for k in np.lexsort([-abs(values[1] - values[0]) / np.hypot(*errors), chances])[:count]:
            figures = *values[:, k], *errors[:, k], min(chances[k], 1)
            changes.append(Change(*_named(strings, k, runs[0]), *map(float, figures)))
    for message in caveats:
        warn(message)
    # Simes's rule, which holds for tests that tend to agree.
    p_value = min(p * len(made) / rank for rank, p in enumerate(sorted(made.values()), 1))
    options = {"method": method, "seed": seed, "resamples": resamples}
    fields = tuple(changes), values.shape[1], tuple(caveats), float(confidence), (a, b), options
    return SameState(p_value, made, *fields)


def _checked(a: Measurements, b: Measurements) -> list[Measurements]:
    for name, data in (("a", a), ("b", b)):
        if not isinstance(data, Measurements):
            raise InputError(
                f"same_state compares counts, so {name} must be Measurements, not "
                f"{type(data).__name__}; use eigenkit.load or Measurements.from_counts"
            )
        if data.background is not None and data.background.any():
            raise InputError(
                f"the counts of {name} include accidentals, which the test would take for part of "
                "the state; fit each run with a confidence, and give one as the other's target"
            )
    if a.n_qubits != b.n_qubits:
        raise InputError(
            f"a has {a.n_qubits} qubits, but b has {b.n_qubits}; choose the same ones with "
            "marginal() (--qubits)"
        )
    if a.is_process != b.is_process:
        raise InputError(f"only {'a' if a.is_process else 'b'} has preparations: one is a gate's")
    if a.exact and b.exact:
        raise InputError(
            "both data sets are exact, so there is no noise to test against; give their shots "
            "(--shots-per-setting), or compare their fits with metrics.trace_distance"
        )
    effects = [getattr(data.settings, "effects", np.zeros(0)) for data in (a, b)]
    if effects[0].shape != effects[1].shape or not np.allclose(effects[0], effects[1], atol=1e-6):
        raise InputError("the outcomes of a POVM can be compared only with those of the same POVM")
    pair = [_as_whole_settings(data) for data in (a, b)]
    for name, data in zip("ab", pair, strict=True):
        has_bases = data.settings.has_bases
        if (data.exposure is not None or (not has_bases and data.readout is not None)) and not (
            _are_read_alike(pair) and all(each.settings.has_bases == has_bases for each in pair)
        ):
            raise InputError(
                f"readout error cannot be undone in {name}, which lacks some outcomes of its "
                "settings; the other run must be of the same kind, with the same calibration"
            )
    return pair


def _as_whole_settings(data: Measurements) -> Measurements:
    """Projectors that make up whole bases, each for one time, need no common brightness."""
    if data.exposure is None or len(data.counts) != data.n_settings << data.n_qubits:
        return data
    if np.ptp(data.exposure.reshape(data.n_settings, -1), axis=1).any():
        return data
    return replace(data, exposure=None, background=None).selected(data.counts > 0)


def _are_read_alike(pair: Sequence[Measurements]) -> bool:
    first, second = (np.eye(2) if data.readout is None else data.readout for data in pair)
    return bool(np.allclose(first, second, rtol=0, atol=1e-9))


def _caveats(pair: Sequence[Measurements]) -> Iterator[str]:
    if not _are_read_alike(pair):
        lacking = [name for name, data in zip("ab", pair, strict=True) if data.readout is None]
        yield (
            f"{lacking[0]} has no readout calibration, and the other run has one, so its readout "
            "error counts as a difference of the states"
            if lacking
            else "the two readout calibrations are taken as exact, so an error in either counts as "
            "a difference of the states"
        )
    for name, data in zip("ab", pair, strict=True):
        if data.settings.has_bases and not data.exact and (data.counts % 1).any():
            yield f"the counts of {name} are not whole; the test holds only for raw counts"
    if any(data.exposure is not None for data in pair):
        yield (
            "some outcomes were not recorded, so only the shares of the projectors that both runs "
            "have are compared, and a drift of the brightness within a run counts as a difference"
        )


def _scatter(pair: Sequence[Measurements], strings: Correlations | None) -> float:
    """The overdispersion of the worse run, or 0."""
    if not pair[0].is_process:
        return max(overdispersion(data) or 0 for data in pair)
    if strings is None:
        return 0
    # That of a state would take the change of preparation for scatter.
    single = strings.widening[[len(block.qubits) == 1 for block in strings.blocks]]
    ratio = float(np.median(single, axis=0).max()) if len(single) else 0
    return ratio if ratio > _NOTABLE else 0


def _blind_spots(strings: Correlations, run: Run) -> Iterator[str]:
    n = strings.n_qubits
    settings = run.data.settings
    moments = {"three axes": np.zeros((n, 3, 3))}
    for block in strings.blocks:
        axes = run.axes[block.axes]
        moments["three axes"][block.qubits] += np.einsum("sqa,sqb->qab", axes, axes)
    if isinstance(settings, Prepared):
        used = np.unique(np.concatenate([block.settings for block in strings.blocks]))
        inputs = projectors(settings.kets)[settings.inputs[used]]
        moments["four independent preparations"] = np.einsum("sqa,sqb->qab", inputs, inputs)
    for what, own in moments.items():
        if len(blind := np.flatnonzero(np.linalg.eigvalsh(own)[:, 0] < 1e-6)):
            named = ", ".join(map(str, blind[:_MOST_NAMED]))
            yield (
                f"the two runs share fewer than {what} of qubit{'s' * (len(blind) > 1)} {named}"
                f"{' and more' * (len(blind) > _MOST_NAMED)}, so a difference along the others "
                "is not seen"
            )


def _by_outcome(pair: Sequence[Measurements], runs: Sequence[Run]) -> tuple[Array, Array]:
    """Each outcome's setting, and its counts in the two runs."""
    settings = [hashed(r.numbers * r.signs) + r.inputs for r in runs] or [
        np.zeros(1, np.uint64)
    ] * 2
    groups = [own[data.setting_index] for own, data in zip(settings, pair, strict=True)]
    keys = [own + hashed(data.bits, 3) for own, data in zip(groups, pair, strict=True)]
    _, first, places = np.unique(np.concatenate(keys), return_index=True, return_inverse=True)
    counts, times = np.zeros((2, 2, len(first)))
    for k, own in enumerate(np.split(places, [len(keys[0])])):
        data = pair[k]
        counts[k] = np.bincount(own, data.counts, len(first))
        times[k, own] = 1 if data.exposure is None else data.exposure
        most = data.totals.max() if data.exposure is None else data.shots
        if data.exact or most > EXACT_SHOTS:  # more cannot be shuffled, and fewer only lose power
            counts[k] *= EXACT_SHOTS / most
    owners = np.unique(np.concatenate(groups)[first], return_inverse=True)[1]
    if any(data.exposure is not None for data in pair):  # one brightness makes them one setting
        counts = counts[:, times.all(0)]
        times = times[:, times.all(0)]
        owners = np.zeros(counts.shape[1], int)
        ratios = times[0] / times[1]
        if not np.allclose(ratios, ratios[:1]):
            raise InputError("the two runs must divide their time among the projectors alike")
    order = np.argsort(owners, kind="stable")
    return owners[order], np.round(counts[:, order]).astype(np.int64)


def _named(strings: Correlations, index: int, run: Run) -> tuple[str, tuple[int, ...]]:
    block = strings.blocks[strings.owners[index]]
    row = index - np.searchsorted(strings.owners, strings.owners[index])
    axes = block.axes[row]
    setting = block.settings[row : row + 1]
    if axes.max() > 3:
        where = "all" if len(axes) == strings.n_qubits else " ".join(map(str, block.qubits))
        name = f"parity of {where} in setting {setting[0]} of a"
    elif len(axes) == strings.n_qubits > _MOST_NUMBERED:
        name = "".join("IXYZ"[axis] for axis in axes)
    else:
        name = " ".join(f"{'IXYZ'[axis]}{q}" for axis, q in zip(axes, block.qubits, strict=True))
    if isinstance(run.data.settings, Prepared) and axes.max() <= 3:
        letters = run.data.settings.take(setting).letters()
        name += f" after {letters[0]}" if letters else f" as prepared in setting {setting[0]} of a"
    return name, tuple(block.qubits)
