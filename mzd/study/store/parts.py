"""The Parquet files that hold a study's rows. Each is written once, and named for its contents."""

import contextlib
import hashlib
import time
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from mzd.common.columns import COLUMNS
from mzd.common.output import write_atomically
from mzd.errors import StudyWarning
from mzd.study.store.folder import PART_NAME, writers_folders
from mzd.study.store.rows import DESIGN, TRACE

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


def read_parts(
    folder: Path, columns: Sequence[str], run_id: str | None = None, repair: bool = False
) -> pa.Table:
    """All stored rows, or those of runs whose id starts with `run_id`. `repair` sets damaged parts aside."""
    tables = each_part(folder, columns, repair)
    if run_id is not None:
        tables = (table.filter(pc.starts_with(table["run_id"], run_id)) for table in tables)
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
    outcome = "Its runs are left out; `mzd run` will make them again."
    if repair:
        (damaged := path.parents[1] / "damaged").mkdir(exist_ok=True)
        path.replace(damaged / f"{path.name}.damaged")
        outcome = f"It was moved to {damaged}, and its runs will be made again."
    warnings.warn(f"{path} is damaged. {outcome}", StudyWarning, stacklevel=2)


def frame_of(table: pa.Table) -> pd.DataFrame:
    """Convert a table to a DataFrame, in which integer columns stay integers even if they have nulls."""
    return table.to_pandas(types_mapper={pa.int64(): pd.Int64Dtype()}.get)
