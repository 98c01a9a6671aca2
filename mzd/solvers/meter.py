"""Measures the time and memory that a piece of work takes in this process."""

import contextlib
import ctypes
import gc
import mmap
import resource
import time
from pathlib import Path
from typing import Self

import psutil

from mzd.solvers.descendants import Peak, descendants_peak

_STATUS, _CLEAR_REFS = Path("/proc/self/status"), Path("/proc/self/clear_refs")
# Memory that an earlier run freed would otherwise be reused unseen. Only glibc has this call.
_release_free_memory = getattr(ctypes.CDLL(None), "malloc_trim", int)


class Meter:
    """`peak_memory` is how far resident memory rose above its level on entry, to the nearest page.

    Only Linux can reset the high-water mark; elsewhere it is the rise by the end of the work. With
    `descendants`, the sampled peak of the processes that the work starts is added.
    """

    def __init__(self, descendants: bool = False) -> None:
        self._sampling = descendants_peak() if descendants else contextlib.nullcontext(Peak({}))

    def __enter__(self) -> Self:
        self._descendants = self._sampling.__enter__()
        _release_free_memory(0)
        self._tracks_peak = False
        with contextlib.suppress(OSError):
            _CLEAR_REFS.write_bytes(b"5")
            self._tracks_peak = True
        self._memory = self._resident()
        self._cpu, self._start = _cpu_seconds(), time.perf_counter()
        return self

    def __exit__(self, *_: object) -> None:
        self.seconds = time.perf_counter() - self._start
        self._sampling.__exit__(None, None, None)
        self.cpu_seconds = max(_cpu_seconds() - self._cpu - self._descendants.cpu_seconds, 0)
        self.peak_memory = max(self._resident() - self._memory, mmap.PAGESIZE) + self._descendants.memory
        if self.peak_memory > 10_000_000:
            gc.collect()  # Or the next run would be credited with freeing this one's garbage.

    def _resident(self) -> int:
        if self._tracks_peak:
            return 1024 * int(_STATUS.read_bytes().partition(b"VmHWM:")[2].split(maxsplit=1)[0])
        return psutil.Process().memory_info().rss


def _cpu_seconds() -> float:
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime
