"""Measurements, their settings and outcomes, and what follows from the counts with no model."""
