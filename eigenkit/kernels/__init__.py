"""Born probabilities and their adjoint, with no projector or full rotation ever built."""

from .born import BornMap, born_map

__all__ = ["BornMap", "born_map"]
