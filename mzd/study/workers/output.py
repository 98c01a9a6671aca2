"""What a run prints goes to a file, whose end explains a crash or a hang."""

import contextlib
import io
import os
import sys
import threading
import time
from typing import Any

# Writing each line at once loses none in a crash, but would slow a run that prints very many.
_PROMPT_WRITES = 200
_FLUSH_SECONDS = 0.2


class RunOutput(io.FileIO):
    """Takes over standard output. After a run's first lines, it is buffered as it would be into a pipe."""

    def __init__(self) -> None:
        super().__init__(1, "w", closefd=False)
        self._writes = 0
        self._buffer = io.BufferedWriter(io.FileIO(1, "w", closefd=False))
        self._buffered = _text(self._buffer)
        self._prompt = _text(self)
        threading.Thread(target=self._keep_flushing, daemon=True).start()

    def write(self, content: Any) -> int:
        if self._writes >= _PROMPT_WRITES:  # Something has held on to this stream.
            return self._buffer.write(content)
        self._writes += 1
        if self._writes == _PROMPT_WRITES and sys.stdout is self._prompt:
            sys.stdout = self._buffered
        return super().write(content)

    def begin_run(self) -> None:
        """So that the end of the output is this run's own."""
        with contextlib.suppress(ValueError):  # A plug-in may have closed it.
            self._buffer.flush()
        if os.fstat(1).st_size:
            os.ftruncate(1, 0)
            os.lseek(1, 0, os.SEEK_SET)  # On Windows it does not append.
        self._writes, sys.stdout = 0, self._prompt

    def _keep_flushing(self) -> None:
        with contextlib.suppress(OSError, ValueError):
            while True:
                time.sleep(_FLUSH_SECONDS)
                self._buffer.flush()


def _text(binary: Any) -> io.TextIOWrapper:
    return io.TextIOWrapper(binary, encoding="utf-8", errors="backslashreplace", write_through=True)
