"""What surrounds one fit: planning it, following a series, and comparing two runs."""
