"""The matrix-product-state backend, whose cost is linear in qubits and in shots."""

from .estimator import MPS
from .state import MPSState

__all__ = ["MPS", "MPSState"]
