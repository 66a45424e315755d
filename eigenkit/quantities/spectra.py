"""The eigenvalues and the purity of a reduced state, each by the cheapest way there is."""

import numpy as np

from .. import metrics
from ..arrays import Array
from ..errors import TooLargeError
from ..states import MixedState, Mixture, MPOState, PureState
from ..states.chains import Chain, left_environments
from ..states.conversion import has_no_channel
from ..states.operators import DENSITY_MATRIX_QUBITS
from .reduction import along_chain, reduced_matrix, split_vector

_ROUNDING = 1e-14
_SMALL_PART = 6
_MOST_BOND_PRODUCT = 2048
_MOST_OPERATOR_BOND = 512


def as_pure(state: MixedState) -> PureState | None:
    return (
        state.states[0] if has_no_channel(state) and len(state) == 1 and not state.floor else None
    )


def levels(state: MixedState, qubits: list[int]) -> tuple[Array, Array]:
    """The positive eigenvalues of these qubits' state, and how many times each occurs."""
    state, qubits = along_chain(state, qubits)
    n = state.n_qubits
    pure = as_pure(state)
    if has_no_channel(state) and len(qubits) == n:
        values = metrics.eigenvalues(state, max(len(state), 1))
        values = np.append(
            np.where(values - state.floor_level > _ROUNDING, values, 0), state.floor_level
        )
        times = np.append(np.ones(len(values) - 1), 2.0**n - np.count_nonzero(values[:-1]))
        kept = (values > 0) & (times > 0)
        return values[kept], times[kept]
    if pure is None:
        values = np.linalg.eigvalsh(reduced_matrix(state, qubits))
    else:
        values = _schmidt_weights(state, pure, qubits)
    values = values[values > _ROUNDING]
    return values, np.ones(len(values))


def purity(state: MixedState, qubits: list[int]) -> float:
    state, qubits = along_chain(state, qubits)
    if len(qubits) == state.n_qubits:
        return metrics.purity(state)
    is_chain = not isinstance(state, Mixture) or (len(state) and state.has_chains)
    errors = state.channel.spanning if isinstance(state, Mixture) and state.channel else None
    needs_matrix = errors is not None and errors.is_wide and state.n_qubits <= DENSITY_MATRIX_QUBITS
    is_small = len(qubits) <= _SMALL_PART or needs_matrix
    if is_small or not is_chain or _has_schmidt_weights(state, qubits):
        values, times = levels(state, qubits)
        return float(times @ values**2)
    edge = np.ones((1, 1))
    for qubit, tensor in enumerate(_as_operator(state).tensors):
        seen = tensor / np.sqrt(2) if qubit in qubits else tensor[:, :1]
        edge = np.tensordot(seen, np.tensordot(edge, seen, 1), ([0, 1], [0, 1]))
    return float(edge.item()) + state.floor * (2 - state.floor) * 0.5 ** len(qubits)


def _as_operator(state: MixedState) -> MPOState:
    if isinstance(state, MPOState):
        return state
    assert isinstance(state, Mixture)
    bond = sum(max(map(len, component.canonical_chain)) ** 2 for component in state.states)
    if bond > _MOST_OPERATOR_BOND:
        raise TooLargeError(
            f"the purity of so many qubits needs this state as an operator of bond {bond}, past "
            f"the limit of {_MOST_OPERATOR_BOND}; choose up to {_SMALL_PART} qubits"
        )
    return state.as_chain()


def _has_schmidt_weights(state: MixedState, qubits: list[int]) -> bool:
    pure = as_pure(state)
    return pure is not None and _stretch(pure.canonical_chain, qubits) is not None


def _schmidt_weights(state: MixedState, pure: PureState, qubits: list[int]) -> Array:
    if not pure.is_held_as_chain:
        return np.linalg.svd(split_vector(pure, qubits), compute_uv=False) ** 2
    chain = pure.canonical_chain
    stretch = _stretch(chain, qubits)
    if stretch is None:
        rest = sorted(set(range(len(chain))) - set(qubits))
        return np.linalg.eigvalsh(reduced_matrix(state, min(qubits, rest, key=len)))
    # All else is seen through the stretch's two bonds, and the right one is orthonormal already.
    before = chain[: stretch.start]
    weights, axes = np.linalg.eigh(left_environments(before, before)[-1])
    root = np.sqrt(np.maximum(weights, 0))[:, None] * axes.conj().T
    gram = np.multiply.outer(root, root.conj())
    for tensor in chain[stretch.start : stretch.stop]:
        half = np.tensordot(gram, tensor, (1, 0))
        gram = np.tensordot(half, tensor.conj(), ([2, 3], [0, 1])).swapaxes(1, 2)
    return np.linalg.eigvalsh(gram.reshape(gram.shape[0] * gram.shape[1], -1))


def _stretch(chain: Chain, qubits: list[int]) -> range | None:
    """These qubits or else all the others, if they are neighbours with small enough bonds."""
    for part in (sorted(qubits), sorted(set(range(len(chain))) - set(qubits))):
        if part and part[-1] - part[0] == len(part) - 1:
            widest = max(tensor.shape[2] for tensor in chain[max(part[0] - 1, 0) : part[-1] + 1])
            if len(chain[part[0]]) * widest <= _MOST_BOND_PRODUCT:
                return range(part[0], part[-1] + 1)
    return None
