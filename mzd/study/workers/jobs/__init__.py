"""Dask workers as the jobs of a batch system."""
