"""One batch job: the resources that it asks for, and the script that it runs."""

import math
import re
import shlex
import sys
import warnings
from pathlib import Path
from typing import NamedTuple

from dask.utils import parse_bytes
from distributed import Security

from mzd.common.settings import as_seconds
from mzd.errors import InputError, StudyWarning, counted
from mzd.system.resources import JOB_MEMORY

# A smaller number without a unit cannot be meant as bytes.
_LEAST_BYTES = 50_000_000

LOOPBACK = "127.0.0.1"
# How long a worker tries to reach the scheduler.
CONNECT_SECONDS = 30


class JobRequest(NamedTuple):
    """The settings of `cluster=slurm` and its like, with `memory` in bytes and `walltime` also in seconds."""

    most_jobs: int
    cores: int
    memory: int
    walltime: str
    seconds: int
    queue: str | None
    account: str | None
    interface: str | None
    prologue: list[str]
    directives: list[str]

    @property
    def mebibytes(self) -> int:
        return math.ceil(self.memory / 2**20)

    @property
    def clock_time(self) -> str:
        """The wall time as HH:MM:SS."""
        minutes, seconds = divmod(self.seconds, 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"


def memory_bytes(text: str) -> int:
    """Convert a job's memory, such as "4GB", to bytes. Refuses a size too small for a worker."""
    try:
        size = int(parse_bytes(text))
    except (ValueError, OverflowError):
        raise InputError(f"memory={text} is not a size such as 4GB.") from None
    if size >= _LEAST_BYTES:
        return size
    if text.strip().isdecimal():
        raise InputError(f"memory={text} needs its unit, as in {text}MB or {text}GB.")
    raise InputError(f"memory={text} is too little for a worker. Ask for 1GB or more.")


def wall_seconds(text: str, two_fields: tuple[str, str], system: str) -> int:
    """Convert a wall time, given as HH:MM:SS, D-HH:MM[:SS] or a duration such as 4h, to seconds.

    `two_fields` are the units in which the batch system reads a time with only two fields, such as 10:30.
    """
    seconds = as_seconds(text)
    if clock := re.fullmatch(r"(\d+):(\d+)", text):
        first, second = map(int, clock.groups())
        seconds = (60 * first + second) * (1 if two_fields[0] == "minute" else 60)
        reading = f"{counted(first, two_fields[0])} and {counted(second, two_fields[1])}"
        message = f"cluster.walltime={text} is read as {reading}, as {system} would."
        warnings.warn(f"{message} Write HH:MM:SS to be sure.", StudyWarning, stacklevel=1)
    if not isinstance(seconds, int | float) or seconds <= 0:
        raise InputError(
            f"walltime={text} must be HH:MM:SS, or a duration such as 4h. In YAML, put it in quotes."
        )
    return math.ceil(seconds)


def key_lines(security: Security | None) -> str:
    """The shell lines that export a worker's TLS key and certificate.

    Dask reads their contents from the environment, so no key file is left on a node.
    """
    if security is None:
        return ""
    tls = security.get_tls_config_for_role("worker")
    values = {
        "REQUIRE_ENCRYPTION": "True",
        "TLS__CA_FILE": tls["ca_file"],
        "TLS__WORKER__CERT": tls["cert"],
        "TLS__WORKER__KEY": tls["key"],
    }
    return "".join(
        f"export DASK_DISTRIBUTED__COMM__{name}={shlex.quote(str(text))}\n" for name, text in values.items()
    )


def job_body(request: JobRequest, memory: int | None, address: str, name: str, log: Path, keys: str) -> str:
    """The part of a job's script after the header, which starts a Dask worker.

    Solvers keep within `memory` bytes or, if that is None, within the batch system's own limit.
    """
    # Without a host, a worker would listen on every interface.
    network = ["--interface", request.interface] if request.interface else ["--host", LOOPBACK]
    worker = [
        *(sys.executable, "-P", "-m", "distributed.cli.dask_worker", address, "--name", name, *network),
        *("--nthreads", str(request.cores), "--no-nanny", "--memory-limit", "0"),
        *("--death-timeout", str(CONNECT_SECONDS), "--no-dashboard", "--dashboard-address", f"{LOOPBACK}:0"),
    ]
    lines = [
        f"log={shlex.quote(str(log))}",
        '[ -w "$(dirname "$log")" ] || log=$(mktemp "${TMPDIR:-/tmp}/mzd-job-XXXXXX")',
        'exec >>"$log" 2>&1',
        f"cd {shlex.quote(str(Path.cwd()))} 2>/dev/null",
        *request.prologue,
        f"{keys}export {JOB_MEMORY}={memory or ''}",
        # A Dask worker can hang while closing. `exec` makes it the process that the batch system kills.
        f"exec {shlex.join(worker)}",
    ]
    return "\n".join([*lines, ""])
