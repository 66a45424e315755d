"""Mixed states to simulate: the paper's examples, and random states with a chosen spectrum."""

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
_MAX_RANDOM_QUBITS = 24
_MAX_AMPLITUDES = 2**26  # 1 GiB
_MAX_BOND = 256
_COPIES = 5  # of the eigenstates, held at once while they are drawn and made orthogonal


def _require_memory(size: int, what: str) -> None:
    """Raise TooLargeError unless this process could allocate `size` bytes."""
    try:
        np.empty(size, np.uint8)  # only reserved: no page of it is touched
    except MemoryError:
        raise TooLargeError(
            f"{what} need {size / 2**30:.1f} GiB, more than this process may have; ask for fewer, "
            "or use a random matrix product state"
        ) from None


def bell_mixture() -> Mixture:
    """The paper's example: the Bell states Φ+, Φ-, Ψ+, Ψ- at 0.9, 0.09, 0.009 and 0.001.

    Returns:
        That mixture, of two qubits.

    >>> bell_mixture().weights.round(6).tolist()
    [0.9, 0.09, 0.009, 0.001]
    """
    vectors = [[1, 0, 0, 1], [1, 0, 0, -1], [0, 1, 1, 0], [0, 1, -1, 0]]
    return Mixture(vectors, [0.9, 0.09, 0.009, 0.001])


def random_state(n_qubits: int, spectrum: Sequence[float] = (1.0,), seed: Any = 0) -> Mixture:
    """A state with Haar-random eigenstates and the given leading eigenvalues.

    Args:
        n_qubits: up to 24.
        spectrum: the leading eigenvalues. The others share equally what these leave of 1.
        seed: of the eigenstates.

    Returns:
        A mixture of one vector for each of the given eigenvalues, over a white floor.

    Raises:
        InputError: if the eigenvalues are negative, too many or sum to over 1, or if the others
            would have to be larger than they are.
        TooLargeError: past 24 qubits, 1 GiB of eigenstates, or the memory at hand.

    >>> from eigenkit.metrics import eigenvalues
    >>> eigenvalues(random_state(2, [0.7, 0.2]), 4).round(6).tolist()
    [0.7, 0.2, 0.05, 0.05]
    """
    require_size(n_qubits, _MAX_RANDOM_QUBITS, "a random dense state")
    size = 2**n_qubits
    values = np.array(spectrum, float).ravel()
    rank = len(values)
    rest = 1 - values.sum()
    if not (0 < rank <= size and values.min() >= 0 and rest > -1e-9):
        raise InputError(
            f"a spectrum is 1 to {size} non-negative numbers that sum to at most 1, not {spectrum}"
        )
    if size * rank > _MAX_AMPLITUDES:
        raise TooLargeError(f"{rank} eigenstates of {n_qubits} qubits are past 1 GiB")
    _require_memory(_COPIES * 16 * size * rank, f"{rank} eigenstates of {n_qubits} qubits")

    floor_level = max(rest, 0) / max(size - rank, 1)
    if floor_level > values.min() + 1e-9 or (rank == size and rest > 1e-9):
        raise InputError(
            f"the spectrum {values.tolist()} leaves {rest:.3g}, which the other "
            f"{size - rank} eigenvalues cannot hold without passing its last one"
        )
    eigenstates, _ = np.linalg.qr(complex_normal(np.random.default_rng(seed), size, rank))
    return Mixture(list(eigenstates.T), np.maximum(values - floor_level, 0))


def noisy_w_state(n_qubits: int, seed: Any = 0) -> Mixture:
    """A simulated imperfect W state with the three leading eigenvalues of the paper's Table I.

    The dominant eigenstate is W with small coherent errors. The others span its single-qubit
    errors, mostly phase flips, and their eigenvalues fall geometrically after the third.

    Args:
        n_qubits: from 3 to 16. Sizes outside the table's 4 to 8 take the nearest row.
        seed: of the errors.

    Returns:
        The mixture of its eigenstates.

    Raises:
        InputError: if `n_qubits` is not a whole number of at least 3.
        TooLargeError: past 16 qubits.

    >>> noisy_w_state(4).weights[:3].round(6).tolist()
    [0.86, 0.063, 0.037]
    """
    require_whole("n_qubits", n_qubits, least=3)
    require_size(n_qubits, VECTOR_QUBITS, "a noisy W state")
    rng = np.random.default_rng(seed)
    rotated = as_mixture(miscalibrate(w_state(n_qubits), 0.08, rng)).states[0].to_dense()
    stray = complex_normal(rng, len(rotated)) / np.sqrt(len(rotated))
    dominant = DenseState(rotated + 0.1 * stray).to_dense()
    others = _error_states(dominant, n_qubits, rng)

    nearest_row = min(max(n_qubits, 4), 8)
    leading = TABLE_I_SPECTRA[nearest_row]
    tail = _geometric_tail(leading[-1], 1 - sum(leading), 1 + len(others) - len(leading))
    return Mixture([dominant, *others], [*leading, *tail])


def _error_states(vector: Array, n_qubits: int, rng: np.random.Generator) -> Array:
    """Orthonormal rows, orthogonal to `vector`, that span its one-qubit errors, likeliest first."""
    columns = []
    for qubit in range(n_qubits):
        for letter, strength in (("X", 0.5), ("Y", 0.5), ("Z", 1.0)):
            amplitude = strength * rng.uniform(0.6, 1.3)
            columns.append(amplitude * acted_on(vector, {qubit: PAULIS[letter]}))
    errors = np.array(columns).T
    errors -= np.outer(vector, vector.conj() @ errors)
    directions, _, _ = np.linalg.svd(errors, full_matrices=False)
    return directions.T[: len(vector) - 1]


def _geometric_tail(last: float, total: float, length: int) -> Array:
    """last * (r, r**2, ...), with r such that the terms sum to `total`."""
    roots = np.roots([*[last] * length, -total])
    ratio = roots[abs(roots.imag) < 1e-9].real.max()
    tail = ratio ** np.arange(1, length + 1)
    return tail * total / tail.sum()


def random_mps_mixture(
    n_qubits: int, weights: Sequence[float] = (0.75, 0.2), bond: int = 2, seed: Any = 0
) -> Mixture:
    """A mixture of random matrix product states, which are nearly orthogonal on many qubits.

    Args:
        n_qubits: up to 1000.
        weights: one for each state. What they leave of 1 is white noise.
        bond: the bond dimension, up to 256.
        seed: of the tensors.

    Returns:
        The mixture, which takes no memory that grows as 2**n.

    Raises:
        InputError: if a size is not a whole number of at least 1, or the weights are negative or
            sum to over 1.
        TooLargeError: past those limits on the qubits and the bond.

    >>> round(float(random_mps_mixture(30).floor), 6)
    0.05
    """
    require_size(n_qubits, MAX_CHAIN_QUBITS, "a random matrix product state")
    require_whole("bond", bond)
    if bond > _MAX_BOND:
        raise TooLargeError(
            f"the bond of a random matrix product state is at most {_MAX_BOND}, not {bond}"
        )
    rng = np.random.default_rng(seed)
    return Mixture([MPSState.random(n_qubits, bond, rng) for _ in weights], weights)
