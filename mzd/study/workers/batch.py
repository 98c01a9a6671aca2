"""What the driver sends to a worker."""

import functools
import hashlib
from pathlib import Path
from typing import NamedTuple

from mzd.study.tasks import Task
from mzd.version import __version__

# Once a batch has taken this long, no more of its runs start. They go back to the driver.
BATCH_SECONDS = 0.5


class Batch(NamedTuple):
    """Runs for one child process to make in turn. `pickles` holds their instances that come from files."""

    runs: list[Task]
    pickles: dict[str, bytes]
    memory_limit: int | None
    streamed: bool = False  # Whether the child sends its best design so far, as that changes.
    cores: int | None = None  # How many cores its runs may use. None means all of the machine's.

    def cores_wanted(self, available: int) -> int:
        """The largest `solver.threads` of any run, but no more than `available`."""
        threads = [run.limits.threads for run in self.runs]
        if "all" in threads:
            return available
        return min(max([1, *(count for count in threads if isinstance(count, int))]), available)


@functools.cache
def build_id() -> str:
    """The version, and a digest of the code, since two checkouts can differ under one number."""
    package = Path(__file__).parents[2]
    sources = b"".join(path.read_bytes().replace(b"\r\n", b"\n") for path in sorted(package.rglob("*.py")))
    return f"{__version__} ({hashlib.sha256(sources).hexdigest()[:8]})"
