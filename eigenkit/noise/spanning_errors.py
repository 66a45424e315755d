"""Errors that span qubits: sparse Pauli-Lindblad noise.

The model is that of van den Berg, Minev, Kandala and Temme, Nature Physics 19, 1116 (2023). An
error is a string of letters: either Paulis, or stars, which depolarise their qubits together. Such
noise multiplies the expectation of each Pauli string by a number, its multiplier, which is also
known as its Pauli fidelity.

Each route to the probabilities takes the multipliers in a form of its own: one for every string,
one for every subset of the qubits, or a matrix product operator (MPO).
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array, Pullback, frozen
from ..errors import InputError, TooLargeError
from ..kernels.letters import COMMUTING
from ..kernels.plain import PlainStrings
from ..kernels.strings import Strings
from .error_automaton import MOST_STATES, MULTIPLIERS, STAR, Automaton, times

LETTERS = "IXYZ*"
_MOST_STARS = 4  # in one error, which is then a mixture of 256 Pauli strings


class ErrorChain:
    """Any Pauli noise, as an MPO of (n, bond, 4, bond) `tensors`.

    The multiplier of a string is entry [0, 0] of the product of the matrices tensors[q, :, P_q, :]
    of its letters. A method that returns a pair gives the pull-back to the errors' rates too, of
    which this base class has none.
    """

    #: False if they only ever replace qubits by the maximally mixed state.
    has_letters = False
    #: Whether they are too many for `as_tensors`.
    is_wide = False

    def __init__(self, tensors: Array) -> None:
        self._tensors = tensors
        self.n_qubits = len(tensors)

    def as_tensors(self) -> tuple[Array, Pullback]:
        """(n, bond, 4, bond) the tensors of the MPO."""
        return self._tensors, _no_gradient

    def on_strings(self, strings: Strings | PlainStrings) -> tuple[Array, Pullback]:
        """(4**n,) the multiplier of each string. The pull-back takes slopes by their logarithms."""
        values = strings.zeros()
        values[:] = self._contracted([0, 1, 2, 3])
        return values, _no_gradient

    def on_subsets(self) -> tuple[Array, Pullback]:
        """(2**n,) the multiplier of the strings on each subset, unless `has_letters`."""
        return self._contracted([0, 1]), _no_gradient

    def of_qubits(self, kept: Sequence[int]) -> ErrorChain:
        """The noise as these qubits, in ascending order, see it."""
        identity = np.eye(self._tensors.shape[1])
        tensors = []
        skipped = identity  # the product of the matrices for I since the last qubit that was kept
        for qubit, tensor in enumerate(self._tensors):
            if qubit in kept:
                tensors.append(np.tensordot(skipped, tensor, 1))
                skipped = identity
            else:
                skipped = skipped @ tensor[:, 0]
        tensors[-1] = tensors[-1] @ skipped
        return ErrorChain(np.array(tensors))

    @cached_property
    def marginals(self) -> Array:
        """(n, 4) the multipliers of I, X, Y and Z on each qubit alone."""
        alone = [self.of_qubits([qubit]) for qubit in range(self.n_qubits)]
        return np.array([noise._tensors[0, 0, :, 0] for noise in alone])

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """(count, n) the Pauli that strikes each qubit in each run.

        The bond's value is a Markov chain, so each qubit draws its letter and the next value.
        """
        letters = np.empty((count, self.n_qubits), np.uint8)
        states = np.zeros(count, int)
        for qubit, chances in enumerate(pauli_chances(self._tensors)):
            bond = len(chances)
            cumulative = chances.reshape(bond, -1).cumsum(1)
            drawn = (rng.random((count, 1)) > cumulative[states, :-1]).sum(1)
            letters[:, qubit], states = np.divmod(drawn, bond)
        return letters

    def _contracted(self, letters: list[int]) -> Array:
        """The multipliers of all strings of these letters, with qubit 0 the most significant."""
        edges = np.eye(1, self._tensors.shape[1])
        for tensor in self._tensors:
            edges = np.tensordot(edges, tensor[:, letters], 1).reshape(-1, len(tensor))
        return edges[:, 0].copy()


class Bursts(ErrorChain):
    """The errors of result files of version 2, which no fit makes.

    Each bond between neighbours is hit or not, and the two qubits of one that is hit are replaced.
    `chances` are those of a hit when the bond before was not hit, and when it was.
    """

    def __init__(self, chances: Any, n_qubits: int) -> None:
        self.chances = np.array(chances, float)
        if self.chances.shape != (2,) or not (abs(self.chances - 0.5) <= 0.5).all():
            raise InputError("the channel is not physical")
        transitions = np.column_stack([1 - self.chances, self.chances])
        steps = np.tile(transitions, (n_qubits, 1, 1))
        steps[-1] = [[1, 0], [1, 0]]  # the last qubit has no bond after it
        # [Pauli, bond before, bond after]: X, Y and Z survive only if neither bond is hit.
        survives = np.zeros((4, 2, 2))
        survives[0] = 1
        survives[1:, 0, 0] = 1
        super().__init__(np.einsum("qfg,bfg->qfbg", steps, survives))


class _PauliTerms(NamedTuple):
    """Errors as mixtures of Pauli strings. Each array has an entry for each term.

    Attributes:
        strings: its Pauli string, as a number in base 4.
        errors: the index of the error that it is part of.
        shares: its weight in that error.
    """

    strings: Array
    errors: Array
    shares: Array


class _Automata(NamedTuple):
    """`backward` holds the errors of the mask `is_mirrored`, with the qubits reversed."""

    is_mirrored: Array
    onward: Automaton
    backward: Automaton


class ErrorList:
    """Which errors there are, without their rates: (errors, n) `letters`, numbered as LETTERS."""

    def __init__(self, letters: Array) -> None:
        self.letters = frozen(np.array(letters, np.uint8))
        self.is_star = (self.letters == STAR).any(1)

    @cached_property
    def as_paulis(self) -> _PauliTerms:
        """A star is an equal mixture of I, X, Y and Z, so each splits its term into four."""
        strings = np.zeros(len(self.letters), np.int64)
        errors = np.arange(len(self.letters))
        for column in self.letters.T:
            letters = column[errors]
            is_star = letters == STAR
            # A star's term goes on with I, and three new terms with X, Y and Z.
            new_strings = 4 * strings[is_star, None] + [1, 2, 3]
            strings = np.append(4 * strings + letters % STAR, new_strings)
            errors = np.append(errors, errors[is_star].repeat(3))
        return _PauliTerms(strings, errors, 1 / np.bincount(errors)[errors])

    @cached_property
    def hits(self) -> Array:
        """(errors, 2**n) whether each error touches each subset of the qubits."""
        n = self.letters.shape[1]
        bits = 1 << np.arange(n)[::-1]
        supports = (self.letters > 0) @ bits
        shared_qubits = supports[:, None] & np.arange(2**n)
        return (shared_qubits > 0).astype(float)

    @cached_property
    def automata(self) -> _Automata:
        """Runs from the first qubit share their beginnings, so they are read from the far end."""
        letters = self.letters
        starts_with_pauli = letters[:, 0] % STAR > 0
        starts_with_run = (letters[:, :3] == letters[:, :1]).all(1)
        ends_early = letters[:, -1] == 0
        is_mirrored = starts_with_pauli & starts_with_run & ends_early
        onward = Automaton(letters[~is_mirrored])
        backward = Automaton(letters[is_mirrored, ::-1])
        return _Automata(is_mirrored, onward, backward)

    @cached_property
    def bond(self) -> float:
        """The bond of their MPO, or infinity if that is too large to build."""
        try:
            return self.automata.onward.bond * self.automata.backward.bond
        except TooLargeError:
            return np.inf


class PauliErrors(ErrorChain):
    """Errors D that strike independently, each a Poisson number of times: exp(sum rate (D - 1)).

    If D multiplies a string by d, the channel multiplies it by exp(sum rate (d - 1)). An error is
    a Pauli string, for which d is 1 or -1, or a set of stars, for which it is 1 or 0.

    Args:
        listed: which errors there are.
        rates: (errors,) the mean number of times that each strikes in a run.
    """

    def __init__(self, listed: ErrorList, rates: Array) -> None:
        self.listed = listed
        self.rates = rates
        self.n_qubits = listed.letters.shape[1]

    @classmethod
    def parse(cls, chances: Mapping[str, float], n_qubits: int) -> PauliErrors:
        """From `{string: chance}`. It raises `InputError` for a bad string or chance."""
        for text, chance in chances.items():
            _require_error(text, chance, n_qubits)
        letters = [[LETTERS.index(letter) for letter in text] for text in chances]
        listed = ErrorList(np.reshape(letters, (len(chances), n_qubits)))
        decay = _decay_per_rate(listed)
        rates = -np.log1p(-decay * np.array([*chances.values()], float)) / decay
        return cls(listed, rates)

    @property
    def chances(self) -> Array:
        """(errors,) the chance that each error has an effect.

        For stars it is that they strike at all, 1 - exp(-rate). For a Pauli string it is that it
        strikes an odd number of times, (1 - exp(-2 rate)) / 2.
        """
        decay = _decay_per_rate(self.listed)
        return -np.expm1(-decay * self.rates) / decay

    def named(self) -> dict[str, float]:
        """The inverse of `parse`."""
        return dict(zip(names_of(self.listed.letters), self.chances.tolist(), strict=True))

    @property
    def has_letters(self) -> bool:  # type: ignore[override]
        return not self.listed.is_star.all()

    @property
    def is_wide(self) -> bool:  # type: ignore[override]
        return self.listed.bond > MOST_STATES

    def as_tensors(self) -> tuple[Array, Pullback]:
        """The product of the two automata's MPOs, whose bonds multiply."""
        is_mirrored, onward, backward = self.listed.automata
        first, pull_first = onward.tensors(self.chances[~is_mirrored])
        mirrored, pull_mirrored = backward.tensors(self.chances[is_mirrored])
        second = mirrored[::-1].swapaxes(1, 3)
        both = np.einsum("qasb,qcsd->qacsbd", first, second)

        def pullback(slope: Array) -> Array:
            slope = slope.reshape(both.shape)
            by_first = np.einsum("qacsbd,qcsd->qasb", slope, second)
            by_mirrored = np.einsum("qacsbd,qasb->qdsc", slope, first)[::-1]
            by_rates = np.empty(len(self.rates))
            by_rates[~is_mirrored] = pull_first(by_first)
            by_rates[is_mirrored] = pull_mirrored(by_mirrored)
            return by_rates

        return both.reshape(self.n_qubits, int(self.listed.bond), 4, -1), pullback

    def on_strings(self, strings: Strings | PlainStrings) -> tuple[Array, Pullback]:
        """The logarithms of the multipliers are the Walsh-Hadamard transform of the rates.

        That is, log f_Q = sum_P rate_P (s_PQ - 1), with s_PQ = 1 if P and Q commute, else -1.
        """
        terms = self.listed.as_paulis
        rates = strings.zeros()
        term_rates = self.rates[terms.errors] * terms.shares
        np.add.at(rates, terms.strings, term_rates.astype(rates.dtype))
        rates[0] -= self.rates.sum()  # the identity commutes with all, so this gives the -1

        def pullback(by_logs: Array) -> Array:
            by_logs[0] = 0  # no error changes the trace, and its slope would swamp the others
            sums = strings.signed_sums(by_logs)
            return np.bincount(terms.errors, terms.shares * sums[terms.strings]) - float(sums[0])

        return np.exp(strings.signed_sums(rates), out=rates), pullback

    def on_subsets(self) -> tuple[Array, Pullback]:
        """A string survives if no stars strike any of its qubits."""
        survival = np.exp(-self.rates @ self.listed.hits)
        return survival, lambda slope: -self.listed.hits @ (slope * survival)

    def of_qubits(self, kept: Sequence[int]) -> PauliErrors:
        return PauliErrors(ErrorList(self.listed.letters[:, list(kept)]), self.rates)

    @cached_property
    def marginals(self) -> Array:
        return np.exp(np.tensordot(self.rates, MULTIPLIERS[self.listed.letters] - 1, 1))

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """(count, n) the Pauli that strikes each qubit in each run."""
        letters = np.zeros((count, self.n_qubits), np.uint8)
        for error, chance in zip(self.listed.letters, self.chances, strict=True):
            runs = rng.choice(count, rng.binomial(count, chance), replace=False)
            letters[runs] = times(letters[runs], error)
        stars = letters == STAR
        letters[stars] = rng.integers(4, size=stars.sum())
        return letters


def names_of(letters: Array) -> list[str]:
    """(errors, n) letters as strings, such as "IXXI"."""
    return ["".join(LETTERS[letter] for letter in row) for row in letters]


def pauli_chances(tensors: Array) -> Array:
    """The same MPO with the chance of the Pauli that strikes, in place of the multipliers."""
    return np.einsum("qasb,sl->qalb", tensors, COMMUTING / 4)


def _decay_per_rate(listed: ErrorList) -> Array:
    """(errors,) 1 - d for the strings that each error changes: 1 for stars, 2 for a Pauli."""
    return np.where(listed.is_star, 1, 2)


def _require_error(text: object, chance: object, n_qubits: int) -> None:
    is_star = is_pauli = False
    if isinstance(text, str) and len(text) == n_qubits:
        kinds = set(text) - {"I"}
        is_star = kinds == {"*"} and text.count("*") <= _MOST_STARS
        is_pauli = bool(kinds) and kinds <= set("XYZ")
    if not (is_star or is_pauli):
        raise InputError(
            f"an error is {n_qubits} letters: I and some of X, Y and Z, or I and up to "
            f"{_MOST_STARS} of *; not {text!r:.60}"
        )
    most = 1 if is_star else 0.5
    if not (isinstance(chance, float | int) and 0 <= chance < most):
        raise InputError(f"the chance of {text} must be from 0 to under {most}: {chance!r}")


def _no_gradient(slope: Array) -> Array:
    return np.zeros(0)
