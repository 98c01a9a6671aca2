"""Keeps Arrow tables compressed until they are needed again: in memory, or if they are large, in a file."""

import os
import tempfile
import weakref
from collections.abc import Collection
from pathlib import Path

import pyarrow as pa

_MOST_BYTES_IN_MEMORY = 50_000_000
_COMPRESSED = pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False)


class TableStore:
    """The file is a temporary one in `folder`, or else in the system's, and ends with the process."""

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
        """A stored table, or those of the columns that it has."""
        start, size, names = self._entries[key]
        wanted = [at for at, name in enumerate(names) if columns is None or name in columns]
        self._file.seek(start)
        options = pa.ipc.IpcReadOptions(included_fields=wanted, use_threads=False)
        return pa.ipc.open_stream(self._file.read(size), options=options).read_all()
