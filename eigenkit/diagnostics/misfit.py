"""Whether the answer explains the data, as it is checked on every fit.

The fit test is run wherever it is cheap. Elsewhere a sample of the settings shows a gross misfit.
"""

from dataclasses import replace
from itertools import groupby
from typing import cast

import numpy as np

from ..data.choi import MATRIX_GATE_QUBITS, choi_data
from ..data.measurements import Measurements
from ..data.observables import PauliStrings
from ..data.pauli_means import Parities
from ..kernels.runtime import single_threaded_blas
from ..optimisation.likelihood import Likelihood
from ..plugin.layout import correlations_in
from ..results.reconstruction import Reconstruction
from ..simulation.sampling import measure_like
from ..states import MixedState, Mixture
from ..uncertainty.caveats import failure_of
from ..uncertainty.design import can_tabulate
from ..uncertainty.dispersion import overdispersion
from ..uncertainty.pools import LEAST_SHOTS_TO_POOL, Pools
from ..uncertainty.verdict import quick_verdict

_MOST_CELLS = 2**17  # this and the next two bound the time: every fit runs this
_MOST_SHOTS = 3000
_MOST_VECTOR_QUBITS = 20
_MOST_POOLED_GATE_QUBITS = 7  # past this, the Choi state's own outcomes are never pooled
# The squared Hellinger distance, times 2, that a typical setting must show beyond shot noise.
_GROSS_DISTANCE = 0.03
_NOISE_PER_POOL = 0.3  # a quarter, and a little for small counts
_GROSS_NATS = 0.2  # a shot; an overfitted model stays well under it
_FEW_QUBITS = 6  # up to here one correlation is a large part of a setting
# With these shots, a stabiliser that is missed by half stands out.
_SHOTS_A_STRING = 400
_SHOTS_A_SETTING = 20
_NOTABLE_GAP = 0.15  # what a model that is right about p1 may be off by, on few shots


def with_fit_test(result: Reconstruction, data: Measurements) -> tuple[Reconstruction, list[str]]:
    """The result with the test's outcome in `details["fit_test"]`, and a warning if it failed."""
    is_long_process = data.is_process and data.n_qubits > MATRIX_GATE_QUBITS
    with single_threaded_blas():
        test = None if is_long_process else quick_verdict(result, data)
    if test:
        outcome = {"p_value": test.p_value, "passed": test.passed, "at_fault": test.at_fault}
        result = replace(result, details=result.details | {"fit_test": outcome})
    is_known = result.details.get("comparison", {}).get("outcome") == "behind"
    if is_known and not (test and test.at_fault == "data"):
        return result, []
    if test is None:
        return result, _rough_check(result, data)
    if test.passed:
        return result, []
    if test.at_fault == "method":
        return result, [
            "the state reported is far from explaining the counts, and the method is at fault: "
            "unconstrained maximum likelihood explains them. Compare with the method 'dense'"
        ]
    is_scattered = test.at_fault == "data" and not data.is_process and bool(overdispersion(data))
    return result, [failure_of(test, is_scattered)]


def _rough_check(result: Reconstruction, data: Measurements) -> list[str]:
    if result.process is None:
        return gross_misfit(result.model, data)
    # Given each preparation where the counts can be pooled; shots are simulated from a state.
    can_pool = np.median(data.totals) >= LEAST_SHOTS_TO_POOL
    if can_pool and data.n_qubits <= _MOST_POOLED_GATE_QUBITS:
        return gross_misfit(cast(Mixture, result.process), data)
    return gross_misfit(result.process.state, choi_data(data))


def gross_misfit(model: MixedState, data: Measurements) -> list[str]:
    """Only a sample of the settings is looked at, and only a large misfit is reported."""
    rng = np.random.default_rng(0)
    size = 2**data.n_qubits
    can_pool = size <= _MOST_CELLS // 8 and (
        data.exact or np.median(data.totals) >= LEAST_SHOTS_TO_POOL
    )
    if isinstance(data.settings, PauliStrings):
        is_gross = _are_values_distant(model, data.all_outcomes)
    elif not data.settings.has_bases:
        is_gross = can_tabulate(data) and _is_distant(model, data)
    elif data.exposure is not None:
        is_gross = size <= _MOST_CELLS and _is_distant(model, data)
    elif can_pool:
        is_gross = _is_distant(model, _some_settings(data, _MOST_CELLS // size, rng))
    else:
        count = _MOST_SHOTS * data.n_settings // max(data.shots, 1) + 1
        can_simulate = not data.exact and _is_quick_to_sample(model)
        is_gross = can_simulate and _is_unlikely(model, _some_settings(data, count, rng), rng)
    if not is_gross:
        return []
    return [
        "the state reported is far from explaining the counts, so none of its figures is to be "
        "trusted. Where the shots allow it, the fit test (confidence=0.95, --confidence) says "
        "whether the method or the data are at fault"
    ]


def missed_correlations(model: MixedState, data: Measurements) -> list[str]:
    """The data's strong correlations against those of shots simulated from the model.

    One missed stabiliser of twenty makes p1 quite wrong, and moves no whole setting by much.
    """
    if data.n_qubits <= _FEW_QUBITS or data.exact or not _is_quick_to_sample(model):
        return []
    if not (found := correlations_in(data)):
        return []
    rng = np.random.default_rng(0)
    wanted = _SHOTS_A_STRING * 3 ** len(found[-1].qubits)
    part = _some_settings(
        data, max(wanted / _SHOTS_A_SETTING, wanted * data.n_settings / data.shots), rng
    )
    if part.shots > 2 * wanted:
        part = part.split(wanted / part.shots)[1]
    real = Parities(part)
    twin = Parities(measure_like(model, part, rng))
    missed = []
    for weight, group in groupby(found, lambda each: len(each.qubits)):
        supports = np.array([each.qubits for each in group])
        (seen, error), (expected, _) = real.means(supports), twin.means(supports)
        excess = abs(seen - expected) - _NOTABLE_GAP - 4 * np.sqrt(2) * error
        for row, cell in np.argwhere(excess > 0):
            letters = zip(np.unravel_index(cell, [3] * weight), supports[row], strict=True)
            string = " ".join(f"{'XYZ'[letter]}{qubit}" for letter, qubit in letters)
            text = f"{string} is {seen[row, cell]:.1f} in the data and {expected[row, cell]:.1f}"
            missed.append((excess[row, cell], text))
    if not missed:
        return []
    more = f" (and {len(missed) - 1} more are off)" * (len(missed) > 1)
    return [
        f"the state reported does not explain the data: {max(missed)[1]} in the fit{more}, so its "
        "figures are not to be trusted. Try a roomier method, such as a larger max_bond, or fit a "
        "patch of the qubits with qubits= (--qubits)"
    ]


def _is_quick_to_sample(model: MixedState) -> bool:
    is_long = isinstance(model, Mixture) and model.n_qubits > _MOST_VECTOR_QUBITS
    return not is_long or cast(Mixture, model).has_chains


def _some_settings(data: Measurements, count: float, rng: np.random.Generator) -> Measurements:
    if count >= data.n_settings:
        return data
    return data.selected(rng.permutation(data.n_settings)[data.setting_index] < count)


def _is_distant(model: MixedState, data: Measurements) -> bool:
    if data.exact:
        overlap = np.sqrt(data.counts * Likelihood(data).expected_counts(model.probabilities(data)))
        return bool(2 - 2 * overlap.sum() / data.shots > _GROSS_DISTANCE)
    pools = Pools(model, data)
    distance = ((np.sqrt(pools.observed) - np.sqrt(pools.own_expected)) ** 2).sum()
    count = len(pools.observed)
    noise = _NOISE_PER_POOL * (count + 5 * np.sqrt(2 * count))
    return bool(distance - noise > _GROSS_DISTANCE * data.shots)


def _are_values_distant(model: MixedState, data: Measurements) -> bool:
    """Whether expectation values are off, beyond their errors, by much of their own size."""
    likelihood = Likelihood(data)
    chi_square = 2 * data.shots * (likelihood(model.probabilities(data))[0] - likelihood.saturated)
    noise = 0 if data.exact else 2 * data.n_settings + 10 * np.sqrt(data.n_settings)
    size = ((data.counts[::2] - data.counts[1::2]) ** 2 / data.totals).sum()
    return bool(chi_square - noise > _GROSS_DISTANCE * size + 1e-6 * data.shots)


def _is_unlikely(model: MixedState, data: Measurements, rng: np.random.Generator) -> bool:
    """Whether the real shots are much less likely than shots simulated from the model."""
    means = []
    variances = []
    for shots in (data, measure_like(model, data, rng)):
        logs = np.log(model.probabilities(shots) + 1e-12 * shots.outcomes.white)
        means.append(np.average(logs, weights=shots.counts))
        variances.append(np.average((logs - means[-1]) ** 2, weights=shots.counts) / shots.shots)
    return bool(means[1] - means[0] > _GROSS_NATS + 4 * np.sqrt(sum(variances)))
