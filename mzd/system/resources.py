"""The memory and processor time of this process, and what the machine or the job allows."""

import contextlib
import ctypes
import math
import os
import platform
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import psutil

from mzd.system import PORTABLE

# The environment variable with a job's memory in bytes. mzd's own job scripts set it.
JOB_MEMORY = "MZD_JOB_MEMORY"
# The environment variable with the number of cores that a run may use. A study sets it for each batch.
RUN_CORES = "MZD_RUN_CORES"

_IS_LINUX = sys.platform == "linux" and not PORTABLE
_SELF, _CGROUPS = Path("/proc/self"), Path("/sys/fs/cgroup")
# Where to read the limit, the usage, and the cache within that usage: for cgroups version 2, then version 1.
_CGROUP_FILES = (
    ("memory.max", "memory.current", b"inactive_file"),
    ("memory.limit_in_bytes", "memory.usage_in_bytes", b"total_inactive_file"),
)
# Without trimming, a run could reuse memory that an earlier run freed, and its peak would not show that.
# Only glibc has this call; elsewhere `int` stands in and does nothing.
_trim = getattr(ctypes.CDLL(None), "malloc_trim", int) if _IS_LINUX else int


def release_free_memory() -> None:
    _trim(0)


def reset_peak_memory() -> bool:
    """Reset the system's record of this process's peak memory. Returns whether that was possible."""
    if _IS_LINUX:
        with contextlib.suppress(OSError):
            (_SELF / "clear_refs").write_bytes(b"5")
            return True
    return False


def peak_memory() -> int:
    """This process's peak resident memory in bytes, since a `reset_peak_memory` that succeeded."""
    return 1024 * int((_SELF / "status").read_bytes().partition(b"VmHWM:")[2].split(maxsplit=1)[0])


def cpu_seconds() -> float:
    """The processor time of this process and, except on Windows, of its children that have ended."""
    if sys.platform != "win32" and not PORTABLE:
        import resource

        children = resource.getrusage(resource.RUSAGE_CHILDREN)
        return time.process_time() + children.ru_utime + children.ru_stime
    return time.process_time() + sum(os.times()[2:4])


def usable_cores() -> int:
    """The cores that this process may keep busy: those that a study gave it, or else the machine's."""
    if given := os.environ.get(RUN_CORES):
        return int(given)
    cores = psutil.cpu_count() or 1
    with contextlib.suppress(AttributeError):  # macOS has no affinity.
        cores = len(psutil.Process().cpu_affinity()) or cores
    with contextlib.suppress(OSError, ValueError):  # A container may have a quota, or else says "max".
        quota, period = map(int, (_CGROUPS / "cpu.max").read_bytes().split())
        cores = min(cores, math.ceil(quota / period))
    return cores


def cpu_model() -> str:
    with contextlib.suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text(encoding="utf-8").splitlines() if _IS_LINUX else ():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()


def available_memory() -> int:
    """The bytes that this process may still take, within its machine, its control groups and its job."""
    rooms = [psutil.virtual_memory().available, *_room_in_control_groups()]
    if (limit := _job_memory()) < math.inf:
        rooms.append(limit - psutil.Process().memory_info().rss)
    return max(int(min(rooms)), 0)


def _job_memory() -> float:
    """The batch job's memory limit in bytes, or infinity.

    It is read from the environment, since a site need not enforce it through control groups.
    """

    def number(name: str) -> float:
        return int(text) if (text := os.environ.get(name, "")).isdecimal() and int(text) else math.inf

    cores = min(number("SLURM_CPUS_ON_NODE"), os.cpu_count() or 1)
    mebibytes = min(number("SLURM_MEM_PER_NODE"), number("SLURM_MEM_PER_CPU") * cores)
    return min(number(JOB_MEMORY), mebibytes * 2**20)


def _room_in_control_groups() -> Iterator[int]:
    """Yield the bytes left under the memory limit of this process's control group and of each parent.

    The parents matter because a job's limit is set on a group above the process's own.
    """
    lines = (
        (_SELF / "cgroup").read_text(encoding="utf-8").splitlines() if _IS_LINUX and _SELF.exists() else []
    )
    for _, controllers, path in (line.split(":", 2) for line in lines):
        if controllers == "" or "memory" in controllers.split(","):
            limit, usage, cache = _CGROUP_FILES[bool(controllers)]
            for group in (Path(path), *Path(path).parents):
                folder = _CGROUPS / controllers / group.relative_to("/")
                with contextlib.suppress(OSError, ValueError):  # No such group is mounted, or it says "max".
                    words = (folder / "memory.stat").read_bytes().split()
                    used = int((folder / usage).read_bytes()) - int(words[words.index(cache) + 1])
                    yield int((folder / limit).read_bytes()) - used
