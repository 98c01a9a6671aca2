"""Puts finished rows on disk within a second, whatever the main thread is doing."""

import contextlib
import threading
import time
from pathlib import Path
from typing import Self

import pyarrow as pa

from mzd.study.store.parts import SCHEMA, read_part, write_part
from mzd.study.store.rows import Row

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
