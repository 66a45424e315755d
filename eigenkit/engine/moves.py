"""The moves of the search: each is one way to change a model.

A move proposes a start, refines it, and says what the result is worth: its merit, the gain in
log-likelihood less the penalty of `criterion.py`. `growth.py` takes the best move of each round. It
knows none of them by name, only by the flags of `Move`.

The move that adds errors which span qubits is in `noise_search/error_move.py`.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..findings import Finding, of_search
from ..optimisation.joint import Fit
from ..states import Mixture
from .criterion import Criterion, are_vectors
from .deflation import Deflation
from .noise_search import local_noise


class ChannelTrial(NamedTuple):
    """A model on which `FreeChannel` was tried, and the best that came of it."""

    base: Fit
    noisy: Fit


@dataclass
class Search:
    """What the moves of one path share.

    Attributes:
        limit: the most components.
        obstacles: what could not be tried and why, by the action that was hindered.
        channel_trial: the last trial of a channel, on which the search for errors may build.
    """

    deflation: Deflation
    criterion: Criterion
    limit: int
    obstacles: dict[str, Finding] = field(default_factory=dict)
    channel_trial: ChannelTrial | None = None

    def refined(self, start: Mixture, base: Fit, lead: float = 0.0) -> Fit:
        """Refine `start`, giving up once it is too slow to reach a merit of `lead` over `base`."""
        return self.deflation.refine(start, goal=self.criterion.goal(start, base, lead))

    def obstacle_to(self, mixture: Mixture) -> str | None:
        """Why these components cannot be fitted through a channel, if they cannot."""
        return local_noise.obstacle(self.deflation.backend, mixture, self.criterion.likelihood.data)

    def room(self, mixture: Mixture) -> int:
        """How many components one step may add: half as many again."""
        return min(max(1, len(mixture) // 2), self.limit - len(mixture))


class Move:
    """A way to change a model. Most moves need only an `action` and `propose`."""

    #: What `Step.action` calls it.
    action: str
    #: It picks the best of many places or directions, so it must also clear the noise's scatter.
    is_search = False
    #: It takes all that it can in one step, so it rests until another move has been kept.
    is_exhaustive = False
    #: A clear gain by it shows that the state has a dominant part.
    is_evidence = False
    #: After a failure the next step may build on it: a faint tail can pay for two and not for one.
    may_lead_on = False
    #: It gives the components a roomier ansatz.
    grows_ansatz = False
    #: It is not tried while a roomier ansatz pays, as it would stand in for what the ansatz lacks.
    waits_for_ansatz = False

    def __init__(self, search: Search) -> None:
        self.search = search

    def propose(self, mixture: Mixture) -> Mixture | None:
        """The model to refine, or None if the move does not apply."""
        raise NotImplementedError

    def attempt(self, fit: Fit, lead: float) -> Fit | None:
        """The refined proposal, or None if the move does not apply or cannot be afforded.

        `lead` is the best merit of the other moves so far. A trial is of use only if it beats that.
        """
        start = self.propose(fit.mixture)
        if start is None:
            return None
        obstacle = None if start.channel is None else self.search.obstacle_to(start)
        if not obstacle:
            return self.refined(start, fit, lead)
        if fit.mixture.channel is not None:
            self.search.obstacles[self.action] = of_search.larger_model_not_tried(reason=obstacle)
        return None

    def refined(self, start: Mixture, fit: Fit, lead: float) -> Fit:
        """The proposal `start` for the model `fit`, after its descent."""
        return self.search.refined(start, fit, lead)

    def merit(self, trial: Fit, base: Fit) -> float:
        """The gain less the penalty, in nats."""
        return self.search.criterion.merit(trial, base, clearly=self.is_search)


class AddComponents(Move):
    """One or more new pure states, beside those that the model has."""

    action = "add"
    is_evidence = True
    may_lead_on = True
    waits_for_ansatz = True

    def propose(self, mixture: Mixture) -> Mixture | None:
        most = self.search.room(mixture)
        return self.search.deflation.with_new_components(mixture, most) if most else None


class EnlargeComponents(Move):
    """A roomier ansatz for the components, such as an MPS of a larger bond."""

    action = "enlarge"
    is_search = True
    is_evidence = True
    may_lead_on = True
    grows_ansatz = True

    def propose(self, mixture: Mixture) -> Mixture | None:
        return self.search.deflation.with_resized_components(mixture, larger=True)


class ShrinkComponents(Move):
    """A smaller ansatz, where the larger one only stood in for noise that the model now has."""

    action = "shrink"

    def propose(self, mixture: Mixture) -> Mixture | None:
        if self.search.criterion.likelihood.data.exact:
            return None
        return self.search.deflation.with_resized_components(mixture, larger=False)

    def attempt(self, fit: Fit, lead: float) -> Fit | None:
        """It never counts as failed: new noise may yet take over what the smaller ansatz lacks."""
        trial = super().attempt(fit, lead)
        if trial is not None and self.merit(trial, fit) > 0:
            return trial
        return None

    def refined(self, start: Mixture, fit: Fit, lead: float) -> Fit:
        saved = self.merit(Fit(start, fit.loss), fit)  # its merit if it lost no likelihood
        return self.search.refined(start, fit, lead - saved)

    def merit(self, trial: Fit, base: Fit) -> float:
        """The larger ansatz stays only if it would have been taken."""
        return -self.search.criterion.merit(base, trial, clearly=True)


class SplitComponent(Move):
    """A superposition of two branches, such as a GHZ state, as a mixture of those branches."""

    action = "split"
    is_evidence = True
    waits_for_ansatz = True

    def propose(self, mixture: Mixture) -> Mixture | None:
        if not self.search.room(mixture):
            return None
        return self.search.deflation.with_split_component(mixture)


class FreeChannel(Move):
    """A channel on each qubit, as free as the data justify."""

    action = "noise"
    is_exhaustive = True

    def attempt(self, fit: Fit, lead: float) -> Fit | None:
        search = self.search
        if not fit.mixture.states:
            return None
        best = fit
        if not local_noise.has_local_errors(fit.mixture):
            if obstacle := search.obstacle_to(fit.mixture):
                search.obstacles[self.action] = of_search.noise_not_modelled(reason=obstacle)
                return None
            search.obstacles.pop(self.action, None)
            depolarised = local_noise.with_first_channel(fit.mixture)
            best = search.refined(depolarised, fit)
            if self._finds_no_noise(best, fit):
                # Where the data rule out one kind of error, as flips of a dephased GHZ state,
                # depolarising noise is no step towards another kind.
                start = local_noise.with_likeliest_flips(depolarised, search.criterion.likelihood)
                flipped = search.refined(start, fit)
                if self.merit(flipped, fit) <= 0:
                    return best
                best = flipped

        best = self._with_freedoms(best)
        search.channel_trial = ChannelTrial(fit, best)
        return None if best is fit else best

    def _with_freedoms(self, fit: Fit) -> Fit:
        """Try each freedom of the channel in turn, and keep those that pay."""
        for free in local_noise.FREEDOMS:
            freer = local_noise.freed(fit.mixture, free)
            if freer is None or self.search.obstacle_to(freer):
                continue
            trial = self.search.refined(freer, fit)
            if self.merit(trial, fit) > 0:
                fit = trial
        return fit

    def _finds_no_noise(self, trial: Fit, base: Fit) -> bool:
        data = self.search.criterion.likelihood.data
        if data.exact:
            return self.merit(trial, base) <= 0
        gain = (base.loss - trial.loss) * data.shots
        return gain < 1


class AddSharedError(Move):
    """An error that is a coherent sum of errors on single qubits."""

    action = "correlate"
    is_search = True

    def propose(self, mixture: Mixture) -> Mixture | None:
        return local_noise.with_shared_error(mixture, self.search.criterion.likelihood)


class AddCollectiveError(AddSharedError):
    """A shared error that is the same on every qubit, such as one random phase on all."""

    def propose(self, mixture: Mixture) -> Mixture | None:
        if not mixture.states or self.search.obstacle_to(mixture):
            return None
        likelihood = self.search.criterion.likelihood
        return local_noise.with_shared_error(mixture, likelihood, is_collective=True)


class DropComponent(Move):
    """A channel in place of the lightest component.

    A compact component that was taken while the others were too small may be mere noise.
    """

    action = "drop"

    def propose(self, mixture: Mixture) -> Mixture | None:
        if len(mixture) < 2 or are_vectors(mixture) or self.search.obstacle_to(mixture):
            return None
        kept = np.argsort(-mixture.weights, kind="stable")[:-1]
        states = [mixture.states[k] for k in kept]
        weights = mixture.weights[kept]
        if mixture.channel is None:
            return local_noise.with_first_channel(mixture.with_states(states, weights))
        return mixture.with_states(states, weights * mixture.weights.sum() / weights.sum())

    def refined(self, start: Mixture, fit: Fit, lead: float) -> Fit:
        """With a freer channel too, if the first one loses under three times what is saved."""
        criterion = self.search.criterion
        saved = criterion.added(fit.mixture, start)
        goal = fit.loss + 3 * saved / criterion.likelihood.data.shots
        trial = self.search.deflation.refine(start, goal=goal)
        if trial.loss >= goal:
            return trial
        freer = FreeChannel(self.search).attempt(trial, lead=0)
        return trial if freer is None else freer


#: In the order that they are tried.
NOISE_MOVES: tuple[type[Move], ...] = (
    DropComponent,
    FreeChannel,
    AddCollectiveError,
    AddSharedError,
)
STATE_MOVES: tuple[type[Move], ...] = (
    ShrinkComponents,
    EnlargeComponents,
    AddComponents,
    SplitComponent,
)
