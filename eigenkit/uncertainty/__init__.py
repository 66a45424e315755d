"""Intervals, resolution, the fit test and model-free cross-checks: `reconstruct(confidence=)`."""

from ..results.estimate import Estimate, Mitigation
from ..results.uncertainty import DirectEstimate, FitTest, Uncertainty

__all__ = ["DirectEstimate", "Estimate", "FitTest", "Mitigation", "Uncertainty"]
