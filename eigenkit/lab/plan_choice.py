"""Which settings a budget goes to.

A setting is a row of codes: each qubit's basis, and for a gate its preparation before that. The
columns of a gate are thus the qubits of its Choi state.
"""

from collections import Counter
from collections.abc import Sequence
from typing import cast

import numpy as np

from ..arrays import Array
from ..data.choi import interleaved
from ..data.measurements import Measurements
from ..data.preparations import KETS, Prepared
from ..data.settings import Settings
from ..simulation import measure
from ..states import MixedState
from .own_strings import ANY, own_bases

# With half the settings random, no error bar is more than sqrt(2) times that of random ones alone,
# whatever the state turns out to be.
_OWN_SHARE = 0.5
_MOST_REPEATED = 0.1  # of the budget, lest a product state spend half of it on one setting
_CANDIDATES = 3  # drawn for each own setting, since some are passed over
_EIGENSTATES, _LEAST_EIGENVALUE = 4, 0.1  # of the largest; lighter ones are mostly local errors
_RIVAL_CANDIDATES, _RIVAL_SHOTS = 200, 50  # tell a contrast of 0.1 from none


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
    before, shots = np.zeros((0, n), np.int8), np.zeros(0)
    if earlier is not None and (known := rows_of(earlier)) is not None:
        before, shots = known.astype(np.int8), earlier.totals
    chosen: list[tuple[bytes, str]] = []
    times: Counter[bytes] = Counter()

    def take(rows: Array, purpose: str, share: float, most: int) -> None:
        for key in map(np.ndarray.tobytes, rows.astype(np.int8)):
            if len(chosen) < round(share * count) and times[key] < most:
                times[key] += 1
                chosen.append((key, purpose))

    repeats = max(1, int(_MOST_REPEATED * count))
    if rivals:
        take(_against(states[0], rivals, count, rng), "open", _OWN_SHARE / 2, repeats)
    strings, rows = _own(states, _CANDIDATES * round(_OWN_SHARE * count), sizes == 3, rng)
    if len(before):
        axes = before // (sizes // 3)
        seen = [shots @ ((axes == string) | (string == ANY)).all(1) for string in strings]
        rows = rows[np.argsort(seen, kind="stable")]
    if is_gate:  # either end of the reference's axis shows the string
        rows = rows * (sizes // 3) + rng.integers(sizes // 3, size=rows.shape)
    take(rows, "own", _OWN_SHARE, repeats)
    rows, spent = _random(sizes, count + len(before), rng), dict(zip(map(bytes, before), shots))
    rows = rows[np.argsort([spent.get(bytes(row), 0) for row in rows], kind="stable")]
    take(rows, "random", 1, 1)
    keys, purposes = zip(*(chosen[k] for k in rng.permutation(count)), strict=True)
    return np.frombuffer(b"".join(keys), np.int8).reshape(count, n), list(purposes)


def _own(
    states: Sequence[MixedState], count: int, choosable: Array | bool, rng: np.random.Generator
) -> tuple[Array, Array]:
    """The strings and bases of the states' leading eigenstates, by their eigenvalues."""
    weights, pure = [], []
    for state in states:
        for value, eigenstate in zip(*(found := state.spectrum(_EIGENSTATES)), strict=True):
            if value >= _LEAST_EIGENVALUE * found[0][0]:
                weights.append(value)
                pure.append(eigenstate)
    if not pure:
        return (np.zeros((0, states[0].n_qubits), np.int8),) * 2
    shares = rng.multinomial(count, np.divide(weights, sum(weights)))
    drawn = [own_bases(each, k, rng, choosable) for each, k in zip(pure, shares, strict=True)]
    strings, bases = np.concatenate(drawn, axis=1)[:, rng.permutation(count)]
    return strings, bases


def _random(sizes: Array, count: int, rng: np.random.Generator) -> Array:
    """At least `count` distinct rows, or all. Each three give every qubit all three axes."""
    free = np.append(sizes[0] // 3, sizes[1:])
    total, count = np.prod(free, dtype=object), -(-count // 3)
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
    own = _own([model, *rivals], _RIVAL_CANDIDATES, True, rng)[1]
    candidates = settings_of(np.vstack([own, _random(sizes, _RIVAL_CANDIDATES, rng)]), False)
    trial = measure(model, candidates.distinct()[0], _RIVAL_SHOTS, rng)
    ours, ranked = model.probabilities(trial), []
    for rival in rivals:
        theirs = np.maximum(rival.probabilities(trial), 0)
        gaps = trial.counts * ((ours - theirs) / (ours + theirs)) ** 2
        contrast = np.bincount(trial.setting_index, gaps) + 1e-12
        # Drawn by contrast, so that a few telling bases are repeated and many share the shots.
        ranked.append(rng.choice(len(contrast), count, p=contrast**2 / (contrast @ contrast)))
    return trial.settings.codes[np.transpose(ranked).ravel()]
