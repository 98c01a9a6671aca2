"""The one clock by which searches, runs and pauses are timed."""

import ctypes
import sys
import time

from mzd.system import PORTABLE

_LONGEST_STEP = 2.0

# Compiled code reads the time too. It calls `clock_gettime` with this number where it can, which needs no
# GIL, and otherwise calls back into Python.
NATIVE_CLOCK = -1
if sys.platform == "darwin" and not PORTABLE:
    NATIVE_CLOCK = time.CLOCK_UPTIME_RAW  # There CLOCK_MONOTONIC goes on while the machine sleeps.
elif sys.platform != "win32" and not PORTABLE:
    NATIVE_CLOCK = time.CLOCK_MONOTONIC
_callback = ctypes.CFUNCTYPE(ctypes.c_double)(time.perf_counter)


def clock() -> float:
    """The time in seconds, as compiled code would read it."""
    if sys.platform != "win32" and not PORTABLE:
        return time.clock_gettime(NATIVE_CLOCK)
    return time.perf_counter()


class AwakeClock:
    """A clock that leaves out pauses, such as while the process is suspended, and adds them to `paused`.

    Read it several times a second: a gap of more than `_LONGEST_STEP` seconds counts as a pause.
    """

    def __init__(self) -> None:
        self._last, self._awake = clock(), 0.0
        self.paused = 0.0

    def now(self) -> float:
        step, self._last = (moment := clock()) - self._last, moment
        if step > _LONGEST_STEP:
            self.paused += step
        else:
            self._awake += step
        return self._awake


def clock_addresses() -> tuple[int, int]:
    """The addresses by which compiled code reads the time: `clock_gettime`, and the Python callback.

    Where there is no native clock, the first is a placeholder that is never called.
    """
    native = ctypes.CDLL(None).clock_gettime if NATIVE_CLOCK >= 0 else _callback
    return tuple(ctypes.cast(one, ctypes.c_void_p).value for one in (native, _callback))  # type: ignore[return-value]
