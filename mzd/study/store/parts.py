"""The Parquet files that hold a study's rows. Each is written once, and named for its contents."""

import contextlib
import hashlib
import threading
import time
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Self

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from mzd.common.columns import COLUMNS
from mzd.common.output import write_atomically
from mzd.errors import StudyWarning
from mzd.study.store.folder import PART_NAME, command_for, writers_folders
from mzd.study.store.rows import DESIGN, TRACE, Row

_TYPES = {
    "text": pa.string(),
    "count": pa.int64(),
    "real": pa.float64(),
    "time": pa.timestamp("us", tz="UTC"),
    "counts": pa.list_(pa.int32()),
    "reals": pa.list_(pa.float64()),
}
SCHEMA = pa.schema([(name, _TYPES[one.type]) for name, one in COLUMNS.items() if one.kept == "stored"])
SCALARS = [name for name in SCHEMA.names if name not in (*DESIGN, *TRACE)]


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def write_part(folder: Path, table: pa.Table) -> Path:
    buffer = pa.BufferOutputStream()
    pq.write_table(table, buffer, compression="zstd", write_statistics=False, store_schema=False)
    content = buffer.getvalue().to_pybytes()
    path = folder / "parts" / f"{time.time_ns()}-{_checksum(content)}.parquet"
    write_atomically(path, content)
    return path


def is_intact(path: Path) -> bool:
    """Whether a part's contents match the checksum in its name."""
    return path.stem.endswith(_checksum(path.read_bytes()))


def read_part(path: Path, columns: Sequence[str]) -> pa.Table | None:
    """Read columns of one part, or return None if it is damaged. A column that it lacks is null."""
    content = path.read_bytes()
    if not path.stem.endswith(_checksum(content)):
        return None
    file = pq.ParquetFile(pa.BufferReader(content))
    present = set(file.schema_arrow.names)
    table = file.read([name for name in columns if name in present], use_threads=False)
    fields = [SCHEMA.field(name) for name in columns]
    arrays = [
        table[field.name] if field.name in present else pa.nulls(len(table), field.type) for field in fields
    ]
    return pa.table(arrays, schema=pa.schema(fields))


def part_paths(folder: Path) -> list[Path]:
    paths = (path for one in writers_folders(folder) for path in (one / "parts").glob("*.parquet"))
    return sorted(path for path in paths if PART_NAME.search(path.name))


def count_rows(folder: Path) -> int:
    """Count the stored rows, earlier attempts included, from the parts' footers alone."""
    total = 0
    for path in part_paths(folder):
        with contextlib.suppress(OSError, pa.ArrowException):
            total += pq.read_metadata(path).num_rows
    return total


def read_parts(folder: Path, columns: Sequence[str], prefix: str = "", repair: bool = False) -> pa.Table:
    """All stored rows, or those of runs whose id starts with `prefix`. `repair` sets damaged parts aside."""
    tables = each_part(folder, columns, repair)
    if prefix:
        tables = (table.filter(pc.starts_with(table["run_id"], prefix)) for table in tables)
    return pa.concat_tables([SCHEMA.empty_table().select(columns), *tables])


def each_part(folder: Path, columns: Sequence[str], repair: bool = False) -> Iterator[pa.Table]:
    """Yield the rows of each part that is not damaged. While the study runs, a row may come twice."""
    seen: set[Path] = set()
    has_vanished = True
    # A running study may merge parts meanwhile. It writes the merged one first, so listing again finds it.
    while has_vanished and (unread := [path for path in part_paths(folder) if path not in seen]):
        seen.update(unread)
        for path in unread:
            with contextlib.suppress(FileNotFoundError):
                if (table := read_part(path, columns)) is None:
                    _report_damage(path, repair)
                else:
                    yield table
        has_vanished = not all(path.exists() for path in unread)


def _report_damage(path: Path, repair: bool) -> None:
    outcome = f"Its rows are left out; `{command_for(path.parent)}` will make them again."
    if repair:
        (damaged := path.parents[1] / "damaged").mkdir(exist_ok=True)
        path.replace(damaged / f"{path.name}.damaged")
        outcome = f"It was moved to {damaged}, and its runs will be made again."
    warnings.warn(f"{path} is damaged. {outcome}", StudyWarning, stacklevel=2)


def frame_of(table: pa.Table) -> pd.DataFrame:
    """Convert a table to a DataFrame, in which integer columns stay integers even if they have nulls."""
    return table.to_pandas(types_mapper={pa.int64(): pd.Int64Dtype()}.get)


_FLUSH_SECONDS = 1.0
# Without merging, a weekend of flushes would leave 200,000 small files.
_PARTS_TO_MERGE, _ROWS_TO_MERGE = 100, 20_000


class Writer:
    """Writes rows to parts in a background thread. `sequence` is the highest number already stored."""

    def __init__(self, folder: Path, command: str, sequence: int) -> None:
        self._folder, self._command, self._sequence = folder, command, sequence
        self._rows: list[Row] = []
        self._small_parts: list[Path] = []
        self._small_rows = 0
        self._error: Exception | None = None
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._keep_flushing, daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        self._thread.join()
        self.add([])

    def add(self, rows: list[Row]) -> None:
        """Queue rows for writing. Raises any error that the thread has met, such as a full disk."""
        if self._error:
            raise self._error
        for row in rows:
            self._sequence = max(self._sequence + 1, time.time_ns() // 1000)
            self._rows.append(row | {"command": self._command, "sequence": self._sequence})

    def _keep_flushing(self) -> None:
        try:
            while not self._closing.wait(_FLUSH_SECONDS):
                self._flush()
            self._flush()
        except Exception as error:
            self._error = error

    def _flush(self) -> None:
        if count := len(self._rows):
            self._small_parts.append(
                write_part(self._folder, pa.Table.from_pylist(self._rows[:count], SCHEMA))
            )
            del self._rows[:count]
            self._small_rows += count
        if len(self._small_parts) >= _PARTS_TO_MERGE or self._small_rows >= _ROWS_TO_MERGE:
            self._merge()

    def _merge(self) -> None:
        """Replace the small parts that were written since the last merge by one part."""
        tables = {
            path: table
            for path in self._small_parts
            if path.exists() and (table := read_part(path, SCHEMA.names))
        }
        if len(tables) < 2:
            tables = {}
        else:
            write_part(self._folder, pa.concat_tables(tables.values()))
        for path in tables:
            # On Windows a reader may have it open. Rows that are stored twice are read once.
            with contextlib.suppress(PermissionError):
                path.unlink()
        self._small_parts, self._small_rows = [], 0
