"""Calling every kernel on toy data, so that no later fit waits for the compiler."""

from functools import cache
from itertools import product

import numpy as np

from .. import simulation
from ..data.correlations import strong_correlations
from ..data.measurements import Measurements
from ..data.ordering import chain_order
from ..engine.noise_search.error_candidates import slopes_and_curvatures
from ..engine.noise_search.local_noise import with_first_channel
from ..forward.planner import ROUTES
from ..forward.route import Noise
from ..kernels.matrix_chain import compile_all_sizes
from ..kernels.outer import MOST_COLUMNS
from ..noise.fitted import FittedChannel
from ..optimisation.likelihood import Likelihood
from ..states import Mixture, MPSState, observation

_QUBITS = 5  # the fewest that take compiled kernels
_CHAIN_QUBITS = 13  # the fewest that never go by vectors


def toy_data(n_qubits: int = _QUBITS) -> Measurements:
    return simulation.measure(np.eye(2**n_qubits)[0], simulation.random_bases(n_qubits, 4), 3)


@cache
def compile_for_vectors() -> None:
    data = toy_data()
    factor = np.ones((2**_QUBITS, MOST_COLUMNS + 1), complex)
    slope = np.ones(len(data.counts))
    channel = FittedChannel.depolarising(0.01, _QUBITS)
    for route, is_single in product(ROUTES, (False, True)):
        data.outcomes.prepared(route).of_factor(factor[:, :1], Noise(), is_single)[1](slope)
    likelihood = Likelihood(data)
    shared = channel.with_shared(np.ones(3 * _QUBITS))
    likelihood(slope)
    for width, is_single in product((1, MOST_COLUMNS + 1), (False, True)):
        likelihood.is_single = is_single
        shared.pull(likelihood.of_model(factor[:, :width], 0.0, shared).by_channel)
    strong_correlations(data)


@cache
def compile_for_chains() -> None:
    compile_all_sizes()
    chain_order(4, [(0, 2), (1, 3), (0, 3)])
    data = toy_data(_CHAIN_QUBITS)
    for bond in (1, 2):
        chain = MPSState.random(_CHAIN_QUBITS, bond, np.random.default_rng(0))
        slopes_and_curvatures(with_first_channel(Mixture([chain], [1.0])), Likelihood(data), True)
    for own in (data, simulation.measure(chain, simulation.random_unitaries(_CHAIN_QUBITS, 2), 1)):
        amplitudes, pullback = observation.amplitudes(chain.canonical_chain, own)
        pullback(amplitudes)
