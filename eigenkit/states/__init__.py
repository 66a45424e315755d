"""Pure states, in whatever form a backend keeps them, and mixtures of them."""

from .dense import DenseState
from .mixture import Mixture
from .pure import PureState, Superposition
from .variational import VariationalState

__all__ = ["DenseState", "Mixture", "PureState", "Superposition", "VariationalState"]
