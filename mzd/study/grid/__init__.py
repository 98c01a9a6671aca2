"""Turns Hydra configs and overrides into a list of runs."""
