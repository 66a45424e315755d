"""Which settings a budget goes to.

A setting is a row of codes: each qubit's basis, and for a gate its preparation before that. The
columns of a gate are thus the qubits of its Choi state.
"""

from collections import Counter
from collections.abc import Sequence
from typing import cast

import numpy as np

from ...arrays import Array
from ...data.choi import interleaved
from ...data.measurements import Measurements
from ...data.preparations import KETS, Prepared
from ...data.settings import Settings
from ...simulation import measure, random_bases
from ...states import MixedState, Mixture, MPSState, PureState
from ...states.branches import branches
from ...states.operators import combine
from ...states.reordered import renumbered
from .pauli_sampling import ANY, own_bases, slim_chain

Weighted = list[tuple[float, PureState]]

# The random rest keeps every standard error within sqrt(4/3) of that of random bases alone, on any
# state. Sure outcomes hardly show a small rotation: at a half, graph states' eigenstates lost.
_OWN_SHARE = 0.25
# From here under 4% of random bases see the coherence of two branches, so the share doubles.
_HIDDEN_QUBITS = 8
_FAINT = 0.01  # five times the contrast of an 8-qubit GHZ state with its branches' mixture
_MOST_REPEATED = 0.1  # of the budget, lest a product state spend its whole share on one setting
_CANDIDATES = 3  # drawn for each own setting, since some are passed over
# Of the largest; lighter ones are mostly local errors.
_EIGENSTATES = 4
_LEAST_EIGENVALUE = 0.1
# Tell a contrast of 0.1 from none.
_TRIAL_BASES = 200
_TRIAL_SHOTS = 50


def settings_of(rows: Array, is_gate: bool) -> Settings:
    if not is_gate:
        return Settings.from_codes(rows)
    return Prepared.around(Settings.from_codes(rows[:, 1::2]), KETS, rows[:, ::2])


def rows_of(data: Measurements) -> Array | None:
    """None unless the data are whole settings that have letters."""
    settings = data.settings
    if not (settings.has_bases and settings.is_pauli) or data.exposure is not None:
        return None
    if not isinstance(settings, Prepared):
        return settings.codes
    return interleaved(settings.inputs, settings.codes) if settings.has_letters else None


def choose(
    states: Sequence[MixedState],
    count: int,
    is_gate: bool,
    earlier: Measurements | None,
    rivals: Sequence[MixedState],
    rng: np.random.Generator,
) -> tuple[Array, list[str]]:
    """`count` rows and the purpose of each, in random order so that drift favours none.

    The `rivals` are those of `states[0]`.
    """
    n = states[0].n_qubits
    sizes = np.tile([6, 3], n // 2) if is_gate else np.full(n, 3)
    before = np.zeros((0, n), np.int8)
    shots = np.zeros(0)
    if earlier is not None and (known := rows_of(earlier)) is not None:
        before = known.astype(np.int8)
        shots = earlier.totals
    chosen: list[tuple[bytes, str]] = []
    times: Counter[bytes] = Counter()

    def take(rows: Array, purpose: str, share: float, most: int) -> None:
        for key in map(np.ndarray.tobytes, rows.astype(np.int8)):
            if len(chosen) < round(share * count) and times[key] < most:
                times[key] += 1
                chosen.append((key, purpose))

    repeats = max(1, int(_MOST_REPEATED * count))
    spectra = list(map(_leading, states))
    hidden = [] if is_gate else [each for own in spectra for each in _hidden(own, rng)]
    if rivals and not hidden:  # a rival has one phase, where the data have left every phase open
        take(_against(states[0], rivals, count, rng), "open", _OWN_SHARE, repeats)
    share = _OWN_SHARE * (2 if rivals or hidden else 1)
    strings, rows = _own(sum(spectra, hidden), _CANDIDATES * round(share * count), sizes == 3, rng)
    if len(before):
        axes = before // (sizes // 3)
        seen = [shots @ ((axes == string) | (string == ANY)).all(1) for string in strings]
        rows = rows[np.argsort(seen, kind="stable")]
    if is_gate:  # either end of the reference's axis shows the string
        rows = rows * (sizes // 3) + rng.integers(sizes // 3, size=rows.shape)
    take(rows, "open" if rivals and hidden else "own", share, repeats)
    rows = _random(sizes, count + len(before), rng)
    spent = dict(zip(map(bytes, before), shots, strict=True))
    rows = rows[np.argsort([spent.get(bytes(row), 0) for row in rows], kind="stable")]
    take(rows, "random", 1, 1)
    keys, purposes = zip(*(chosen[k] for k in rng.permutation(count)), strict=True)
    return np.frombuffer(b"".join(keys), np.int8).reshape(count, n), list(purposes)


def _leading(state: MixedState) -> Weighted:
    values, states = state.spectrum(_EIGENSTATES)
    pairs = zip(values, states, strict=True)
    return [pair for pair in pairs if pair[0] >= _LEAST_EIGENVALUE * values[0]]


def _hidden(leading: Weighted, rng: np.random.Generator) -> Weighted:
    """States whose strings show a coherence that random bases miss, whatever its phase.

    A GHZ state's own strings give only the cosine of that phase, so a turn passes for dephasing.
    """
    if not leading or leading[0][1].n_qubits < _HIDDEN_QUBITS:
        return []
    weight, first = leading[0]
    if turned := _quadrature(first, rng):
        return [(weight, turned)]
    if len(leading) > 1:  # perhaps the two branches
        joined = combine([first, leading[1][1]], np.full(2, 0.5**0.5))
        if turned := _quadrature(joined, rng):
            return [(weight, joined), (weight, turned)]
    return []


def _quadrature(state: PureState, rng: np.random.Generator) -> PureState | None:
    """With one branch times i, if random bases take the state for the mixture of its branches."""
    whole = Mixture([chain := MPSState.around(slim_chain(state))], [1.0])
    if (apart := branches(chain)) is None:
        return None
    trial = measure(whole, random_bases(state.n_qubits, _TRIAL_BASES, rng), 5, rng)
    if _contrasts(whole, apart, trial).mean() > _FAINT:
        return None
    amplitudes = np.array([branch.overlap(chain) for branch in apart.states])
    return renumbered(MPSState.combine(apart.states, amplitudes * [1, 1j]), state.site_qubits)


def _own(leading: Weighted, count: int, choosable: Array, rng: np.random.Generator) -> Array:
    """(2, count, n) the strings and the bases of these states, by their weights."""
    if not leading:
        return np.zeros((2, 0, len(choosable)), np.int8)
    weights, states = zip(*leading, strict=True)
    shares = rng.multinomial(count, np.divide(weights, sum(weights)))
    drawn = [own_bases(each, k, rng, choosable) for each, k in zip(states, shares, strict=True)]
    return np.concatenate(drawn, axis=1)[:, rng.permutation(count)]


def _random(sizes: Array, count: int, rng: np.random.Generator) -> Array:
    """At least `count` distinct rows, or all. Each three give every qubit all three axes."""
    free = np.append(sizes[0] // 3, sizes[1:])
    total = np.prod(free, dtype=object)
    count = -(-count // 3)
    if total < 2**62:
        numbers = rng.choice(total, min(count, total), replace=False)
        rows = np.transpose(np.unravel_index(numbers, free))
    else:
        rows = rng.integers(free, size=(count, len(free)))
    # Each qubit steps through its axes in a direction of its own, so that no two move together.
    steps = rng.integers(1, 3, len(sizes)) * (sizes // 3) * np.arange(3)[:, None]
    return cast(Array, ((rows[:, None] + steps) % sizes).reshape(-1, len(sizes)).astype(np.int8))


def _against(
    model: MixedState, rivals: Sequence[MixedState], count: int, rng: np.random.Generator
) -> Array:
    """Bases in which the rivals differ most from the model, the best for each rival in turn."""
    sizes = np.full(model.n_qubits, 3)
    own = _own(
        [each for state in (model, *rivals) for each in _leading(state)],
        _TRIAL_BASES,
        sizes == 3,
        rng,
    )[1]
    candidates = settings_of(np.vstack([own, _random(sizes, _TRIAL_BASES, rng)]), False)
    trial = measure(model, candidates.distinct()[0], _TRIAL_SHOTS, rng)
    ranked = []
    for rival in rivals:
        # Drawn, so that a few telling bases are repeated and many share the shots.
        weights = _contrasts(model, rival, trial) ** 2 + 1e-30
        ranked.append(rng.choice(len(weights), count, p=weights / weights.sum()))
    return trial.settings.codes[np.transpose(ranked).ravel()]


def _contrasts(source: MixedState, other: MixedState, trial: Measurements) -> Array:
    """(settings,) from 0 to 1: how unlike the two states' chances are for the shots of `source`."""
    ours = source.probabilities(trial)
    theirs = np.maximum(other.probabilities(trial), 0)
    gaps = ((ours - theirs) / (ours + theirs + np.finfo(float).tiny)) ** 2
    return cast(Array, np.bincount(trial.setting_index, trial.counts * gaps) / trial.totals)
