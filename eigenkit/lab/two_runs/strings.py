"""The Pauli strings that two data sets both measure, estimated from each with no model.

On a set of qubits, the mean parity of a setting is linear in the state's strings x on that set:
it is (A x)_s for setting s, where the design matrix A depends only on the axes. With N the shots
and S the sum of the parities in each setting, weighted least squares gives

    x = (A^T diag(N) A)^-1 A^T S,

which is unbiased whichever settings were chosen. In Pauli bases A holds only 0 and 1, and this
comes to pooling the shots that see a string.

Strings that share shots have correlated errors. Their covariance is too large to form, so it is
sampled by a multiplier bootstrap: each record's residual is multiplied by a standard normal number,
the same for all strings, and is passed through the formula above.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ...arrays import Array
from ...data.correlations import strong_correlations
from ...data.pauli_means import sum_by_setting
from .alignment import LAST_PAULI_AXIS, AlignedRun

#: Strings on up to this many qubits are short. Longer ones are many, and each is seen in few shots.
SHORT_WEIGHT = 3
_MOST_SUPPORTS = 300  # every set of 8 qubits, every three of 12, and every pair of 24
_MOST_UNKNOWNS = 81  # of one least-squares problem; thousands of settings hardly fix more
_DRAW_WORK = 5e8  # records x sets x draws of the noise, which takes about a second
_LEAST_DRAWS = 32
_MOST_DRAWS = 256
_LEAST_SHOTS_TO_SCATTER = 10  # with fewer a setting, shot noise hides any other scatter
_LEAST_MEAN_SQUARE = 0.25  # least squares may overshoot, and leave too small a variance
# A value with a Gaussian error is taken as the mean of this many times more shots, each of this
# variance. Its error stays the same, and the tests for counts become those for a normal variable.
_GAUSSIAN_SCALE = 1e6


@dataclass(frozen=True)
class Block:
    """The strings on one set of qubits. A leading axis of length 2 is that of the runs.

    Attributes:
        axes: (strings, qubits) their numbers in `AlignedRun.axes`.
        settings: (strings,) a setting of the first run that measures each, where they are pooled.
        values: (2, strings) the estimates.
        shots, mean_squares: (2, strings) an estimate varies as the mean of `shots` values of this
            mean square. For raw counts in Pauli bases they are the real shots, and 1.
        noise_draws: (2, strings, draws) of the estimates' noise, up to each string's scale.
        scatter: (2, 3) the fields of `Scatter`.
        was_searched: whether the qubits were chosen for what the data show.
    """

    qubits: list[int]
    axes: Array
    settings: Array
    values: Array
    shots: Array
    mean_squares: Array
    noise_draws: Array
    scatter: Array
    was_searched: bool


class Scatter(NamedTuple):
    """How far the settings of a run lie from that run's estimates. Fields are floats or arrays."""

    seen: Any  #: the sum over settings of shots x (mean parity - fitted parity)^2
    expected: Any  #: what shot noise alone would make it
    freedom: Any  #: its degrees of freedom


@dataclass(frozen=True)
class _Design:
    """The least-squares problem of one set of qubits. The matrices are dense or sparse."""

    matrices: Sequence[Any]  # A for each run, (settings, unknowns)
    inverses: Sequence[Any]  # (A^T diag(N) A)^-1 for each run
    joint_inverse: Any  # the same for both runs together
    kept: Array  # the unknowns that both runs fix, which are the strings of the block
    axes: Array  # as in `Block`
    settings: Array  # as in `Block`


def blocks_of(runs: Sequence[AlignedRun], rng: np.random.Generator) -> Iterator[Block]:
    """A block for each set of qubits that is examined, if both runs fix a string on it."""
    supports = _supports(runs)
    work_a_draw = len(supports) * sum(len(run.counts) for run in runs)
    n_draws = int(np.clip(_DRAW_WORK / work_a_draw, _LEAST_DRAWS, _MOST_DRAWS))
    multipliers = [rng.standard_normal((len(run.counts), n_draws), np.float32) for run in runs]
    for support, was_searched in supports.items():
        qubits = list(support)
        design = _least_squares_design(runs, qubits)
        if design is None:
            design = _pooling_design(runs, qubits)
        if design is not None:
            yield _block(runs, qubits, design, multipliers, was_searched)


def _supports(runs: Sequence[AlignedRun]) -> dict[tuple[int, ...], bool]:
    """The sets of qubits to examine, and for each whether it was found by searching the data."""
    for run in runs:
        if not run.data.settings.has_bases:
            return {tuple(np.flatnonzero(row).tolist()): False for row in run.axis_numbers}
    n = runs[0].data.n_qubits
    supports = dict.fromkeys(_fixed_supports(n), False)
    if len(supports) == 2**n - 1 or runs[0].data.is_process:
        return supports
    # Each run is searched alone: a correlation that changed its sign cancels in the two.
    for run in runs:
        strong = [each for each in strong_correlations(run.data) if each.qubits not in supports]
        for each in sorted(strong, key=lambda each: -each.strength)[: 2 * n]:
            supports[tuple(sorted(each.qubits))] = True
    return supports


def _fixed_supports(n: int) -> list[tuple[int, ...]]:
    """All sets of the smallest sizes, short runs of neighbours, and the whole register."""
    supports: list[tuple[int, ...]] = []
    for size in range(1, n + 1):
        if len(supports) + math.comb(n, size) > _MOST_SUPPORTS:
            break
        supports += itertools.combinations(range(n), size)
    for size in {*range(1, SHORT_WEIGHT + 1), n}:
        supports += [tuple(range(q, q + size)) for q in range(n - size + 1)]
    return supports


def _pooling_design(runs: Sequence[AlignedRun], qubits: list[int]) -> _Design | None:
    """An unknown for each choice of axes, and of a preparation, that both runs made."""
    seeing = [np.flatnonzero(run.sees(qubits)) for run in runs]
    keys = [run.string_keys(qubits)[rows] for run, rows in zip(runs, seeing, strict=True)]
    shared = np.intersect1d(keys[0], keys[1])
    if not len(shared):
        return None
    matrices = []
    shots = []
    examples = np.zeros(len(shared), int)  # for each unknown, a setting of the first run
    for run, settings, run_keys in zip(runs, seeing, keys, strict=True):
        places = np.searchsorted(shared, run_keys) % len(shared)
        is_shared = shared[places] == run_keys
        rows = settings[is_shared]
        columns = places[is_shared]
        shape = (len(run.shots), len(shared))
        matrices.append(sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape))
        shots.append(np.bincount(columns, run.shots[rows]))
        if run is runs[0]:
            examples[columns] = rows
    return _Design(
        matrices,
        inverses=[sparse.diags_array(1 / each, format="csr") for each in shots],
        joint_inverse=sparse.diags_array(1 / (shots[0] + shots[1]), format="csr"),
        kept=np.arange(len(shared)),
        axes=runs[0].axis_numbers[examples][:, qubits],
        settings=examples,
    )


def _least_squares_design(runs: Sequence[AlignedRun], qubits: list[int]) -> _Design | None:
    """An unknown for each Pauli string. None where pooling serves as well, or has to."""
    n_strings = 3 ** len(qubits)
    is_pauli = all(run.axis_numbers[:, qubits].max() <= LAST_PAULI_AXIS for run in runs)
    if is_pauli or n_strings > _MOST_UNKNOWNS or runs[0].data.is_process:
        return None
    matrices = []
    grams = []
    inverses = []
    is_fixed = np.ones(n_strings, bool)
    for run in runs:
        matrix = _products_of_axes(run, qubits)
        gram = matrix.T @ (run.shots[:, None] * matrix)
        inverse = np.linalg.pinv(gram, 1e-10, hermitian=True)
        is_in_span = (gram * inverse).sum(1) > 1 - 1e-6
        # Nearly parallel axes fix a string in name only, with an error past its whole range.
        is_fixed &= is_in_span & (inverse.diagonal() < 0.5)
        matrices.append(matrix)
        grams.append(gram)
        inverses.append(inverse)

    kept = np.flatnonzero(is_fixed)
    if not len(kept):
        return None
    if len(kept) < n_strings:
        pooling = _pooling_design(runs, qubits)
        if pooling is not None and len(pooling.kept) > len(kept):
            return None
    return _Design(
        matrices,
        inverses,
        joint_inverse=np.linalg.pinv(grams[0] + grams[1], 1e-10, hermitian=True),
        kept=kept,
        axes=np.transpose(np.unravel_index(kept, [3] * len(qubits))) + 1,
        settings=np.zeros_like(kept),
    )


def _products_of_axes(run: AlignedRun, qubits: list[int]) -> Array:
    """(settings, 3**len(qubits)) the Kronecker product of each setting's Bloch vectors."""
    matrix = run.sees(qubits)[:, None].astype(float)
    for axes in run.axes[run.axis_numbers[:, qubits].T]:
        matrix = (matrix[:, :, None] * axes[:, None]).reshape(len(matrix), -1)
    return matrix


class _Regression:
    """The least-squares problem of one run. `predicted` is a mean parity for each setting."""

    def __init__(self, run: AlignedRun, qubits: list[int], matrix: Any, inverse: Any) -> None:
        self.run = run
        self.matrix = matrix
        self.solver = inverse @ matrix.T  # (unknowns, settings), from the sums to the estimates
        self.parities = run.parities(qubits)
        self.sums = sum_by_setting(run.data, run.counts * self.parities)
        self.square_sums = sum_by_setting(run.data, run.counts * self.parities**2)

    def shots_and_variances(self, weights: Any, predicted: Array) -> tuple[Array, Array]:
        """The effective shots behind each of `weights @ sums`, and the variance of one of them."""
        squared_weights = weights**2
        shots = 1 / (squared_weights @ self.run.shots)
        if self.run.data.settings.is_gaussian:
            return _GAUSSIAN_SCALE * shots, np.full(len(shots), _GAUSSIAN_SCALE)
        variances_of_sums = self.square_sums - self.run.shots * predicted**2
        return shots, shots * (squared_weights @ variances_of_sums)

    def noise_of_sums(self, predicted: Array, multipliers: Array) -> Array:
        """(settings, draws) from the (records, draws) standard normal `multipliers`."""
        run = self.run
        residuals = np.sqrt(abs(run.counts)) * (self.parities - predicted[run.data.setting_index])
        records = np.arange(len(residuals))
        by_setting = sparse.csr_array((residuals.astype(np.float32), records, run.bounds))
        return by_setting @ multipliers

    def scatter(self) -> Scatter:
        shots = self.run.shots
        fitted = self.matrix @ (self.solver @ self.sums)
        leverages = (self.matrix * self.solver.T).sum(1) * shots
        is_used = (leverages > 0) & (shots >= _LEAST_SHOTS_TO_SCATTER) & (not self.run.data.exact)
        freedoms = is_used * (1 - leverages)
        shot_variances = np.maximum(self.square_sums / shots - fitted**2, 1 / shots)
        return Scatter(
            seen=is_used @ ((self.sums - shots * fitted) ** 2 / shots),
            expected=freedoms @ shot_variances,
            freedom=freedoms.sum(),
        )


def _block(
    runs: Sequence[AlignedRun],
    qubits: list[int],
    design: _Design,
    multipliers: list[Array],
    was_searched: bool,
) -> Block:
    """Solve for each run. The noise is that under the null hypothesis, about the joint solution."""
    regressions = [
        _Regression(run, qubits, matrix, inverse)
        for run, matrix, inverse in zip(runs, design.matrices, design.inverses, strict=True)
    ]
    joint = design.joint_inverse @ sum(each.matrix.T @ each.sums for each in regressions)
    values = []
    shots = []
    mean_squares = []
    noise_draws = []
    for regression, run_multipliers in zip(regressions, multipliers, strict=True):
        predicted = regression.matrix @ joint
        weights = regression.solver[design.kept]
        run_shots, variances = regression.shots_and_variances(weights, predicted)
        values.append(weights @ regression.sums)
        shots.append(run_shots)
        mean_squares.append(variances + joint[design.kept] ** 2)
        noise_draws.append(weights @ regression.noise_of_sums(predicted, run_multipliers))
    return Block(
        qubits,
        design.axes,
        design.settings,
        values=np.array(values),
        shots=np.array(shots),
        mean_squares=np.maximum(mean_squares, _LEAST_MEAN_SQUARE),
        noise_draws=np.array(noise_draws, np.float32),
        scatter=np.array([each.scatter() for each in regressions]),
        was_searched=was_searched,
    )
