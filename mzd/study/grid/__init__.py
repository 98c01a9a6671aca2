"""From Hydra configs and overrides to a list of runs."""
