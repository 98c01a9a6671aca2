"""The `mzd` command: parses its arguments, calls the other packages, and prints the results."""

from mzd.cli.entry import main

__all__ = ["main"]
