"""The ways to change a model. Each proposes one and names its price; `growth` names none."""

from dataclasses import dataclass, field

import numpy as np

from ..findings import Finding, of_search
from ..optimisation.joint import Fit
from ..states import Mixture
from .criterion import Criterion, are_vectors
from .deflation import Deflation
from .noise_search import local_noise


@dataclass
class Search:
    """What the moves of one fit share."""

    deflation: Deflation
    criterion: Criterion
    #: The most components.
    limit: int
    #: What could not be tried and why, by the action that was hindered.
    obstacles: dict[str, Finding] = field(default_factory=dict)
    #: The last model that was offered a channel, and what came of that.
    offered: tuple[Fit, Fit] | None = None

    def refined(self, start: Mixture, base: Fit, lead: float = 0.0) -> Fit:
        """Given up once it is too slow to gain its price over `base`, and `lead` nats more."""
        return self.deflation.refine(start, goal=self.criterion.goal(start, base, lead))

    def obstacle_to(self, mixture: Mixture) -> str | None:
        """Why these components cannot be fitted through a channel, if they cannot."""
        return local_noise.obstacle(self.deflation.backend, mixture, self.criterion.likelihood.data)

    def room(self, mixture: Mixture) -> int:
        """How many components one step may add: half as many again."""
        return min(max(1, len(mixture) // 2), self.limit - len(mixture))


class Move:
    #: What `Step.action` calls it.
    action: str
    #: It picks the best of many places or directions, so its price includes the noise's scatter.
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
        """The refined proposal. It is of use only with a merit over `lead`."""
        start = self.propose(fit.mixture)
        if not start:
            return None
        if start.channel is not None and (obstacle := self.search.obstacle_to(start)):
            if fit.mixture.channel is not None:
                self.search.obstacles[self.action] = of_search.larger_model_not_tried(
                    reason=obstacle
                )
            return None
        return self.refined(start, fit, lead)

    def refined(self, start: Mixture, fit: Fit, lead: float) -> Fit:
        return self.search.refined(start, fit, lead)

    def merit(self, trial: Fit, base: Fit) -> float:
        """The gain less the price, in nats."""
        return self.search.criterion.merit(trial, base, clearly=self.is_search)


class AddComponents(Move):
    action = "add"
    is_evidence = True
    may_lead_on = True
    waits_for_ansatz = True

    def propose(self, mixture: Mixture) -> Mixture | None:
        most = self.search.room(mixture)
        return self.search.deflation.with_new_components(mixture, most) if most else None


class EnlargeComponents(Move):
    action = "enlarge"
    is_search = True
    is_evidence = True
    may_lead_on = True
    grows_ansatz = True

    def propose(self, mixture: Mixture) -> Mixture | None:
        return self.search.deflation.with_resized_components(mixture, larger=True)


class ShrinkComponents(Move):
    action = "shrink"

    def propose(self, mixture: Mixture) -> Mixture | None:
        if self.search.criterion.likelihood.data.exact:
            return None
        return self.search.deflation.with_resized_components(mixture, larger=False)

    def attempt(self, fit: Fit, lead: float) -> Fit | None:
        """It never counts as failed: new noise may yet take over what the smaller ansatz lacks."""
        trial = super().attempt(fit, lead)
        return trial if trial and self.merit(trial, fit) > 0 else None

    def refined(self, start: Mixture, fit: Fit, lead: float) -> Fit:
        return self.search.refined(start, fit, lead - self.merit(Fit(start, fit.loss), fit))

    def merit(self, trial: Fit, base: Fit) -> float:
        """The larger ansatz stays only if it would have been taken."""
        return -self.search.criterion.merit(base, trial, clearly=True)


class SplitComponent(Move):
    action = "split"
    is_evidence = True
    waits_for_ansatz = True

    def propose(self, mixture: Mixture) -> Mixture | None:
        has_room = self.search.room(mixture)
        return self.search.deflation.with_split_component(mixture) if has_room else None


class FreeChannel(Move):
    """A channel on each qubit, as free as the data justify."""

    action = "noise"
    is_exhaustive = True

    def attempt(self, fit: Fit, lead: float) -> Fit | None:
        search = self.search
        best = fit
        if not fit.mixture.states:
            return None
        if not local_noise.has_own_errors(fit.mixture):
            if obstacle := search.obstacle_to(fit.mixture):
                search.obstacles[self.action] = of_search.noise_not_modelled(reason=obstacle)
                return None
            search.obstacles.pop(self.action, None)
            first = local_noise.with_first_channel(fit.mixture)
            best = search.refined(first, fit)
            if self._finds_no_noise(best, fit):
                # Where the data rule out one kind of error, as flips of a dephased GHZ state,
                # depolarising noise is no step towards another kind.
                shaped = local_noise.with_likeliest_flips(first, search.criterion.likelihood)
                if self.merit(trial := search.refined(shaped, fit), fit) <= 0:
                    return best
                best = trial
        for free in local_noise.FREEDOMS:
            freer = local_noise.freed(best.mixture, free)
            if freer and not search.obstacle_to(freer):
                trial = search.refined(freer, best)
                best = trial if self.merit(trial, best) > 0 else best
        search.offered = fit, best
        return None if best is fit else best

    def _finds_no_noise(self, trial: Fit, base: Fit) -> bool:
        data = self.search.criterion.likelihood.data
        return (
            (self.merit(trial, base) <= 0)
            if data.exact
            else ((base.loss - trial.loss) * data.shots < 1)
        )


class AddSharedError(Move):
    action = "correlate"
    is_search = True

    def propose(self, mixture: Mixture) -> Mixture | None:
        return local_noise.with_shared_error(mixture, self.search.criterion.likelihood)


class AddCollectiveError(AddSharedError):
    def propose(self, mixture: Mixture) -> Mixture | None:
        if not mixture.states or self.search.obstacle_to(mixture):
            return None
        return local_noise.with_shared_error(mixture, self.search.criterion.likelihood, True)


class DropComponent(Move):
    """A compact component that was taken while the others were too small may be mere noise."""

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
        near = fit.loss - 3 * criterion.added(start, fit.mixture) / criterion.likelihood.data.shots
        trial = self.search.deflation.refine(start, goal=near)
        return (trial.loss < near and FreeChannel(self.search).attempt(trial, 0)) or trial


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
