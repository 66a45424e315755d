"""Independent errors on many qubits as one chain of small matrices.

Walking along the register, the state of the automaton is what the errors that have struck so far
still do to the qubits ahead. Errors with the same remainder share a state, so all runs of one
letter to the end of the register need only two states between them.
"""

from collections.abc import Callable

import numpy as np

from ..arrays import Array
from ..errors import TooLargeError
from ..kernels.letters import COMMUTING

#: Letters are numbered I, X, Y, Z and *, which replaces its qubit by the maximally mixed state.
STAR = 4
#: [letter, Pauli]: what a letter multiplies the expectation of I, X, Y or Z by.
MULTIPLIERS = np.vstack([COMMUTING, np.eye(1, 4)])
#: The cost of a shot goes as the square of the number of states.
MOST_STATES = 8


class Automaton:
    """For (errors, n) `letters`. It starts from, and ends in, state 0."""

    def __init__(self, letters: Array) -> None:
        count, n = letters.shape
        firsts = (letters > 0).argmax(1)
        ahead = [bytes(n)]
        sites = []
        for qubit in range(n):
            beginning = np.flatnonzero(firsts == qubit)
            images = []
            for error in beginning:
                ahead = list(dict.fromkeys([*ahead, *_after(letters[error, qubit:], ahead)]))
                _require_few(len(ahead), 16 * MOST_STATES)
            for error in beginning:
                images.append([ahead.index(s) for s in _after(letters[error, qubit:], ahead)])
            later = list(dict.fromkeys(state[1:] for state in ahead))
            _require_few(len(later), MOST_STATES)
            sites.append((beginning, images, [(s[0], later.index(s[1:])) for s in ahead]))
            ahead = later
        self.bond = 1 + max(target for *_, exits in sites for _, target in exits)
        slots, size = (max(len(site[part]) for site in sites) for part in (0, 2))
        # The errors that begin at each qubit, and for each of them T - 1, where T is what it does
        # to the state. Then the letter that a state leaves on the qubit, as it steps to the next.
        self._errors = np.full((n, slots), count)
        self._changes = np.zeros((n, slots, size, size))
        self._exits = np.zeros((n, size, 4, self.bond))
        for qubit, (beginning, images, exits) in enumerate(sites):
            self._errors[qubit, : len(beginning)] = beginning
            rows = np.arange(len(exits))
            for slot, image in enumerate(images):
                self._changes[qubit, slot, rows, image] = 1
                self._changes[qubit, slot, rows, rows] -= 1
            own, targets = np.transpose(exits)
            self._exits[qubit, rows, :, targets] = MULTIPLIERS[own]

    def tensors(self, chances: Array) -> tuple[Array, Callable[[Array], Array]]:
        """(n, bond, 4, bond) multipliers, and the pull-back to the errors' rates.

        A qubit's step is M = exp(sum of rate (T - 1)), which is the product of 1 + chance (T - 1).
        The T commute, so its derivative by a rate is M (T - 1).
        """
        n, slots, size, _ = self._changes.shape
        steps = np.tile(np.eye(self.bond, size), (n, 1, 1))
        own = np.append(chances, 0)[self._errors]
        for slot in range(slots):
            steps = steps + own[:, slot, None, None] * (steps @ self._changes[:, slot])
        exits = self._exits.reshape(n, size, -1)

        def pullback(slope: Array) -> Array:
            by_steps = slope.reshape(n, self.bond, -1) @ exits.swapaxes(1, 2)
            by_slot = np.einsum("qab,qkab->qk", steps.swapaxes(1, 2) @ by_steps, self._changes)
            return np.bincount(self._errors.ravel(), by_slot.ravel(), len(chances) + 1)[:-1]

        return (steps @ exits).reshape(n, self.bond, 4, self.bond), pullback


def times(first: Array, second: Array) -> Array:
    """Paulis multiply as their numbers do under XOR, and a star absorbs any letter."""
    return np.minimum((first ^ second) | ((first | second) & STAR), STAR).astype(np.uint8)


def _after(error: Array, states: list[bytes]) -> list[bytes]:
    letters = np.frombuffer(b"".join(states), np.uint8).reshape(len(states), -1)
    return [row.tobytes() for row in times(letters, error)]


def _require_few(states: int, most: int) -> None:
    if states > most:
        raise TooLargeError(
            f"too many errors span the same cut: as a chain they need a bond of over {MOST_STATES}"
        )
