"""The likelihood, and its minimisation over the components, weights and noise of a mixture."""
