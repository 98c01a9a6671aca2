"""Holds back the first Ctrl-C, so that a command can save its work."""

import signal
import time
from typing import Any, Self

# Wrappers such as `timeout` pass on a signal that their process group gets too, so one can arrive twice.
_ECHO_SECONDS = 0.5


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
