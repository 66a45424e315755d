"""Mixed states to simulate."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..arrays import Array, complex_normal
from ..data.settings import PAULIS
from ..errors import InputError, TooLargeError, require_whole
from ..states import DenseState, Mixture, MPSState
from ..states.conversion import as_mixture
from ..states.named import MAX_CHAIN_QUBITS, VECTOR_QUBITS, require_size, w_state
from ..states.pure import acted_on
from .noise import miscalibrate

#: The three leading eigenvalues of the ion-trap W states in Table I of the paper, by qubits.
TABLE_I_SPECTRA = {
    4: (0.860, 0.063, 0.037),
    5: (0.824, 0.073, 0.042),
    6: (0.813, 0.070, 0.042),
    7: (0.782, 0.060, 0.044),
    8: (0.751, 0.061, 0.046),
}
_MAX_AMPLITUDES = 2**26
_COPIES = 5  # of the eigenstates, held at once while they are drawn and made orthogonal


def _require_memory(size: int, what: str) -> None:
    try:
        np.empty(size, np.uint8)  # only reserved: no page of it is touched
    except MemoryError:
        raise TooLargeError(
            f"{what} need {size / 2**30:.1f} GiB, more than this process may have; ask for fewer, "
            "or use a random matrix product state"
        ) from None


def bell_mixture() -> Mixture:
    """The paper's example: the Bell states Φ+, Φ-, Ψ+, Ψ- at 0.9, 0.09, 0.009 and 0.001."""
    vectors = [[1, 0, 0, 1], [1, 0, 0, -1], [0, 1, 1, 0], [0, 1, -1, 0]]
    return Mixture(vectors, [0.9, 0.09, 0.009, 0.001])


def random_state(n_qubits: int, spectrum: Sequence[float] = (1.0,), seed: Any = 0) -> Mixture:
    """Haar-random eigenstates with the given eigenvalues; the others share what is left equally."""
    require_size(n_qubits, 24, "a random dense state")
    size = 2**n_qubits
    values = np.array(spectrum, float).ravel()
    rest = 1 - values.sum()
    if not (0 < len(values) <= size and values.min() >= 0 and rest > -1e-9):
        raise InputError(
            f"a spectrum is 1 to {size} non-negative numbers that sum to at most 1, not {spectrum}"
        )
    if size * len(values) > _MAX_AMPLITUDES:
        raise TooLargeError(f"{len(values)} eigenstates of {n_qubits} qubits are past 1 GiB")
    _require_memory(
        _COPIES * 16 * size * len(values), f"{len(values)} eigenstates of {n_qubits} qubits"
    )
    level = max(rest, 0) / max(size - len(values), 1)
    if level > values.min() + 1e-9 or (len(values) == size and rest > 1e-9):
        raise InputError(
            f"the spectrum {values.tolist()} leaves {rest:.3g}, which the other "
            f"{size - len(values)} eigenvalues cannot hold without passing its last one"
        )
    vectors = np.linalg.qr(complex_normal(np.random.default_rng(seed), size, len(values)))[0]
    return Mixture(list(vectors.T), np.maximum(values - level, 0))


def noisy_w_state(n_qubits: int, seed: Any = 0) -> Mixture:
    """A simulated imperfect W state with the three leading eigenvalues of the paper's Table I.

    The dominant eigenstate is W with small coherent errors. The others span its single-qubit
    errors, mostly phase flips, and their eigenvalues fall geometrically after the third. Sizes
    outside the table's 4 to 8 qubits take the nearest row.
    """
    require_whole("n_qubits", n_qubits, least=3)
    require_size(n_qubits, VECTOR_QUBITS, "a noisy W state")
    rng = np.random.default_rng(seed)
    vector = as_mixture(miscalibrate(w_state(n_qubits), 0.08, rng)).states[0].to_dense()
    stray = complex_normal(rng, len(vector)) / np.sqrt(len(vector))
    dominant = DenseState(vector + 0.1 * stray).to_dense()
    errors = np.array(
        [
            strength * rng.uniform(0.6, 1.3) * acted_on(dominant, {qubit: PAULIS[letter]})
            for qubit in range(n_qubits)
            for letter, strength in (("X", 0.5), ("Y", 0.5), ("Z", 1.0))
        ]
    ).T
    errors -= np.outer(dominant, dominant.conj() @ errors)
    others = np.linalg.svd(errors, full_matrices=False)[0][:, : len(dominant) - 1]
    leading = TABLE_I_SPECTRA[min(max(n_qubits, 4), 8)]
    tail = _geometric_tail(leading[2], 1 - sum(leading), others.shape[1] - 2)
    return Mixture([dominant, *others.T], [*leading, *tail])


def _geometric_tail(last: float, total: float, length: int) -> Array:
    """last * (r, r**2, ...), with r such that the terms sum to `total`."""
    roots = np.roots([*[last] * length, -total])
    ratio = roots[abs(roots.imag) < 1e-9].real.max()
    tail = ratio ** np.arange(1, length + 1)
    return tail * total / tail.sum()


def random_mps_mixture(
    n_qubits: int, weights: Sequence[float] = (0.75, 0.2), bond: int = 2, seed: Any = 0
) -> Mixture:
    """Random matrix product states at the given weights; what those leave of 1 is white noise."""
    require_size(n_qubits, MAX_CHAIN_QUBITS, "a random matrix product state")
    require_whole("bond", bond)
    if bond > 256:
        raise TooLargeError(f"the bond of a random matrix product state is at most 256, not {bond}")
    rng = np.random.default_rng(seed)
    return Mixture([MPSState.random(n_qubits, bond, rng) for _ in weights], weights)
