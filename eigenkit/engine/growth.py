"""The search over models: more components, larger ones, and noise on each qubit."""

from dataclasses import replace
from math import inf

from ..errors import InputError, progress
from ..plugin.joint import Fit
from ..states import Mixture
from . import local_noise
from .criterion import EXACT_DIVERGENCE, Criterion, are_vectors
from .deflation import Deflation
from .outcome import Step

# On exact data, leading eigenvalues that move less than this in two steps have converged.
_SETTLED = 3e-4
_MAX_STEPS = 100
_DOUBT, _NEAR = 0.5, 3
_ACTIONS = ("drop", "noise", "correlate", "enlarge", "add", "split")


class Growth:
    """At each step every way to extend the model is fitted, and the best for its price is taken."""

    def __init__(self, deflation: Deflation, limit: int, noise: str) -> None:
        self.deflation, self.limit, self.noise = deflation, limit, noise
        self.criterion = Criterion(deflation.backend, deflation.likelihood)
        self.data = deflation.likelihood.data
        white = Mixture([], [], self.data.n_qubits)
        self.best = Fit(white, deflation.likelihood(self.data.outcomes.white)[0])
        self.steps: list[Step] = []
        #: How many components gained clearly more than fitting noise would.
        self.detected = 0
        #: Why a step with a channel could not be tried.
        self.obstacle: str | None = None
        # Each action's last merit, which only falls while the same components grow.
        self._promise: dict[str, float] = {}

    def run(self, patience: int, rank: int | None) -> str:
        """Grow until a stopping rule holds, and say which."""
        reason = self._grow(patience, rank)
        mixture = self.best.mixture
        if self.noise == "local" and mixture.channel is None:
            if not (noisy := self._with_channel(self.best)):
                raise InputError(f"noise='local' cannot be fitted: {self.obstacle}")
            self._keep("noise", noisy)
        elif self.noise == "auto" and (lighter := local_noise.without_own_errors(mixture)):
            # What came later may have taken over what the channel stood in for.
            plain = self._try(lighter, self.best)
            if self.criterion.merit(self.best, plain) <= 0:
                self._keep("drop noise", plain)
        return reason

    def _grow(self, patience: int, rank: int | None) -> str:
        current, failures, settled = self.best, 0, 0
        # A step that did not pay is not tried again until the model has another component.
        retired: set[str] = set()
        while len(self.steps) < _MAX_STEPS:
            trials = self._trials(current, retired)
            if not trials:
                return self._no_more()
            action = max(trials, key=self._promise.__getitem__)
            if self.best.mixture.states and self._merit(action, trials[action], self.best) <= 0:
                failures += 1
                action = next((name for name in ("add", "enlarge") if name in trials), action)
                self._record(action, trials[action], current)
                current, retired, self._promise = trials[action], set(_ACTIONS) - {action}, {}
                # A channel already holds the faint tail that a further step would look for.
                is_open = current.mixture.channel is None and action in ("add", "enlarge")
                if (
                    failures < patience
                    and is_open
                    and not self.criterion.is_saturated(current, self.best)
                ):
                    continue
                return self._no_more()
            trial = trials[action]
            if action in ("add", "split", "enlarge") and self.criterion.is_detected(
                trial, self.best
            ):
                self.detected = max(self.detected, 1) if action == "enlarge" else len(trial.mixture)
            self.detected = min(self.detected, len(trial.mixture))
            if self.data.exact and action != "noise":
                settled = settled + 1 if self._has_settled(trial.mixture, rank) else 0
            if action in ("add", "split", "drop") or failures:
                retired = set()
            else:
                retired = retired | {"noise"} if action == "noise" else retired - {"noise"}
            if action not in ("enlarge", "correlate"):
                self._promise = {}
            self._keep(action, trial, current)
            current, failures = trial, 0
            if self.data.exact and self.criterion.divergence(trial) < EXACT_DIVERGENCE:
                return "the model reproduces the probabilities"
            if settled >= 2:
                return "the leading eigenvalues have converged"
        return f"the limit of {_MAX_STEPS} steps was reached"

    def _merit(self, action: str, trial: Fit, base: Fit) -> float:
        # These pick the best of many places or directions, so they must be clear of the noise.
        is_search = action in ("enlarge", "correlate")
        return self.criterion.merit(trial, base, clearly=is_search)

    def _no_more(self) -> str:
        if len(self.best.mixture) >= self.limit:
            return f"the model reached its limit of {self.limit} components"
        if self.data.exact:
            return "a larger model comes no closer to the probabilities"
        return "a larger model gains no more likelihood than fitting noise would"

    def _trials(self, fit: Fit, retired: set[str]) -> dict[str, Fit]:
        """The refined models that one more step could lead to, short of those sure to lose."""
        trials, lead = {}, 0.0
        for action in sorted(_ACTIONS, key=lambda name: -self._promise.get(name, inf)):
            if action in retired or lead > max(self._promise.get(action, inf), 0):
                continue
            self._promise[action] = 0.0
            if trial := self._trial(action, fit, lead / self._trust(action, fit.mixture)):
                trials[action], merit = trial, self._merit(action, trial, fit)
                self._promise[action] = merit * self._trust(action, fit.mixture)
                # A trial that was given up for another's lead has not failed.
                if merit <= 0 and not lead:
                    retired.add(action)
                lead = max(lead, self._promise[action])
        return trials

    def _trust(self, action: str, mixture: Mixture) -> float:
        """What a small ansatz lacks passes for a new component."""
        is_small = mixture.states and not are_vectors(mixture)
        return _DOUBT if action == "add" and is_small else 1.0

    def _trial(self, action: str, fit: Fit, lead: float) -> Fit | None:
        deflation, mixture, size = self.deflation, fit.mixture, len(fit.mixture)
        if action == "noise":
            is_offered = self.noise != "white" and size and mixture.n_qubits > 1
            return self._with_channel(fit) if is_offered else None
        most = min(max(1, size // 2), self.limit - size)
        start = {
            "drop": lambda: self.noise != "white" and local_noise.with_noise_for_lightest(mixture),
            "correlate": lambda: local_noise.with_correlated_error(mixture, deflation.likelihood),
            "add": lambda: most and deflation.with_new_components(mixture, most),
            "split": lambda: most and deflation.with_split_component(mixture),
            "enlarge": lambda: deflation.with_larger_components(mixture),
        }[action]()
        if not start or not self._is_affordable(start):
            return None
        if action == "drop":
            return self._without_component(start, fit)
        # With no channel, the next step may build on a component that fails.
        is_open = action == "add" and mixture.channel is None and not lead
        return deflation.refine(start) if is_open else self._try(start, fit, lead)

    def _without_component(self, start: Mixture, fit: Fit) -> Fit:
        """With a freer channel too, if the first one comes near to making up for it."""
        saved = -self.criterion.added(Fit(start, fit.loss), fit) / self.data.shots
        trial = self.deflation.refine(start, goal=fit.loss + _NEAR * saved)
        is_near = trial.loss < fit.loss + _NEAR * saved
        return (is_near and self._with_channel(trial)) or trial

    def _try(self, start: Mixture, base: Fit, lead: float = 0.0) -> Fit:
        return self.deflation.refine(start, goal=self.criterion.goal(start, base, lead))

    def _is_affordable(self, mixture: Mixture) -> bool:
        if mixture.channel is None:
            return True
        obstacle = local_noise.obstacle(self.deflation.backend, mixture, self.data)
        if obstacle and self.best.mixture.channel is not None:
            self.obstacle = f"a larger model was not tried under the channel, since {obstacle}"
        return not obstacle

    def _with_channel(self, fit: Fit) -> Fit | None:
        """With a channel as free as the data justify. None if there is nothing new to offer."""
        best, backend = fit, self.deflation.backend
        if fit.mixture.channel is None:
            self.obstacle = local_noise.obstacle(backend, fit.mixture, self.data)
            if self.obstacle:
                return None
            first = local_noise.with_first_channel(fit.mixture)
            best = self._try(first, fit)
            if self._finds_no_noise(best, fit):
                # Where the data rule out one kind of error, as flips of a dephased GHZ state,
                # depolarising noise is no step towards another kind.
                shaped = self._try(local_noise.freed(first, local_noise.one_shape) or first, fit)
                if self.criterion.merit(shaped, fit) <= 0:
                    return best
                best = shaped
        for free in local_noise.FREEDOMS:
            freer = local_noise.freed(best.mixture, free)
            if freer and not local_noise.obstacle(backend, freer, self.data):
                trial = self._try(freer, best)
                best = trial if self.criterion.merit(trial, best) > 0 else best
        return None if best is fit else best

    def _finds_no_noise(self, trial: Fit, base: Fit) -> bool:
        if self.data.exact:
            return self.criterion.merit(trial, base) <= 0
        return (base.loss - trial.loss) * self.data.shots < 1

    def _record(self, action: str, trial: Fit, base: Fit) -> None:
        size, weights = len(trial.mixture), trial.mixture.weights
        weight = weights[len(base.mixture) if action in ("add", "split") else 0 :].sum()
        self.steps.append(Step(action, size, float(weight), -trial.loss, False))
        progress.info("%s: %d components, log-likelihood per shot %.6f", action, size, -trial.loss)

    def _keep(self, action: str, trial: Fit, base: Fit | None = None) -> None:
        """With a `base`, the step builds on those that failed just before it."""
        self._record(action, trial, base or self.best)
        first = 0 if base else len(self.steps) - 1
        self.steps[first:] = [replace(step, kept=True) for step in self.steps[first:]]
        self.best = trial

    def _has_settled(self, mixture: Mixture, rank: int | None) -> bool:
        if not rank or len(self.best.mixture) <= rank:
            return False
        old, new = self.best.mixture.spectrum(rank)[0], mixture.spectrum(rank)[0]
        return len(old) == len(new) and abs(old - new).max() < _SETTLED
