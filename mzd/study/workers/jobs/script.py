"""What a job does: keep a log, run the prologue, and become a Dask worker."""

import shlex
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from dask.utils import parse_bytes
from distributed import Security

from mzd.system.resources import JOB_MEMORY

if TYPE_CHECKING:
    from mzd.study.workers.clusters import JobQueue

LOOPBACK = "127.0.0.1"
# How long a worker tries to reach the scheduler.
CONNECT_SECONDS = 30


def key_lines(security: Security | None) -> str:
    """Dask takes the keys themselves from the environment, so no file of them is left on a node."""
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


def job_body(settings: "JobQueue", address: str, name: str, log: Path, keys: str) -> str:
    # Without a host, a worker would listen on every interface.
    network = ["--interface", settings.interface] if settings.interface else ["--host", LOOPBACK]
    worker = [
        *(sys.executable, "-P", "-m", "distributed.cli.dask_worker", address, "--name", name, *network),
        *("--nthreads", str(settings.cores), "--no-nanny", "--memory-limit", "0"),
        *("--death-timeout", str(CONNECT_SECONDS), "--no-dashboard", "--dashboard-address", f"{LOOPBACK}:0"),
    ]
    lines = [
        f"log={shlex.quote(str(log))}",
        '[ -w "$(dirname "$log")" ] || log=$(mktemp "${TMPDIR:-/tmp}/mzd-job-XXXXXX")',
        'exec >>"$log" 2>&1',
        f"cd {shlex.quote(str(Path.cwd()))} 2>/dev/null",
        *settings.prologue,
        f"{keys}export {JOB_MEMORY}={parse_bytes(settings.memory)}",
        # A Dask worker can hang while closing. As the job's own process, the batch system kills it.
        f"exec {shlex.join(worker)}",
    ]
    return "\n".join([*lines, ""])
