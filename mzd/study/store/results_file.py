"""results.parquet: the table of results, with a note by which readers can tell that it is up to date."""

import contextlib
import json
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Self

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from mzd.common.output import replacing
from mzd.errors import StudyWarning
from mzd.study.grid.run import digest
from mzd.study.store.forget_log import read_forgettings
from mzd.study.store.parts import count_rows, is_intact, part_paths
from mzd.study.store.slices import TableFromParts, frame_by_columns, release_memory
from mzd.study.store.studies import Studies
from mzd.study.workers.batch import build_id

_FILE, _NOTE = "results.parquet", b"mzd"
_MOST_ROWS_TO_SUMMARISE = 100_000
# The keys of a command's record that the table depends on.
_FROM_COMMANDS = ("input_files", "changed_instances", "grid_digest")


def is_large(folder: Path) -> bool:
    """Whether a study has so many rows that a command should not load them only to print a summary."""
    return count_rows(folder) > _MOST_ROWS_TO_SUMMARISE


class TableFromFile:
    """The results of a study that has not changed since its results.parquet was written."""

    def __init__(self, file: pq.ParquetFile, cautions: list[str]) -> None:
        self._file, self._cautions, self.schema = file, cautions, file.schema_arrow

    @classmethod
    def if_current(cls, studies: Studies) -> Self | None:
        """Open results.parquet if it is up to date for these studies. Otherwise return None."""
        folder, *others = studies.folders
        if others or studies.has_published_costs:  # Matching published costs may have to warn.
            return None
        with contextlib.suppress(OSError, pa.ArrowException, KeyError, TypeError, ValueError):
            written = (folder / _FILE).stat().st_mtime_ns
            file = pq.ParquetFile(folder / _FILE, pre_buffer=True, page_checksum_verification=True)
            note, parts = json.loads(file.metadata.metadata[_NOTE]), part_paths(folder)
            is_whole = note["shape"] == [file.metadata.num_rows, file.metadata.num_columns]
            touched = (path for path in parts if path.stat().st_mtime_ns >= written)
            if is_whole and note["state"] == _state_of(studies, parts) and all(map(is_intact, touched)):
                return cls(file, note["cautions"])
        return None

    def frame(self, columns: Sequence[str] | None = None) -> pd.DataFrame:
        is_long = self._file.metadata.num_rows > _MOST_ROWS_TO_SUMMARISE
        return frame_by_columns(self._file.read, columns or self.schema.names, is_long)

    def cautions(self) -> list[str]:
        return self._cautions

    def close(self) -> None:
        self._file.close()


def write_results(folder: Path, draft_in: Path | None = None) -> pd.DataFrame | None:
    """Bring results.parquet up to date. Returns the table, unless the study is large."""
    studies, parts = Studies([folder]), part_paths(folder)
    if current := TableFromFile.if_current(studies):
        # A damaged file is written again, which Windows allows only once it is closed.
        with contextlib.suppress(OSError, pa.ArrowException), contextlib.closing(current):
            return _read_whole(current, is_large(folder))
    state, table = _state_of(studies, parts), TableFromParts(studies, scratch=draft_in or folder)
    with contextlib.suppress(FileNotFoundError):  # A running shard may have merged some.
        state = state if all(map(is_intact, parts)) else "damaged"
    cautions, n_rows = table.cautions(), 0
    with (
        _warning_if_open(folder / _FILE),
        replacing(folder / _FILE, draft_in) as file,
        pq.ParquetWriter(file, table.schema, compression="zstd", write_page_checksum=True) as writer,
    ):
        for piece in table.ranges():
            release_memory()
            writer.write_table(piece)
            n_rows += len(piece)
        note = {"state": state, "shape": [n_rows, len(table.schema)], "cautions": cautions}
        writer.add_key_value_metadata({_NOTE: json.dumps(note)})
    return None if is_large(folder) else table.frame()


def _read_whole(table: TableFromFile, only_check: bool) -> pd.DataFrame | None:
    """Read all of the file, which raises if it is damaged. Returns the table, unless `only_check`."""
    if not only_check:
        return table.frame()
    for name in table.schema.names:
        table.frame([name])
    return None


def write_table(table: pd.DataFrame, path: Path) -> None:
    with _warning_if_open(path), replacing(path) as file:
        table.to_parquet(file, compression="zstd", index=False)


@contextlib.contextmanager
def _warning_if_open(path: Path) -> Iterator[None]:
    """Turn a failure to replace a file that another program has open into a warning."""
    try:
        yield
    except PermissionError:
        message = f"{path} cannot be replaced, and is out of date. Close it, and run this command again."
        warnings.warn(message, StudyWarning, stacklevel=1)


def _state_of(studies: Studies, parts: list[Path]) -> str:
    """A digest of everything that the table and its cautions depend on."""
    (folder,), (replaced,) = studies.folders, studies.replaced
    notes = (
        json.dumps([*map(one.get, _FROM_COMMANDS), one.get("shard", [])[1:], one.get("sampled")])
        for one in reversed(studies.commands)
    )
    # Repeating a command changes nothing, unless another came between.
    history = list(dict.fromkeys(notes))
    names = [path.name for path in parts]
    return digest(repr([build_id(), names, history, sorted(replaced), read_forgettings(folder)]))
