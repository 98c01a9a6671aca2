"""What the driver sends to a worker."""

import functools
import hashlib
import json
from pathlib import Path
from typing import NamedTuple

from mzd.study.grid.run import Run
from mzd.version import __version__

# No run of a batch starts later than this after the batch did. The rest go back to the driver.
BATCH_SECONDS = 0.5


class Batch(NamedTuple):
    runs: list[Run]
    pickles: dict[str, bytes]
    memory_limit: int | None
    streamed: bool = False  # Whether the child sends its best design so far, as that changes.
    cores: int | None = None  # That its runs may use. None: all of the machine's.

    def cores_wanted(self, available: int) -> int:
        """The most `solver.threads` of any run, as far as there are so many cores."""
        solvers = {run.solver.entries: run.solver for run in self.runs}.values()
        threads = [json.loads(solver.settings).get("threads") for solver in solvers]
        if "all" in threads:
            return available
        return min(max([1, *(count for count in threads if isinstance(count, int))]), available)


@functools.cache
def build_id() -> str:
    """The version, and a digest of the code, since two checkouts can differ under one number."""
    package = Path(__file__).parents[2]
    sources = b"".join(path.read_bytes().replace(b"\r\n", b"\n") for path in sorted(package.rglob("*.py")))
    return f"{__version__} ({hashlib.sha256(sources).hexdigest()[:8]})"
