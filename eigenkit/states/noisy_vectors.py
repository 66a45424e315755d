"""Noisy vectors too long for a matrix, as a factor that passes the channel a qubit at a time.

Each qubit makes up to four columns of one, and only the leading directions are kept. What is
dropped is positive, so every eigenvalue is a lower bound. It falls short by at most the largest
eigenvalue dropped at each step, summed, times what the later channels can concentrate.
"""

import numpy as np

from ..arrays import Array
from ..data.settings import PAULI_MATRICES
from ..findings import raise_finding
from ..noise.channel import Channel, kraus_of
from .dense import DenseState
from .operators import Span

_ACCURACY = 1e-3
# The first holds every single error of 16 qubits, and the last all of a state that has decayed.
_WIDTHS = (64, 128, 256, 512)
_ROUNDING = 1e-13


def noisy_expectation(factor: Array, channel: Channel, pauli: str) -> float:
    """tr(P channel(F F†)), exactly: the adjoint channel makes an MPO of P, which acts on F."""
    acted = factor[None]  # a factor for each value of the channel's bond
    for qubit, (letter, tensor) in enumerate(zip(pauli, channel.tensors, strict=True)):
        by_letter = tensor[: len(acted), "IXYZ".index(letter)]
        local = np.einsum("fbg,bst->fgst", by_letter, PAULI_MATRICES)
        acted = (local[:, :, None] @ acted.reshape(len(acted), 1, 2**qubit, 2, -1)).sum(0)
    return float(np.vdot(factor, acted[0]).real)


def noisy_span(factor: Array, channel: Channel) -> Span:
    """The leading part of channel(F F†), from the narrowest factor that is accurate enough.

    The bound is seldom reached, so a factor also serves once twice its width changes nothing.
    """
    compared = _WIDTHS[0]
    before = np.full(compared, np.inf)
    for width in _WIDTHS:
        columns, bound = _through(factor, channel, width)
        values = np.linalg.norm(columns, axis=0) ** 2
        leading = np.pad(values, (0, compared))[:compared]
        if bound < _ACCURACY or abs(leading - before).max() < _ACCURACY / 4:
            break
        before = leading
    else:
        n = len(channel.transfers)
        shortfall = min(bound, 1.0)
        raise_finding(
            "too-mixed-to-diagonalise",
            f"this state of {n} qubits is too mixed to be diagonalised "
            f"closely: its eigenvalues and fidelities may be up to {shortfall:.2g} too low",
            n_qubits=n,
            shortfall=shortfall,
        )
    return Span([DenseState(column) for column in columns.T], values)


def _through(factor: Array, channel: Channel, width: int) -> tuple[Array, float]:
    """At most `width` orthogonal columns, the longest first, and the bound on what is lost."""
    parts = [factor]  # a factor for each value of the bond of the errors that span qubits
    bound = 0.0
    for qubit, tensor in enumerate(channel.tensors):
        bond_values = np.repeat(np.arange(len(parts)), [part.shape[1] for part in parts])
        count = len(bond_values)
        # A column for each value of this qubit and each old column.
        halves: Array = np.hstack(parts).reshape(2**qubit, 2, -1, count).swapaxes(1, 2)
        halves = halves.reshape(-1, 2 * count)
        gram = halves.conj().T @ halves

        parts = []
        dropped = 0.0
        for maps in tensor.transpose(3, 0, 1, 2):  # for each value of the bond after this qubit
            mixing = _kraus_mixing(maps, bond_values)
            new_gram = (mixing.conj().swapaxes(1, 2) @ gram @ mixing).sum(0)
            values, vectors = np.linalg.eigh(new_gram)
            kept = np.flatnonzero(values > _ROUNDING)[::-1][:width]
            if len(values) > width:
                dropped += values[-width - 1]
            columns = (halves @ (mixing @ vectors[:, kept])).reshape(2, 2**qubit, -1)
            parts.append(columns.swapaxes(0, 1).reshape(len(factor), len(kept)))
        # A channel that shifts the Bloch sphere by t raises an eigenvalue by at most 1 + |t| times.
        concentration = 1 + float(np.linalg.norm(channel.transfers[qubit, 1:, 0]))
        bound = bound * concentration + dropped
    return parts[0], float(bound)


def _kraus_mixing(maps: Array, bond_values: Array) -> Array:
    """(2, 2 * old columns, new columns): each new column is one Kraus operator on one old column.

    `maps` has a 4 x 4 transfer matrix for each value of the bond, and `bond_values` says which
    each old column has. The first axis is the qubit's value after the operator.
    """
    chances, operators = kraus_of(maps)
    chances = chances[bond_values]
    operators = operators[bond_values]
    column, error = np.nonzero(chances > _ROUNDING)
    kraus = operators[column, error] * np.sqrt(chances[column, error])[:, None, None]
    mixing = np.zeros((2, 2, len(bond_values), len(column)), np.complex128)
    mixing[:, :, column, np.arange(len(column))] = kraus.transpose(1, 2, 0)
    return mixing.reshape(2, 2 * len(bond_values), -1)
