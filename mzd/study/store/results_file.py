"""Writes results.parquet. A large study is worked through in slices, so that it need not fit in memory."""

import contextlib
import itertools
import json
import math
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import scipy  # Its submodules load on first use.

from mzd.errors import StudyWarning, counted
from mzd.network.arrays import Ints
from mzd.study.grid.run import RUN_GROUPS, digest
from mzd.study.identity.slots import superseded_runs
from mzd.study.store.attempts import Ids, as_numbers
from mzd.study.store.commands import Command, read_commands
from mzd.study.store.folder import replacing, scratch_in
from mzd.study.store.forget_log import read_forgettings
from mzd.study.store.parts import SCALARS, SCHEMA, count_rows, part_paths, read_part, read_parts
from mzd.study.store.results import attempts_in, read_results, results_of
from mzd.system.resources import release_free_memory
from mzd.version import __version__

_FILE, _STATE = "results.parquet", b"mzd_state"
_MOST_ROWS_WHOLE, _ROWS_A_SLICE = 100_000, 30_000
_MOST_SHARED_SETTINGS, _RANGE_BITS = 500, 5
_COMPRESSED = pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False)
_KINDS = [
    *RUN_GROUPS,
    *(f"{group}_target" for group in RUN_GROUPS),
    "solver_source",
    "solver_dependencies",
    "solver_calls",
]


def is_large(folder: Path) -> bool:
    return count_rows(folder) > _MOST_ROWS_WHOLE


def write_results(folder: Path) -> pd.DataFrame | None:
    """Returns the table, unless the study is large."""
    commands = read_commands(folder)
    # A row of a table of published costs is matched against all problems at once.
    if is_large(folder) and not any(command.get("best_known") for command in commands):
        with _warning_if_open(folder / _FILE):
            _write_in_slices(folder, commands)
        return None
    write_table(results := read_results(folder), folder / _FILE)
    return results


def write_table(table: pd.DataFrame, path: Path) -> None:
    with _warning_if_open(path), replacing(path) as file:
        table.to_parquet(file, compression="zstd", index=False)


@contextlib.contextmanager
def _warning_if_open(path: Path) -> Iterator[None]:
    try:
        yield
    except PermissionError:
        message = f"{path} cannot be replaced, and is out of date. Close it, and run this command again."
        warnings.warn(message, StudyWarning, stacklevel=1)


def _write_in_slices(folder: Path, commands: list[Command]) -> None:
    replaced = superseded_runs(commands)
    state = _state_of(folder, commands, replaced)
    with contextlib.suppress(OSError, pa.ArrowException):
        if (pq.read_schema(folder / _FILE).metadata or {}).get(_STATE) == state:
            return
    with scratch_in(folder) as scratch:
        paths, shared = _split(folder, Path(scratch))
        refuted = 0
        for path in paths:
            with pa.OSFile(str(path)) as file:
                own = pa.ipc.open_stream(file).read_all()
            stored = attempts_in(pa.concat_tables([own, shared]), folder, commands, replaced)
            results = results_of(stored.sort_values(["run_id", "sequence"], ignore_index=True), commands)
            table = pa.Table.from_pandas(results, preserve_index=False)
            table = table.filter(pc.is_in(table["run_id"], own["run_id"].combine_chunks()))
            refuted += pc.sum(table["refuted"]).as_py() or 0
            _write_by_range(table, path)
            del own, stored, results, table
            _release_memory()
        _merge(paths, folder / _FILE, state)
    if refuted:
        warnings.warn(
            f"A valid design refutes the claim of {counted(refuted, 'run')}. See the report.", StudyWarning, 1
        )


def _state_of(folder: Path, commands: list[Command], replaced: set[str]) -> bytes:
    """A digest of all that the table follows from."""
    notes = {json.dumps([one.get(key) for key in ("input_files", "changed_instances")]) for one in commands}
    parts = [path.name for path in part_paths(folder)]
    return digest(
        repr([__version__, parts, sorted(notes), sorted(replaced), read_forgettings(folder)])
    ).encode()


def _split(folder: Path, scratch: Path) -> tuple[list[Path], pa.Table]:
    """Files of stored rows, and a few rows of every kind, by which all slices name and type things alike."""
    ids, slices = _slices_by_instance(folder)
    schema, samples = SCHEMA.empty_table().select(SCALARS).schema, []
    paths = {int(number): scratch / str(number) for number in np.unique(slices)}
    with contextlib.ExitStack() as stack:
        writers = {
            number: stack.enter_context(
                pa.ipc.new_stream(
                    stack.enter_context(pa.OSFile(str(path), "wb")), schema, options=_COMPRESSED
                )
            )
            for number, path in paths.items()
        }
        for table in _batches(folder):
            samples.append(_first_of_each_kind(table))
            numbers = slices[np.searchsorted(ids, as_numbers(table["instance_id"]))]
            for number in np.unique(numbers):
                writers[number].write_table(table.take(np.flatnonzero(numbers == number)))
    return list(paths.values()), _first_of_each_kind(pa.concat_tables(samples))


def _slices_by_instance(folder: Path) -> tuple[Ids, Ints]:
    """The stored instance ids in order, and a slice for each. Those that ever had the same data share one."""
    table = read_parts(folder, ["instance_id", "instance_digest"])
    ids, own = np.unique(as_numbers(table["instance_id"]), return_inverse=True)
    digests = table["instance_digest"]
    data = len(ids) + np.unique(as_numbers(digests.drop_null()), return_inverse=True)[1]
    size, ends = len(ids) + len(data), (own[digests.is_valid().to_numpy()], data)
    links = scipy.sparse.coo_array((np.ones(len(data), bool), ends), shape=(size, size))
    families = scipy.sparse.csgraph.connected_components(links, directed=False)[1]
    return ids, families[: len(ids)] % math.ceil(len(table) / _ROWS_A_SLICE)


def _batches(folder: Path) -> Iterator[pa.Table]:
    tables: list[pa.Table] = []
    for path in (paths := part_paths(folder)):
        tables += filter(None, [read_part(path, SCALARS)])
        if tables and (sum(map(len, tables)) >= _ROWS_A_SLICE or path == paths[-1]):
            table, tables = pa.concat_tables(tables).combine_chunks(), []
            yield table
            _release_memory()


def _first_of_each_kind(table: pa.Table) -> pa.Table:
    settings = [f"{group}_settings" for group in RUN_GROUPS]
    few = [name for name in settings if pc.count_distinct(table[name]).as_py() <= _MOST_SHARED_SETTINGS]
    firsts = [
        table.group_by([*_KINDS, extra], use_threads=False)
        .aggregate([("sequence", "min")])["sequence_min"]
        .to_numpy()
        for extra in ("command", *few)
    ]
    return table.take(np.flatnonzero(np.isin(table["sequence"].to_numpy(), np.concatenate(firsts))))


def _write_by_range(table: pa.Table, path: Path) -> None:
    """A batch for each range of ids, so that the slices can be merged in order, range by range."""
    ranges = as_numbers(table["run_id"]) >> np.uint64(64 - _RANGE_BITS)
    ends = np.searchsorted(ranges, np.arange(2**_RANGE_BITS + 1))
    with (
        pa.OSFile(str(path), "wb") as file,
        pa.ipc.new_file(file, table.schema, options=_COMPRESSED) as writer,
    ):
        (batch,) = table.combine_chunks().to_batches() or [pa.RecordBatch.from_pylist([], table.schema)]
        for start, end in itertools.pairwise(ends):
            writer.write_batch(batch.slice(start, end - start))


def _merge(paths: Sequence[Path], target: Path, state: bytes) -> None:
    with contextlib.ExitStack() as stack:
        readers = [pa.ipc.open_file(stack.enter_context(pa.OSFile(str(path)))) for path in paths]
        schema = _common_schema([reader.schema for reader in readers])
        schema = schema.with_metadata({**schema.metadata, _STATE: state})
        writer = stack.enter_context(
            pq.ParquetWriter(stack.enter_context(replacing(target)), schema, compression="zstd")
        )
        for number in range(readers[0].num_record_batches):
            batches = (_conformed(reader.get_batch(number), schema) for reader in readers)
            writer.write_table(pa.Table.from_batches(batches, schema).sort_by("run_id"))
            _release_memory()


def _common_schema(schemas: list[pa.Schema]) -> pa.Schema:
    """A setting may be whole in one slice and not in another. Any other mixture becomes text."""
    samples = [schema.empty_table().to_pandas() for schema in sorted(schemas, key=len, reverse=True)]
    columns = {}
    for name in dict.fromkeys(name for sample in samples for name in sample):
        kinds = {sample[name].dtype for sample in samples if name in sample}
        is_numeric = all(kind.kind in "if" for kind in kinds)
        columns[name] = pd.Series(dtype=kinds.pop() if len(kinds) == 1 else float if is_numeric else "str")
    return pa.Schema.from_pandas(pd.DataFrame(columns), preserve_index=False)


def _conformed(batch: pa.RecordBatch, schema: pa.Schema) -> pa.RecordBatch:
    present = set(batch.schema.names)
    arrays = [
        batch[one.name].cast(one.type) if one.name in present else pa.nulls(len(batch), one.type)
        for one in schema
    ]
    return pa.record_batch(arrays, schema)


def _release_memory() -> None:
    pa.default_memory_pool().release_unused()
    release_free_memory()
