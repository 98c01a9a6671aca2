"""The process in which runs are made, so that one that crashes or hangs takes nothing else with it."""

import contextlib
import faulthandler
import io
import os
import subprocess
import sys
import time
from multiprocessing.connection import Connection
from typing import cast

import psutil

from mzd.network.problem import Problem
from mzd.study.execution import PREPARED, execute
from mzd.study.rows import Row
from mzd.study.workers.batch import BATCH_SECONDS, Batch
from mzd.study.workers.output import RunOutput
from mzd.study.workers.stream import streaming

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
        start = time.monotonic()
        for run in batch.runs:
            output.begin_run()
            connection.send((ROW, execute(run, batch.parcels, announce, while_solving)))
            if time.monotonic() - start > BATCH_SECONDS:
                break
        connection.send((DONE, None))


def main(channel: int, lifeline: int, scratch: str) -> None:
    # A shell outlives even a hang that holds the GIL. When the parent goes, it ends this whole group.
    subprocess.Popen(["sh", "-c", 'read line; rm -rf "$0"; kill -s KILL 0', scratch], stdin=lifeline)
    os.set_inheritable(channel, False)
    faulthandler.enable()
    cast(io.TextIOWrapper, sys.stderr).reconfigure(write_through=False, line_buffering=True)
    serve(Connection(channel))
    os._exit(IDLE_EXIT)


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]), sys.argv[3])
