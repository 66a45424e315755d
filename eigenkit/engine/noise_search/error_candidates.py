"""How strongly the data call for each candidate error, and which candidates act alike.

Adding an error at a small rate t turns the probability p of a shot into p (1 + t (r - 1)), where r
is the ratio of that shot's probability after the error to that before. The log-likelihood per shot
then gains about

    t * slope - t**2 * curvature / 2,   with slope = mean(r - 1) and curvature = mean((r - 1)**2).

These are the score and the Fisher information of Rao's score test. They need no fit, and one pass
over the data gives them for all the candidates of `noise/candidates.py`.
"""

from functools import reduce

import numpy as np

from ...arrays import Array
from ...data.measurements import Measurements
from ...forward.planner import MANY_ERRORS_QUBITS
from ...kernels.error_scan import scan
from ...noise.candidates import Candidates, candidates_of, struck
from ...noise.error_automaton import MULTIPLIERS, STAR
from ...noise.spanning_errors import ErrorList, PauliErrors
from ...optimisation.likelihood import Likelihood
from ...states import Channel, Mixture, PureState, observation
from .local_noise import heaviest

#: Two errors count as one if the states that they lead to have this squared overlap.
ALIKE = 0.8
_MOST_SCANNED = 1e10  # shots x (qubits x bond)**2, which takes a few seconds
_LEAST_JOINT = 0.03  # of a pair's whole curvature; less is lost in the error of that difference
_MOST_EFFECTS = 2**22  # settings x qubits, which take 256 MiB
_GOLDEN_RATIO = 0.618034  # its multiples, modulo 1, are spread evenly


def slopes_and_curvatures(
    mixture: Mixture, likelihood: Likelihood, has_letters: bool
) -> tuple[Array, Array]:
    """The score and the information per shot by each candidate's rate, each (candidates,).

    Args:
        mixture: the model so far, which has a channel.
        likelihood: that of the data it was fitted to.
        has_letters: whether Pauli strings are wanted, and not only stars.
    """
    if not mixture.goes_by_vectors(likelihood.data):
        return _along_mps(mixture, likelihood.data)
    # Vectors give all slopes in one pass, but no curvature. It is about 1.
    slopes = _slopes_by_vectors(mixture, likelihood, has_letters)
    return slopes, np.ones(len(slopes))


def _slopes_by_vectors(mixture: Mixture, likelihood: Likelihood, has_letters: bool) -> Array:
    """Add the candidates to the channel at rates of zero, and take the gradient by those rates."""
    candidates = candidates_of(mixture.n_qubits)
    channel = mixture.channel
    assert channel is not None
    wanted = np.flatnonzero(has_letters | (candidates.letter == STAR))
    letters = candidates.letters(wanted)
    rates = np.zeros(len(wanted))
    if isinstance(channel.spanning, PauliErrors):
        letters = np.vstack([letters, channel.spanning.listed.letters])
        rates = np.append(rates, channel.spanning.rates)
    probe = Channel(channel.transfers, PauliErrors(ErrorList(letters), rates))
    probe.shared = channel.shared

    found = likelihood.of_model(mixture.factor(), mixture.floor, probe)
    by_rates = probe.split_gradient(found.by_channel).by_rates
    slopes = np.zeros(len(candidates))
    slopes[wanted] = -by_rates[: len(wanted)]
    return slopes


def _along_mps(mixture: Mixture, data: Measurements) -> tuple[Array, Array]:
    """For errors on the heaviest component, from as many settings as can be afforded."""
    n = mixture.n_qubits
    channel = mixture.channel
    assert channel is not None
    # A new error acts after those that span qubits, and before each qubit's own channel.
    spanning_only = Channel(np.tile(np.eye(4), (n, 1, 1)), channel.spanning)
    sites = observation.noisy_sites(heaviest(mixture).canonical_chain, spanning_only)[0]
    terms = sites[:, :, None] * MULTIPLIERS.T[:, :, None, None]  # [qubit, Pauli, error's letter]

    share = _affordable_share(data, bond=sites.shape[2])
    if share < 1:
        data = data.selected(data.setting_index * _GOLDEN_RATIO % 1 <= share)
    effects, picks = _effects_through(channel, data)
    weights = mixture.weights.max() / (mixture.probabilities(data) + 1e-6 * data.outcomes.white)
    sums = scan(terms, effects, picks, weights, data.counts / data.shots, rescale=True)
    sums = np.nan_to_num(sums, posinf=0, neginf=0)
    slopes, curvatures = _with_pairs_beyond_singles(sums, candidates_of(n))

    # The gains count all the shots, but a part of them is noisier. Take two standard errors off.
    standard_errors = np.sqrt(curvatures / data.shots * max(1 - share, 0))
    return slopes - 2 * standard_errors, curvatures


def _affordable_share(data: Measurements, bond: int) -> float:
    """The share of the settings that time and memory allow. It may be over 1."""
    n = data.n_qubits
    share = _MOST_SCANNED / (len(data.counts) * (n * bond) ** 2)
    if not data.settings.is_pauli:
        share = min(share, _MOST_EFFECTS / (n * data.n_settings))
    return share


def _effects_through(channel: Channel, data: Measurements) -> tuple[Array, Array]:
    """The measurement operators of single qubits, pulled back through each qubit's channel.

    Returns:
        Their (choices, n, 4) Pauli coefficients, and the (records, n) choice of each record.
    """
    outcomes = data.outcomes
    if data.settings.is_pauli:
        effects = outcomes.letter_effects
        picks = outcomes.paths
    else:
        effects = outcomes.effects()
        picks = 2 * data.setting_index[:, None] + data.bits
    effects = (effects @ channel.transfers).swapaxes(1, 2)
    return effects.reshape(-1, data.n_qubits, 4), picks


def _with_pairs_beyond_singles(sums: Array, candidates: Candidates) -> tuple[Array, Array]:
    """The candidates' slopes and curvatures, from the table that `scan` returns.

    The local errors of two qubits have absorbed most of an error on that pair, and can give way to
    it. What counts is then r - r1 - r2 + 1, which for distant qubits is (r1 - 1)(r2 - 1). A pair is
    tested by that, wherever it has the higher z-score, slope / sqrt(curvature).
    """

    def alone(qubits: Array, letters: Array) -> Array:
        return sums[:, qubits, 0, qubits, letters - 1]

    slopes, curvatures = sums.reshape(2, -1)[:, candidates.places]
    first_slopes, first_curvatures = alone(candidates.first, candidates.letter)
    last_slopes, last_curvatures = alone(candidates.last, candidates.last_letter)

    joint_slopes = slopes - first_slopes - last_slopes
    if_near = curvatures - first_curvatures - last_curvatures
    if_distant = first_curvatures * last_curvatures
    joint_curvatures = np.maximum(np.maximum(if_near, if_distant), _LEAST_JOINT * curvatures)

    is_pair = (candidates.weights == 2) & (candidates.letter < STAR)
    is_clearer = joint_slopes * np.sqrt(curvatures) > slopes * np.sqrt(joint_curvatures)
    is_joint = is_pair & is_clearer
    slopes = np.where(is_joint, joint_slopes, slopes)
    curvatures = np.where(is_joint, joint_curvatures, curvatures)
    return slopes, curvatures + 1e-9


def likeness(state: PureState, error: Array) -> Array:
    """For each candidate Q, |<state| error Q |state>|**2, which is 1 if the two act alike.

    `error` has (n,) letters, and the result has shape (candidates,). Stars, on either side, are
    like nothing.
    """
    candidates = candidates_of(state.n_qubits)
    overlaps = np.zeros(len(candidates))
    if STAR in error:
        return overlaps
    is_pauli = candidates.letter < STAR
    if state.n_qubits > MANY_ERRORS_QUBITS and state.is_held_as_chain:
        return _overlaps_along_mps(state, error)[candidates.places] ** 2 * is_pauli
    vector = state.to_dense()
    products = candidates.letters(is_pauli) ^ error
    overlaps[is_pauli] = abs(struck(vector, products) @ vector.conj())
    return overlaps**2


def squared_expectations(state: PureState) -> Array:
    """(candidates,) <Q>**2, which is 1 for an error Q that leaves the state as it is."""
    return likeness(state, np.zeros(state.n_qubits, np.uint8))


def _overlaps_along_mps(state: PureState, error: Array) -> Array:
    """The expectation of `error` times Q, up to a phase, for each place Q of the scan's table.

    It scans a single shot, whose "probability" is the expectation of `error`.
    """
    n = state.n_qubits
    qubits = np.arange(n)
    sites = observation.pauli_sites(state.canonical_chain)[0]
    terms = np.zeros((n, 4, 5, *sites.shape[2:]))
    terms[:, 0, :4] = sites[qubits[:, None], error[:, None] ^ np.arange(4)]
    effects = np.tile(np.eye(1, 4), (1, n, 1))
    picks = np.zeros((1, n), int)
    changes, _ = scan(terms, effects, picks, weights=np.ones(1), counts=np.ones(1), rescale=False)
    of_error_alone = reduce(np.matmul, sites[qubits, error])[0, 0]
    return changes.ravel() + of_error_alone
