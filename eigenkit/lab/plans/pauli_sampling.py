"""Drawing the Pauli strings that make up a pure state, and bases that measure them, on an MPS.

A pure state of n qubits is rho = sum over P of <P> P / 2**n, and the weights <P>^2 / 2**n add up
to 1. Strings are drawn with those weights, as in direct fidelity estimation (Flammia and Liu,
Phys. Rev. Lett. 106, 230501, 2011). On an MPS that takes one sweep, a letter at a time.

A string leaves the basis open wherever it has I. Those letters are chosen so that the outcomes are
as predictable as they can be, since an error shows as an outcome that should not occur.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...data.settings import PAULI_MATRICES, ROTATIONS, Settings
from ...states import PureState, chains
from ...states.reordered import bare, inverse

#: In a string, the code of I. Those of X, Y and Z are 0, 1 and 2, as in a basis.
ANY = -1
_MOST_BOND = 64  # holds a 6 x 6 graph state; a draw costs its cube
_BLOCK_ENTRIES = 2**20  # of the work arrays for the strings that are drawn at once
_TRIAL_SHOTS = 8  # one would do for a stabiliser state, whose choices are the same in every shot


class Drawn(NamedTuple):
    """Pauli strings and a basis that measures each. Both are (count, n) codes, by qubit."""

    strings: Array
    bases: Array


def draw_strings(
    state: PureState, count: int, rng: np.random.Generator, choosable: Array | bool = True
) -> Drawn:
    """Draw `count` strings P, each with the probability <P>^2 / 2**n.

    Where a string has I, a qubit that is `choosable` (n,) is measured in the basis with the surest
    outcome, and any other in a random basis.
    """
    tensors = truncated_mps(state)
    n = len(tensors)
    bond = max(map(len, tensors))
    order = state.site_qubits or tuple(range(n))
    is_site_choosable = np.broadcast_to(choosable, n)[list(order)]
    entries_per_string = bond * max(4 * bond, _TRIAL_SHOTS * n)
    block_size = max(1, _BLOCK_ENTRIES // entries_per_string)

    strings = np.empty((count, n), np.int8)
    bases = np.empty((count, n), np.int8)
    for start in range(0, count, block_size):
        block = slice(start, start + block_size)
        drawn = _sample_strings(tensors, min(block_size, count - start), rng)
        is_identity = drawn == ANY
        filled = np.where(is_identity, rng.integers(3, size=drawn.shape), drawn)
        strings[block] = drawn
        bases[block] = _surest_bases(tensors, filled, is_identity & is_site_choosable, rng)
    site_of_qubit = inverse(order)
    return Drawn(strings[:, site_of_qubit], bases[:, site_of_qubit])


def truncated_mps(state: PureState) -> list[Array]:
    """Right-canonical tensors in the order of the state's sites, cut to an affordable bond."""
    tensors = bare(state).canonical_chain
    if max(map(len, tensors)) <= _MOST_BOND:
        return tensors
    return chains.right_canonical(tensors, lambda weights, _: min(len(weights), _MOST_BOND))


def _sample_strings(tensors: chains.Chain, count: int, rng: np.random.Generator) -> Array:
    """(count, n) strings by site, each letter drawn given those to its left.

    Let E be <psi|P|psi> contracted up to a bond. On a right-canonical MPS, the sum of <P>^2 over
    all the letters still to come is proportional to the squared Frobenius norm of E.
    """
    environments = np.ones((count, 1, 1), np.complex128)
    every_string = np.arange(count)
    letters = []
    for tensor in tensors:
        left, _, right = tensor.shape
        with_ket = (environments @ tensor.reshape(left, -1)).reshape(count, 1, 2 * left, right)
        bras = (PAULI_MATRICES[:, None] @ tensor).reshape(4, -1, right).conj().swapaxes(1, 2)
        by_letter = bras @ with_ket  # (count, 4, right, right)
        weights = (abs(by_letter) ** 2).sum((2, 3))
        letter = _draw_columns(weights, rng)
        letters.append(letter)
        norms = np.sqrt(weights[every_string, letter])
        environments = by_letter[every_string, letter] / norms[:, None, None]
    return np.transpose(letters) - 1  # PAULI_MATRICES has I first


def _surest_bases(
    tensors: chains.Chain, bases: Array, is_free: Array, rng: np.random.Generator
) -> Array:
    """Give each free site in turn the basis whose outcome the other sites predict best.

    A few shots are simulated in each of `bases` (count, n), which is changed in place. Given a
    shot's other outcomes a site is in a pure state, whose sureness in a basis is p(0)^2 + p(1)^2.
    The site's outcome is then drawn again in the basis that it has taken.
    """
    basis_of_shot = np.arange(len(bases)).repeat(_TRIAL_SHOTS)
    every_shot = np.arange(len(basis_of_shot))
    bits = chains.sample(tensors, Settings.from_codes(bases), basis_of_shot, rng)

    # The MPS projected on each shot's outcomes, to the left and to the right of a site.
    left = np.ones((len(every_shot), 1), np.complex128)
    rights = [left]
    for site in range(len(tensors) - 1, 0, -1):
        bras = ROTATIONS[bases[basis_of_shot, site], bits[:, site]]
        rights.append(_unit_rows(np.einsum("lst,ts->tl", tensors[site] @ rights[-1].T, bras)))

    for site, tensor in enumerate(tensors):
        with_left = np.tensordot(left, tensor, 1)
        kets = _unit_rows(np.einsum("tsr,tr->ts", with_left, rights.pop()))
        probabilities = abs(np.einsum("bos,ts->tbo", ROTATIONS, kets)) ** 2  # (shots, 3, 2)
        sureness = (probabilities**2).sum(2).reshape(len(bases), -1, 3).mean(1)
        tie_breaks = 1e-9 * rng.random(sureness.shape)
        best = (sureness + tie_breaks).argmax(1)
        bases[:, site] = np.where(is_free[:, site], best, bases[:, site])

        letters = bases[basis_of_shot, site]
        outcomes = _draw_columns(probabilities[every_shot, letters], rng)
        left = _unit_rows(np.einsum("tsr,ts->tr", with_left, ROTATIONS[letters, outcomes]))
    return bases


def _draw_columns(weights: Array, rng: np.random.Generator) -> Array:
    """For each row, the index of a column, drawn in proportion to its weight."""
    sums = weights.cumsum(1)
    thresholds = rng.random((len(sums), 1)) * sums[:, -1:]
    return np.asarray((thresholds >= sums).sum(1))


def _unit_rows(rows: Array) -> Array:
    return np.asarray(rows / np.linalg.norm(rows, axis=1, keepdims=True))
