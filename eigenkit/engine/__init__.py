"""The deflation engine: both schemes, and the optimisation they share."""
