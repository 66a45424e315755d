"""Facts about a choice of settings, on which the resampling and several checks depend."""

import math

import numpy as np

from ..arrays import Array
from ..data.measurements import Measurements
from ..data.outcomes import effects_of

#: Two qubits have this many correlations, and the same axis on both can show only six of them.
CORRELATIONS_OF_A_PAIR = 9
CORRELATIONS_OF_ONE_AXIS = 6

_MANY_SETTINGS = 30  # fewer cannot be told from a designed set
_MOST_DEVIATIONS = 4.5  # of a moment of the axes, which no qubit of a hundred reaches by chance
_SETTINGS_LOOKED_AT = 1000  # ample to show nine correlations
_MAX_CELLS = 2**22  # work on every outcome of every setting is done up to this many of them


def is_complete(data: Measurements) -> bool:
    """Whether every Pauli basis was measured."""
    return data.settings.is_pauli and data.n_settings == 3**data.n_qubits


def can_tabulate(data: Measurements) -> bool:
    """Whether all outcomes of all settings are few enough to be listed."""
    return data.n_settings * math.prod(data.settings.outcome_shape) <= _MAX_CELLS


def looks_random(data: Measurements) -> bool:
    """Whether the settings pass for a uniform draw. No file says so, hence the guess."""
    return not is_complete(data) and data.exposure is None and is_isotropic(data)


def is_isotropic(data: Measurements) -> bool:
    """Whether the settings are many, and favour no axis, nor the same on two neighbours."""
    if data.n_settings < _MANY_SETTINGS or not data.settings.has_bases:
        return False
    # The share of one letter among random Pauli bases has a variance of (1/3)(2/3) / settings.
    standard_deviation = np.sqrt(2 / 9 / data.n_settings)
    deviation = abs(axis_moments(data) - np.eye(3) / 3).max()
    if deviation >= _MOST_DEVIATIONS * standard_deviation:
        return False
    return bool(data.n_qubits < 2 or correlations_seen(data).min() > CORRELATIONS_OF_ONE_AXIS)


def is_pairwise_complete(data: Measurements) -> bool:
    """Whether the settings show all nine correlations of each two neighbours."""
    if not data.settings.has_bases:
        return True
    return bool((correlations_seen(data) == CORRELATIONS_OF_A_PAIR).all())


def correlations_seen(data: Measurements) -> Array:
    """(n - 1,) how many independent correlations of each two neighbours the settings show.

    Axes a and b show the correlation along a ⊗ b, so this is the rank of those products.
    """
    some = np.random.default_rng(0).permutation(data.n_settings)[:_SETTINGS_LOOKED_AT]
    axes = effects_of(data.settings, some)[:, :, 0, 1:].swapaxes(0, 1)  # (n, settings, 3)
    products = axes[:-1, :, :, None] * axes[1:, :, None, :]
    products = products.reshape(data.n_qubits - 1, len(some), 9)
    gram = products.swapaxes(1, 2) @ products
    return (np.linalg.eigvalsh(gram) > 1e-9).sum(1)


def axis_moments(data: Measurements) -> Array:
    """(n, 3, 3) the mean of a aᵀ over each qubit's measurement axes a on the Bloch sphere."""
    settings = data.settings
    if settings.is_pauli:
        shares = np.stack([(settings.codes == code).mean(0) for code in range(3)], axis=1)
        return shares[:, :, None] * np.eye(3)
    up, down = settings.table[:, 0].conj().T
    coherence = 2 * up.conj() * down
    axes = np.stack([coherence.real, coherence.imag, abs(up) ** 2 - abs(down) ** 2], axis=1)
    by_qubit = axes[settings.codes.T]
    return by_qubit.transpose(0, 2, 1) @ by_qubit / data.n_settings
