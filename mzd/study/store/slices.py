"""Makes the table of results from the parts: in slices, so that a large one needs little memory."""

import itertools
import math
import os
import tempfile
import weakref
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import scipy  # Its submodules load on first use.

from mzd.analysis.codes import compact
from mzd.analysis.doubts import cautions, needed_for_cautions
from mzd.analysis.grouping import SEEDS, axes
from mzd.network.arrays import Ints
from mzd.study.store.attempts import Studies
from mzd.study.store.grids import Ids, as_numbers
from mzd.study.store.parts import SCALARS, count_rows
from mzd.study.store.shards import missing_shards
from mzd.study.store.table import results_of
from mzd.study.tasks import RUN_GROUPS
from mzd.system.resources import release_free_memory

_MOST_BYTES_IN_MEMORY = 10_000_000
_COMPRESSED = pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False)

_ROWS_A_SLICE, _COLUMNS_AT_ONCE = 25_000, 10
_MOST_SHARED_SETTINGS = 500
_KINDS = [
    *RUN_GROUPS,
    *(f"{group}_target" for group in RUN_GROUPS),
    "solver_source",
    "solver_dependencies",
    "solver_calls",
]


class TableStore:
    """Keeps Arrow tables compressed: in memory at first, and in a temporary file once they are large.

    The file is in `folder`, or else in the system's temporary folder, and does not outlive the process.
    """

    def __init__(self, folder: Path | None) -> None:
        place = str(folder) if folder else None
        self._file = tempfile.SpooledTemporaryFile(_MOST_BYTES_IN_MEMORY, dir=place)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._entries: list[tuple[int, int, list[str]]] = []

    def put(self, table: pa.Table) -> int:
        """Store a table, and return its key."""
        sink = pa.BufferOutputStream()
        with pa.ipc.new_stream(sink, table.schema.remove_metadata(), options=_COMPRESSED) as writer:
            writer.write_table(table.combine_chunks())
        start = self._file.seek(0, os.SEEK_END)
        self._entries.append((start, self._file.write(sink.getvalue()), table.schema.names))
        return len(self._entries) - 1

    def get(self, key: int, columns: Collection[str] | None = None) -> pa.Table:
        """Return a stored table. With `columns`, return only those of them that it has."""
        start, size, names = self._entries[key]
        wanted = [at for at, name in enumerate(names) if columns is None or name in columns]
        self._file.seek(start)
        options = pa.ipc.IpcReadOptions(included_fields=wanted, use_threads=False)
        return pa.ipc.open_stream(self._file.read(size), options=options).read_all()


class TableFromParts:
    """The table of results, computed from the parts one slice at a time.

    A slice has all the runs of some instances, and is stored in pieces by ranges of run ids. The slices of a
    large table are kept in a temporary file, in `scratch` or else in the system's temporary folder.
    """

    def __init__(self, studies: Studies, superseded: bool = False, scratch: Path | None = None) -> None:
        self._studies, self._store = studies, TableStore(scratch)
        # A row of a table of published costs is matched against all problems at once.
        n_rows = 0 if studies.has_published_costs else sum(map(count_rows, studies.folders))
        self._count = max(math.ceil(n_rows / _ROWS_A_SLICE), 1)
        self._slices: list[list[int]] = []
        self._kinds: list[pd.DataFrame] = []  # A row for each combination of settings in each slice.
        schemas = []
        for own, shared in _stored_slices(studies, self._count, TableStore(scratch)):
            stored = studies.attempts(pa.concat_tables([own, shared]))
            results = results_of(stored, studies.commands, superseded)
            settings = [name for name in results if name.split(".")[0] in RUN_GROUPS and name not in SEEDS]
            self._kinds.append(results[[*settings, "same_as"]].drop_duplicates())
            table = pa.Table.from_pandas(results, preserve_index=False)
            if len(shared):
                table = table.filter(pc.is_in(table["run_id"], own["run_id"].combine_chunks()))
            schemas.append(table.schema)
            self._slices.append(list(map(self._store.put, _by_range(table, self._count))))
            del own, stored, results, table
            release_memory()
        self.schema = schemas[0] if len(schemas) == 1 else _common_schema(schemas)

    def ranges(self, columns: Sequence[str] | None = None) -> Iterator[pa.Table]:
        """The table in pieces, in the order of the runs' ids."""
        names = list(dict.fromkeys(["run_id", *(self.schema.names if columns is None else columns)]))
        schema = pa.schema(map(self.schema.field, names), self.schema.metadata)
        for keys in zip(*self._slices, strict=True):
            pieces = (_conformed(self._store.get(key, names), schema) for key in keys)
            yield pa.concat_tables(pieces).sort_by("run_id").select(columns or names)

    def frame(self, columns: Sequence[str] | None = None, is_compact: bool = False) -> pd.DataFrame:
        return frame_by_columns(self._table, columns or self.schema.names, self._count > 1, is_compact)

    def cautions(self) -> list[str]:
        """The warnings to show with the table: missing shards, and doubts about the results."""
        names = needed_for_cautions(self.schema.names, axes(pd.concat(self._kinds)))
        return [*missing_shards(self._studies.folders), *cautions(self.frame(names))]

    def _table(self, columns: Sequence[str]) -> pa.Table:
        return pa.concat_tables(self.ranges(columns))


def frame_by_columns(
    read: Callable[[Sequence[str]], pa.Table], columns: Sequence[str], is_large: bool, is_compact: bool
) -> pd.DataFrame:
    """Read a table as a DataFrame: if it is large, a few columns at a time, so as not to hold it twice.

    If it `is_compact`, the columns that have few values become categories.
    """
    step = _COLUMNS_AT_ONCE if is_large else len(columns)
    frames = []
    for start in range(0, len(columns), step):
        frame = read(columns[start : start + step]).to_pandas()
        frames += [compact(values) for _, values in frame.items()] if is_compact else [frame]
        del frame
        if is_large:
            release_memory()
    return pd.concat(frames, axis=1)


def release_memory() -> None:
    """Return the memory that Arrow and the allocator no longer use to the operating system."""
    pa.default_memory_pool().release_unused()
    release_free_memory()


def _stored_slices(studies: Studies, count: int, store: TableStore) -> Iterator[tuple[pa.Table, pa.Table]]:
    """Yield the stored rows of each slice, with a sample of rows that all slices share.

    The sample has rows of every kind, so that all slices give the same names to the same things.
    """
    if count == 1:
        yield (rows := pa.concat_tables(studies.parts(SCALARS))), rows[:0]
        return
    ids, slices = _slices_by_instance(studies, count)
    pieces: dict[int, list[int]] = {number: [] for number in np.unique(slices).tolist()}
    samples = []
    for table in _joined(studies.parts(SCALARS)):
        samples.append(_first_of_each_kind(table))
        # An instance that a running study has stored meanwhile is not among the ids. Any slice will do.
        numbers = slices[np.searchsorted(ids, as_numbers(table["instance_id"])) % len(ids)]
        for number in np.unique(numbers).tolist():
            pieces[number].append(store.put(table.take(np.flatnonzero(numbers == number))))
    shared = _first_of_each_kind(pa.concat_tables(samples))
    for keys in pieces.values():
        yield pa.concat_tables(map(store.get, keys)), shared


def _slices_by_instance(studies: Studies, count: int) -> tuple[Ids, Ints]:
    """Return the sorted stored instance ids, and each one's slice.

    Ids that ever had the same data share one.
    """
    table = pa.concat_tables(studies.parts(["instance_id", "instance_digest"]))
    ids, own = np.unique(as_numbers(table["instance_id"]), return_inverse=True)
    digests = table["instance_digest"]
    data = len(ids) + np.unique(as_numbers(digests.drop_null()), return_inverse=True)[1]
    size, ends = len(ids) + len(data), (own[digests.is_valid().to_numpy()], data)
    links = scipy.sparse.coo_array((np.ones(len(data), bool), ends), shape=(size, size))
    linked_groups = scipy.sparse.csgraph.connected_components(links, directed=False)[1]
    return ids, linked_groups[: len(ids)] % count


def _joined(parts: Iterable[pa.Table]) -> Iterator[pa.Table]:
    """Join small parts into tables of about a slice's size."""
    waiting: list[pa.Table] = []
    for part in parts:
        if sum(map(len, waiting)) >= _ROWS_A_SLICE:
            yield pa.concat_tables(waiting).combine_chunks()
            waiting.clear()
            release_memory()
        waiting.append(part)
    yield pa.concat_tables(waiting).combine_chunks()


def _first_of_each_kind(table: pa.Table) -> pa.Table:
    """The earliest row of each combination of `_KINDS`, for each command and for each group's settings.

    The settings of a group are passed over if it has too many distinct ones.
    """
    settings = [f"{group}_settings" for group in RUN_GROUPS]
    few = [name for name in settings if pc.count_distinct(table[name]).as_py() <= _MOST_SHARED_SETTINGS]
    firsts = [
        table.group_by([*_KINDS, extra], use_threads=False)
        .aggregate([("sequence", "min")])["sequence_min"]
        .to_numpy()
        for extra in ("command", *few)
    ]
    return table.take(np.flatnonzero(np.isin(table["sequence"].to_numpy(), np.concatenate(firsts))))


def _by_range(table: pa.Table, count: int) -> Iterator[pa.Table]:
    """Split a sorted table into ranges of ids, so that the slices can be merged range by range."""
    ranges = (as_numbers(table["run_id"]) >> np.uint64(32)) * np.uint64(count) >> np.uint64(32)
    for start, end in itertools.pairwise(np.searchsorted(ranges, np.arange(count + 1))):
        yield table.slice(start, end - start)


def _common_schema(schemas: list[pa.Schema]) -> pa.Schema:
    """One schema for all slices. Integers mixed with floats become floats, and other mixtures text."""
    samples = [schema.empty_table().to_pandas() for schema in sorted(schemas, key=len, reverse=True)]
    columns = {}
    for name in dict.fromkeys(name for sample in samples for name in sample):
        kinds = {sample[name].dtype for sample in samples if name in sample}
        is_numeric = all(kind.kind in "if" for kind in kinds)
        columns[name] = pd.Series(dtype=kinds.pop() if len(kinds) == 1 else float if is_numeric else "str")
    return pa.Schema.from_pandas(pd.DataFrame(columns), preserve_index=False)


def _conformed(table: pa.Table, schema: pa.Schema) -> pa.Table:
    """Cast a table to a schema, with nulls for the columns that it lacks."""
    present = set(table.schema.names)
    arrays = [
        table[one.name].cast(one.type) if one.name in present else pa.nulls(len(table), one.type)
        for one in schema
    ]
    return pa.table(arrays, schema=schema)
