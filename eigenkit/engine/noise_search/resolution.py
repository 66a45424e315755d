"""Which parts of a fitted channel the data resolve, and so may be reported as findings."""

from collections.abc import Iterable
from dataclasses import replace
from typing import cast

import numpy as np

from ...arrays import Array
from ...noise.error_automaton import STAR
from ...noise.fitted import FittedChannel, FittedErrors
from ...noise.spanning_errors import PauliErrors, names_of
from ...optimisation.joint import Fit
from ...states import Mixture, PureState
from ..moves import Search
from . import local_noise
from .error_candidates import ALIKE, candidates_of, likeness
from .local_noise import heaviest, under

# Over the logarithm of the number of candidates, these nats leave about 1% for a false finding.
_MARGIN = 2.5
_EQUAL = 0.98  # shot noise in the fitted state keeps true equals about this far from 1
_MOST_NAMED = 8  # each takes a fit of its own


def resolved_errors(search: Search, fit: Fit) -> tuple[Mixture, list[str]]:
    """The errors on several qubits that nothing else can stand in for, the likeliest first, and
    the model with a rate of its own for each."""
    mixture = fit.mixture
    criterion = search.criterion
    channel = mixture.channel
    likelihood = criterion.likelihood
    if not isinstance(channel, FittedChannel) or not (sparse := channel.sparse):
        return mixture, []
    letters = sparse.listed.letters
    state = heaviest(mixture)
    least = (np.log(len(candidates_of(state.n_qubits))) + _MARGIN) / criterion.shots
    if likelihood.data.exact:  # any misfit is then significant, so the error must be most of it
        least += 2 * criterion.divergence(fit)

    def rise(model: Mixture, error: int) -> float:
        return likelihood(_without(error, model).probabilities(likelihood.data))[0] - fit.loss

    likely = [k for k in np.argsort(-sparse.rates, kind="stable") if sparse.rates[k] > least]
    likely = [k for k in likely if np.count_nonzero(letters[k]) > 1 and rise(mixture, k) > least]
    rivals = {k: found for k in likely if (found := _rivals(state, letters[k])) is not None}
    if not (likely := list(rivals)[:_MOST_NAMED]):
        return mixture, []
    # Whatever single qubits can explain is theirs.
    free = _untied(likely, local_noise.freed(mixture, local_noise.own_shapes) or mixture)
    whole = search.deflation.refine(free)

    def is_needed(error: int) -> bool:
        without = _without(error, whole.mixture)
        rate = _errors_of(whole.mixture).rates[error]
        if search.deflation.refine(without).loss < whole.loss + least:
            return False
        others = cast(FittedChannel, without.channel).sparse
        swapped = (
            _changed(without, FittedErrors.of(r[None], rate).beside(others)) for r in rivals[error]
        )
        return all(
            not search.obstacle_to(model)
            and search.deflation.refine(model).loss > whole.loss + least / 3
            for model in swapped
        )

    likely = list(filter(is_needed, likely))
    return _untied(likely, mixture), names_of(letters[likely])


def chances_of(names: Iterable[str], model: Mixture) -> dict[str, float]:
    spanning = model.channel and model.channel.spanning
    chances = spanning.named() if isinstance(spanning, PauliErrors) else {}
    return {name: chances.get(name, 0.0) for name in names}


def _rivals(state: PureState, error: Array) -> Array | None:
    """The few errors on as few qubits that act most like this one. None if one acts just like it,
    as one does that differs by a stabiliser."""
    candidates = candidates_of(state.n_qubits)
    weight = np.count_nonzero(error)
    if STAR in error:
        return np.zeros((0, len(error)), np.uint8)
    alike = likeness(state, error)
    idle = likeness(state, 0 * error)
    others = np.vstack(
        [candidates.letters(alike > ALIKE), candidates.letters(idle > ALIKE) ^ error]
    )
    overlaps = np.append(alike[alike > ALIKE], idle[idle > ALIKE])
    is_rival = (np.count_nonzero(others, axis=1) <= weight) & (others != error).any(1)
    nearest = others[is_rival][np.argsort(-overlaps[is_rival])]
    return None if (overlaps[is_rival] > _EQUAL).any() else np.unique(nearest[:3], axis=0)


def _errors_of(mixture: Mixture) -> FittedErrors:
    return cast(FittedErrors, cast(FittedChannel, mixture.channel).sparse)


def _changed(mixture: Mixture, sparse: FittedErrors | None) -> Mixture:
    return under(replace(cast(FittedChannel, mixture.channel), sparse=sparse), mixture)


def _without(error: int, mixture: Mixture) -> Mixture:
    sparse = _errors_of(mixture)
    return _changed(mixture, sparse.only(np.arange(len(sparse.ties)) != error))


def _untied(errors: list[int], mixture: Mixture) -> Mixture:
    sparse = _errors_of(mixture)
    ties = sparse.ties.copy()
    surcharges = sparse.surcharges[sparse.ties]
    ties[errors] = len(ties) + np.arange(len(errors))
    return _changed(mixture, FittedErrors.of(sparse.listed.letters, sparse.rates, surcharges, ties))


def with_rate_for_each_qubit(search: Search, model: Mixture) -> Mixture:
    """Where the data do not prove that the rates differ, they may still point at a bad qubit.

    Free rates would scatter widely, and the bound at zero would raise their sum. So the sum is
    kept, and each departure is shrunk: by James and Stein's factor, or less if it stands out.
    """
    if not (freed := local_noise.freed(model, local_noise.own_rates)):
        return model
    channel = cast(FittedChannel, freed.channel)
    n = model.n_qubits
    common = search.deflation.reweigh(model)
    own = search.deflation.reweigh(freed)
    odds = cast(FittedChannel, own.mixture.channel).rates ** 2
    departures = odds / (odds.mean() + 1e-300) - 1
    chi_square = max(2 * (common.loss - own.loss) * search.criterion.shots, 1e-9)
    each = chi_square * departures**2 / (departures @ departures + 1e-300) + 1e-9
    # A tenth always stays, so that the qubits keep their order.
    kept = np.maximum(max(1 - (n - 1) / chi_square, 0.1), 1 - 2 * np.log(n) / each)
    shares = 1 + kept * departures
    return under(replace(channel, rates=channel.rates * np.sqrt(shares / shares.mean())), model)
