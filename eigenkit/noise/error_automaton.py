"""Independent errors on many qubits as one matrix product operator, built as a finite automaton.

Walk along the qubits from the first. The state of the automaton is the remainder: the letters that
the errors which have struck so far still put on the qubits ahead. At each qubit, the errors that
begin there may strike and multiply the remainder. Its first letter then acts on that qubit, and the
rest is passed on through the bond.

Errors with the same remainder share a state, so all runs of one letter to the last qubit need only
two states between them.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import TooLargeError
from ..kernels.letters import COMMUTING

#: Letters are numbered I, X, Y, Z and *, which replaces its qubit by the maximally mixed state.
STAR = 4
#: [letter, Pauli]: what a letter multiplies the expectation of I, X, Y or Z by.
MULTIPLIERS = np.vstack([COMMUTING, np.eye(1, 4)])
#: The largest bond. The cost of a shot goes as its square.
MOST_STATES = 8
_MOST_STATES_WITHIN_A_QUBIT = 16 * MOST_STATES  # before the qubit's own letter is taken off


class _Site(NamedTuple):
    """The transitions at one qubit. Its states are those that came in, and then the new ones.

    Attributes:
        errors: the indices of the errors that begin at this qubit.
        images: for each of those errors, the state that it turns each state into.
        letters: for each state, the letter that it leaves on this qubit.
        successors: for each state, the state that it is at the next qubit.
    """

    errors: Array
    images: list[list[int]]
    letters: list[int]
    successors: list[int]


class Automaton:
    """The automaton of (errors, n) `letters`. It starts from and ends in state 0, no remainder.

    Raises:
        TooLargeError: if it needs a bond of more than `MOST_STATES`.
    """

    def __init__(self, letters: Array) -> None:
        n_errors, n = letters.shape
        sites = _sites_of(letters)
        self.bond = 1 + max(max(site.successors) for site in sites)
        slots = max(len(site.errors) for site in sites)
        size = max(len(site.successors) for site in sites)

        # The errors that begin at each qubit, padded with an index one past the last error.
        self._errors = np.full((n, slots), n_errors)
        # For each of them T - 1, where the matrix T is what it does to the states.
        self._changes = np.zeros((n, slots, size, size))
        # [qubit, state, Pauli, next state]: the multipliers of the letter that a state leaves.
        self._exits = np.zeros((n, size, 4, self.bond))
        for qubit, site in enumerate(sites):
            states = np.arange(len(site.successors))
            self._errors[qubit, : len(site.errors)] = site.errors
            for slot, image in enumerate(site.images):
                self._changes[qubit, slot, states, image] = 1
                self._changes[qubit, slot, states, states] -= 1
            self._exits[qubit, states, :, site.successors] = MULTIPLIERS[site.letters]

    def tensors(self, chances: Array) -> tuple[Array, Callable[[Array], Array]]:
        """(n, bond, 4, bond) multipliers at (errors,) chances, and the pull-back to the rates.

        A qubit's step is M = exp(sum of rate (T - 1)), which is the product of 1 + chance (T - 1).
        The T commute, so its derivative by a rate is M (T - 1).
        """
        n, slots, size, _ = self._changes.shape
        slot_chances = np.append(chances, 0)[self._errors]
        steps = np.tile(np.eye(self.bond, size), (n, 1, 1))
        for slot in range(slots):
            steps = steps + slot_chances[:, slot, None, None] * (steps @ self._changes[:, slot])
        exits = self._exits.reshape(n, size, -1)

        def pullback(slope: Array) -> Array:
            by_steps = slope.reshape(n, self.bond, -1) @ exits.swapaxes(1, 2)
            by_slot = np.einsum("qab,qkab->qk", steps.swapaxes(1, 2) @ by_steps, self._changes)
            by_rates = np.bincount(self._errors.ravel(), by_slot.ravel(), len(chances) + 1)
            return by_rates[:-1]  # the last is the padding

        return (steps @ exits).reshape(n, self.bond, 4, self.bond), pullback


def times(first: Array, second: Array) -> Array:
    """The product of letters, up to a phase.

    Paulis multiply as their numbers do under XOR, and a star absorbs any letter.
    """
    has_star = ((first | second) & STAR) > 0
    return np.where(has_star, STAR, first ^ second).astype(np.uint8)


def _sites_of(letters: Array) -> list[_Site]:
    """Find every remainder that can occur. Each is held as bytes, one for each qubit ahead."""
    n = letters.shape[1]
    first_qubits = (letters > 0).argmax(1)
    states = [bytes(n)]
    sites = []
    for qubit in range(n):
        errors = np.flatnonzero(first_qubits == qubit)
        beginning = letters[errors, qubit:]
        for error in beginning:
            states = list(dict.fromkeys([*states, *_after(error, states)]))
            _require_few(len(states), _MOST_STATES_WITHIN_A_QUBIT)
        images = [[states.index(image) for image in _after(error, states)] for error in beginning]

        next_states = list(dict.fromkeys(state[1:] for state in states))
        _require_few(len(next_states), MOST_STATES)
        left_here = [state[0] for state in states]
        successors = [next_states.index(state[1:]) for state in states]
        sites.append(_Site(errors, images, left_here, successors))
        states = next_states
    return sites


def _after(error: Array, states: list[bytes]) -> list[bytes]:
    """What each remainder becomes when the error strikes."""
    letters = np.frombuffer(b"".join(states), np.uint8).reshape(len(states), -1)
    return [row.tobytes() for row in times(letters, error)]


def _require_few(states: int, most: int) -> None:
    if states > most:
        raise TooLargeError(
            f"too many errors span the same cut: as a chain they need a bond of over {MOST_STATES}"
        )
