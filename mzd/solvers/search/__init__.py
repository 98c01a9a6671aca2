"""The `search` solver: simulated annealing for a model that it knows only by asking it about flows."""
