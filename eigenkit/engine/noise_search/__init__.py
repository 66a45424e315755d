"""The steps of the search that add noise to a model, and which of that noise the data resolve."""
