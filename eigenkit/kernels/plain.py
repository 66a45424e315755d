"""The kernels of a small fit in plain NumPy, so that it compiles nothing. Each takes and returns
what its compiled namesake does, and is the oracle in its tests."""

from collections.abc import Callable
from functools import cache, reduce

import numpy as np

from ..arrays import NOTHING, Array, indices_of
from .letters import COMMUTING, PAULI_MATRICES, PROCESS_TO_TRANSFER, single_errors

_MOST_QUBITS = 4  # the matrix of all strings then takes 0.5 MB, and one more qubit 16 times that
_METRIC = np.array([1.0, -1, -1, -1])
_IDENTITY = np.eye(4).ravel()
_OF_ERRORS = PROCESS_TO_TRANSFER[:, :, 1:, 1:].reshape(16, 9)
_OF_HERMITIAN = PROCESS_TO_TRANSFER.real.reshape(16, 16).copy()


def is_plain(n_qubits: int) -> bool:
    """The size alone decides, so that the digits do not depend on what was compiled before."""
    return n_qubits <= _MOST_QUBITS


class PlainStrings:
    """As `strings.Strings`, in double precision."""

    def __init__(self, n_qubits: int) -> None:
        self._size, self._commuting = 2**n_qubits, np.tile(COMMUTING, (n_qubits, 1, 1))
        strings = reduce(np.kron, [PAULI_MATRICES] * n_qubits).reshape(4**n_qubits, -1)
        self._packed = (strings.real + strings.imag) / self._size

    def zeros(self) -> Array:
        return np.zeros(self._size**2)

    def signed_sums(self, values: Array) -> Array:
        return _swept(values, self._commuting)[-1]

    def of_matrix(
        self, matrix: Array, transfers: Array = NOTHING, multipliers: Array | None = None
    ) -> Array:
        return self._stages(matrix, transfers, multipliers)[-1]

    def to_matrix(self, slopes: Array, transfers: Array = NOTHING) -> Array:
        if len(transfers):
            slopes = _swept(slopes, transfers.swapaxes(1, 2))[-1]
        half = (0.5 + 0.5j) * slopes.dot(self._packed).reshape(self._size, -1)
        return half + half.T.conj()

    def of_factor(
        self, factor: Array, transfers: Array = NOTHING, multipliers: Array | None = None
    ) -> tuple[Array, Callable[[Array], tuple[Array, Array, Array]]]:
        stages = self._stages(factor.dot(factor.T.conj()), transfers, multipliers)

        def pullback(slopes: Array) -> tuple[Array, Array, Array]:
            by_transfers, by_logs = np.empty((len(transfers), 4, 4)), NOTHING
            for qubit in range(len(transfers) - 1, -1, -1):
                slopes = slopes.reshape(-1, 4)
                by_transfers[qubit] = stages[qubit].reshape(4, -1).dot(slopes).T
                slopes = transfers[qubit].T.dot(slopes.T).ravel()
            if multipliers is not None:
                by_logs, slopes = slopes * stages[0], slopes * multipliers
            return self.to_matrix(slopes).dot(factor), by_transfers, by_logs

        return stages[-1], pullback

    def _stages(self, matrix: Array, transfers: Array, multipliers: Array | None) -> list[Array]:
        values = self._packed.dot((matrix.real + matrix.imag).ravel())
        return _swept(values if multipliers is None else values * multipliers, transfers)


def _swept(values: Array, matrices: Array) -> list[Array]:
    """Before and after each qubit's matrix. Each step moves its qubit from the front to the end."""
    stages = [values]
    for matrix in matrices:
        stages.append(stages[-1].reshape(4, -1).T.dot(matrix.T).ravel())
    return stages


class PlainPauliMap:
    """As `pauli.PauliMap`."""

    def __init__(self, codes: Array, setting_index: Array, bits: Array) -> None:
        count, n = codes.shape
        subsets = np.indices([2] * n).reshape(n, -1)
        self._strings = (codes + 1) * 4 ** np.arange(n)[::-1] @ subsets
        self._signs = 1.0 - 2 * (subsets.T @ subsets % 2)
        self._cells, self._n_cells = (setting_index << n) + indices_of(bits), count << n

    def to_records(self, coefficients: Array) -> Array:
        return coefficients.take(self._strings).dot(self._signs).take(self._cells)

    def from_records(self, weights: Array) -> Array:
        table = np.bincount(self._cells, weights, self._n_cells).reshape(self._strings.shape)
        return np.bincount(self._strings.ravel(), table.dot(self._signs).ravel(), self._signs.size)


def amplitudes(bras: Array, paths: Array, factor: Array) -> Array:
    """As `tree.AmplitudeTree`."""
    rows = np.ones((len(paths), 1), complex)
    for column in paths.T:
        rows = (rows[:, :, None] * bras[column, None]).reshape(len(paths), -1)
    return rows @ factor


def cross_entropy(weights: Array, values: Array, least: float) -> tuple[float, Array]:
    safe = np.maximum(values, 0.0) + least
    return -float(weights.dot(np.log(safe))), -weights / safe


def transfer_matrices(n: int, rates: Array, shapes: Array) -> tuple[Array, ...]:
    """With u = (t + root(d), -v), S^(-1/2) is u . P over the root of 2 d u[0]."""
    process = (shapes.swapaxes(1, 2) @ shapes.conj()).reshape(-1, 9).dot(_OF_ERRORS.T).real
    raw = (process * (rates * rates)[:, None] + _IDENTITY).reshape(-1, 4, 4)
    u = raw[:, 0] * _METRIC
    square = (raw[:, 0] ** 2).dot(_METRIC)
    root = np.sqrt(square)
    u[:, 0] += root
    scaled = u / (2 * square * u[:, 0])[:, None]
    boost = (u[:, :, None] * scaled[:, None]).reshape(-1, 16).dot(_OF_HERMITIAN.T).reshape(-1, 4, 4)
    return (raw @ boost).repeat(n // len(raw), 0), raw, boost, u, scaled, root, process


def pull_transfers(
    slope: Array, parts: tuple[Array, ...], rates: Array, shapes: Array
) -> tuple[Array, Array]:
    transfers, raw, boost, u, scaled, root, process = parts
    slope = _summed_to(len(raw), slope[: transfers.size].reshape(-1, 4, 4))
    by_raw, by_boost = slope @ boost, (raw.swapaxes(1, 2) @ slope).reshape(-1, 16)
    by_u = 2 * np.vecdot(by_boost.dot(_OF_HERMITIAN).reshape(-1, 4, 4), scaled[:, None])
    twice_radial = np.vecdot(by_u, u)
    by_u[:, 0] -= twice_radial / (2 * u[:, 0])
    by_square = (by_u[:, 0] - twice_radial / root) / root
    by_raw[:, 0] += (by_u + raw[:, 0] * by_square[:, None]) * _METRIC
    by_raw = 2 * by_raw.reshape(-1, 16)
    by_process = _summed_to(len(shapes), (by_raw * (rates * rates)[:, None]).dot(_OF_ERRORS))
    by_rates = rates * _summed_to(len(rates), np.vecdot(by_raw, process))
    return by_rates, shapes @ by_process.reshape(-1, 3, 3)


def _summed_to(length: int, rows: Array) -> Array:
    return rows if len(rows) == length else rows.sum(0, keepdims=True)


@cache
def _single_errors(size: int) -> Array:
    return single_errors(np.eye(size, dtype=complex)).reshape(-1, size * size)


def _operators(coefficients: Array, size: int) -> Array:
    return coefficients.dot(_single_errors(size)).reshape(-1, size, size)


def with_sums(factor: Array, coefficients: Array) -> tuple[Array, float]:
    wide = np.concatenate([factor, *_operators(coefficients, len(factor)) @ factor], axis=1)
    scale = (np.vdot(factor, factor).real / np.vdot(wide, wide).real) ** 0.5
    return scale * wide, scale


def pull_sums(
    slope: Array, wide: Array, scale: float, factor: Array, coefficients: Array
) -> tuple[Array, Array]:
    size, width = factor.shape
    radial = np.vdot(slope, wide).real / np.vdot(factor, factor).real
    parts = (scale * (slope - radial * wide)).reshape(size, -1, width).swapaxes(0, 1)
    back = (_operators(coefficients, size).conj().swapaxes(1, 2) @ parts[1:]).sum(0)
    by_operators = (parts[1:].conj() @ factor.T).reshape(len(coefficients), -1)
    return parts[0] + back + radial * factor, by_operators.dot(_single_errors(size).T).conj()


def tally(
    words: Array, letters: Array, shots: Array, supports: Array, tables: Array, scores: Array
) -> None:
    for row, support in enumerate(supports):
        odd = np.bitwise_count(np.bitwise_xor.reduce(words[support])).astype(int)
        cells = 3 ** np.arange(len(support))[::-1] @ letters[support]
        sums, totals = (np.bincount(cells, x, 3 ** len(support)) for x in (shots - 2 * odd, shots))
        excess = sums[totals > 0] ** 2 / totals[totals > 0] - 1
        tables[row % len(tables)], scores[row] = (
            (sums, totals),
            (excess.sum(), excess.max(initial=0)),
        )
