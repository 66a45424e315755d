"""A series of runs, fitted into one table."""
