"""The process in which runs are made, so that one that crashes or hangs takes nothing else with it."""

import contextlib
import faulthandler
import io
import os
import sys
import threading
import time
from collections.abc import Iterator
from multiprocessing.connection import Connection
from typing import Any, cast

import psutil

import mzd
from mzd.compiled import has_cache
from mzd.network.problem import Problem
from mzd.solvers import observing, prepare
from mzd.study.store.rows import Row
from mzd.study.workers.batch import BATCH_SECONDS, Batch
from mzd.study.workers.execution import PREPARED, execute
from mzd.system.processes import join_parent
from mzd.system.resources import RUN_CORES

# Writing each line at once loses none in a crash, but would slow a run that prints very many.
_UNBUFFERED_WRITES = 200
_FLUSH_SECONDS = 0.2

INCUMBENT = "incumbent"
_INTERVAL = 0.2

ROW, DONE = "row", "done"
IDLE_EXIT = 75
_IDLE_SECONDS = 10


class RunOutput(io.FileIO):
    """Replaces standard output. A run's first lines are written at once, and later ones are buffered."""

    def __init__(self) -> None:
        super().__init__(1, "w", closefd=False)
        self._writes = 0
        self._buffer = io.BufferedWriter(io.FileIO(1, "w", closefd=False))
        self._buffered = _text(self._buffer)
        self._unbuffered = _text(self)
        threading.Thread(target=self._keep_flushing, daemon=True).start()

    def write(self, content: Any) -> int:
        if self._writes >= _UNBUFFERED_WRITES:  # The caller kept a reference to the unbuffered stream.
            return self._buffer.write(content)
        self._writes += 1
        if self._writes == _UNBUFFERED_WRITES and sys.stdout is self._unbuffered:
            sys.stdout = self._buffered
        return super().write(content)

    def begin_run(self) -> None:
        """Empty the output file, so that a failed run's message quotes only its own output."""
        with contextlib.suppress(ValueError):  # A plug-in may have closed it.
            self._buffer.flush()
        if os.fstat(1).st_size:
            os.ftruncate(1, 0)
            os.lseek(1, 0, os.SEEK_SET)  # On Windows the child's output is not in append mode.
        self._writes, sys.stdout = 0, self._unbuffered

    def _keep_flushing(self) -> None:
        with contextlib.suppress(OSError, ValueError):
            while True:
                time.sleep(_FLUSH_SECONDS)
                self._buffer.flush()


def _text(binary: Any) -> io.TextIOWrapper:
    return io.TextIOWrapper(binary, encoding="utf-8", errors="backslashreplace", write_through=True)


@contextlib.contextmanager
def streaming(connection: Connection, problem: Problem) -> Iterator[None]:
    """While the block runs, send the best design and bound to the parent whenever they change.

    A thread sends them, and nothing else may use the connection meanwhile. The thread can run during kernels,
    since they release the GIL.
    """
    ended = threading.Event()

    def send_changes() -> None:
        sent, last = None, False
        while not last:
            last = ended.wait(_INTERVAL)
            if (incumbent := observer.incumbent) is not sent:
                connection.send((INCUMBENT, sent := incumbent))

    with observing(problem) as observer:
        thread = threading.Thread(target=send_changes, daemon=True)
        thread.start()
        try:
            yield
        finally:
            ended.set()
            thread.join()


def serve(connection: Connection) -> None:
    """Answer batches with (event, detail) messages, until none has come for a while."""

    def announce(event: str, size: Row) -> None:
        if event != PREPARED:
            connection.send((event, size))
        elif batch.memory_limit:
            connection.send((event, psutil.Process().memory_info().rss))

    def while_solving(problem: Problem) -> contextlib.AbstractContextManager[None]:
        return streaming(connection, problem) if batch.streamed else contextlib.nullcontext()

    output = RunOutput()
    while connection.poll(_IDLE_SECONDS):
        batch: Batch = connection.recv()
        start, os.environ[RUN_CORES] = time.monotonic(), str(batch.cores or "")
        for run in batch.runs:
            output.begin_run()
            connection.send((ROW, execute(run, batch.pickles, announce, while_solving)))
            if time.monotonic() - start > BATCH_SECONDS:
                break
        connection.send((DONE, None))


def main(solver: str, channel: str, scratch: str) -> None:
    connection = join_parent(channel, scratch)
    faulthandler.enable()
    cast(io.TextIOWrapper, sys.stderr).reconfigure(write_through=False, line_buffering=True)
    if solver and has_cache():
        with contextlib.suppress(Exception):  # If a run needs it, that run will say what is wrong.
            prepare(getattr(mzd, solver)())
    serve(connection)
    os._exit(IDLE_EXIT)


if __name__ == "__main__":
    main(*sys.argv[1:])
