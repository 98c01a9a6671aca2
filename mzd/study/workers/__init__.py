"""Carries out runs: on Dask workers, each in a watched child process."""
