"""Offering a channel to a model, and freeing it step by step."""

from collections.abc import Callable
from dataclasses import replace
from typing import cast

import numpy as np

from ...data.measurements import Measurements
from ...forward.planner import MANY_ERRORS_QUBITS, vector_cost
from ...forward.route import Job
from ...kernels.letters import single_errors
from ...noise.fitted import FittedChannel
from ...optimisation.likelihood import Likelihood
from ...plugin.contracts import DifferentiableEstimator, PureStateEstimator
from ...states import ChainState, Channel, Mixture, PureState
from ...states.mixture import MAX_NOISY_VECTOR_QUBITS

_FIRST_ERRORS = 0.1  # in a run, on all qubits together
_FIRST_SHARED = 0.02  # large enough to have a gradient, small enough to do no harm
_FAINT = 0.03  # the amplitude of the other errors then; at zero they could never grow
_MOST_SHARED = 4  # each is one more column in every pass
_LEAST_EFFECT = 0.1  # a sum of errors with less leaves the state as it is
# Past these, one evaluation of the likelihood takes several seconds.
_MOST_VECTOR_WORK = 1e9
_MOST_CHAIN_WORK = 1e11  # a bond of 16 on 20 qubits, with 50,000 shots
# Errors that span qubits take dozens of fits to find. Past this work, only on narrow matrices.
_MOST_SEARCH_WORK = 3e9
_NARROW = 32


def obstacle(backend: PureStateEstimator, mixture: Mixture, data: Measurements) -> str | None:
    """Why these components cannot be fitted through a channel, if they cannot."""
    is_joint = isinstance(backend, DifferentiableEstimator)
    spanning = mixture.channel and mixture.channel.spanning
    if spanning and mixture.n_qubits > MANY_ERRORS_QUBITS and spanning.is_wide:
        return "too many errors span the same cut"
    if mixture.goes_by_vectors(data) or not mixture.has_chains:
        if is_joint and not mixture.goes_by_vectors(data):
            return f"the states of {backend.name} are neither summed exactly nor chains"
        if data.n_qubits > MAX_NOISY_VECTOR_QUBITS:
            return f"past {MAX_NOISY_VECTOR_QUBITS} qubits it needs matrix product states"
        job = Job(1, True, True, has_letters=bool(spanning and spanning.has_letters))
        if vector_cost(data.outcomes, job) > _MOST_VECTOR_WORK / (4 if job.has_letters else 1):
            return f"it would take all 2^{data.n_qubits} outcomes of {data.n_settings:,} settings"
        return None
    if is_joint and not all(isinstance(state, ChainState) for state in mixture.states):
        return f"the states of {backend.name} have no gradient by their tensors"
    width = 1 if mixture.channel is None else mixture.channel.tensors.shape[1]
    bonds = np.array(
        [[len(tensor) for tensor in state.canonical_chain] for state in mixture.states]
    )
    work = len(data.counts) * ((width * bonds**2.0) ** 2).sum()
    is_wide = spanning and width * bonds.max() ** 2 > _NARROW
    if work > (_MOST_SEARCH_WORK if is_wide else _MOST_CHAIN_WORK):
        return f"its cost grows as the fourth power of the bond, which is {bonds.max()}"
    return None


def heaviest(mixture: Mixture) -> PureState:
    return mixture.states[int(mixture.weights.argmax())]


def under(channel: Channel | None, mixture: Mixture) -> Mixture:
    return Mixture(mixture.states, mixture.weights, channel=channel)


def with_first_channel(mixture: Mixture) -> Mixture:
    """Depolarising noise at one rate, which takes over most of the floor."""
    errors = _FIRST_ERRORS + min(mixture.floor, 0.5)
    n = mixture.n_qubits
    weights = mixture.weights / mixture.weights.sum() * (1 - mixture.floor / 2)
    channel = FittedChannel.depolarising(errors / (n + 1), n)
    if isinstance(mixture.channel, FittedChannel):
        channel = replace(mixture.channel, rates=channel.rates)
    return Mixture(mixture.states, weights, channel=channel)


def with_likeliest_flips(mixture: Mixture, likelihood: Likelihood) -> Mixture:
    """With errors of a free shape, which starts as whichever of X, Y and Z fits best."""
    channel = cast(FittedChannel, mixture.channel)
    shapes = [np.diag(np.where(letter, 3**0.5, _FAINT))[None] for letter in np.eye(3)]
    starts = [under(replace(channel, shapes=shape + 0j), mixture) for shape in shapes]
    return min(starts, key=lambda start: likelihood(start.probabilities(likelihood.data))[0])


#: Gives a channel more freedom, or None if it has that one already.
Freedom = Callable[[FittedChannel], FittedChannel | None]


def own_rates(channel: FittedChannel) -> FittedChannel | None:
    return channel.with_own_rates() if len(channel.rates) < channel.n_qubits else None


def one_shape(channel: FittedChannel) -> FittedChannel | None:
    return channel.with_shapes(1) if channel.shapes is None else None


def own_shapes(channel: FittedChannel) -> FittedChannel | None:
    return None if channel.is_general else channel.with_own_rates().with_shapes(channel.n_qubits)


#: In the order that they are tried.
FREEDOMS: tuple[Freedom, ...] = (own_rates, one_shape, own_shapes)


def freed(mixture: Mixture, free: Freedom) -> Mixture | None:
    channel = mixture.channel
    freer = free(channel) if isinstance(channel, FittedChannel) and channel.rates.any() else None
    return None if freer is None else under(freer, mixture)


def has_own_errors(mixture: Mixture) -> bool:
    return isinstance(mixture.channel, FittedChannel) and bool(mixture.channel.rates.any())


def with_shared_error(
    mixture: Mixture, likelihood: Likelihood, is_collective: bool = False
) -> Mixture | None:
    """One more error that all qubits share, along the sum that the data most call for.

    A collective one, as a field that acts on all qubits alike, can only be the first.
    """
    n = mixture.n_qubits
    data = likelihood.data
    channel = mixture.channel or (FittedChannel(n, np.zeros(1)) if is_collective else None)
    if not isinstance(channel, FittedChannel) or not mixture.goes_by_vectors(data):
        return None
    held = 0 if channel.shared is None else len(channel.shared)
    is_needless = held if is_collective else 6 * n >= 2 ** (n + 1)  # a component costs no more
    if is_needless or not 0 < len(mixture) * (held + 1) <= _MOST_SHARED:
        return None
    vector = heaviest(mixture).to_dense()
    sums = np.tile(np.eye(3), (n, 1)) if is_collective else np.eye(3 * n)
    errors = single_errors(vector[:, None])[..., 0].T @ sums
    errors = errors - np.outer(vector, vector.conj() @ errors)
    sizes, axes = np.linalg.eigh(errors.conj().T @ errors)
    has_effect = sizes > _LEAST_EFFECT
    if not has_effect.any():  # as for a total spin of zero, which no collective field changes
        return None
    axes = axes[:, has_effect] / np.sqrt(sizes[has_effect])
    lacking = likelihood.rough_adjoint(-likelihood(mixture.probabilities(data))[1])
    basis = errors @ axes
    direction = np.linalg.eigh(basis.conj().T @ lacking(basis))[1][:, -1]
    weight = min(_FIRST_SHARED, 0.2 * (channel.errors.sum() + mixture.floor) + 1e-6)
    return under(
        channel.with_shared(np.sqrt(weight) * sums @ axes @ direction, is_collective), mixture
    )
