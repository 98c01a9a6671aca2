"""The process in which runs are made, so that one that crashes or hangs takes nothing else with it."""

import contextlib
import faulthandler
import io
import os
import sys
import time
from multiprocessing.connection import Connection
from typing import cast

import psutil

import mzd
from mzd.compiled import has_cache
from mzd.network.problem import Problem
from mzd.solvers import prepare
from mzd.study.store.rows import Row
from mzd.study.workers.batch import BATCH_SECONDS, Batch
from mzd.study.workers.execution import PREPARED, execute
from mzd.study.workers.output import RunOutput
from mzd.study.workers.stream import streaming
from mzd.system.processes import join_parent
from mzd.system.resources import RUN_CORES

ROW, DONE = "row", "done"
IDLE_EXIT = 75
_IDLE_SECONDS = 10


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
