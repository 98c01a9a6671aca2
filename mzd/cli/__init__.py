"""The `mzd` command: words in, calls out, prints."""

from mzd.cli.entry import main

__all__ = ["main"]
