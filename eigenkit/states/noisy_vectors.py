"""Noisy vectors too long for a matrix, as a factor that passes the channel a qubit at a time.

Each qubit makes up to four columns of one, and only the leading directions are kept. What is
dropped is positive, so every eigenvalue is a lower bound. It falls short by at most the largest
eigenvalue dropped at each step, summed, times what the later channels can concentrate.
"""

import numpy as np

from ..arrays import Array
from ..errors import warn
from ..noise.channel import Channel, kraus_of
from .dense import DenseState
from .operators import Span

_ACCURACY = 1e-3
# The first holds every single error of 16 qubits, and the last all of a state that has decayed.
_WIDTHS = (64, 128, 256, 512)
_ROUNDING = 1e-13


def noisy_span(factor: Array, channel: Channel) -> Span:
    """The bound is seldom reached, so a factor also serves once twice its width changes nothing."""
    before = np.full(_WIDTHS[0], np.inf)
    for width in _WIDTHS:
        columns, bound = _through(factor, channel, width)
        sizes = np.linalg.norm(columns, axis=0) ** 2
        leading = np.pad(sizes, (0, _WIDTHS[0]))[: _WIDTHS[0]]
        if bound < _ACCURACY or abs(leading - before).max() < _ACCURACY / 4:
            break
        before = leading
    else:
        warn(
            f"this state of {len(channel.transfers)} qubits is too mixed to be diagonalised "
            f"closely: its eigenvalues and fidelities may be up to {min(bound, 1):.2g} too low"
        )
    return Span([DenseState(column) for column in columns.T], sizes)


def _through(factor: Array, channel: Channel, width: int) -> tuple[Array, float]:
    """Orthogonal columns, the longest first, and the bound. `parts` has a factor for each value of
    the bond of the errors that span qubits."""
    parts = [factor]
    bound = 0.0
    for qubit, tensor in enumerate(channel.tensors):
        owners = np.repeat(np.arange(len(parts)), [part.shape[1] for part in parts])
        count = len(owners)
        # A column for each value of this qubit and each old column.
        halves: Array = np.hstack(parts).reshape(1 << qubit, 2, -1, count).swapaxes(1, 2)
        halves = halves.reshape(-1, 2 * count)
        gram = halves.conj().T @ halves
        parts = []
        dropped = 0.0
        for maps in tensor.transpose(3, 0, 1, 2):
            chances, operators = (part[owners] for part in kraus_of(maps))
            column, error = np.nonzero(chances > _ROUNDING)
            new: Array = np.zeros((2, 2, count, len(column)), np.complex128)
            kraus = operators[column, error] * np.sqrt(chances[column, error])[:, None, None]
            new[:, :, column, np.arange(len(column))] = kraus.transpose(1, 2, 0)
            new = new.reshape(2, 2 * count, -1)
            values, vectors = np.linalg.eigh((new.conj().swapaxes(1, 2) @ gram @ new).sum(0))
            kept = np.flatnonzero(values > _ROUNDING)[::-1][:width]
            dropped += values[-width - 1] if len(values) > width else 0.0
            columns = (halves @ (new @ vectors[:, kept])).reshape(2, 1 << qubit, -1)
            parts.append(columns.swapaxes(0, 1).reshape(len(factor), len(kept)))
        bound = bound * (1 + float(np.linalg.norm(channel.transfers[qubit, 1:, 0]))) + dropped
    return parts[0], float(bound)
