"""Which parts of a fitted channel the data resolve, and so may be reported.

A model keeps any error that helps it to predict, but a result names only those that are really
there. An error on several qubits is named if it passes three likelihood-ratio tests:

1. The model is clearly worse without it.
2. That is still so after a refit in which every qubit's own channel is free.
3. The model is worse with any similar error in its place.

"Clearly" is by log(m) + 2.5 nats, for m candidates, as in a Bonferroni correction.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...noise.candidates import candidates_of
from ...noise.error_automaton import STAR
from ...noise.fitted import FittedChannel, FittedErrors
from ...noise.spanning_errors import PauliErrors, names_of
from ...optimisation.joint import Fit
from ...states import Mixture, PureState
from ..moves import Search
from . import local_noise
from .error_candidates import ALIKE, likeness, squared_expectations
from .local_noise import channel_of, heaviest, spanning_errors_of, under, with_spanning_errors

# Over the logarithm of the number of candidates, these nats leave about 1% for a false finding.
_MARGIN = 2.5
_EQUAL = 0.98  # shot noise in the fitted state keeps true equals about this far from 1
# Each of these takes a fit of its own.
_MOST_NAMED = 8
_MOST_RIVALS = 3
_LEAST_KEPT = 0.1  # of each qubit's departure from the mean rate, so that they keep their order


def resolved_errors(search: Search, fit: Fit) -> tuple[Mixture, list[str]]:
    """The errors on several qubits that nothing else can stand in for.

    Returns:
        The model with a rate of its own for each of them, and their names, the likeliest first.
    """
    mixture = fit.mixture
    if not isinstance(mixture.channel, FittedChannel) or mixture.channel.sparse is None:
        return mixture, []
    letters = mixture.channel.sparse.listed.letters
    threshold = _threshold(search, fit)

    rivals: dict[int, Array] = {}
    for error in _significant(search, fit, threshold):
        similar = _rivals(heaviest(mixture), letters[error])
        if similar is not None:
            rivals[error] = similar
    suspects = list(rivals)[:_MOST_NAMED]
    if not suspects:
        return mixture, []

    # Whatever single qubits can explain is theirs.
    general = local_noise.freed(mixture, local_noise.own_shapes) or mixture
    full = search.deflation.refine(_untied(suspects, general))
    named = [
        error for error in suspects if _is_needed(search, full, error, rivals[error], threshold)
    ]
    return _untied(named, mixture), names_of(letters[named])


def chances_of(names: Iterable[str], model: Mixture) -> dict[str, float]:
    """The chance of each named error in a model, which is 0 for one that it does not have."""
    chances: dict[str, float] = {}
    if model.channel is not None and isinstance(model.channel.spanning, PauliErrors):
        chances = model.channel.spanning.named()
    return {name: chances.get(name, 0.0) for name in names}


def _threshold(search: Search, fit: Fit) -> float:
    """The rise in the loss per shot that counts as clear."""
    criterion = search.criterion
    n_candidates = len(candidates_of(fit.mixture.n_qubits))
    threshold = (np.log(n_candidates) + _MARGIN) / criterion.shots
    if criterion.likelihood.data.exact:  # any misfit is significant, so it must be most of it
        threshold += 2 * criterion.divergence(fit)
    return threshold


def _significant(search: Search, fit: Fit, threshold: float) -> list[int]:
    """The errors on several qubits that pass the first test, by falling rate. It needs no refit."""
    likelihood = search.criterion.likelihood
    errors = spanning_errors_of(fit.mixture)
    rates = errors.rates
    weights = np.count_nonzero(errors.listed.letters, axis=1)
    significant = []
    for error in np.argsort(-rates, kind="stable"):
        if rates[error] > threshold and weights[error] > 1:
            loss, _ = likelihood(_without(error, fit.mixture).probabilities(likelihood.data))
            if loss - fit.loss > threshold:
                significant.append(error)
    return significant


def _is_needed(search: Search, full: Fit, error: int, rivals: Array, threshold: float) -> bool:
    """The second and the third test, against the `full` model. Each alternative is refitted."""
    without = _without(error, full.mixture)
    if search.deflation.refine(without).loss < full.loss + threshold:
        return False
    rate = spanning_errors_of(full.mixture).rates[error]
    for rival in rivals:
        errors = FittedErrors.of(rival[None], rate).beside(channel_of(without).sparse)
        swapped = with_spanning_errors(without, errors)
        if search.obstacle_to(swapped):  # a rival that cannot be fitted cannot be ruled out
            return False
        if search.deflation.refine(swapped).loss <= full.loss + threshold / 3:
            return False
    return True


def _rivals(state: PureState, error: Array) -> Array | None:
    """(rivals, n) the few errors, on no more qubits, that act on the state most like this one.

    It is None if one acts just like it, as one does that differs by a stabiliser. No data could
    tell those two apart.
    """
    if STAR in error:
        return np.zeros((0, len(error)), np.uint8)
    candidates = candidates_of(state.n_qubits)
    # A rival is a candidate that acts like the error, or the error times one that hardly acts.
    like_error = likeness(state, error)
    like_identity = squared_expectations(state)
    is_alike = like_error > ALIKE
    is_idle = like_identity > ALIKE
    others = np.vstack([candidates.letters(is_alike), candidates.letters(is_idle) ^ error])
    overlaps = np.append(like_error[is_alike], like_identity[is_idle])

    is_no_heavier = np.count_nonzero(others, axis=1) <= np.count_nonzero(error)
    is_rival = is_no_heavier & (others != error).any(1)
    if (overlaps[is_rival] > _EQUAL).any():
        return None
    nearest = others[is_rival][np.argsort(-overlaps[is_rival])]
    return np.unique(nearest[:_MOST_RIVALS], axis=0)


def _without(error: int, mixture: Mixture) -> Mixture:
    errors = spanning_errors_of(mixture)
    is_kept = np.arange(len(errors.ties)) != error
    return with_spanning_errors(mixture, errors.only(is_kept))


def _untied(which: list[int], mixture: Mixture) -> Mixture:
    """The same model, in which these errors share their rates with no others."""
    errors = spanning_errors_of(mixture)
    ties = errors.ties.copy()
    ties[which] = len(ties) + np.arange(len(which))
    surcharges = errors.surcharges[errors.ties]
    untied = FittedErrors.of(errors.listed.letters, errors.rates, surcharges, ties)
    return with_spanning_errors(mixture, untied)


def with_rate_for_each_qubit(search: Search, model: Mixture) -> Mixture:
    """Where the data do not prove that the rates differ, they may still point at a bad qubit.

    Free rates would scatter widely, and the bound at zero would raise their sum. So the sum is
    kept, and each qubit's departure from the mean is shrunk. The share of it that stays is the
    largest of `_LEAST_KEPT` and these two:

    - 1 - (n - 1) / chi2, a factor of the James-Stein kind, where chi2 is the likelihood-ratio
      statistic of n free rates against one.
    - 1 - 2 log(n) / z**2, where z**2 is the qubit's part of chi2. The largest of n parts is about
      2 log(n) by chance, so this spares only a qubit that stands out.
    """
    freed = local_noise.freed(model, local_noise.own_rates)
    if freed is None:
        return model
    n = model.n_qubits
    one_rate = search.deflation.reweigh(model)
    free_rates = search.deflation.reweigh(freed)
    odds = channel_of(free_rates.mixture).rates ** 2
    departures = odds / (odds.mean() + 1e-300) - 1

    chi_square = max(2 * (one_rate.loss - free_rates.loss) * search.criterion.shots, 1e-9)
    z_squares = chi_square * departures**2 / (departures @ departures + 1e-300) + 1e-9
    james_stein = max(1 - (n - 1) / chi_square, _LEAST_KEPT)
    kept = np.maximum(james_stein, 1 - 2 * np.log(n) / z_squares)

    relative_odds = 1 + kept * departures
    channel = channel_of(freed)
    rates = channel.rates * np.sqrt(relative_odds / relative_odds.mean())
    return under(replace(channel, rates=rates), model)
