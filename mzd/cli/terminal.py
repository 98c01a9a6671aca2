"""Handles Ctrl-C, and output whose reader has gone."""

import contextlib
import os
import signal
import sys
import time
from collections.abc import Iterator
from typing import Any, Self, TextIO

from mzd.system.files import is_broken_pipe

# Wrappers such as `timeout` pass on a signal that their process group gets too, so one can arrive twice.
_ECHO_SECONDS = 0.5


def discard(stream: TextIO) -> None:
    """Or Python would fail again as it flushes the stream on exit."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


@contextlib.contextmanager
def reader_may_leave(stream: TextIO) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if not is_broken_pipe(error):
            raise
        discard(stream)


def tell(text: str, end: str = "\n") -> None:
    """A word to the user on standard error, which is not worth ending a search for."""
    with reader_may_leave(sys.stderr):
        print(text, end=end, file=sys.stderr, flush=True)


class Interruption:
    """While `deferring`, the first Ctrl-C or SIGTERM only sets `requested`. Any other raises as usual."""

    def __init__(self) -> None:
        self.deferring = False
        self._first: float | None = None

    @property
    def requested(self) -> bool:
        return self._first is not None

    def __enter__(self) -> Self:
        numbers = (signal.SIGINT, signal.SIGTERM)
        self._earlier = {number: signal.signal(number, self._handle) for number in numbers}
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._earlier.items():
            signal.signal(number, handler)

    def _handle(self, *_: Any) -> None:
        if self._first is None:
            self._first = time.monotonic()
            if not self.deferring:
                raise KeyboardInterrupt
        elif time.monotonic() - self._first > _ECHO_SECONDS:
            raise KeyboardInterrupt
