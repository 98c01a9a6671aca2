"""Output that may lose its reader, as when Ctrl-C also ends the `tee` in a pipeline."""

import contextlib
import os
import sys
from collections.abc import Iterator
from typing import TextIO

from mzd.system.files import is_broken_pipe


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
