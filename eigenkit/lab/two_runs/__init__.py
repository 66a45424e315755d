"""Whether two runs measured the same state."""
