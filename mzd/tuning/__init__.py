"""Finds a solver's best settings by racing them over instances."""
