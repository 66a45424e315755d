"""Each special case and tuned constant, and the edit that takes it out.

A removal is the cases that it bears on, a module, and either `NAME = value` or a function with a
piece of its source and what replaces that. A constant that cannot be absent gets a plain value.
"""

# The sets of cases, which `run.py` defines.
VECTORS = "vectors"
LARGER = "larger"
NETWORKS = "networks"
CHAINS = "chains"
DEEPER = "deeper"

_MOVES = "engine.moves"
_ERRORS = "engine.noise_search.error_move"
_LOCAL = "engine.noise_search.local_noise"

REMOVALS = [
    (VECTORS, "engine.criterion", "_OVER_NOISE = 1"),
    (VECTORS, "engine.criterion", "_EXACT_GAIN = 0"),
    (VECTORS, "engine.deflation", "_HOPELESS = 0"),
    (VECTORS, "engine.deflation", "Deflation.room_for", "mixture.weights.min() / 8", "1e-3"),
    (VECTORS, "engine.growth", "_SETTLED = 0"),
    (VECTORS, "engine.growth", "Growth._reject", " and trial.mixture.channel is None", ""),
    (VECTORS, "engine.growth", "Growth._reject", "self._failures >= self._patience", "True"),
    (VECTORS, "engine.refined", "with_rate_for_each_qubit = lambda _, model: model"),
    (VECTORS, _MOVES, "Search.room", "max(1, len(mixture) // 2)", "1"),
    (VECTORS, _MOVES, "FreeChannel.attempt", "self._finds_no_noise(best, fit)", "False"),
    (VECTORS, _MOVES, "AddSharedError.propose = lambda *_: None"),
    (VECTORS, _MOVES, "AddCollectiveError.propose = lambda *_: None"),
    (VECTORS, _LOCAL, "FREEDOMS = (own_rates, one_shape)"),
    (VECTORS, _LOCAL, "FREEDOMS = (own_rates, own_shapes)"),
    (VECTORS, _LOCAL, "FREEDOMS = (one_shape, own_shapes)"),
    (VECTORS, _LOCAL, "_LEAST_EFFECT = 1e-9"),
    (VECTORS, _LOCAL, "with_shared_error", "6 * n >= 2 ** (n + 1)", "False"),
    (VECTORS, _ERRORS, "_IDLE = 2"),
    (VECTORS, _ERRORS, "_SATURATED = 2"),
    (VECTORS, _ERRORS, "_ROUNDS = 1"),
    (VECTORS, _ERRORS, "_FAINT_SURCHARGE = -1e-9"),
    (VECTORS, _ERRORS, "_MOST_FAINT_COST = 0"),
    (VECTORS, _ERRORS, "AddErrors._start", "if is_quick and", "if False and"),
    (VECTORS, _ERRORS, "_OFFERS_A_ROUND = 1"),
    (VECTORS, _ERRORS, "AddErrors._family_offers", "if are_stars:", "if False:"),
    (VECTORS, _ERRORS, "AddErrors._family_offers = lambda *_: []"),
    (VECTORS, "noise.candidates", "_LONGEST_STARS = 2"),
    (VECTORS, "engine.bias", "_LEAST_TO_CORRECT = 1e9"),
    (VECTORS, "engine.bias", "_LEAST_TO_CORRECT = 0"),
    (VECTORS, "engine.bias", "_LEAST_TO_VANISH = 9"),
    (VECTORS, "engine.bias", "_SCATTER = 0"),
    (VECTORS, "engine.bias", "corrected", "3 if has_vanished else 1", "1"),
    (VECTORS, "noise.fitted", "_SHARED_SURCHARGE = 0"),
    (VECTORS, "noise.fitted", "_SHAPE_STEP = _SHARED_STEP = 1"),
    (VECTORS, "noise.fitted", "_LEAST_START = 0"),
    (VECTORS, "optimisation.factor", "_DAMPING = 1"),
    (VECTORS, "optimisation.lbfgs", "_NEGLIGIBLE = 0"),
    (VECTORS, "optimisation.lbfgs", "_line_search", "step < 1 or attempt >= 5", "True"),
    (LARGER, "engine.criterion", "_EXACT_GAIN = 0"),
    (LARGER, "engine.growth", "_SETTLED = 0"),
    (LARGER, _MOVES, "Search.room", "max(1, len(mixture) // 2)", "1"),
    (LARGER, _MOVES, "AddSharedError.propose = lambda *_: None"),
    (LARGER, _ERRORS, "_IDLE = 2"),
    (LARGER, _ERRORS, "_SATURATED = 2"),
    (LARGER, _ERRORS, "_FAINT_SURCHARGE = -1e-9"),
    (LARGER, _ERRORS, "_MOST_FAINT_COST = 0"),
    (LARGER, _ERRORS, "AddErrors._start", "if is_quick and", "if False and"),
    (LARGER, _ERRORS, "_OFFERS_A_ROUND = 1"),
    (LARGER, _ERRORS, "AddErrors._family_offers", "if are_stars:", "if False:"),
    (LARGER, _ERRORS, "AddErrors._family_offers = lambda *_: []"),
    (CHAINS, "engine.criterion", "_SEARCH_PENALTY = 1"),
    (CHAINS, _MOVES, "DropComponent.propose = lambda *_: None"),
    (CHAINS, _MOVES, "SplitComponent.propose = lambda *_: None"),
    (CHAINS, _MOVES, "ShrinkComponents.propose = lambda *_: None"),
    (CHAINS, "engine.noise_search.error_candidates", "_LEAST_JOINT = 1"),
    (CHAINS, "backends.mps.estimator", "_NOISE_IN_A_NEW_VECTOR = 1"),
    (CHAINS, "backends.mps.estimator", "_pruned = lambda mixture, _: mixture"),
    (CHAINS, "backends.mps.estimator", "stabiliser_start = lambda *_: (None, 0)"),
    (CHAINS, "backends.mps.coherence", "_DECISIVE_NATS = 1e99"),
    (CHAINS, "backends.mps.whitened", "_DAMPING = 1"),
    (CHAINS, "backends.mps.local_start", "_SWEEPS = 2"),
    (DEEPER, _ERRORS, "_IDLE = 2"),
    (DEEPER, "engine.criterion", "_UNFINISHED = 0"),
    (
        DEEPER,
        "engine.criterion",
        "Criterion.goal",
        "penalty > 0 and not are_vectors(start)",
        "False",
    ),
    (DEEPER, "backends.mps.estimator", "_NOISE_IN_A_NEW_VECTOR = 1"),
    (DEEPER, "backends.mps.coherence", "_DECISIVE_NATS = 1e99"),
    (DEEPER, _MOVES, "DropComponent.propose = lambda *_: None"),
    (DEEPER, _MOVES, "SplitComponent.propose = lambda *_: None"),
    (NETWORKS, "backends.rbm.estimator", "_TRIES = 1"),
    (NETWORKS, "backends.rbm.estimator", "_ITERATIONS_PER_METRIC = 10_000"),
    (NETWORKS, "backends.rbm.starts", "_GOOD_ENOUGH = 0"),
    (NETWORKS, "backends.rbm.whitened", "_DAMPING = 1"),
]
