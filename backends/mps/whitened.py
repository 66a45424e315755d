"""A chain in coordinates where equal steps move the state about equally far.

In the canonical gauge, a tensor's row moves the state by its Schmidt coefficient. Those differ by
orders of magnitude, which stalls L-BFGS.
"""

from collections.abc import Callable, Sequence
from typing import Self

import numpy as np

from eigenkit.plugin import Array, ChainState, MPSState

_DAMPING = 0.01  # keeps the steps of an all but empty Schmidt vector finite


class Whitened(ChainState):
    def __init__(self, plain: MPSState, scales: Array, parameters: Array) -> None:
        self.plain = plain
        self._scales = scales
        self.parameters = parameters
        self.n_qubits = plain.n_qubits

    @classmethod
    def at(cls, state: MPSState) -> Self:
        state = state.truncated()
        weights = np.ones(1)
        scales = []
        for tensor in state.tensors:
            scales.append(np.repeat((weights + _DAMPING) ** -0.5, 2 * tensor[0].size))
            weights = weights @ (abs(tensor) ** 2).sum(1)
        return cls(state, flat := np.concatenate(scales), state.parameters / flat)

    def with_parameters(self, parameters: Array) -> Self:
        plain = self.plain.with_parameters(self._scales * parameters)
        return type(self)(plain, self._scales, parameters)

    def differentiate_chain(self) -> tuple[Sequence[Array], Callable[[Sequence[Array]], Array]]:
        tensors, pullback = self.plain.differentiate_chain()
        return tensors, lambda slopes: self._scales * pullback(slopes)
