"""A neural-network state whose 2**n amplitudes are summed exactly."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from eigenkit import InputError
from eigenkit.plugin import Array, Pullback, VariationalState

from .network import ANSATZES, Network, built_in_network


class RBMState(VariationalState):
    """A trained network. `model`, `variables` and `to_netket` hand it back to NetKet."""

    is_sampled = False
    #: Set by a refinement that this network held back: the vector that it would have become.
    wanted: Array | None = None

    def __init__(self, network: Network, parameters: Array) -> None:
        self.network = network
        self.n_qubits = network.n_qubits
        self.parameters = np.array(parameters, np.float64)
        self.parameters.setflags(write=False)
        # A user's model is code, which a result file cannot hold: it is saved as a vector.
        self.kind = "rbm" if network.recipe else None

    @property
    def model(self) -> Any:
        """The Flax module, from spins (+1 for outcome 0) to log-amplitudes."""
        return self.network.bound(self.parameters)[0]

    @property
    def variables(self) -> Any:
        """What `model.apply` takes. None for an NNX model, which holds its own."""
        return self.network.bound(self.parameters)[1]

    def to_netket(self) -> Any:
        """A NetKet FullSumState, or an MCState where the fit itself had to sample."""
        import netket as nk

        hilbert = nk.hilbert.Spin(0.5, self.n_qubits)
        model, variables = self.network.bound(self.parameters)
        if self.is_sampled:
            return nk.vqs.MCState(nk.sampler.MetropolisLocal(hilbert), model, variables=variables)
        return nk.vqs.FullSumState(hilbert, model, variables=variables)

    def with_parameters(self, parameters: Array) -> Self:
        return type(self)(self.network, parameters)

    def differentiate_vector(self) -> tuple[Array, Pullback]:
        return self.network.vector(self.parameters)

    def to_arrays(self) -> dict[str, Array]:
        assert self.network.recipe is not None
        ansatz, hidden = self.network.recipe
        return {
            "ansatz": np.array(ansatz),
            "units": np.array([self.n_qubits, hidden]),
            "sampled": np.array(self.is_sampled),
            "parameters": self.parameters,
        }

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Array]) -> RBMState:
        from .sampled import SampledRBMState

        ansatz = str(arrays["ansatz"])
        (n, hidden) = arrays["units"].tolist()
        parameters = arrays["parameters"]
        sampled = bool(arrays["sampled"])
        fits = min(n, hidden) > 0 and parameters.shape == (2 * (n * hidden + n + hidden),)
        if ansatz not in ANSATZES[: 1 if sampled else None] or not fits:
            raise InputError(f"{parameters.size} parameters are no {ansatz!r} RBM of {n} qubits")
        kind = SampledRBMState if sampled else RBMState
        return kind(built_in_network(ansatz, hidden, n), parameters)
