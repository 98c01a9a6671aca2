"""Loads the results of studies, and writes results.parquet. Nothing here executes or unpickles."""

import contextlib
import json
import os
import warnings
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import BinaryIO

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from mzd.analysis.doubts import cautions
from mzd.common.output import replacing, write_atomically
from mzd.errors import InputError, StudyWarning, suggestion
from mzd.study.identity.replacement import superseded_runs
from mzd.study.store.attempts import Folders, Studies, folders_of, read_forgettings
from mzd.study.store.folder import is_archive
from mzd.study.store.parts import count_rows, frame_of, is_intact, part_paths
from mzd.study.store.rows import TRACE
from mzd.study.store.shards import warn_of_missing_shards
from mzd.study.store.slices import TableFromParts, frame_by_columns, release_memory
from mzd.study.tasks import digest
from mzd.study.workers.batch import build_id

# The names of some columns, or a function that chooses among all names.
ColumnChoice = str | Iterable[str] | Callable[[str], bool] | None

# The note says what the file was made from, and has its checksum and its cautions.
_FILE, _NOTE = "results.parquet", ".results.json"
_MANY_ROWS = 100_000
# The keys of a command's record that the table depends on.
_FROM_COMMANDS = ("input_files", "changed_instances", "grid_digest")


def load_results(
    *studies: Folders,
    superseded: bool = False,
    best_known: Path | str | None = None,
    columns: ColumnChoice = None,
    latest: bool = False,
) -> pd.DataFrame:
    """Load a table with a row for each run of one or more studies, which need not be finished.

    Each of `mzd.analysis.cautions` is given as a warning, and so are shards that are missing.

    Args:
        *studies: The studies' folders.
        superseded: Include replaced and forgotten runs and earlier attempts, flagged in column `superseded`.
        best_known: A table of published costs, in place of any that the studies were run with.
        columns: The columns to load, or a function that is true for their names. None: all.
        latest: Only the grid that each folder's latest `mzd run` asked for. Other runs count as superseded.
    """
    folders = folders_of(studies)
    runs, said = read_table(Studies(folders, best_known, latest), superseded, columns)
    return warn_and_attach_folders(runs, folders, said())


def read_results(
    *studies: Folders,
    superseded: bool = False,
    best_known: Path | str | None = None,
    columns: ColumnChoice = None,
    is_compact: bool = False,
    latest: bool = False,
) -> pd.DataFrame:
    """Do what `load_results` does, without its cautions. `is_compact` saves memory by categories."""
    return read_table(Studies(folders_of(studies), best_known, latest), superseded, columns, is_compact)[0]


def read_table(
    studies: Studies, superseded: bool = False, columns: ColumnChoice = None, is_compact: bool = False
) -> tuple[pd.DataFrame, Callable[[], list[str]]]:
    """Return the results, and a function that gives their cautions.

    They come from results.parquet if that is up to date, and otherwise from the parts.
    """
    if not (columns is None or isinstance(columns, str) or callable(columns)):
        columns = list(columns)
    with _current_file(studies) if not superseded else contextlib.nullcontext() as current:
        if current:
            file, said = current
            chosen, is_long = _chosen(columns, file.schema_arrow.names), file.metadata.num_rows > _MANY_ROWS
            return frame_by_columns(file.read, chosen, is_long, is_compact), lambda: said
    table = TableFromParts(studies, superseded)
    return table.frame(_chosen(columns, table.schema.names), is_compact), table.cautions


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
    current = stored["row"][~stored["superseded"]].to_numpy(int)
    del stored
    release_memory()
    owners = current[pc.list_parent_indices(rows[TRACE[0]].take(current)).to_numpy()]
    traces = {name.removeprefix("trace_"): pc.list_flatten(rows[name].take(current)) for name in TRACE}
    table = frame_of(pa.table({"run_id": rows["run_id"].take(owners)} | traces))
    del rows, traces
    release_memory()
    return table


def is_large(folder: Path) -> bool:
    """Whether a study has so many rows that a command should not load them only to print a summary."""
    return count_rows(folder) > _MANY_ROWS


@contextlib.contextmanager
def _current_file(studies: Studies) -> Iterator[tuple[pq.ParquetFile, list[str]] | None]:
    """Give results.parquet and its cautions if it is intact and up to date for these studies, else None."""
    (folder, *others), found = studies.folders, None
    with contextlib.ExitStack() as stack:
        # Matching published costs may have to warn, so a table with them is made afresh.
        # So is that of an archive, since only its stored rows are verified.
        if not (others or studies.has_published_costs or studies.latest_grids or is_archive(folder)):
            with contextlib.suppress(OSError, KeyError, TypeError, ValueError):
                note, parts = json.loads((folder / _NOTE).read_bytes()), part_paths(folder)
                file = stack.enter_context((folder / _FILE).open("rb"))
                written = os.fstat(file.fileno()).st_mtime_ns
                touched = (path for path in parts if path.stat().st_mtime_ns >= written)
                is_current = note["state"] == _state_of(studies, parts) and all(map(is_intact, touched))
                if is_current and note["checksum"] == _checksum(file, note["cautions"]):
                    found = pq.ParquetFile(file, pre_buffer=True), note["cautions"]
        yield found


def _checksum(file: BinaryIO, cautions: list[str]) -> int:
    checksum = zlib.crc32(json.dumps(cautions).encode())
    file.seek(0)
    while block := file.read(2**20):
        checksum = zlib.crc32(block, checksum)
    return checksum


def write_results(folder: Path, draft_in: Path | None = None) -> pd.DataFrame | None:
    """Bring results.parquet up to date. Returns the table, unless the study is large."""
    studies, parts = Studies([folder]), part_paths(folder)
    with _current_file(studies) as current:
        if current:
            return None if is_large(folder) else current[0].read().to_pandas()
    state, table = _state_of(studies, parts), TableFromParts(studies, scratch=draft_in or folder)
    with contextlib.suppress(FileNotFoundError):  # A running shard may have merged some.
        state = state if all(map(is_intact, parts)) else "damaged"
    said = table.cautions()
    with warning_if_open(folder / _FILE), replacing(folder / _FILE, draft_in) as file:
        with pq.ParquetWriter(file, table.schema, compression="zstd") as writer:
            for piece in table.ranges():
                release_memory()
                writer.write_table(piece)
        note = {"state": state, "checksum": _checksum(file, said), "cautions": said}
        write_atomically(folder / _NOTE, json.dumps(note).encode(), draft_in)
    return None if is_large(folder) else table.frame()


@contextlib.contextmanager
def warning_if_open(path: Path) -> Iterator[None]:
    """Turn a failure to replace a file that another program has open into a warning."""
    try:
        yield
    except PermissionError:
        message = f"{path} cannot be replaced, and is out of date. Close it, and run this command again."
        warnings.warn(message, StudyWarning, stacklevel=1)


def _state_of(studies: Studies, parts: list[Path]) -> str:
    """A digest of everything that the table and its cautions depend on."""
    (folder,), replaced = studies.folders, superseded_runs(studies.commands)
    notes = (
        json.dumps([*map(one.get, _FROM_COMMANDS), one.get("shard", [])[1:], one.get("sampled")])
        for one in reversed(studies.commands)
    )
    # Repeating a command changes nothing, unless another came between.
    history = list(dict.fromkeys(notes))
    names = [path.name for path in parts]
    return digest(repr([build_id(), names, history, sorted(replaced), read_forgettings(folder)]))
