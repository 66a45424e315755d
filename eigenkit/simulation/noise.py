"""Noise channels. Each takes any state that the metrics take, and returns a mixed one.

Up to 11 qubits a channel acts on the density matrix. Beyond, it is kept beside the components, or
multiplied into the tensors of a matrix product operator, and no matrix is formed.
"""

import numbers
from collections.abc import Mapping, Sequence
from typing import Any, cast

import numpy as np

from ..arrays import Array
from ..data.settings import PAULIS
from ..errors import InputError, TooLargeError
from ..noise.channel import transfer_of
from ..noise.spanning_errors import PauliErrors
from ..states import Channel, DenseState, MixedState, Mixture, MPOState, MPSState, PureState
from ..states.conversion import as_mixture, as_state, has_no_channel, size_spelt_by, with_numbers
from ..states.mixture import MAX_NOISY_VECTOR_QUBITS
from ..states.mpo import MAX_BOND
from ..states.operators import DENSITY_MATRIX_QUBITS
from ..states.pure import acted_on
from ..states.reordered import bare, renumbered

_REACH = 7.5  # standard deviations


def require_fraction(name: str, value: float, most: float = 1.0) -> None:
    """Raise InputError unless `value` is a number from 0 to `most`."""
    if not isinstance(value, numbers.Real) or not 0 <= value <= most:
        raise InputError(f"{name} must be a number from 0 to {most:.3g}, not {value!r}")


def depolarise(state: Any, probability: float, *, local: bool = False) -> MixedState:
    """The depolarising channel, rho -> (1 - p) rho + p I / d.

    Args:
        state: a state, such as a (2**n,) vector or a (2**n, 2**n) matrix.
        probability: p, from 0 to 1.
        local: act on each qubit independently, with d = 2, and not on the whole state.

    Returns:
        The noisy state.

    Raises:
        InputError: if `state` is not a state, or `probability` is out of range.

    >>> depolarise("0", 0.2).density_matrix().diagonal().real.round(6).tolist()
    [0.9, 0.1]
    """
    require_fraction("the depolarising probability", probability)
    if local:
        no_error = np.sqrt(1 - 0.75 * probability) * PAULIS["I"]
        errors = [np.sqrt(probability / 4) * PAULIS[letter] for letter in "XYZ"]
        return _on_each_qubit(state, [no_error, *errors])
    whole = as_state(state)
    if isinstance(whole, Mixture):  # what its weights leave of 1 is white noise
        return whole.with_states(whole.states, whole.weights * (1 - probability))
    operator, order = whole.in_chain_order
    return with_numbers(cast(MPOState, operator).whitened(probability), order)


def dephase(state: Any, probability: float) -> MixedState:
    """Flip the phase of each qubit independently: rho -> (1 - p) rho + p Z rho Z.

    Args:
        state: a state, such as a (2**n,) vector or a (2**n, 2**n) matrix.
        probability: p, from 0 to 1.

    Returns:
        The noisy state.

    Raises:
        InputError: if `state` is not a state, or `probability` is out of range.

    >>> dephase("+", 0.1).density_matrix().real.round(6).tolist()
    [[0.5, 0.4], [0.4, 0.5]]
    """
    require_fraction("the dephasing probability", probability)
    kraus = [np.sqrt(1 - probability) * PAULIS["I"], np.sqrt(probability) * PAULIS["Z"]]
    return _on_each_qubit(state, kraus)


def damp(state: Any, probability: float) -> MixedState:
    """Amplitude damping: let each qubit decay independently from |1> to |0>.

    Args:
        state: a state, such as a (2**n,) vector or a (2**n, 2**n) matrix.
        probability: that of the decay, from 0 to 1.

    Returns:
        The noisy state.

    Raises:
        InputError: if `state` is not a state, or `probability` is out of range.
        TooLargeError: past 11 qubits, for a very entangled state that already has white noise.

    >>> damp("1", 0.1).density_matrix().diagonal().real.round(6).tolist()
    [0.1, 0.9]
    """
    require_fraction("the damping probability", probability)
    return _on_each_qubit(state, damping_kraus(probability))


def damping_kraus(probability: float) -> list[Array]:
    """The two Kraus operators of one qubit's amplitude damping."""
    no_decay = np.diag([1, np.sqrt(1 - probability)])
    decay = np.sqrt(probability) * np.eye(2, k=1)
    return [no_decay, decay]


def pauli_errors(state: Any, chances: Mapping[str, float]) -> MixedState:
    """Independent errors that span qubits, such as crosstalk: rho -> (1 - p) rho + p P rho P.

    Args:
        state: a state, such as a (2**n,) vector or a (2**n, 2**n) matrix.
        chances: p for each string P of n letters, as in `{"ZIIZ": 0.07}`. The letter * depolarises
            its qubit, so "I**I" is the error of a two-qubit gate.

    Returns:
        The noisy state.

    Raises:
        InputError: if `state` is not a state, or `chances` are not such strings and probabilities.
        TooLargeError: past 11 qubits, for a very entangled state.

    >>> pauli_errors("00", {"XX": 0.1}).density_matrix().diagonal().real.round(6).tolist()
    [0.9, 0.0, 0.0, 0.1]
    """
    if not isinstance(chances, Mapping):
        raise InputError(f"errors are given as {{string: chance}}, not as {chances!r:.60}")
    whole = as_state(state, size_spelt_by(chances))
    errors = PauliErrors.parse(chances, whole.n_qubits)
    if not chances:
        return whole
    return _under(whole, Channel(_no_noise(whole.n_qubits), errors))


def miscalibrate(state: Any, angle: float, seed: Any = 0) -> MixedState:
    """A coherent error: rotate each qubit by exp(-i angle n . sigma / 2), about its own axis n.

    Args:
        state: a state, such as a (2**n,) vector or a (2**n, 2**n) matrix.
        angle: in radians, from 0 to 2 pi.
        seed: of the axes, which are uniform on the sphere.

    Returns:
        The rotated state, with the same eigenvalues.

    Raises:
        InputError: if `state` is not a state, or `angle` is out of range.

    >>> from eigenkit.metrics import purity
    >>> round(purity(miscalibrate("bell", 0.1)), 6)
    1.0
    """
    require_fraction("the angle", angle, 2 * np.pi)
    whole = as_state(state)
    axes = np.random.default_rng(seed).normal(size=(whole.n_qubits, 3))
    axes /= np.linalg.norm(axes, axis=1, keepdims=True)
    generators = np.tensordot(axes, np.array([PAULIS[letter] for letter in "XYZ"]), 1)
    rotations = np.cos(angle / 2) * np.eye(2) - 1j * np.sin(angle / 2) * generators
    if has_no_channel(whole):
        return whole.with_states([_rotated(component, rotations) for component in whole.states])
    transfers = np.array([transfer_of([rotation]) for rotation in rotations])
    return _through(whole, Channel(transfers))


def dephase_collectively(state: Any, spread: float) -> Mixture:
    """Rotate all the qubits about Z by one and the same random angle.

    A coherence between states whose numbers of 1s differ by k shrinks by exp(-(k spread)**2 / 2).

    Args:
        state: a state, such as a (2**n,) vector or a (2**n, 2**n) matrix.
        spread: the standard deviation of the normal angle, in radians from 0 to pi.

    Returns:
        A mixture over a grid of angles.

    Raises:
        InputError: if `state` is not a state, or `spread` is out of range.
        TooLargeError: past 11 qubits, for a state that already has local noise.

    >>> from eigenkit.metrics import expectation
    >>> round(expectation(dephase_collectively("bell", 0.5), "XX"), 4)  # exp(-1/2)
    0.6065
    """
    require_fraction("the spread", spread, np.pi)
    mixture = as_mixture(state)
    if not spread:
        return mixture
    # Coherences have frequencies up to n, so a grid this fine gives their means to 1e-12.
    step = 2 * np.pi / (mixture.n_qubits + _REACH / spread)
    steps_each_way = int(_REACH * spread / step)
    angles = step * np.arange(-steps_each_way, steps_each_way + 1)
    density = np.exp(-0.5 * (angles / spread) ** 2)

    states = []
    for angle in angles:
        rotations = [np.diag([1, np.exp(1j * angle)])] * mixture.n_qubits
        states += [_rotated(component, rotations) for component in mixture.states]
    weights = np.outer(density / density.sum(), mixture.weights).ravel()
    return mixture.with_states(states, weights)


def _rotated(state: PureState, unitaries: Any) -> PureState:
    """The state after a (2, 2) unitary on each qubit."""
    order = state.site_qubits
    if order:
        along_sites = [unitaries[qubit] for qubit in order]
        return renumbered(_rotated(bare(state), along_sites), order)
    if state.is_held_as_chain and state.n_qubits > MAX_NOISY_VECTOR_QUBITS:
        sites = zip(unitaries, state.canonical_chain, strict=True)
        return MPSState([unitary @ tensor for unitary, tensor in sites])
    return DenseState(acted_on(state.to_dense(), dict(enumerate(unitaries))))


def _no_noise(n_qubits: int) -> Array:
    """(n, 4, 4) transfer matrices that do nothing."""
    return np.tile(np.eye(4), (n_qubits, 1, 1))


def _on_each_qubit(given: Any, kraus: Sequence[Array]) -> MixedState:
    state = as_state(given)
    return _under(state, Channel(np.tile(transfer_of(kraus), (state.n_qubits, 1, 1))))


def _under(state: MixedState, channel: Channel) -> MixedState:
    """The state after the channel, by way of its density matrix if that is small enough."""
    if state.n_qubits <= DENSITY_MATRIX_QUBITS and (isinstance(state, Mixture) or channel.spanning):
        return Mixture.from_matrix(channel.on_matrix(state.density_matrix()))
    return _through(state, channel)


def _through(state: MixedState, channel: Channel) -> MixedState:
    """Without a matrix: the channel joins the state, as its own or in its tensors."""
    in_site_order, order = state.in_chain_order
    if order:
        return with_numbers(_through(in_site_order, channel.in_order(order)), order)
    if not isinstance(state, Mixture):
        return cast(MPOState, state).through(channel)

    # A mixture's floor is added after its channel, so only a unital one leaves it as it is.
    is_unital = abs(channel.transfers[:, 1:, 0]).max() < 1e-15
    if (is_unital or not state.floor) and channel.spanning is None:
        before = Channel(_no_noise(state.n_qubits)) if state.channel is None else state.channel
        both = Channel(channel.transfers @ before.transfers, before.spanning)
        return Mixture(state.states, state.weights, state.n_qubits, channel=both)

    bonds = [max(map(len, component.canonical_chain)) for component in state.states]
    if sum(bond**2 for bond in bonds) > MAX_BOND:
        raise TooLargeError(
            f"past {DENSITY_MATRIX_QUBITS} qubits this state is too entangled for such noise. If "
            "it has white noise and is to be damped, add the white noise last"
        )
    return state.as_chain().through(channel)
