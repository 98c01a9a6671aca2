"""Measures the time and memory that a piece of work takes in this process."""

import contextlib
import gc
import mmap
from typing import Self

import psutil

from mzd.solvers.child_memory import Peak, descendants_peak
from mzd.system import resources
from mzd.system.clock import clock


class Meter:
    """A context that measures its block, and sets `seconds`, `cpu_seconds` and `peak_memory` on exit.

    `peak_memory` is how far resident memory rose above its level on entry, and at least one page.

    Only Linux can reset the high-water mark; elsewhere it is the rise by the end of the work. With
    `descendants`, the sampled peak of the processes that the work starts is added.
    """

    def __init__(self, descendants: bool = False) -> None:
        self._sampling = descendants_peak() if descendants else contextlib.nullcontext(Peak({}))

    def __enter__(self) -> Self:
        self._descendants = self._sampling.__enter__()
        resources.release_free_memory()
        self._tracks_peak = resources.reset_peak_memory()
        self._memory = self._resident()
        self._cpu, self._start = resources.cpu_seconds(), clock()
        return self

    def __exit__(self, *_: object) -> None:
        self.seconds = clock() - self._start
        self._sampling.__exit__(None, None, None)
        self.cpu_seconds = max(resources.cpu_seconds() - self._cpu - self._descendants.cpu_seconds, 0)
        self.peak_memory = max(self._resident() - self._memory, mmap.PAGESIZE) + self._descendants.memory
        if self.peak_memory > 10_000_000:
            gc.collect()  # Otherwise the next run would free this one's garbage, and seem to need less.

    def _resident(self) -> int:
        return resources.peak_memory() if self._tracks_peak else psutil.Process().memory_info().rss
