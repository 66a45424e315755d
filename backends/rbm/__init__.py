"""Neural-network states on NetKet. NetKet and JAX load when a network is first needed."""

from .estimator import RBM
from .state import RBMState

__all__ = ["RBM", "RBMState"]
