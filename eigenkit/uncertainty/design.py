"""What the choice of settings allows."""

import math

import numpy as np

from ..arrays import Array
from ..data.measurements import Measurements
from ..data.observables import Observables
from ..data.outcomes import effects_of
from ..data.settings import LETTERS

_MANY_SETTINGS = 30  # fewer cannot be told from a designed set
_MOST_NAMED = 8
_NOTABLE_HIDDEN = 0.1  # as for the shots of a dense fit
# Fewer settings cannot show all the correlations of even two qubits.
_SETTINGS_FOR_A_PAIR = 9
_FEW_CORRELATIONS = 6  # what the same axis on every qubit shows
_SETTINGS_LOOKED_AT = 1000  # ample to show nine correlations
# Work on every outcome of every setting is done up to this many of them.
_MAX_CELLS = 2**22


def is_complete(data: Measurements) -> bool:
    """Whether every Pauli basis was measured."""
    return data.settings.is_pauli and data.n_settings == 3**data.n_qubits


def can_tabulate(data: Measurements) -> bool:
    return data.n_settings * math.prod(data.settings.outcome_shape) <= _MAX_CELLS


def looks_random(data: Measurements) -> bool:
    """Whether the settings pass for a uniform draw. No file says so, hence the guess."""
    return not is_complete(data) and data.exposure is None and is_isotropic(data)


def is_isotropic(data: Measurements) -> bool:
    """Whether the settings are many, and favour no axis, nor the same on two neighbours."""
    if data.n_settings < _MANY_SETTINGS or not data.settings.has_bases:
        return False
    deviation = abs(_axis_moments(data) - np.eye(3) / 3).max()
    is_even = deviation < 4.5 * np.sqrt(2 / 9 / data.n_settings)
    return bool(is_even and (data.n_qubits < 2 or _seen_by_pair(data).min() > _FEW_CORRELATIONS))


def is_pairwise_complete(data: Measurements) -> bool:
    """Whether the settings show all nine correlations of each two neighbours."""
    return not data.settings.has_bases or bool((_seen_by_pair(data) == _SETTINGS_FOR_A_PAIR).all())


def design_fault(data: Measurements, n_parameters: int) -> str:
    """What the settings leave to the model's guess, and which would decide it. Empty if nothing."""
    if isinstance(data.settings, Observables):
        return "".join(data.settings.undetermined(n_parameters))
    if is_complete(data) and data.exposure is None:
        return ""
    moments = _axis_moments(data)
    if (moments[:, 2, 2] > 1 - 1e-9).all():
        return (
            "every qubit was measured only in Z, so all phases are undetermined and a "
            "superposition cannot be told from a mixture: the eigenvalues and eigenstates are "
            "one guess among many. Add settings with X and Y"
        )
    blind = np.flatnonzero(np.linalg.eigvalsh(moments)[:, 0] < 1e-9)
    if len(blind):
        named = [_blind_spot(int(qubit), moments[qubit]) for qubit in blind[:_MOST_NAMED]]
        more = f", and {len(blind) - len(named)} more" if len(blind) > len(named) else ""
        return f"the settings leave phases or populations undetermined: {', '.join(named)}{more}"
    if data.exposure is None:
        numbers = data.n_settings * (2**data.n_qubits - 1)
    else:
        numbers = len(data.counts) - 1
    if data.n_settings < min(3**data.n_qubits, _SETTINGS_FOR_A_PAIR) or numbers < n_parameters:
        return (
            f"{data.n_settings} settings leave part of the state undetermined. Add settings that "
            "mix X, Y and Z"
        )
    if data.n_qubits > 2 and _seen_by_pair(data).max() <= _FEW_CORRELATIONS:
        return (
            "the settings hardly fix p1: they show few of the nine correlations of any two "
            "neighbours, so decoherence and coherent error can stand in for each other, and their "
            "split rests on the model. Add settings that give each qubit a basis at random"
        )
    return ""


def too_noisy(data: Measurements) -> list[str]:
    """Pauli strings say far less than their number of shots suggests."""
    hidden = (2 * 2**data.n_qubits / data.worth_in_shots) ** 0.5
    if data.exact or data.worth_in_shots == data.shots or hidden <= _NOTABLE_HIDDEN:
        return []
    return [
        f"these values are noisy for {2**data.n_qubits:,} amplitudes: mixedness of up to about "
        f"{min(hidden, 1):.2f} can pass for part of the dominant eigenstate, so its eigenvalue may "
        "be that much too high"
    ]


def _seen_by_pair(data: Measurements) -> Array:
    """(n - 1,) how many independent correlations of each two neighbours the settings show."""
    some = np.random.default_rng(0).permutation(data.n_settings)[:_SETTINGS_LOOKED_AT]
    axes = effects_of(data.settings, some)[:, :, 0, 1:].swapaxes(0, 1)
    products = (axes[:-1, :, :, None] * axes[1:, :, None, :]).reshape(
        data.n_qubits - 1, len(some), 9
    )
    return (np.linalg.eigvalsh(products.swapaxes(1, 2) @ products) > 1e-9).sum(1)


def _blind_spot(qubit: int, moments: Array) -> str:
    missing = [
        letter for letter, seen in zip(LETTERS, moments.diagonal(), strict=True) if seen < 1e-9
    ]
    if missing:
        return f"qubit {qubit} is never measured in {' or '.join(missing)}"
    return f"the axes of qubit {qubit} lie in one plane"


def _axis_moments(data: Measurements) -> Array:
    """(n, 3, 3) the mean of a a' over each qubit's measurement axes a on the Bloch sphere."""
    settings = data.settings
    if settings.is_pauli:
        shares = np.stack([(settings.codes == code).mean(0) for code in range(3)], axis=1)
        return shares[:, :, None] * np.eye(3)
    up, down = settings.table[:, 0].conj().T
    coherence = 2 * up.conj() * down
    axes = np.stack([coherence.real, coherence.imag, abs(up) ** 2 - abs(down) ** 2], axis=1)
    by_qubit = axes[settings.codes.T]
    return by_qubit.transpose(0, 2, 1) @ by_qubit / data.n_settings
