"""The correlations that two data sets both measure, estimated from each with no model.

On a set of qubits, the mean parity of a setting is linear in the state's Pauli strings there. Least
squares over the settings is therefore unbiased whichever settings were chosen. In Pauli bases it
comes to pooling the shots that see a string.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ...arrays import Array
from ...data.correlations import strong_correlations
from ...data.measurements import Measurements
from ...data.observables import PauliStrings
from ...data.outcomes import projectors
from ...data.pauli_means import inverse_readout
from ...data.preparations import Prepared
from ...data.record_set import EXACT_SHOTS

#: Exact probabilities count as this many shots a setting, which allows for four decimals.
LOCAL = 3  # qubits; longer strings are many, and each is seen in few shots
_MOST_SUPPORTS = 300  # every set of 8 qubits, every three of 12, and every pair of 24
_MOST_UNKNOWNS = 81  # of one least-squares problem; thousands of settings hardly fix more
# Records x sets x probes, which takes about a second.
_PROBE_WORK = 5e8
_PROBES = (32, 256)
_LEAST_SHOTS_TO_SCATTER = 10  # with fewer a setting, shot noise hides any other scatter
_WIDE = 1e6  # a mean of coins of this variance, and as many times more of them, is Gaussian


class Run:
    """One data set, with its axes numbered as in the other: 0 for none, then X, Y, Z and more."""

    def __init__(self, data: Measurements, axes: Array, numbers: Array) -> None:
        self.data = data
        self.axes = axes
        self.numbers = abs(numbers)
        self.signs = np.sign(numbers)
        self.counts = data.counts * (EXACT_SHOTS if data.exact else 1)
        self.starts = np.searchsorted(data.setting_index, np.arange(data.n_settings + 1))
        self.shots = self.summed(self.counts)
        self.inputs = np.zeros(data.n_settings, np.uint64)
        if isinstance(settings := data.settings, Prepared):
            blochs = np.round(1e6 * projectors(settings.kets)).astype(np.int64)
            self.inputs = hashed(hashed(blochs, 1)[settings.inputs], 2)
        self._columns = np.ascontiguousarray(data.bits.T)

    def summed(self, by_record: Array) -> Array:
        return np.bincount(self.data.setting_index, by_record, self.data.n_settings)

    def parities(self, qubits: list[int]) -> Array:
        """(records,) with readout error undone by its inverse, so that the mean is unbiased."""
        data = self.data
        if not data.settings.has_bases:
            return 1.0 - 2 * self._columns[0]
        values = self.signs[:, qubits].prod(1)[data.setting_index].astype(float)
        for qubit, (up, down) in zip(qubits, inverse_readout(data)[qubits], strict=True):
            values *= (up - down)[self._columns[qubit]]
        return values

    def sees(self, qubits: list[int]) -> Array:
        """(settings,) a lone parity says nothing of fewer qubits, or of more."""
        if self.data.settings.has_bases:
            return np.ones(len(self.shots), bool)
        return self.numbers[:, qubits].all(1) & ((self.numbers > 0).sum(1) == len(qubits))


def hashed(rows: Array, salt: int = 0) -> Array:
    """64 bits for each row of integers."""
    factors = np.random.default_rng(salt).integers(2**64, size=rows.shape[1], dtype=np.uint64)
    mixed = rows.astype(np.uint64) @ factors
    return mixed ^ mixed >> np.uint64(29)


def runs_of(pair: Sequence[Measurements]) -> list[Run]:
    table = [np.zeros((1, 3)), np.eye(3)]
    known = 4
    places = []
    for settings in (data.settings for data in pair):
        if isinstance(settings, PauliStrings):
            places.append(settings.letters)
            continue
        table.append(2 * projectors(settings.table)[:, 0, 1:])
        places.append(settings.codes + known)
        known += len(settings.table)
    axes = np.concatenate(table)
    rounded = np.round(1e6 * axes).astype(np.int64)
    signs = np.sign(np.sign(rounded) @ [4, 2, 1])  # opposite axes differ only in the outcome's name
    keys = hashed(rounded * signs[:, None])
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    numbers = (first[inverse] * signs).astype(np.int32)
    axes = axes * signs[:, None]
    return [Run(data, axes, numbers[own]) for data, own in zip(pair, places, strict=True)]


@dataclass(frozen=True)
class Block:
    """The strings on one set of qubits. An array of shape (2, strings) has a row for each run.

    Attributes:
        axes: (strings, qubits) numbers as in `Run`.
        settings: (strings,) a setting of the first run that measures each.
        shots, squares: an estimate varies as the mean of `shots` values of this mean square.
        probes: (2, strings, probes) draws of the estimates' noise, up to each row's scale.
        scatter: (2, 3) of the settings about their own run's estimates: the sum of squares, what
            shot noise would make it, and its degrees of freedom.
        was_searched: whether the qubits were chosen for what the data show.
    """

    qubits: list[int]
    axes: Array
    settings: Array
    values: Array
    shots: Array
    squares: Array
    probes: Array
    scatter: Array
    was_searched: bool


def blocks_of(runs: Sequence[Run], rng: np.random.Generator) -> Iterator[Block]:
    supports = _supports(runs)
    work = len(supports) * sum(len(run.counts) for run in runs)
    count = int(np.clip(_PROBE_WORK / work, *_PROBES))
    noise = [rng.standard_normal((len(run.counts), count), np.float32) for run in runs]
    for support, was_searched in supports.items():
        for designs in (_by_least_squares, _by_pooling):
            if design := designs(runs, list(support)):
                yield _block(runs, list(support), design, noise, was_searched)
                break


def _supports(runs: Sequence[Run]) -> dict[tuple[int, ...], bool]:
    n = runs[0].data.n_qubits
    for run in runs:
        if not run.data.settings.has_bases:
            return {tuple(np.flatnonzero(row).tolist()): False for row in run.numbers}
    fixed: list[tuple[int, ...]] = []
    for size in range(1, n + 1):
        if len(fixed) + math.comb(n, size) > _MOST_SUPPORTS:
            break
        fixed += itertools.combinations(range(n), size)
    for size in {*range(1, LOCAL + 1), n}:
        fixed += [tuple(range(q, q + size)) for q in range(n - size + 1)]
    supports = dict.fromkeys(fixed, False)
    for run in runs if len(supports) < 2**n - 1 and not runs[0].data.is_process else ():
        # Each run is searched alone: a correlation that changed its sign cancels in the two.
        strong = [each for each in strong_correlations(run.data) if each.qubits not in supports]
        for each in sorted(strong, key=lambda each: -each.strength)[: 2 * n]:
            supports[tuple(sorted(each.qubits))] = True
    return supports


@dataclass(frozen=True)
class _Design:
    matrices: Sequence[Any]  # for each run, (settings, unknowns)
    inverses: Sequence[Any]  # of the normal equations of each run, and of both
    kept: Array  # the unknowns that both runs fix
    axes: Array
    settings: Array


def _by_pooling(runs: Sequence[Run], qubits: list[int]) -> _Design | None:
    """An unknown for each choice of axes, and of a preparation, that both runs made."""
    rows = [np.flatnonzero(run.sees(qubits)) for run in runs]
    keys = [(hashed(r.numbers[:, qubits]) + r.inputs)[k] for r, k in zip(runs, rows, strict=True)]
    common = np.intersect1d(keys[0], keys[1])
    if not len(common):
        return None
    matrices = []
    shots = []
    first = np.zeros(len(common), int)
    for run, row, own in zip(runs, rows, keys, strict=True):
        column = np.searchsorted(common, own) % len(common)
        cells = row[common[column] == own], column[common[column] == own]
        matrices.append(
            sparse.csr_array((np.ones(len(cells[0])), cells), (len(run.shots), len(common)))
        )
        shots.append(np.bincount(cells[1], run.shots[cells[0]]))
        if run is runs[0]:
            first[cells[1]] = cells[0]
    inverses = [sparse.diags_array(1 / each, format="csr") for each in (*shots, sum(shots))]
    axes = runs[0].numbers[first][:, qubits]
    return _Design(matrices, inverses, np.arange(len(common)), axes, first)


def _by_least_squares(runs: Sequence[Run], qubits: list[int]) -> _Design | None:
    """An unknown for each Pauli string. None where pooling serves as well, or has to."""
    size = 3 ** len(qubits)
    is_pauli = all(run.numbers[:, qubits].max() <= 3 for run in runs)
    if is_pauli or size > _MOST_UNKNOWNS or runs[0].data.is_process:
        return None
    matrices = []
    grams = []
    is_fixed = np.ones(size, bool)
    for run in runs:
        matrix = run.sees(qubits)[:, None].astype(float)
        for axes in run.axes[run.numbers[:, qubits].T]:
            matrix = (matrix[:, :, None] * axes[:, None]).reshape(len(matrix), -1)
        matrices.append(matrix)
        grams.append(matrix.T @ (run.shots[:, None] * matrix))
    inverses = [np.linalg.pinv(gram, 1e-10, hermitian=True) for gram in (*grams, sum(grams))]
    for gram, inverse in zip(grams, inverses, strict=False):
        # Nearly parallel axes fix a string in name only, with an error past its whole range.
        is_fixed &= ((gram * inverse).sum(1) > 1 - 1e-6) & (inverse.diagonal() < 0.5)
    kept = np.flatnonzero(is_fixed)
    if len(kept) < size and (pooled := _by_pooling(runs, qubits)) and len(pooled.kept) > len(kept):
        return None
    axes = np.transpose(np.unravel_index(kept, [3] * len(qubits))) + 1
    return _Design(matrices, inverses, kept, axes, 0 * kept) if len(kept) else None


def _block(
    runs: Sequence[Run], qubits: list[int], design: _Design, noise: list[Array], was_searched: bool
) -> Block:
    parities = [run.parities(qubits) for run in runs]
    sums = [run.summed(run.counts * own) for run, own in zip(runs, parities, strict=True)]
    joint = design.inverses[2] @ sum(m.T @ s for m, s in zip(design.matrices, sums, strict=True))
    parts = []
    for k, run in enumerate(runs):
        matrix = design.matrices[k]
        data = run.data
        solver = design.inverses[k] @ matrix.T
        expected = matrix @ joint
        weights = solver[design.kept]
        squares = run.summed(run.counts * parities[k] ** 2)
        shots = 1 / (weights**2 @ run.shots)
        variances = shots * (weights**2 @ (squares - run.shots * expected**2))
        if data.settings.is_gaussian:
            shots, variances = _WIDE * shots, np.full(len(shots), _WIDE)
        residuals = np.sqrt(abs(run.counts)) * (parities[k] - expected[data.setting_index])
        spread = sparse.csr_array(
            (residuals.astype(np.float32), np.arange(len(residuals)), run.starts)
        )
        own = matrix @ (solver @ sums[k])
        shares = (matrix * solver.T).sum(1)
        used = (shares > 0) & (run.shots >= _LEAST_SHOTS_TO_SCATTER) & (not data.exact)
        free = used * (1 - shares * run.shots)
        scatter = [
            used @ ((sums[k] - run.shots * own) ** 2 / run.shots),
            free @ np.maximum(squares / run.shots - own**2, 1 / run.shots),
            free.sum(),
        ]
        parts.append((weights @ sums[k], shots, variances, weights @ (spread @ noise[k]), scatter))
    values, shots, variances, probes, scatters = map(np.array, zip(*parts, strict=True))
    squares = np.maximum(variances + joint[design.kept] ** 2, 0.25)  # a fit may overshoot
    fields = values, shots, squares, probes.astype(np.float32), scatters
    return Block(qubits, design.axes, design.settings, *fields, was_searched)
