"""Pure states, in whatever form a backend keeps them, and mixtures of them."""

from ..noise.channel import Channel
from .chain_state import ChainState
from .dense import DenseState
from .mixed import MixedState
from .mixture import Mixture
from .mpo import MPOState
from .mps import MPSState
from .pure import PureState, Superposition
from .reordered import Reordered
from .variational import VariationalState

__all__ = [
    "ChainState",
    "Channel",
    "DenseState",
    "MPOState",
    "MPSState",
    "MixedState",
    "Mixture",
    "PureState",
    "Reordered",
    "Superposition",
    "VariationalState",
]
