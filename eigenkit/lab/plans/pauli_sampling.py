"""The Pauli strings that make up a pure state, and the bases that show them, along a chain."""

import numpy as np

from ...arrays import Array
from ...data.settings import PAULI_MATRICES, ROTATIONS, Settings
from ...states import PureState, chains
from ...states.reordered import bare, inverse

#: In a string, the code of I. Those of X, Y and Z are 0, 1 and 2, as in a basis.
ANY = -1
_MOST_BOND = 64  # holds a 6 x 6 graph state; a draw costs its cube
_BLOCK_ENTRIES = 2**20
_TRIAL_SHOTS = 8  # one would do for a stabiliser state, whose choices are the same in every shot


def own_bases(
    state: PureState, count: int, rng: np.random.Generator, choosable: Array | bool = True
) -> tuple[Array, Array]:
    """(count, n) strings P, drawn with chance <P>^2 / 2**n, and a basis that shows each.

    Where a string has I, a `choosable` qubit takes its most telling letter, and another any.
    """
    chain = slim_chain(state)
    n = len(chain)
    bond = max(map(len, chain))
    order = state.site_qubits or tuple(range(n))
    by_site = np.broadcast_to(choosable, n)[list(order)]
    step = max(1, _BLOCK_ENTRIES // (bond * max(4 * bond, _TRIAL_SHOTS * n)))
    strings, bases = np.empty((2, count, n), np.int8)
    for start in range(0, count, step):
        drawn = strings[start : start + step] = _strings(chain, min(step, count - start), rng)
        filled = np.where(drawn == ANY, rng.integers(3, size=drawn.shape), drawn)
        bases[start : start + step] = _sharpened(chain, filled, (drawn == ANY) & by_site, rng)
    return strings[:, inverse(order)], bases[:, inverse(order)]


def slim_chain(state: PureState) -> list[Array]:
    """Right-canonical, in the order of its own sites, and cut to a bond that can be afforded."""
    chain = bare(state).canonical_chain
    if max(map(len, chain)) <= _MOST_BOND:
        return chain
    return chains.right_canonical(chain, lambda weights, _: min(len(weights), _MOST_BOND))


def _strings(chain: chains.Chain, count: int, rng: np.random.Generator) -> Array:
    """One letter at a time. On a right-canonical chain, the sum of <P>^2 over all the letters
    still to come is the squared norm of the matrix on the bond, but for a constant."""
    edges = np.ones((count, 1, 1), np.complex128)
    letters = []
    for tensor in chain:
        left, _, right = tensor.shape
        half = (edges @ tensor.reshape(left, -1)).reshape(count, 1, 2 * left, right)
        bras = (PAULI_MATRICES[:, None] @ tensor).reshape(4, -1, right).conj().swapaxes(1, 2)
        moved = bras @ half
        squares = (abs(moved) ** 2).sum((2, 3))
        letters.append(_drawn(squares, rng))
        taken = np.arange(count), letters[-1]
        edges = moved[taken] / np.sqrt(squares[taken])[:, None, None]
    return np.transpose(letters) - 1


def _sharpened(chain: chains.Chain, bases: Array, free: Array, rng: np.random.Generator) -> Array:
    """Each free qubit in turn takes the letter whose outcome the other qubits predict best.

    An error shows as an outcome that should not occur, so it shows best where outcomes are sure.
    """
    owner = np.arange(len(bases)).repeat(_TRIAL_SHOTS)
    bits = chains.sample(chain, Settings.from_codes(bases), owner, rng)
    left = np.ones((len(owner), 1), np.complex128)
    shots = np.arange(len(owner))
    rights = [left]
    for site in range(len(chain) - 1, 0, -1):
        bras = ROTATIONS[bases[owner, site], bits[:, site]]
        rights.append(_unit(np.einsum("lst,ts->tl", chain[site] @ rights[-1].T, bras)))
    for site, tensor in enumerate(chain):
        half = np.tensordot(left, tensor, 1)
        ket = _unit(np.einsum("tsr,tr->ts", half, rights.pop()))
        chances = abs(np.einsum("bos,ts->tbo", ROTATIONS, ket)) ** 2
        sureness = (chances**2).sum(2).reshape(len(bases), -1, 3).mean(1)
        best = (sureness + 1e-9 * rng.random(sureness.shape)).argmax(1)
        bases[:, site] = np.where(free[:, site], best, bases[:, site])
        letters = bases[owner, site]
        bras = ROTATIONS[letters, _drawn(chances[shots, letters], rng)]
        left = _unit(np.einsum("tsr,ts->tr", half, bras))
    return bases


def _drawn(weights: Array, rng: np.random.Generator) -> Array:
    sums = weights.cumsum(1)
    return np.asarray((rng.random((len(sums), 1)) * sums[:, -1:] >= sums).sum(1))


def _unit(rows: Array) -> Array:
    return np.asarray(rows / np.linalg.norm(rows, axis=1, keepdims=True))
