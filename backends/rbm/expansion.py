"""A record whose setting has m letters other than Z, as a sum over 2**m spin configurations."""

import weakref
from dataclasses import dataclass
from typing import Any

import numpy as np

from eigenkit import InputError, Measurements, TooLargeError
from eigenkit.plugin import Array, Settings

from .configurations import bits_of, spins_of

MAX_ROTATED = 6  # each such qubit doubles the terms of a shot
_MAX_TERMS = 2**24  # a guard on memory


@dataclass(frozen=True)
class Expansion:
    """The records' amplitudes are `matrix @ psi(spins)`."""

    spins: Array
    matrix: Any


def require_few_rotations(settings: Settings, index: Array) -> None:
    """`index` holds the setting of each record or shot."""
    reason = (
        f"a sampled RBM of {settings.n_qubits} qubits sums 2^m terms for a shot with m qubits "
        "outside the Z basis"
    )
    if not settings.is_pauli:
        raise InputError(f"{reason}, and general unitaries turn them all; use the method 'mps'")
    rotated = (settings.codes != 2).sum(1)
    if rotated.max() > MAX_ROTATED:
        worst = settings.take(rotated.argmax()[None]).names() or []
        raise TooLargeError(
            f"{reason}, up to m = {MAX_ROTATED}, and {worst[0]} has {rotated.max()}; "
            "use the method 'mps'"
        )
    if (2 ** rotated[index]).sum() > _MAX_TERMS:
        raise TooLargeError(f"{reason}, at most {_MAX_TERMS:,} in all; use the method 'mps'")


def completions(bits: Array, settings: Settings, setting: int) -> tuple[Array, Array, Array]:
    """For one setting: the rotated qubits, their rotation, and (rows, 2**m, n) filled-in bits."""
    codes = settings.codes[setting]
    rotated = np.flatnonzero(codes != 2)
    rotation = np.ones((1, 1), np.complex128)
    for qubit in rotated:
        rotation = np.kron(rotation, settings.table[codes[qubit]])
    filled = np.repeat(bits[:, None], len(rotation), axis=1)
    filled[:, :, rotated] = bits_of(np.arange(len(rotation)), len(rotated))
    return rotated, rotation, filled


_EXPANSIONS: "weakref.WeakKeyDictionary[Measurements, Expansion]" = weakref.WeakKeyDictionary()


def expansion_of(data: Measurements) -> Expansion:
    if data not in _EXPANSIONS:
        _EXPANSIONS[data] = _expand(data)
    return _EXPANSIONS[data]


def _expand(data: Measurements) -> Expansion:
    from scipy.sparse import csr_array

    require_few_rotations(data.settings, data.setting_index)
    edges = np.searchsorted(data.setting_index, np.arange(1, data.n_settings))
    packed = []
    entries = []
    lengths = []
    for setting, bits in enumerate(np.split(data.bits, edges)):
        rotated, rotation, filled = completions(bits, data.settings, setting)
        outcomes = bits[:, rotated] @ (1 << np.arange(len(rotated))[::-1])
        packed.append(np.packbits(filled.reshape(-1, data.n_qubits), axis=1))
        entries.append(rotation[outcomes].ravel())
        lengths.append(np.full(len(bits), len(rotation)))
    rows = np.concatenate(packed)
    keys = rows.view(f"V{rows.shape[1]}").ravel()
    _, first, columns = np.unique(keys, return_index=True, return_inverse=True)
    starts = np.append(0, np.cumsum(np.concatenate(lengths)))
    return Expansion(
        spins_of(np.unpackbits(rows[first], axis=1, count=data.n_qubits)),
        csr_array((np.concatenate(entries), columns, starts)),
    )
