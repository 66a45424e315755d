"""The checks that every fit gets. Each returns findings."""
