"""Choosing the settings and shots of an experiment."""
