"""Which paths the search over models follows, and which of them wins.

One greedy path can end far from the best model, since an early step may stand in for what the
state really has. Whole paths are therefore compared, by Akaike's criterion:

- A small fit follows one path, and is held against the maximum of the likelihood over all states.
  If it is behind, a second path starts from that maximum's leading eigenvectors.
- A large fit has no such yardstick. After its first component, one path takes the noise first and
  another the ansatz.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..optimisation.joint import Fit
from ..states import Mixture
from . import unconstrained
from .growth import Growth
from .moves import (
    NOISE_MOVES,
    AddComponents,
    EnlargeComponents,
    Search,
    ShrinkComponents,
    SplitComponent,
)
from .noise_search.error_move import AddErrors
from .outcome import Step

_ANSATZ_OPENINGS = (EnlargeComponents, AddComponents, SplitComponent)
_NOISE_OPENINGS = (*NOISE_MOVES, ShrinkComponents)
_SAME_SCORE = 5.0  # nats; two descents to one optimum end about this far apart


@dataclass(frozen=True)
class Winner:
    """The path that won.

    Attributes:
        passed_over: the steps of the path that lost, where there was one.
        optimum: the maximum of the likelihood over all states, where it is in reach.
    """

    path: Growth
    passed_over: tuple[Step, ...] = ()
    optimum: Fit | None = None


def best_path(path: Growth) -> Winner:
    """Search from the start of `path`."""
    if unconstrained.is_in_reach(path.criterion.likelihood.data):
        return _checked_against_optimum(path)
    return _noise_against_ansatz(path)


def _checked_against_optimum(first: Growth) -> Winner:
    first.run()
    criterion = first.criterion
    likelihood = criterion.likelihood
    optimum = unconstrained.maximum_likelihood(first.best.mixture, likelihood)
    size = criterion.count(first.best.mixture)
    if not unconstrained.compare(first.best, size, optimum, likelihood.data).is_behind:
        return Winner(first, optimum=optimum)
    second = first.restarted_at(_start_from(optimum.mixture, first.search))
    second.run()
    return replace(_better_of(first, second, shared_steps=0), optimum=optimum)


def _start_from(optimum: Mixture, search: Search) -> Fit:
    """The optimum's leading eigenvectors in the backend's own ansatz, over a white floor."""
    likelihood = search.criterion.likelihood
    size = 2**optimum.n_qubits
    eigenvalues = optimum.weights + optimum.floor_level
    factor_of_all = np.array([state.to_dense() for state in optimum.states]).T

    def truncated(rank: int) -> Mixture:
        floor_level = eigenvalues[rank:].mean()
        weights = np.maximum(eigenvalues[:rank] - floor_level, 0)
        return Mixture(optimum.states[:rank], weights)

    def penalised_loss(rank: int) -> float:
        model = truncated(rank)
        factor = factor_of_all[:, :rank] * np.sqrt(model.weights)
        loss = likelihood.of_model(factor, model.floor, None).loss
        # Half of the AIC: a state of this rank has 2 * size * rank - rank**2 parameters.
        return loss * search.criterion.shots + 2 * size * rank - rank**2

    ranks = range(1, min(search.limit, size - 1) + 1)
    start = truncated(min(ranks, key=penalised_loss))
    return search.deflation.refine(search.deflation.in_own_ansatz(start))


def _noise_against_ansatz(trunk: Growth) -> Winner:
    trunk.advance(trunk.trials())  # the first component
    if trunk.stop_reason is not None:
        return Winner(trunk)
    noise_trials = trunk.trials(_NOISE_OPENINGS)
    # With under half the other's merit a path would be dropped at once, so its fit can stop there.
    ansatz_trials = trunk.trials(_ANSATZ_OPENINGS, lead=trunk.lead_of(noise_trials) / 2)
    enlarged = ansatz_trials.get(EnlargeComponents)
    is_ansatz_growing = enlarged is not None and trunk.merit(EnlargeComponents, enlarged) > 0
    if not is_ansatz_growing:
        lead = trunk.lead_of(noise_trials | ansatz_trials)
        noise_trials |= trunk.trials([AddErrors], lead)
    if not (trunk.lead_of(noise_trials) and trunk.lead_of(ansatz_trials)):
        trunk.advance(noise_trials | ansatz_trials)
        trunk.run()
        return Winner(trunk)

    noise_first = trunk.branch()
    noise_first.advance(noise_trials)
    ansatz_first = trunk.branch()
    ansatz_first.advance(ansatz_trials)
    while is_ansatz_growing and ansatz_first.stop_reason is None:
        trials = ansatz_first.trials([EnlargeComponents])
        is_ansatz_growing = ansatz_first.lead_of(trials) > 0
        if is_ansatz_growing:
            ansatz_first.advance(trials)

    leader, rival = sorted([noise_first, ansatz_first], key=_score)
    leader.run()
    _chase(rival, leader, before=_score(trunk))
    return _better_of(leader, rival, shared_steps=len(trunk.steps))


def _chase(rival: Growth, leader: Growth, before: float) -> None:
    """Follow a path for as long as one more step like its last would put it ahead."""
    while rival.stop_reason is None and not _has_joined(rival, leader):
        score = _score(rival)
        deficit = score - _score(leader)
        if deficit > max(before - score, 0):
            return
        before = score
        rival.advance(rival.trials())


def _has_joined(rival: Growth, leader: Growth) -> bool:
    """Whether the leader has already been at a model of this size, and fitted it as well."""
    criterion = leader.criterion
    model = rival.best.mixture
    return any(
        len(passed.mixture) == len(model)
        and criterion.count(passed.mixture) == criterion.count(model)
        and criterion.score(passed) < _score(rival) + _SAME_SCORE
        for passed in leader.accepted
    )


def _better_of(first: Growth, second: Growth, shared_steps: int) -> Winner:
    winner, loser = sorted([first, second], key=_score)
    passed_over = [replace(step, kept=False) for step in loser.steps[shared_steps:]]
    return Winner(winner, tuple(passed_over))


def _score(path: Growth) -> float:
    return path.criterion.score(path.best)
