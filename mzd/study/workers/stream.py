"""Sends a running search's best design and bound out of its process."""

import contextlib
import threading
from collections.abc import Iterator
from multiprocessing.connection import Connection

from mzd.network.problem import Problem
from mzd.solvers import observing

INCUMBENT = "incumbent"
_INTERVAL = 0.2


@contextlib.contextmanager
def streaming(connection: Connection, problem: Problem) -> Iterator[None]:
    """A thread has the connection to itself meanwhile. It runs while kernels do, as they free the GIL."""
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
