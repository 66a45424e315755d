"""Offering a channel to a model, and freeing it step by step."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..data.measurements import Measurements
from ..forward.planner import vector_cost
from ..forward.route import Job
from ..plugin.contracts import DifferentiableEstimator, PureStateEstimator
from ..plugin.likelihood import Likelihood
from ..plugin.noise import FittedChannel
from ..states import ChainState, Channel, Mixture
from ..states.correlated import single_errors
from ..states.mixture import MAX_NOISY_VECTOR_QUBITS

_FIRST_ERRORS = 0.1  # in a run, on all qubits together
_FIRST_CORRELATED = 0.02
_MOST_CORRELATED = 4
_LEAST_EFFECT = 0.1  # a sum of errors with less leaves the state as it is
# Past these, one evaluation of the likelihood takes several seconds.
_MOST_VECTOR_WORK = 1e9
_MOST_CHAIN_WORK = 2e10


def obstacle(backend: PureStateEstimator, mixture: Mixture, data: Measurements) -> str | None:
    """Why these components cannot be fitted through a channel, if they cannot."""
    is_joint = isinstance(backend, DifferentiableEstimator)
    if mixture.goes_by_vectors(data) or not mixture.has_chains:
        if is_joint and not mixture.goes_by_vectors(data):
            return f"the states of {backend.name} are neither summed exactly nor chains"
        if data.n_qubits > MAX_NOISY_VECTOR_QUBITS:
            return f"past {MAX_NOISY_VECTOR_QUBITS} qubits it needs matrix product states"
        if vector_cost(data.outcomes, Job(1, True, True)) > _MOST_VECTOR_WORK:
            return f"it would take all 2^{data.n_qubits} outcomes of {data.n_settings:,} settings"
        return None
    if is_joint and not all(isinstance(state, ChainState) for state in mixture.states):
        return f"the states of {backend.name} have no gradient by their tensors"
    width = 1 if mixture.channel is None else mixture.channel.tensors.shape[1]
    bonds = np.array(
        [[len(tensor) for tensor in state.canonical_chain] for state in mixture.states]
    )
    if len(data.counts) * ((width * bonds**2.0) ** 2).sum() > _MOST_CHAIN_WORK:
        return f"its cost grows as the fourth power of the bond, which is {bonds.max()}"
    return None


def under(channel: Channel | None, mixture: Mixture) -> Mixture:
    return Mixture(mixture.states, mixture.weights, channel=channel)


def with_first_channel(mixture: Mixture) -> Mixture:
    """Depolarising noise at one rate, which takes over most of the floor."""
    errors, n = _FIRST_ERRORS + min(mixture.floor, 0.5), mixture.n_qubits
    weights = mixture.weights / mixture.weights.sum() * (1 - mixture.floor / 2)
    channel = FittedChannel.depolarising(errors / (n + 1), n)
    if isinstance(mixture.channel, FittedChannel):
        channel = replace(channel, correlated=mixture.channel.correlated)
    return Mixture(mixture.states, weights, channel=channel)


def without_own_errors(mixture: Mixture) -> Mixture | None:
    """None unless something else in the model could stand in for them."""
    channel = mixture.channel
    if isinstance(channel, FittedChannel) and channel.correlated is not None:
        return under(channel.only_correlated(), mixture)
    return under(None, mixture) if channel and len(mixture) > 1 else None


#: Gives a channel more freedom, or None if it has that one already.
Freedom = Callable[[FittedChannel], FittedChannel | None]


def own_rates(channel: FittedChannel) -> FittedChannel | None:
    return channel.with_own_rates() if len(channel.rates) < channel.n_qubits else None


def one_shape(channel: FittedChannel) -> FittedChannel | None:
    return channel.with_shapes(1) if channel.shapes is None else None


def own_shapes(channel: FittedChannel) -> FittedChannel | None:
    return None if channel.is_general else channel.with_own_rates().with_shapes(channel.n_qubits)


def bursts(channel: FittedChannel) -> FittedChannel | None:
    return channel.with_bursts() if channel.bursts is None and channel.n_qubits > 2 else None


#: In the order that they are tried.
FREEDOMS: tuple[Freedom, ...] = (own_rates, one_shape, own_shapes, bursts)


def freed(mixture: Mixture, free: Freedom) -> Mixture | None:
    channel = mixture.channel
    freer = free(channel) if isinstance(channel, FittedChannel) and channel.rates.any() else None
    return None if freer is None else under(freer, mixture)


def with_correlated_error(mixture: Mixture, likelihood: Likelihood) -> Mixture | None:
    """One more error that all qubits share, along the sum that the data most call for."""
    channel, data = mixture.channel, likelihood.data
    if not isinstance(channel, FittedChannel) or not mixture.goes_by_vectors(data):
        return None
    held = 0 if channel.correlated is None else len(channel.correlated)
    # On few qubits a whole component costs no more.
    if (
        6 * data.n_qubits >= 2 ** (data.n_qubits + 1)
        or len(mixture) * (held + 1) > _MOST_CORRELATED
    ):
        return None
    vector = mixture.states[int(mixture.weights.argmax())].to_dense()
    errors = single_errors(vector[:, None])[..., 0].T
    errors = errors - np.outer(vector, vector.conj() @ errors)
    sizes, axes = np.linalg.eigh(errors.conj().T @ errors)
    axes = axes[:, sizes > _LEAST_EFFECT] / np.sqrt(sizes[sizes > _LEAST_EFFECT])
    lacking = likelihood.rough_adjoint(-likelihood(mixture.probabilities(data))[1])
    basis = errors @ axes
    direction = np.linalg.eigh(basis.conj().T @ lacking(basis))[1][:, -1]
    weight = min(_FIRST_CORRELATED, 0.2 * channel.errors.sum() + 1e-6)
    return under(channel.with_correlated(np.sqrt(weight) * axes @ direction), mixture)
