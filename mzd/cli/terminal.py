"""Writes to the terminal, also after a pipe's reader has left, and handles Ctrl-C."""

import contextlib
import os
import signal
import sys
import time
from collections.abc import Iterator
from typing import Any, Self, TextIO

from mzd.system.files import is_broken_pipe

# Wrappers such as `timeout` pass on a signal that their process group gets too, so one can arrive twice.
_DUPLICATE_SIGNAL_SECONDS = 0.5


def amount(value: float | None, total: float) -> str:
    """Format a cost, with decimals chosen by the size of `total` so that a column lines up."""
    return f"{value:,.0f}" if total >= 1e6 else f"{value:,.2f}" if total >= 100 else f"{value:.6g}"


def discard(stream: TextIO) -> None:
    """Redirect a broken stream to the null device, so that Python's flush on exit does not fail again."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


@contextlib.contextmanager
def reader_may_leave(stream: TextIO) -> Iterator[None]:
    """If the block hits a broken pipe, leave it without an error and discard the stream's output."""
    try:
        yield
    except OSError as error:
        if not is_broken_pipe(error):
            raise
        discard(stream)


def tell(text: str, end: str = "\n") -> None:
    """Print a message on standard error. A broken pipe is ignored, so that it cannot end a search."""
    with reader_may_leave(sys.stderr):
        print(text, end=end, file=sys.stderr, flush=True)


class Interruption:
    """Handles Ctrl-C and SIGTERM within a `with` block, by raising `KeyboardInterrupt`.

    While `deferring` is true, the first signal only sets `requested`. A later one raises as usual.
    """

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
        elif time.monotonic() - self._first > _DUPLICATE_SIGNAL_SECONDS:
            raise KeyboardInterrupt
