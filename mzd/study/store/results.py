"""Loads the results of studies. Nothing here executes or unpickles."""

import contextlib
import warnings
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from mzd.analysis.doubts import cautions
from mzd.errors import InputError, StudyWarning, suggestion
from mzd.study.store.parts import frame_of
from mzd.study.store.results_file import TableFromFile
from mzd.study.store.rows import TRACE
from mzd.study.store.shards import warn_of_missing_shards
from mzd.study.store.slices import TableFromParts
from mzd.study.store.studies import Folders, Studies, folders_of

# The names of some columns, or a function that chooses among all names.
ColumnChoice = str | Iterable[str] | Callable[[str], bool] | None


def load_results(
    *studies: Folders,
    superseded: bool = False,
    best_known: Path | str | None = None,
    columns: ColumnChoice = None,
) -> pd.DataFrame:
    """Load a table with a row for each run of one or more studies, which need not be finished.

    Each of `mzd.analysis.cautions` is given as a warning, and so are shards that are missing.

    Args:
        *studies: The studies' folders.
        superseded: Include replaced and forgotten runs and earlier attempts, flagged in column `superseded`.
        best_known: A table of published costs, in place of any that the studies were run with.
        columns: The columns to load, or a function that is true for their names. None: all.
    """
    folders = folders_of(studies)
    runs, table = read_table(Studies(folders, best_known), superseded, columns)
    return warn_and_attach_folders(runs, folders, table.cautions())


def read_results(
    *studies: Folders,
    superseded: bool = False,
    best_known: Path | str | None = None,
    columns: ColumnChoice = None,
) -> pd.DataFrame:
    """Do what `load_results` does, without its cautions."""
    return read_table(Studies(folders_of(studies), best_known), superseded, columns)[0]


def read_table(
    studies: Studies, superseded: bool = False, columns: ColumnChoice = None
) -> tuple[pd.DataFrame, TableFromFile | TableFromParts]:
    """Return the results, and the object that they were read from, which has their cautions.

    They come from results.parquet if that is up to date, and otherwise from the parts.
    """
    if not (columns is None or isinstance(columns, str) or callable(columns)):
        columns = list(columns)
    if not superseded and (current := TableFromFile.if_current(studies)):
        with contextlib.suppress(OSError, pa.ArrowException):  # If it is damaged, read the parts instead.
            return current.frame(_chosen(columns, current.schema.names)), current
    table = TableFromParts(studies, superseded)
    return table.frame(_chosen(columns, table.schema.names)), table


def _chosen(columns: ColumnChoice, names: list[str]) -> list[str]:
    if columns is None or callable(columns):
        chosen = list(filter(columns, names))
    else:
        chosen = [columns] if isinstance(columns, str) else list(dict.fromkeys(columns))
    if unknown := [name for name in chosen if name not in names]:
        raise InputError(f"The results have no column {unknown[0]!r}.{suggestion(str(unknown[0]), names)}")
    if not chosen:
        raise InputError("columns chooses no column. For all, leave it out.")
    return chosen


def warn_and_attach_folders(
    runs: pd.DataFrame, folders: Iterable[Path], said: Sequence[str] | None = None
) -> pd.DataFrame:
    """Warn of each caution, and note the folders in `runs.attrs`, so that a report finds the traces.

    `said` are the cautions, if they are already known.
    """
    runs.attrs["studies"] = [str(folder.absolute()) for folder in folders]
    for caution in cautions(runs) if said is None else said:
        warnings.warn(caution, StudyWarning, stacklevel=3)
    return runs


def load_traces(*studies: Folders) -> pd.DataFrame:
    """Load how each run's best `objective` and `bound` changed over `seconds`, with a row for each change.

    Args:
        *studies: The studies' folders.
    """
    folders = folders_of(studies)
    traces = read_traces(folders)
    warn_of_missing_shards(folders)
    return traces


def read_traces(folders: Sequence[Path]) -> pd.DataFrame:
    """Do what `load_traces` does, without its warning."""
    source = Studies(folders)
    rows = pa.concat_tables(source.parts(["run_id", "sequence", "status", *TRACE]))
    stored = source.attempts(rows.drop_columns(TRACE).append_column("row", pa.array(np.arange(len(rows)))))
    rows = rows.select(["run_id", *TRACE]).take(stored["row"][~stored["superseded"]].to_numpy(int))
    lists = {name.removeprefix("trace_"): rows[name].combine_chunks() for name in TRACE}
    run_ids = rows["run_id"].take(lists["seconds"].value_parent_indices())
    return frame_of(pa.table({"run_id": run_ids} | {name: one.flatten() for name, one in lists.items()}))
