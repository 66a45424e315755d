"""The dense backend: every amplitude is a parameter."""

from .estimator import Dense

__all__ = ["Dense"]
