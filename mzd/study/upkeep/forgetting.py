"""Hides runs of a study, and shows them again."""

from pathlib import Path

import pandas as pd

from mzd.errors import InputError
from mzd.study.grid.conditions import matching, read_conditions
from mzd.study.simulations.results import write_tables
from mzd.study.store.folder import check_format, open_for_writing
from mzd.study.store.forget_log import Forgetting, new_forgetting, read_forgettings, write_forgettings
from mzd.study.store.parts import read_parts
from mzd.study.store.results import read_results


def selected(runs: pd.DataFrame, words: list[str]) -> pd.DataFrame:
    """The rows that meet every KEY=VALUE in `words`. Raises `InputError` if the words leave none."""
    if words and (runs := runs[matching(runs, read_conditions(words))]).empty:
        raise InputError(f"No run has {' and '.join(words)}.")
    return runs


def forget_runs(folder: Path, words: list[str]) -> Forgetting:
    """Hide the runs that meet every KEY=VALUE, and return the log entry for that. No row is deleted."""
    check_format(folder)
    with open_for_writing(folder):
        run_ids = selected(read_results(folder), words)["run_id"].tolist()
        entry = new_forgetting(words, run_ids, read_parts(folder, ["sequence"])["sequence"].to_numpy().max())
        write_forgettings(folder, [*read_forgettings(folder), entry])
        write_tables(folder)
    return entry


def undo_forgetting(folder: Path, words: list[str]) -> Forgetting:
    """Undo the latest `mzd forget`, or the latest with exactly these words. Returns its log entry."""
    check_format(folder)
    with open_for_writing(folder):
        entries = read_forgettings(folder)
        if not (fitting := [entry for entry in entries if not words or set(words) == set(entry.words)]):
            known = "; ".join(" ".join(entry.words) for entry in entries) or "nothing"
            raise InputError(f"There is no such `mzd forget` to undo. {folder} has forgotten {known}.")
        write_forgettings(folder, [entry for entry in entries if entry is not fitting[-1]])
        write_tables(folder)
    return fitting[-1]
