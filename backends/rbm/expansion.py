"""A record whose setting has m letters other than Z, as a sum over 2**m spin configurations.

The amplitude of outcome o is <o|U|psi> = sum_s U[o, s] psi(s). The setting's rotation U leaves the
Z qubits alone, so only the configurations s that agree with o on those qubits contribute.
"""

import weakref
from dataclasses import dataclass
from typing import Any

import numpy as np

from eigenkit import InputError, Measurements, TooLargeError
from eigenkit.plugin import Array, Settings

from .configurations import bits_of, spins_of

MAX_ROTATED = 6  # each such qubit doubles the terms of a shot
_MAX_TERMS = 2**24  # a guard on memory
_Z = 2  # the code of that basis in `Settings.codes`


@dataclass(frozen=True)
class Expansion:
    """The records' amplitudes are `matrix @ psi(spins)`."""

    spins: Array  # (configurations, n), all distinct
    matrix: Any  # sparse (records, configurations)


def require_few_rotations(settings: Settings, index: Array) -> None:
    """Refuse sums that are too long. `index` holds the setting of each record or shot."""
    reason = (
        f"a sampled RBM of {settings.n_qubits} qubits sums 2^m terms for a shot with m qubits "
        "outside the Z basis"
    )
    if not settings.is_pauli:
        raise InputError(f"{reason}, and general unitaries turn them all; use the method 'mps'")
    rotated = (settings.codes != _Z).sum(1)
    if rotated.max() > MAX_ROTATED:
        worst = settings.take(rotated.argmax()[None]).names() or []
        raise TooLargeError(
            f"{reason}, up to m = {MAX_ROTATED}, and {worst[0]} has {rotated.max()}; "
            "use the method 'mps'"
        )
    if (2 ** rotated[index]).sum() > _MAX_TERMS:
        raise TooLargeError(f"{reason}, at most {_MAX_TERMS:,} in all; use the method 'mps'")


def completions(bits: Array, settings: Settings, setting: int) -> tuple[Array, Array, Array]:
    """Every way to fill in the m rotated qubits of (rows, n) `bits` that share one setting.

    Returns:
        The (m,) rotated qubits, their (2**m, 2**m) rotation, and the (rows, 2**m, n) bits.
    """
    codes = settings.codes[setting]
    rotated = np.flatnonzero(codes != _Z)
    rotation = np.ones((1, 1), np.complex128)
    for qubit in rotated:
        rotation = np.kron(rotation, settings.table[codes[qubit]])
    filled = np.repeat(bits[:, None], len(rotation), axis=1)
    filled[:, :, rotated] = bits_of(np.arange(len(rotation)), len(rotated))
    return rotated, rotation, filled


_EXPANSIONS: "weakref.WeakKeyDictionary[Measurements, Expansion]" = weakref.WeakKeyDictionary()


def expansion_of(data: Measurements) -> Expansion:
    """The expansion of all the records, computed once for each data set."""
    if data not in _EXPANSIONS:
        _EXPANSIONS[data] = _expand(data)
    return _EXPANSIONS[data]


def _expand(data: Measurements) -> Expansion:
    from scipy.sparse import csr_array

    require_few_rotations(data.settings, data.setting_index)
    setting_starts = np.searchsorted(data.setting_index, np.arange(1, data.n_settings))
    packed = []  # the configuration of each term, eight qubits to a byte
    coefficients = []
    terms_per_record = []
    for setting, bits in enumerate(np.split(data.bits, setting_starts)):
        rotated, rotation, filled = completions(bits, data.settings, setting)
        place_values = 1 << np.arange(len(rotated))[::-1]
        outcomes = bits[:, rotated] @ place_values
        packed.append(np.packbits(filled.reshape(-1, data.n_qubits), axis=1))
        coefficients.append(rotation[outcomes].ravel())
        terms_per_record.append(np.full(len(bits), len(rotation)))

    # A configuration that several records share is evaluated only once.
    configurations = np.concatenate(packed)
    keys = configurations.view(f"V{configurations.shape[1]}").ravel()
    _, distinct, columns = np.unique(keys, return_index=True, return_inverse=True)
    spins = spins_of(np.unpackbits(configurations[distinct], axis=1, count=data.n_qubits))
    row_starts = np.append(0, np.cumsum(np.concatenate(terms_per_record)))
    return Expansion(spins, csr_array((np.concatenate(coefficients), columns, row_starts)))
