"""The move that finds errors which span qubits."""

from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np

from ...arrays import Array, row_keys
from ...findings import of_search
from ...forward.planner import MANY_ERRORS_QUBITS, vector_cost
from ...forward.route import Job
from ...noise.error_automaton import STAR
from ...noise.fitted import FittedChannel, FittedErrors
from ...optimisation.joint import Fit
from ...optimisation.likelihood import Likelihood
from ...states import Mixture
from ..moves import Move, Search
from .error_candidates import ALIKE, candidates_of, likeness, pulls, struck
from .local_noise import has_own_errors, heaviest, under, with_first_channel

# An error that the state outlasts with this chance would act mainly on the state's faint parts.
# It then dephases what the state has absorbed, and stands in for the errors that are really there.
_IDLE = 0.4
# A channel that dephases a qubit this much can turn a state's coherent parts into the errors that
# they stand in for. It does so on a GHZ circuit, and then has no slope towards those errors.
_SATURATED = 0.2
# Each takes a pass over all candidates, and most fits need two.
_ROUNDS = 5
_MOST_AT_ONCE = 6
_MOST_FAINT_COST = 2e7  # nanoseconds a pass; a fit of all candidates takes about a hundred
# Fresh counts are predicted about equally well from 0.7 to 1.2 nats for each faint error. Leaving
# them out makes p1 too low and taking them does no such harm, so the price is at the low end.
_FAINT_SURCHARGE = -0.3
# Of the errors so far; from less, a root is slow to grow.
_FIRST_FAMILY = 0.1
_FIRST_FAINT = 0.3


class _Offer(NamedTuple):
    promise: float
    candidates: Array
    errors: FittedErrors


class AddErrors(Move):
    """Errors come in three ways: a family at one rate, a few strong ones, and many faint ones."""

    action = "errors"
    is_exhaustive = True
    waits_for_ansatz = True

    def __init__(self, search: Search) -> None:
        super().__init__(search)
        self._likelihood = search.criterion.likelihood
        self._shots = search.criterion.shots
        self._candidates = candidates_of(self._likelihood.data.n_qubits)

    def attempt(self, fit: Fit, lead: float) -> Fit | None:
        if not (start := self._start(fit, lead)):
            return None
        best = start
        tried = np.zeros(len(self._candidates), bool)
        has_letters = self._can_have_letters(start.mixture)
        if not (has_letters or start.mixture.goes_by_vectors(self._likelihood.data)):
            return None
        for _ in range(_ROUNDS):
            before = best
            for offer in self._offers(best.mixture, has_letters, tried):
                tried[offer.candidates] = True
                if (best := self._better(best, offer.errors)) is not before:
                    break
            if best is before:
                break
        if has_letters and (faint := faint_errors(best.mixture, self._likelihood)):
            best = self._better(best, faint)
        return None if best is start else best

    def _start(self, fit: Fit, lead: float) -> Fit | None:
        """With no channel, the one that was offered is taken on if it would lose."""
        if has_own_errors(fit.mixture):
            return fit
        offered, noisy = self.search.offered or (None, fit)
        if offered is not fit:
            return None
        if (channel := noisy.mixture.channel) and channel.errors.max() > _SATURATED:
            return self.search.deflation.refine(with_first_channel(fit.mixture))
        if self.merit(noisy, fit) >= lead:
            return None
        is_quick = len(fit.mixture) == 1 and fit.mixture.goes_by_vectors(self._likelihood.data)
        if is_quick and channel and cast(FittedChannel, channel).shapes is not None:
            # Its freedoms may only have stood in for these errors, and can be taken up again.
            return self.search.deflation.refine(with_first_channel(fit.mixture))
        return noisy

    def _obstacle_to_letters(self, mixture: Mixture) -> str | None:
        one = FittedErrors.of(np.ones((1, mixture.n_qubits)), 0.0)
        channel = replace(cast(FittedChannel, mixture.channel), sparse=one)
        return self.search.obstacle_to(under(channel, mixture))

    def _can_have_letters(self, mixture: Mixture) -> bool:
        self.search.obstacles.pop(self.action, None)
        if obstacle := self._obstacle_to_letters(mixture):
            self.search.obstacles[self.action] = of_search.correlated_errors_not_sought(
                reason=obstacle, is_mps=mixture.has_chains
            )
        return not obstacle

    def _offers(self, mixture: Mixture, has_letters: bool, tried: Array) -> list[_Offer]:
        """The two that promise most."""
        slopes, curvatures = pulls(mixture, self._likelihood, has_letters)
        is_open = ~tried
        if has_letters:
            is_open &= likeness(heaviest(mixture), np.zeros(mixture.n_qubits, np.uint8)) < _IDLE
        offers = []
        families = self._candidates.families
        for members in families:
            gain = self._gains(slopes[members].sum(), curvatures[members].sum())
            # Gates are known to depolarise their qubits, so that is no search. Most of its gain
            # comes only once the qubits' own errors give way, so any slope is worth a trial.
            is_expected = self._candidates.letter[members[0]] == STAR
            if gain > (0 if is_expected else 1) and is_open[members].mean() > 0.5:
                rate = _FIRST_FAMILY * _errors_in(mixture) / len(members)
                surcharge = 0.0 if is_expected else np.log(len(families))
                letters = self._candidates.letters(members)
                offers.append(
                    _Offer(float(gain), members, FittedErrors.of(letters, rate, surcharge, 0))
                )
        gains = self._gains(slopes, curvatures) * (is_open & (self._candidates.weights > 1))
        price = np.log(len(gains))
        if len(which := self._strongest(mixture, gains.copy(), price)):
            rates = np.clip(slopes[which] / curvatures[which], 0.003, 0.03)
            strong = FittedErrors.of(self._candidates.letters(which), rates, price)
            offers.append(_Offer((gains[which] - price).sum(), which, strong))
        return sorted(offers, key=lambda offer: -offer.promise)[:2]

    def _gains(self, slopes: Array, curvatures: Array) -> Array:
        return self._shots * np.maximum(slopes, 0) ** 2 / (2 * curvatures)

    def _strongest(self, mixture: Mixture, gains: Array, price: float) -> Array:
        """Of errors that act alike the shortest stands for all. One that shares an end with a
        stronger one waits for the next round, since it mostly shows that one's effect."""
        candidates = self._candidates
        least = max(price, gains.max() / 10)
        chosen = np.zeros(0, int)
        for _ in range(_MOST_AT_ONCE):
            if (gain := gains[best := gains.argmax()]) <= least:
                break
            alike = likeness(heaviest(mixture), candidates.letters(np.array([best]))[0]) > ALIKE
            alike[best] = True
            is_shortest = alike & (candidates.weights == candidates.weights[alike].min())
            more = np.append(chosen, np.argmax(np.where(is_shortest, gains, -1)))
            ends = candidates.first[best], candidates.last[best]
            gains[alike | np.isin(candidates.first, ends) | np.isin(candidates.last, ends)] = 0
            trial = with_errors(mixture, FittedErrors.of(candidates.letters(more), 0.0))
            if not (obstacle := self.search.obstacle_to(trial)):
                chosen = more
            elif gain > 2 * price and not len(chosen):
                self.search.obstacles[self.action] = of_search.too_many_correlated_errors(
                    reason=obstacle
                )
        return chosen

    def _better(self, fit: Fit, new: FittedErrors) -> Fit:
        if self.search.obstacle_to(start := with_errors(fit.mixture, new)):
            return fit
        # Most of the new errors may come to nothing, and need not be paid for.
        goal = fit.loss - (new.surcharges.min() + 1) / self._shots
        trial = self.search.deflation.refine(start, goal=goal)
        if trial.loss < goal and (lighter := self.pruned(trial)):
            trial = self.search.deflation.refine(lighter)
        return trial if self.merit(trial, fit) > 0 else fit

    def pruned(self, fit: Fit) -> Mixture | None:
        """Without the errors that gain less than their search, or that the bound at zero holds."""
        mixture = fit.mixture
        data = self._likelihood.data
        channel = cast(FittedChannel, mixture.channel)
        sparse = cast(FittedErrors, channel.sparse)
        is_kept: Array = np.ones(len(sparse.roots), bool)
        if sparse.surcharges.min() < 0:
            # At a curvature of about 1, a step of Newton's method would take such a rate below 0.
            by_channel = self._likelihood.of_model(mixture.factor(), mixture.floor, channel)[3]
            by_rates = by_channel[channel.transfers.size :][: len(sparse.ties)]
            least = np.maximum(np.bincount(sparse.ties, by_rates), 0.03 / np.sqrt(self._shots))
            is_kept = sparse.roots**2 > least
        for root in np.flatnonzero(sparse.surcharges >= 0) if len(sparse.roots) > 1 else ():
            without = under(replace(channel, sparse=sparse.only(sparse.ties != root)), mixture)
            loss = self._likelihood(without.probabilities(data))[0]
            is_kept[root] = (loss - fit.loss) * self._shots > sparse.surcharges[root] + 1
        if is_kept.all():
            return None
        return under(replace(channel, sparse=sparse.only(is_kept[sparse.ties])), mixture)


def faint_errors(mixture: Mixture, likelihood: Likelihood) -> FittedErrors | None:
    """Every candidate that is new, less those that act like a shorter one or not at all."""
    data = likelihood.data
    candidates = candidates_of(mixture.n_qubits)
    job = Job(has_channel=True, is_single=True, is_summed=True, has_letters=True)
    if mixture.n_qubits > MANY_ERRORS_QUBITS or not mixture.goes_by_vectors(data):
        return None
    if vector_cost(data.outcomes, job) > _MOST_FAINT_COST:
        return None
    letters = candidates.letters(candidates.letter < STAR)
    vector = heaviest(mixture).to_dense()
    after = np.vstack([vector, struck(vector, letters)]).astype(np.complex64)
    alike = abs(after.conj() @ after.T) ** 2
    letters = letters[~np.triu(alike > ALIKE, 1)[:, 1:].any(0)]
    if sparse := cast(FittedChannel, mixture.channel).sparse:
        letters = letters[~np.isin(row_keys(letters), row_keys(sparse.listed.letters))]
    rate = _FIRST_FAINT * _errors_in(mixture) / max(len(letters), 1)
    return FittedErrors.of(letters, rate, _FAINT_SURCHARGE) if len(letters) else None


def with_errors(mixture: Mixture, new: FittedErrors) -> Mixture:
    return under(cast(FittedChannel, mixture.channel).with_errors(new), mixture)


def with_more_errors(mixture: Mixture, likelihood: Likelihood) -> Mixture:
    """With those that the move may have passed over as too faint."""
    candidates = candidates_of(mixture.n_qubits)
    more = faint_errors(mixture, likelihood)
    if not more and candidates.families and not cast(FittedChannel, mixture.channel).sparse:
        pairs = candidates.letters(candidates.families[0])
        more = FittedErrors.of(pairs, _FIRST_FAMILY * _errors_in(mixture) / len(pairs), ties=0)
    return with_errors(mixture, more) if more else mixture


def _errors_in(mixture: Mixture) -> float:
    return float(cast(FittedChannel, mixture.channel).errors.sum())
