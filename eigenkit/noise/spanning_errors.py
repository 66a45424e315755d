"""Errors that span qubits. They multiply each Pauli string's expectation by a number.

Each route takes them in a form of its own: a multiplier for every string, one for every subset of
the qubits, or a chain of matrices.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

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
    """Any such errors, as (n, bond, 4, bond) `tensors`: a string's multiplier is entry [0, 0] of
    the product of its letters' matrices. A method that returns a pair gives a pull-back too."""

    #: False if they only ever replace qubits by the maximally mixed state.
    has_letters = False
    #: Whether they are too many for `tensors`.
    is_wide = False

    def __init__(self, tensors: Array) -> None:
        self._tensors = tensors
        self.n_qubits = len(tensors)

    def as_tensors(self) -> tuple[Array, Pullback]:
        return self._tensors, _no_gradient

    def on_strings(self, strings: Strings | PlainStrings) -> tuple[Array, Pullback]:
        """A multiplier for each string. The pull-back takes slopes by their logarithms."""
        values = strings.zeros()
        values[:] = self._contracted([0, 1, 2, 3])
        return values, _no_gradient

    def on_subsets(self) -> tuple[Array, Pullback]:
        """(2**n,) the multiplier of the strings on each subset, unless `has_letters`."""
        return self._contracted([0, 1]), _no_gradient

    def of_qubits(self, kept: Sequence[int]) -> ErrorChain:
        """As these qubits, in ascending order, see them."""
        tensors = []
        skipped = np.eye(self._tensors.shape[1])
        for qubit, tensor in enumerate(self._tensors):
            if qubit in kept:
                tensors.append(np.tensordot(skipped, tensor, 1))
            skipped = np.eye(len(skipped)) if qubit in kept else skipped @ tensor[:, 0]
        return ErrorChain(np.array([*tensors[:-1], tensors[-1] @ skipped]))

    @cached_property
    def marginals(self) -> Array:
        """(n, 4) the multipliers of each qubit's own letters."""
        return np.array([self.of_qubits([q])._tensors[0, 0, :, 0] for q in range(self.n_qubits)])

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """(count, n) the Pauli that strikes each qubit in each run."""
        letters = np.empty((count, self.n_qubits), np.uint8)
        states = np.zeros(count, int)
        for qubit, chances in enumerate(pauli_chances(self._tensors)):
            bounds = chances.reshape(len(chances), -1).cumsum(1)[states, :-1]
            drawn = (rng.random((count, 1)) > bounds).sum(1)
            letters[:, qubit], states = np.divmod(drawn, len(chances))
        return letters

    def _contracted(self, letters: list[int]) -> Array:
        edges = np.eye(1, self._tensors.shape[1])
        for tensor in self._tensors:
            edges = np.tensordot(edges, tensor[:, letters], 1).reshape(-1, len(tensor))
        return edges[:, 0].copy()


class Bursts(ErrorChain):
    """The errors of result files of version 2, which no fit makes any more.

    Each bond between neighbours is hit or not, and the two qubits of one that is hit are replaced.
    `chances` are those of a hit when the bond before was not hit, and when it was.
    """

    def __init__(self, chances: Any, n_qubits: int) -> None:
        self.chances = np.array(chances, float)
        if self.chances.shape != (2,) or not (abs(self.chances - 0.5) <= 0.5).all():
            raise InputError("the channel is not physical")
        steps = np.tile(np.column_stack([1 - self.chances, self.chances]), (n_qubits, 1, 1))
        steps[-1] = [[1, 0], [1, 0]]
        spared = np.array([np.ones((2, 2)), *[[[1, 0], [0, 0]]] * 3])
        super().__init__(np.einsum("qfg,bfg->qfbg", steps, spared))


class ErrorList:
    """Which errors there are, without their rates: (errors, n) `letters`, numbered as LETTERS."""

    def __init__(self, letters: Array) -> None:
        self.letters = frozen(np.array(letters, np.uint8))
        self.is_star = (self.letters == STAR).any(1)

    @cached_property
    def as_paulis(self) -> tuple[Array, Array, Array]:
        """Each as a mixture of Pauli strings: their numbers, their errors, and their shares."""
        cells = np.zeros(len(self.letters), np.int64)
        owners = np.arange(len(self.letters))
        for column in self.letters.T:
            is_star = column[owners] == STAR
            spread = 4 * cells[is_star, None] + [1, 2, 3]
            cells = np.append(4 * cells + column[owners] % STAR, spread)
            owners = np.append(owners, owners[is_star].repeat(3))
        return cells, owners, 1 / np.bincount(owners)[owners]

    @cached_property
    def hits(self) -> Array:
        """(errors, 2**n) whether each error touches each subset."""
        n = self.letters.shape[1]
        supports = (self.letters > 0) @ (1 << np.arange(n)[::-1])
        return (supports[:, None] & np.arange(2**n) > 0).astype(float)

    @cached_property
    def automata(self) -> tuple[Array, Automaton, Automaton]:
        """Runs from the first qubit share their beginnings, so they are read from the far end."""
        letters = self.letters
        is_mirrored = (letters[:, :3] == letters[:, :1]).all(1) & (letters[:, 0] % STAR > 0)
        is_mirrored &= letters[:, -1] == 0
        return is_mirrored, Automaton(letters[~is_mirrored]), Automaton(letters[is_mirrored, ::-1])

    @cached_property
    def bond(self) -> float:
        try:
            return self.automata[1].bond * self.automata[2].bond
        except TooLargeError:
            return np.inf


class PauliErrors(ErrorChain):
    """Errors D that strike independently, each a Poisson number of times: exp(sum rate (D - 1)).

    If D multiplies a string by d, the channel multiplies it by exp(sum rate (d - 1)). An error is
    a Pauli string, for which d is 1 or -1, or a set of stars, for which it is 1 or 0.
    """

    def __init__(self, listed: ErrorList, rates: Array) -> None:
        self.listed = listed
        self.rates = rates
        self.n_qubits = listed.letters.shape[1]

    @classmethod
    def parse(cls, chances: Mapping[str, float], n_qubits: int) -> PauliErrors:
        """From `{string: chance}`."""
        for text, chance in chances.items():
            kinds = set(text) - {"I"} if isinstance(text, str) and len(text) == n_qubits else set()
            is_star = kinds == {"*"} and text.count("*") <= _MOST_STARS
            if not (is_star or (kinds and kinds <= set("XYZ"))):
                raise InputError(
                    f"an error is {n_qubits} letters: I and some of X, Y and Z, or I and up to "
                    f"{_MOST_STARS} of *; not {text!r:.60}"
                )
            most = 1 if is_star else 0.5
            if not (isinstance(chance, float | int) and 0 <= chance < most):
                raise InputError(f"the chance of {text} must be from 0 to under {most}: {chance!r}")
        letters = [[LETTERS.index(letter) for letter in text] for text in chances]
        listed = ErrorList(np.reshape(letters, (len(chances), n_qubits)))
        order = 2 - listed.is_star
        return cls(listed, -np.log1p(-order * np.array([*chances.values()], float)) / order)

    @property
    def chances(self) -> Array:
        """That a star strikes at all, or a Pauli string an odd number of times."""
        order = 2 - self.listed.is_star
        return -np.expm1(-order * self.rates) / order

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
        is_mirrored, onward, backward = self.listed.automata
        first, pull_first = onward.tensors(self.chances[~is_mirrored])
        second, pull_second = backward.tensors(self.chances[is_mirrored])
        second = second[::-1].swapaxes(1, 3)
        both = np.einsum("qasb,qcsd->qacsbd", first, second)

        def pullback(slope: Array) -> Array:
            slope = slope.reshape(both.shape)
            by_rates = np.empty(len(self.rates))
            by_rates[~is_mirrored] = pull_first(np.einsum("qacsbd,qcsd->qasb", slope, second))
            by_rates[is_mirrored] = pull_second(np.einsum("qacsbd,qasb->qdsc", slope, first)[::-1])
            return by_rates

        return both.reshape(self.n_qubits, int(self.listed.bond), 4, -1), pullback

    def on_strings(self, strings: Strings | PlainStrings) -> tuple[Array, Pullback]:
        (cells, owners, shares), logs = self.listed.as_paulis, strings.zeros()
        np.add.at(logs, cells, (self.rates[owners] * shares).astype(logs.dtype))
        logs[0] -= self.rates.sum()

        def pullback(by_logs: Array) -> Array:
            by_logs[0] = 0  # no error changes the trace, and its slope would swamp the others
            sums = strings.signed_sums(by_logs)
            return np.bincount(owners, shares * sums[cells]) - float(sums[0])

        return np.exp(strings.signed_sums(logs), out=logs), pullback

    def on_subsets(self) -> tuple[Array, Pullback]:
        survival = np.exp(-self.rates @ self.listed.hits)
        return survival, lambda slope: -self.listed.hits @ (slope * survival)

    def of_qubits(self, kept: Sequence[int]) -> PauliErrors:
        return PauliErrors(ErrorList(self.listed.letters[:, list(kept)]), self.rates)

    @cached_property
    def marginals(self) -> Array:
        return np.exp(np.tensordot(self.rates, MULTIPLIERS[self.listed.letters] - 1, 1))

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        letters = np.zeros((count, self.n_qubits), np.uint8)
        for error, chance in zip(self.listed.letters, self.chances, strict=True):
            struck = rng.choice(count, rng.binomial(count, chance), replace=False)
            letters[struck] = times(letters[struck], error)
        stars = letters == STAR
        letters[stars] = rng.integers(4, size=stars.sum())
        return letters


def names_of(letters: Array) -> list[str]:
    return ["".join(LETTERS[letter] for letter in row) for row in letters]


def pauli_chances(tensors: Array) -> Array:
    """The same chain with the Pauli that strikes, in place of the one that is multiplied."""
    return np.einsum("qasb,sl->qalb", tensors, COMMUTING / 4)


def _no_gradient(slope: Array) -> Array:
    return np.zeros(0)
