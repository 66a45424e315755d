"""Noise channels. Each takes any state that the metrics take and returns a mixed one."""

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
    if not isinstance(value, numbers.Real) or not 0 <= value <= most:
        raise InputError(f"{name} must be a number from 0 to {most:.3g}, not {value!r}")


def depolarise(state: Any, probability: float, *, local: bool = False) -> MixedState:
    """With `probability`, replace the state, or with `local` each qubit, by the maximally mixed."""
    require_fraction("the depolarising probability", probability)
    if not local:
        whole = as_state(state)
        if isinstance(whole, Mixture):
            return whole.with_states(whole.states, whole.weights * (1 - probability))
        chain, order = whole.in_chain_order
        return with_numbers(cast(MPOState, chain).whitened(probability), order)
    flips = [np.sqrt(probability / 4) * PAULIS[letter] for letter in "XYZ"]
    return _on_each_qubit(state, [np.sqrt(1 - 0.75 * probability) * PAULIS["I"], *flips])


def dephase(state: Any, probability: float) -> MixedState:
    """Flip the phase of each qubit with `probability`."""
    require_fraction("the dephasing probability", probability)
    kraus = [np.sqrt(1 - probability) * PAULIS["I"], np.sqrt(probability) * PAULIS["Z"]]
    return _on_each_qubit(state, kraus)


def damp(state: Any, probability: float) -> MixedState:
    """Let each qubit decay from |1> to |0> with `probability`."""
    require_fraction("the damping probability", probability)
    kraus = [np.diag([1, np.sqrt(1 - probability)]), np.sqrt(probability) * np.eye(2, k=1)]
    return _on_each_qubit(state, kraus)


def pauli_errors(state: Any, chances: Mapping[str, float]) -> MixedState:
    """Independent errors that span qubits, such as crosstalk: `{"ZIIZ": 0.07}`.

    The letter * depolarises its qubit, so "I**I" is the error of a two-qubit gate.
    """
    if not isinstance(chances, Mapping):
        raise InputError(f"errors are given as {{string: chance}}, not as {chances!r:.60}")
    whole = as_state(state, size_spelt_by(chances))
    errors = PauliErrors.parse(chances, whole.n_qubits)
    return (
        _under(whole, Channel(np.tile(np.eye(4), (whole.n_qubits, 1, 1)), errors))
        if chances
        else whole
    )


def miscalibrate(state: Any, angle: float, seed: Any = 0) -> MixedState:
    """A coherent error: turn each qubit by `angle` radians about a random axis of its own."""
    require_fraction("the angle", angle, 2 * np.pi)
    whole = as_state(state)
    axes = np.random.default_rng(seed).normal(size=(whole.n_qubits, 3))
    axes /= np.linalg.norm(axes, axis=1, keepdims=True)
    generators = np.tensordot(axes, np.array([PAULIS[letter] for letter in "XYZ"]), 1)
    turns = np.cos(angle / 2) * np.eye(2) - 1j * np.sin(angle / 2) * generators
    if has_no_channel(whole):
        return whole.with_states([_turned(component, turns) for component in whole.states])
    return _through(whole, Channel(np.array([transfer_of([turn]) for turn in turns])))


def dephase_collectively(state: Any, spread: float) -> Mixture:
    """Turn all qubits about Z by one random angle, normal with deviation `spread` radians."""
    require_fraction("the spread", spread, np.pi)
    mixture = as_mixture(state)
    if not spread:
        return mixture
    # Coherences have frequencies up to n, so a grid this fine gives their means to 1e-12.
    step = 2 * np.pi / (mixture.n_qubits + _REACH / spread)
    angles = step * np.arange(-int(_REACH * spread / step), int(_REACH * spread / step) + 1)
    chances = np.exp(-0.5 * (angles / spread) ** 2)
    turns = [[np.diag([1, np.exp(1j * angle)])] * mixture.n_qubits for angle in angles]
    states = [_turned(component, turn) for turn in turns for component in mixture.states]
    return mixture.with_states(states, np.outer(chances / chances.sum(), mixture.weights).ravel())


def _turned(state: PureState, unitaries: Any) -> PureState:
    if order := state.site_qubits:
        return renumbered(_turned(bare(state), [unitaries[q] for q in order]), order)
    if state.is_held_as_chain and state.n_qubits > MAX_NOISY_VECTOR_QUBITS:
        return MPSState(
            [u @ tensor for u, tensor in zip(unitaries, state.canonical_chain, strict=True)]
        )
    return DenseState(acted_on(state.to_dense(), dict(enumerate(unitaries))))


def _on_each_qubit(given: Any, kraus: Sequence[Array]) -> MixedState:
    state = as_state(given)
    return _under(state, Channel(np.tile(transfer_of(kraus), (state.n_qubits, 1, 1))))


def _under(state: MixedState, channel: Channel) -> MixedState:
    if state.n_qubits <= DENSITY_MATRIX_QUBITS and (isinstance(state, Mixture) or channel.spanning):
        return Mixture.from_matrix(channel.on_matrix(state.density_matrix()))
    return _through(state, channel)


def _through(state: MixedState, channel: Channel) -> MixedState:
    """Without a matrix: the channel joins the state, as its own or in its tensors."""
    chain, order = state.in_chain_order
    if order:
        return with_numbers(_through(chain, channel.in_order(order)), order)
    if isinstance(state, Mixture):
        before = state.channel or Channel(np.tile(np.eye(4), (state.n_qubits, 1, 1)))
        keeps_white = not state.floor or abs(channel.transfers[:, 1:, 0]).max() < 1e-15
        if keeps_white and channel.spanning is None:
            both = Channel(channel.transfers @ before.transfers, before.spanning)
            return Mixture(state.states, state.weights, state.n_qubits, channel=both)
        if sum(max(len(t) for t in s.canonical_chain) ** 2 for s in state.states) > MAX_BOND:
            raise TooLargeError(
                f"past {DENSITY_MATRIX_QUBITS} qubits "
                "this state is too entangled for such noise. If it "
                "has white noise and is to be damped, add the white noise last"
            )
        state = state.as_chain()
    return cast(MPOState, state).through(channel)
