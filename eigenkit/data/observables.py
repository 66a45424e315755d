"""Measurements that are not a basis for each qubit: Pauli strings, and local POVMs.

Their probabilities are linear in the 4**n Pauli expectations, numbered in base 4 with I, X, Y, Z as
the digits and qubit 0 the most significant. They stand where `Settings` do, so whatever works
through the forward model and the likelihood takes them. Whatever asks for their bases is refused.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Array, frozen, row_keys
from ..errors import InputError
from .settings import Settings, spelled

PAULI_LETTERS = "IXYZ"
_MANY_STRINGS = 30  # fewer cannot be told to be a random sample
_SURPLUS = 3  # this many random strings for each parameter determine a model


def on_each_qubit(matrices: Sequence[Array] | Array, values: Array) -> Array:
    """Apply one matrix, of any shape, to each qubit's digit of the index of `values`."""
    for matrix in matrices:  # each acts on the leading digit, and moves it to the end
        values = values.reshape(matrix.shape[1], -1).T @ matrix.T
    return values.ravel()


def as_transfers(readout: Array) -> Array:
    """(n, 4, 4): what (n, 2, 2) readout error does to the expectations of I, X, Y and Z.

    Along any axis, the mean that is read is contrast x (true mean) + offset.
    """
    mean_if_0, mean_if_1 = (readout[:, 0] - readout[:, 1]).T
    contrast = (mean_if_0 - mean_if_1) / 2
    offset = (mean_if_0 + mean_if_1) / 2
    matrices = contrast[:, None, None] * np.eye(4)
    matrices[:, :, 0] = offset[:, None]
    matrices[:, 0, 0] = 1
    return matrices


def _sparse_product(matrices: Sequence[Array] | Array) -> Any:
    """Their Kronecker product. Rounding keeps entries that should be 0 out of it."""
    from scipy import sparse

    total = sparse.csr_array([[1.0]])
    for matrix in matrices:
        total = sparse.kron(total, sparse.csr_array(matrix.round(14)), format="csr")
    return total


class Observables(Settings, ABC):
    """Settings that are given by a linear map from the Pauli expectations to the probabilities."""

    is_pauli = False
    has_bases = False
    __repr__ = object.__repr__
    #: What such data are called in a message.
    kind: str

    def __getattr__(self, name: str) -> Any:
        # These fields of `Settings` are never set here, so code that needs bases ends up here.
        if name in ("table", "codes"):
            self.require_bases()
        raise AttributeError(name)

    def require_bases(self) -> None:
        raise InputError(
            f"these data are {self.kind}, which have no basis and bit for each qubit. Fit them "
            "with the method 'dense' and the refined scheme, or a baseline such as 'mle-apg'"
        )

    def names(self) -> None:
        return None

    @abstractmethod
    def probabilities(self, expectations: Array) -> Array:
        """Those of every outcome of every setting, flat, from the (4**n,) expectations."""

    @abstractmethod
    def adjoint(self, weights: Array) -> Array:
        """The transpose of `probabilities`."""

    @abstractmethod
    def matrix(self, readout: Array | None) -> Any:
        """`probabilities` as a sparse matrix, after any readout error."""

    @abstractmethod
    def sensitivity(self, shares: Array) -> Array:
        """(4**n,) how well each expectation is seen, with these shares of the shots a setting."""

    @abstractmethod
    def noise_power(self) -> float:
        """The mean square eigenvalue of one shot's operator, less its mean, under white noise."""

    @abstractmethod
    def n_measured(self) -> int:
        """How many of the 4**n - 1 coordinates of a state the settings determine."""

    def undetermined(self, n_parameters: int) -> list[str]:
        """A warning if they leave part of a model of this size to its own guess."""
        measured = self.n_measured()
        total = 4**self.n_qubits - 1
        if measured == total:
            return []
        if measured >= _SURPLUS * n_parameters and self._look_random():  # compressed sensing
            return []
        return [
            f"these data measure {measured:,} of the state's {total:,} real coordinates, and leave "
            "the rest undetermined but for positivity: other states may fit them equally well"
        ]

    def _look_random(self) -> bool:
        """Whether they seem to be a uniform sample of the Pauli strings."""
        return False

    @abstractmethod
    def conjugated(
        self, setting_index: Array, bits: Array, readout: Array | None
    ) -> tuple[Observables, Array]:
        """The settings and outcomes that say the same of the conjugate state."""

    @abstractmethod
    def marginal(
        self, qubits: Sequence[int], setting_index: Array, bits: Array
    ) -> tuple[Array, Array]:
        """Which records speak of these qubits alone, and their outcomes."""

    @abstractmethod
    def to_arrays(self) -> dict[str, Any]:
        """All that defines them, for saving and hashing."""


class PauliStrings(Observables):
    """Each setting is one Pauli string, with the outcome 0 for its eigenvalue +1, and 1 for -1.

    Args:
        letters: (settings, n) numbers of I, X, Y, Z.
        is_gaussian: the records hold no counts, but (1 ± value) / 2 over each value's variance.
    """

    def __init__(self, letters: Array, is_gaussian: bool = False) -> None:
        self.letters = frozen(np.array(letters, np.uint8))
        self.is_gaussian = is_gaussian
        self.kind = "expectation values" if is_gaussian else "parities of Pauli strings"

    def __len__(self) -> int:
        return len(self.letters)

    @property
    def n_qubits(self) -> int:
        return int(self.letters.shape[1])

    @property
    def outcome_shape(self) -> tuple[int, ...]:
        return (2,)

    def labels(self) -> list[str]:
        return spelled(self.letters, PAULI_LETTERS)

    def take(self, which: Array) -> PauliStrings:
        return PauliStrings(self.letters[which], self.is_gaussian)

    def of_qubits(self, qubits: Sequence[int]) -> PauliStrings:
        return PauliStrings(self.letters[:, list(qubits)], self.is_gaussian)

    def distinct(self) -> tuple[PauliStrings, Array]:
        _, first, place = np.unique(row_keys(self.letters), return_index=True, return_inverse=True)
        return self.take(first), place

    @cached_property
    def _numbers(self) -> Array:
        """(settings,) the place of each string among the 4**n expectations."""
        return self.letters @ 4 ** np.arange(self.n_qubits, dtype=np.int64)[::-1]

    def probabilities(self, expectations: Array) -> Array:
        """(<I> + <P>) / 2 and (<I> - <P>) / 2, for each string P in turn."""
        signed = np.outer(expectations[self._numbers], [1, -1])
        return (expectations[0] + signed).ravel() / 2

    def adjoint(self, weights: Array) -> Array:
        slopes = np.bincount(self._numbers, weights[::2] - weights[1::2], 4**self.n_qubits)
        slopes[0] += weights.sum()
        return slopes / 2

    def matrix(self, readout: Array | None) -> Any:
        from scipy import sparse

        # Each outcome has 1/2 in the column of the identity, and +-1/2 in that of its string.
        outcomes = np.arange(2 * len(self))
        rows = np.tile(outcomes, 2)
        columns = np.append(np.zeros_like(outcomes), self._numbers.repeat(2))
        values = np.append(np.full(len(outcomes), 0.5), np.tile([0.5, -0.5], len(self)))
        ideal = sparse.csr_array((values, (rows, columns)), (len(outcomes), 4**self.n_qubits))
        return ideal if readout is None else ideal @ _sparse_product(as_transfers(readout))

    def sensitivity(self, shares: Array) -> Array:
        seen = np.bincount(self._numbers, shares, 4**self.n_qubits)
        seen[0] = 1
        return seen

    def noise_power(self) -> float:
        return 0.25

    def _look_random(self) -> bool:
        """A random sample of the strings pins a state of low rank; the short ones need not."""
        shares = np.array([(self.letters == letter).mean(0) for letter in range(4)])
        # Each letter has a share of 1/4 on each qubit, in a sample that is without replacement.
        sigma = np.sqrt(3 / 16 / len(self) * (1 - len(self) / 4**self.n_qubits))
        return len(self) >= _MANY_STRINGS and bool(abs(shares - 0.25).max() < 4 * sigma)

    def n_measured(self) -> int:
        return len(self)

    def conjugated(
        self, setting_index: Array, bits: Array, readout: Array | None
    ) -> tuple[Observables, Array]:
        if readout is not None:
            raise InputError("apply flip_y to parities before their readout matrices")
        # Conjugation changes the sign of a string with an odd number of Y.
        is_odd = (self.letters == PAULI_LETTERS.index("Y")).sum(1) % 2
        return self, bits ^ is_odd.astype(np.uint8)[setting_index, None]

    def marginal(
        self, qubits: Sequence[int], setting_index: Array, bits: Array
    ) -> tuple[Array, Array]:
        acts_elsewhere = np.delete(self.letters, list(qubits), axis=1).sum(1) > 0
        keep = ~acts_elsewhere[setting_index]
        if not keep.any():
            raise InputError(f"no Pauli string acts on the qubits {list(qubits)} alone")
        return keep, bits

    def to_arrays(self) -> dict[str, Any]:
        return {"strings": np.array(self.labels()), "gaussian": self.is_gaussian}


class LocalPOVM(Observables):
    """One setting, in which each qubit gives one of K outcomes.

    Args:
        effects: (n, K, 4), each outcome's operator as a sum of I, X, Y and Z. Those of a qubit with
            fewer than K outcomes end in zeros.
    """

    kind = "the outcomes of a POVM"

    def __init__(self, effects: Array) -> None:
        self.effects = frozen(np.array(effects, float))
        self._unpadded = [rows[rows.any(1)] for rows in self.effects]

    def __len__(self) -> int:
        return 1

    @property
    def n_qubits(self) -> int:
        return len(self.effects)

    @property
    def outcome_shape(self) -> tuple[int, ...]:
        return tuple(map(len, self._unpadded))

    def labels(self) -> list[str]:
        return ["the POVM"]

    def take(self, which: Array) -> LocalPOVM:
        return self

    def of_qubits(self, qubits: Sequence[int]) -> LocalPOVM:
        return LocalPOVM(self.effects[list(qubits)])

    def distinct(self) -> tuple[LocalPOVM, Array]:
        return self, np.zeros(1, np.int64)

    def probabilities(self, expectations: Array) -> Array:
        return on_each_qubit(self._unpadded, expectations)

    def adjoint(self, weights: Array) -> Array:
        return on_each_qubit([rows.T for rows in self._unpadded], weights)

    def matrix(self, readout: Array | None) -> Any:
        return _sparse_product(self._unpadded)

    def sensitivity(self, shares: Array) -> Array:
        squares = (self.effects**2).sum(1)
        of_qubits = (squares / squares[:, :1]).round(14)  # (n, 4), relative to the identity
        return on_each_qubit(of_qubits[..., None], np.ones(1))  # their Kronecker product

    def noise_power(self) -> float:
        chances = self.effects[..., 0]  # (n, K) under white noise
        mean_square = (chances * (self.effects**2).sum(2)).sum(1).prod()
        return float(mean_square - (chances**2).sum(1).prod() ** 2)

    def n_measured(self) -> int:
        ranks = np.linalg.matrix_rank(self.effects, tol=1e-6)
        return int(np.prod(ranks, dtype=object)) - 1

    def conjugated(
        self, setting_index: Array, bits: Array, readout: Array | None
    ) -> tuple[Observables, Array]:
        return LocalPOVM(self.effects * [1, 1, -1, 1]), bits

    def marginal(
        self, qubits: Sequence[int], setting_index: Array, bits: Array
    ) -> tuple[Array, Array]:
        return np.ones(len(bits), bool), bits[:, list(qubits)]

    def to_arrays(self) -> dict[str, Any]:
        return {"effects": self.effects}
