"""Counts a study's runs without loading their table."""

from pathlib import Path

import pandas as pd

from mzd.study.store.attempts import Attempts
from mzd.study.store.commands import Command

_KEYS = ["solver", "status", "command"]


def tally(folder: Path, commands: list[Command]) -> pd.DataFrame:
    """Count the `runs` for each solver, status and command, leaving out forgotten and superseded ones."""
    attempts = Attempts(folder, _KEYS)
    current = attempts.table.filter(attempts.is_current(commands))
    return (
        current.group_by(_KEYS)
        .aggregate([([], "count_all")])
        .to_pandas()
        .rename(columns={"count_all": "runs"})
    )
