"""An MPS in coordinates where equal steps move the state about equally far.

In the canonical gauge, a tensor's row moves the state by its Schmidt coefficient. Those differ by
orders of magnitude, which stalls L-BFGS. So each row is measured in units of
1 / sqrt(Schmidt weight + damping), which is a diagonal preconditioner.
"""

from collections.abc import Callable, Sequence
from typing import Self

import numpy as np

from eigenkit.plugin import Array, ChainState, MPSState

_DAMPING = 0.01  # keeps the steps of an all but empty Schmidt vector finite


class Whitened(ChainState):
    """The state `plain`, whose parameters are `scales` times these."""

    def __init__(self, plain: MPSState, scales: Array, parameters: Array) -> None:
        self.plain = plain
        self._scales = scales
        self.parameters = parameters
        self.n_qubits = plain.n_qubits

    @classmethod
    def at(cls, state: MPSState) -> Self:
        """The same state, with the scales that suit its present Schmidt weights."""
        state = state.truncated()
        schmidt_weights = np.ones(1)  # of the bond to the left of each tensor
        by_tensor = []
        for tensor in state.tensors:
            reals_a_row = 2 * tensor[0].size
            by_tensor.append(np.repeat((schmidt_weights + _DAMPING) ** -0.5, reals_a_row))
            schmidt_weights = schmidt_weights @ (abs(tensor) ** 2).sum(1)
        scales = np.concatenate(by_tensor)
        return cls(state, scales, state.parameters / scales)

    def with_parameters(self, parameters: Array) -> Self:
        plain = self.plain.with_parameters(self._scales * parameters)
        return type(self)(plain, self._scales, parameters)

    def differentiate_chain(self) -> tuple[Sequence[Array], Callable[[Sequence[Array]], Array]]:
        tensors, pullback = self.plain.differentiate_chain()
        return tensors, lambda slopes: self._scales * pullback(slopes)
