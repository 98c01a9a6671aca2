"""Samples the memory of the processes that a solver starts. The system keeps no usable peak for them."""

import contextlib
import functools
import os
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass

import psutil

from mzd.system.processes import descendants

_SHORTEST_PAUSE, _IDLE_SECONDS = 0.02, 1.0
# Listing all processes can be slow, and sampling must not hold up the solver.
_PAUSE_FOR_EACH_SECOND_OF_WORK = 30


@dataclass(eq=False)
class Peak:
    """The most bytes by which all descendant processes together rose above `baseline`.

    `baseline` has each process's bytes at the start. `cpu_seconds` is the time that sampling took.
    """

    baseline: dict[int, int]
    memory: int = 0
    cpu_seconds: float = 0.0


class _Sampler:
    """Samples memory on a background thread.

    Successive runs share the thread, since starting one takes longer than many runs do.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._thread: threading.Thread | None = None
        self._peaks: list[Peak] = []
        self._latest: dict[int, int] = {}
        self._last_use = 0.0

    @contextlib.contextmanager
    def peak(self) -> Iterator[Peak]:
        with self._lock:
            if self._thread is None or not self._thread.is_alive():
                self._latest = _memory_by_process()
                self._thread = threading.Thread(target=self._keep_sampling, daemon=True)
                self._thread.start()
            self._peaks.append(peak := Peak(self._latest))
        try:
            yield peak
        finally:
            with self._lock:
                self._peaks.remove(peak)
                self._last_use = time.monotonic()

    def _keep_sampling(self) -> None:
        work = 0.0
        while True:
            time.sleep(max(_SHORTEST_PAUSE, _PAUSE_FOR_EACH_SECOND_OF_WORK * work))
            start = time.thread_time()
            latest = _memory_by_process()
            work = time.thread_time() - start
            with self._lock:
                self._latest = latest
                for peak in self._peaks:
                    rise = sum(max(size - peak.baseline.get(pid, 0), 0) for pid, size in latest.items())
                    peak.memory, peak.cpu_seconds = max(peak.memory, rise), peak.cpu_seconds + work
                if not self._peaks and time.monotonic() - self._last_use > _IDLE_SECONDS:
                    self._thread = None
                    return


@functools.cache
def _sampler_of(_process: int) -> _Sampler:
    """The sampler for a process id. A forked process needs one of its own."""
    return _Sampler()


def descendants_peak() -> contextlib.AbstractContextManager[Peak]:
    """A context that tracks the peak memory of this process's descendants while it is open."""
    return _sampler_of(os.getpid()).peak()


def _memory_by_process() -> dict[int, int]:
    """The resident bytes of each descendant, by process id."""
    own, sizes = psutil.Process(), {}
    for process in descendants(own):
        with contextlib.suppress(psutil.Error, OSError):  # Windows raises either for one that has ended.
            # A fork shares its parent's pages.
            shared = own.memory_info().rss if process.cmdline() == own.cmdline() else 0
            sizes[process.pid] = max(process.memory_info().rss - shared, 0)
    return sizes
