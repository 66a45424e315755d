"""The errors that could span qubits, and how strongly the data call for each."""

from functools import cached_property, lru_cache, reduce

import numpy as np

from ...arrays import Array, frozen
from ...forward.planner import MANY_ERRORS_QUBITS
from ...kernels.error_scan import scan
from ...noise.error_automaton import MULTIPLIERS, STAR
from ...noise.spanning_errors import ErrorList, PauliErrors
from ...optimisation.likelihood import Likelihood
from ...states import Channel, Mixture, PureState, observation
from .local_noise import heaviest

#: Two errors whose results overlap by this much count as one.
ALIKE = 0.8
_LONGEST_STARS = 3  # an error that has passed two layers of gates
_MOST_SCANNED = 1e10  # shots x (qubits x bond)**2, which takes a few seconds
_LEAST_JOINT = 0.03  # of a pair's whole curvature; less is lost in the error of that difference
_MOST_EFFECTS = 2**22  # settings x qubits, which take 256 MiB


class Candidates:
    """Any letters on one qubit or on any two, and one letter on each qubit of a run.

    They are kept as their ends, shortest first, since 100 qubits have 65,000 of them.
    """

    def __init__(self, n: int) -> None:
        last, kind, first, letter = np.indices((n, 5, n, 4)).reshape(4, -1)
        is_run = kind == 4
        length = last - first + 1
        is_pair = ~is_run & (length > 1) & ((kind == 3) == (letter == 3))
        is_single = (length == 1) & (kind == letter) & (letter < 3)
        is_long = is_run & (length > 2) & ((letter < 3) | (length <= _LONGEST_STARS))
        weights = np.where(is_run, length, np.minimum(length, 2))
        kept = np.flatnonzero(is_pair | is_single | is_long)
        #: Where each lies in what `scan` returns.
        self.places = kept = kept[np.lexsort((length[kept], weights[kept]))]
        self.n_qubits = n
        self.weights = weights[kept]
        self.first = first[kept]
        self.last = last[kept]
        self._is_run = is_run[kept]
        self.letter = letter[kept] + 1
        self.last_letter = np.where(self._is_run, self.letter, kind[kept] + 1)

    def __len__(self) -> int:
        return len(self.places)

    def letters(self, which: Array) -> Array:
        qubits = np.arange(self.n_qubits)
        first = self.first[which, None]
        last = self.last[which, None]
        inside = (qubits == first) | (
            self._is_run[which, None] & (first < qubits) & (qubits < last)
        )
        ends = (qubits == last) * self.last_letter[which, None]
        return frozen(np.where(inside, self.letter[which, None], ends).astype(np.uint8))

    @cached_property
    def families(self) -> list[Array]:
        """Errors that a regular circuit makes at one rate: those of its gates between neighbours,
        in one layer or in both, and of a ladder of gates, along which a fault runs to the end."""
        length = self.last - self.first + 1
        n = self.n_qubits
        is_solid = (self.letter == self.last_letter) & (self.weights == length) & (length > 1)
        pairs = length == 2
        ends = [(length < n) & end for end in (self.last == n - 1, self.first == 0)]
        of_stars = [
            pairs,
            pairs & (self.first % 2 == 0),
            pairs & (self.first % 2 == 1),
            length == 3,
        ]
        masks = [(self.letter == STAR) & shape for shape in of_stars]
        masks += [(self.letter == k) & shape for k in range(1, STAR) for shape in (pairs, *ends)]
        return [own for mask in masks if len(own := np.flatnonzero(mask & is_solid)) > 1]


candidates_of = lru_cache(maxsize=4)(Candidates)


def pulls(mixture: Mixture, likelihood: Likelihood, has_letters: bool) -> tuple[Array, Array]:
    """For each candidate, the slope of the log-likelihood per shot by its rate, and the curvature.

    With r the ratio of a shot's probability after the error to that before, they are the means of
    r - 1 and of its square. Vectors give all slopes in one pass but no curvature, which is about 1.
    """
    data = likelihood.data
    candidates = candidates_of(mixture.n_qubits)
    if not mixture.goes_by_vectors(data):
        return _along_chain(mixture, likelihood)
    channel = mixture.channel
    assert channel is not None
    which = np.flatnonzero(has_letters | (candidates.letter == STAR))
    letters = candidates.letters(which)
    rates = np.zeros(len(which))
    if isinstance(held := channel.spanning, PauliErrors):
        letters = np.vstack([letters, held.listed.letters])
        rates = np.append(rates, held.rates)
    probe = Channel(channel.transfers, PauliErrors(ErrorList(letters), rates))
    probe.shared = channel.shared
    by_channel = likelihood.of_model(mixture.factor(), mixture.floor, probe)[3]
    slopes = np.zeros(len(candidates))
    slopes[which] = -by_channel[channel.transfers.size :][: len(which)]
    return slopes, np.ones(len(slopes))


def _along_chain(mixture: Mixture, likelihood: Likelihood) -> tuple[Array, Array]:
    """For the heaviest component, on as many settings as can be afforded."""
    data = likelihood.data
    n = mixture.n_qubits
    channel = mixture.channel
    assert channel is not None
    before = Channel(np.tile(np.eye(4), (n, 1, 1)), channel.spanning)
    sites = observation.noisy_sites(heaviest(mixture).canonical_chain, before)[0]
    share = _MOST_SCANNED / (len(data.counts) * (n * sites.shape[2]) ** 2)
    if not data.settings.is_pauli:
        share = min(share, _MOST_EFFECTS / (n * data.n_settings))
    if share < 1:
        data = data.selected(data.setting_index * 0.618034 % 1 <= share)  # spread evenly
    outcomes = data.outcomes
    effects = outcomes.letter_effects if data.settings.is_pauli else outcomes.effects()
    picks = (
        outcomes.paths if data.settings.is_pauli else 2 * data.setting_index[:, None] + data.bits
    )
    effects = (effects @ channel.transfers).swapaxes(1, 2).reshape(-1, n, 4)
    terms = sites[:, :, None] * MULTIPLIERS.T[:, :, None, None]
    weights = mixture.weights.max() / (mixture.probabilities(data) + 1e-6 * outcomes.white)
    sums = scan(terms, effects, picks, weights, data.counts / data.shots, True)
    sums = np.nan_to_num(sums, posinf=0, neginf=0)
    candidates = candidates_of(n)
    slopes, curvatures = sums.reshape(2, -1)[:, candidates.places]
    # The two qubits' own errors have absorbed most of a pair's, and can give way to it. What counts
    # is then r - r1 - r2 + 1, which for distant qubits is (r1 - 1)(r2 - 1).
    (s1, c1), (s2, c2) = (
        sums[:, qubit, 0, qubit, letter - 1]
        for qubit, letter in (
            (candidates.first, candidates.letter),
            (candidates.last, candidates.last_letter),
        )
    )
    joint = np.maximum(np.maximum(curvatures - c1 - c2, c1 * c2), _LEAST_JOINT * curvatures)
    is_pair = (candidates.weights == 2) & (candidates.letter < STAR)
    is_clearer = is_pair & ((slopes - s1 - s2) * np.sqrt(curvatures) > slopes * np.sqrt(joint))
    slopes = np.where(is_clearer, slopes - s1 - s2, slopes)
    curvatures = np.where(is_clearer, joint, curvatures) + 1e-9
    # A part of the shots is noisier than the gains allow for, which count all of them.
    return slopes - 2 * np.sqrt(curvatures / data.shots * max(1 - share, 0)), curvatures


def likeness(state: PureState, error: Array) -> Array:
    """For each candidate Q, |<state| error Q |state>|**2, which is 1 if the two act alike.

    Stars, on either side, are like nothing.
    """
    n = state.n_qubits
    candidates = candidates_of(state.n_qubits)
    values = np.zeros(len(candidates))
    is_pauli = candidates.letter < STAR
    if STAR in error:
        return values
    if n <= MANY_ERRORS_QUBITS or not state.is_held_as_chain:
        vector = state.to_dense()
        which = np.flatnonzero(is_pauli)
        values[which] = abs(struck(vector, candidates.letters(which) ^ error) @ vector.conj())
        return values**2
    sites = observation.pauli_sites(state.canonical_chain)[0]
    terms = np.zeros((n, 4, 5, *sites.shape[2:]))
    terms[:, 0, :4] = sites[np.arange(n)[:, None], error[:, None] ^ np.arange(4)]
    one = np.zeros((1, n), int), np.ones(1), np.ones(1)
    changes = scan(terms, np.tile(np.eye(1, 4), (1, n, 1)), *one, False)[0].ravel()
    alone = reduce(np.matmul, sites[np.arange(n), error])[0, 0]
    return (changes[candidates.places] + alone) ** 2 * is_pauli


def struck(vector: Array, letters: Array) -> Array:
    """(errors, 2**n) the vector after each Pauli string, up to a phase."""
    bits = 1 << np.arange(letters.shape[1])[::-1]
    index = np.arange(len(vector))
    flips = ((letters == 1) | (letters == 2)) @ bits
    signs = (letters > 1) @ bits
    return vector[index ^ flips[:, None]] * (
        1.0 - 2 * (np.bitwise_count(index & signs[:, None]) & 1)
    )
